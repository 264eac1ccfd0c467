//! The random values from which the search for a point starts.

use conserva_calculus::{Enclosure, Node};
use fastrand::Rng;

/// How the starting values of one attempt are drawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// Small positive whole numbers, which are easy to check by hand.
    Integers,
    /// Fractions of both signs.
    Fractions,
    /// Each field near a plane, as on a solution that varies slowly.
    Planar,
    /// Each field near a constant, with differences of either sign.
    Flat,
    /// Each field close to a constant of its own, of any size and sign.
    Uniform,
    /// Each field close to a plane of its own, with slopes of any sign.
    Sloped,
    /// Few distinct values, so that ties and zeros occur.
    Tied,
    /// Sizes over several orders of magnitude.
    Wide,
}

fn signed(rng: &mut Rng, magnitude: i64) -> i64 {
    if rng.bool() { magnitude } else { -magnitude }
}

/// A number of any sign and size.
pub fn wide(rng: &mut Rng) -> Enclosure {
    let numerator = rng.i64(1..10) * 10_i64.pow(rng.u32(0..3));
    Enclosure::fraction(signed(rng, numerator), 10_i64.pow(rng.u32(0..3)))
}

/// A value for a variable. Those with the same `trend` lie near the same planes or constants.
pub fn first_value(node: &Node, style: Style, trend: u64, rng: &mut Rng) -> Enclosure {
    let (numerator, denominator) = match (node, style) {
        (Node::Step(_), Style::Integers | Style::Tied) => (1, rng.i64(1..4)),
        (Node::Step(0), Style::Uniform | Style::Sloped) => (rng.i64(2..8), 100),
        (Node::Step(0), Style::Planar | Style::Flat) => (rng.i64(5..25), 100),
        (Node::Step(_), Style::Wide) => (rng.i64(1..40), 4),
        (Node::Step(_), _) => (rng.i64(40..150), 100),
        (_, Style::Integers) => (rng.i64(1..10), 1),
        (_, Style::Tied) => (rng.i64(-1..3), 1),
        (_, Style::Wide) => return wide(rng),
        (_, Style::Fractions) => {
            let magnitude = rng.i64(1..30);
            (signed(rng, magnitude), 10)
        }
        (Node::Value(value), Style::Planar) => {
            let mut plane = Rng::with_seed(trend ^ value.field as u64);
            let height = plane.i64(150..250);
            let rises = value.shift.iter().enumerate().map(|(axis, steps)| {
                i64::from(*steps)
                    * if axis == 0 {
                        plane.i64(0..6)
                    } else {
                        plane.i64(15..45)
                    }
            });
            (height + rises.sum::<i64>() + rng.i64(-6..7), 100)
        }
        (Node::Value(value), Style::Uniform) => {
            let mut own = Rng::with_seed(trend ^ value.field as u64);
            let sign = if own.u8(..4) == 0 { -1 } else { 1 };
            let level = sign * [4, 10, 20, 60][own.usize(..4)];
            (level * rng.i64(95..106), 1000)
        }
        (Node::Value(value), Style::Sloped) => {
            let mut plane = Rng::with_seed(trend ^ value.field as u64);
            let height = plane.i64(300..600);
            let rises = value.shift.iter().enumerate().map(|(axis, steps)| {
                let steepest = if axis == 0 { 2 } else { 50 };
                i64::from(*steps) * plane.i64(-steepest..=steepest)
            });
            (height + rises.sum::<i64>() + rng.i64(-3..4), 100)
        }
        (Node::Value(_), Style::Flat) => (rng.i64(160..240), 100),
        (_, Style::Planar | Style::Flat | Style::Uniform | Style::Sloped) => {
            (rng.i64(300..1700), 1000)
        }
    };
    Enclosure::fraction(numerator, denominator)
}
