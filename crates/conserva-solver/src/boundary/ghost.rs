//! The value of a ghost, as a sum of its field's points and of the data of its end.

use super::condition::Kind;
use super::ends::Reflection;
use crate::problem::Axis;

/// What a ghost or a prescribed point is made of, along one axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Part {
    /// A point of the field on the same layer.
    Point(isize),
    /// Likewise on the layer before.
    Earlier(isize),
    /// What the end's first or second condition gives.
    Given(usize),
    /// The number 1.
    One,
}

type Sum = Vec<(Part, f64)>;

/// One end of a field, seen from inside: distances count in steps from the end into the grid.
struct End<'a> {
    axis: &'a Axis,
    field: usize,
    side: usize,
}

impl End<'_> {
    /// The space step, with the sign of the way into the grid.
    fn inward(&self) -> f64 {
        [1.0, -1.0][self.side] * self.axis.grid.step()
    }

    /// The point that is so many from the last.
    fn point(&self, inward: isize) -> isize {
        self.axis.ends[self.field].last(self.side) + [inward, -inward][self.side]
    }

    /// Its distance.
    fn distance(&self, inward: isize) -> f64 {
        inward as f64 + self.axis.fields[self.field].position
    }

    /// The first points, each with its distance.
    fn points(&self) -> impl Iterator<Item = (Part, f64)> {
        (0..).map(|inward| (Part::Point(self.point(inward)), self.distance(inward)))
    }

    /// The ghost that lies `count` points beyond the last, unless it is a plain reflection.
    fn ghost(&self, count: isize) -> Option<Sum> {
        let ends = &self.axis.ends[self.field];
        let (at, step) = (self.distance(-count), self.inward());
        let (x, mirror) = (at * step, self.point(count - isize::from(ends.staggered)));
        let [mirror, first, second] = [Part::Point(mirror), Part::Given(0), Part::Given(1)];
        let (last, next) = (Part::Point(self.point(0)), Part::Point(self.point(1)));
        let value = if ends.staggered { first } else { last };
        // A mirror keeps the even terms of Taylor's series about the end, or the odd ones. The data give the others.
        Some(match ends.sides[self.side].kinds() {
            (Kind::Dirichlet, Some(Kind::Neumann)) => vec![(mirror, 1.0), (second, 2.0 * x)],
            (Kind::Dirichlet, Some(Kind::Second)) => {
                vec![(mirror, -1.0), (value, 2.0), (second, x * x)]
            }
            (Kind::Neumann, Some(Kind::Third)) => {
                vec![(mirror, 1.0), (first, 2.0 * x), (second, x.powi(3) / 3.0)]
            }
            // The central differences at the end take the given values. The large terms come first and cancel without
            // rounding, which a fourth difference would amplify.
            (Kind::Second, Some(Kind::Third)) if !ends.staggered => vec![
                (next, 2.0 * at),
                (last, -2.0 * at),
                (mirror, 1.0),
                (first, -x * step),
                (second, x * (x * x - step * step) / 3.0),
            ],
            (Kind::Second, Some(Kind::Third)) => {
                let square = (at - 0.5) * (at - 1.5) * step * step;
                vec![
                    (next, -count as f64),
                    (last, count as f64),
                    (last, 1.0),
                    (first, square / 2.0),
                    (second, square * (at + 2.0) * step / 6.0),
                ]
            }
            (Kind::Dirichlet, Some(Kind::Extrapolated(degree))) if ends.staggered => {
                let known = [(first, 0.0)].into_iter().chain(self.points());
                lagrange(known.take(degree + 1).collect(), at)
            }
            (Kind::Extrapolated(degree), _) | (_, Some(Kind::Extrapolated(degree))) => {
                lagrange(self.points().take(degree + 1).collect(), at)
            }
            // The end is not at rest, so a mirror would flatten the wave for an equation that reads beyond it.
            (Kind::Radiation, _) => lagrange(self.points().take(4).collect(), at),
            _ => return None,
        })
    }
}

/// The value at `at` of the polynomial through values at known distances.
fn lagrange(known: Vec<(Part, f64)>, at: f64) -> Sum {
    let weight = |own: f64| {
        let others = known.iter().map(|it| it.1).filter(|other| *other != own);
        let above: f64 = others.clone().map(|other| at - other).product();
        above / others.map(|other| own - other).product::<f64>()
    };
    known.iter().map(|&(it, own)| (it, weight(own))).collect()
}

/// The value of a point beyond an end. One that nothing depends on gets the last value, which is harmless.
pub(super) fn ghost(axis: &Axis, field: usize, point: isize) -> Sum {
    let (ends, side) = (&axis.ends[field], usize::from(point >= 0));
    let last = Part::Point(ends.last(side));
    let Some(Reflection {
        source,
        sign,
        weight,
    }) = ends.reflection(axis, point)
    else {
        return vec![(last, 1.0)];
    };
    let given = match ends.jump {
        Some(jump) => (Part::One, weight * jump),
        None if ends.held[side] => (last, weight),
        None => (Part::Given(0), weight),
    };
    let own = End { axis, field, side }.ghost((point - ends.last(side)).abs());
    own.unwrap_or_else(|| vec![(Part::Point(source), sign), given])
}

/// The value of a last point that a condition prescribes. That of a `fixed` end is still to be filled in.
pub(super) fn prescribed(axis: &Axis, field: usize, side: usize, time_step: f64) -> Sum {
    let (end, ends) = (End { axis, field, side }, &axis.ends[field]);
    match ends.sides[side].kinds() {
        (Kind::Fixed, _) => vec![(Part::One, 0.0)],
        // The box scheme for the outgoing wave between the last two points, which is Mur's condition.
        (Kind::Radiation, _) => {
            let (travelled, step) = (ends.sides[side].value(0.0) * time_step, axis.grid.step());
            let ratio = (travelled - step) / (travelled + step);
            vec![
                (Part::Earlier(end.point(1)), 1.0),
                (Part::Point(end.point(1)), ratio),
                (Part::Earlier(end.point(0)), -ratio),
            ]
        }
        (_, Some(Kind::Neumann)) if ends.staggered => {
            vec![(Part::Given(0), 1.0), (Part::Given(1), end.inward() / 2.0)]
        }
        _ => vec![(Part::Given(0), 1.0)],
    }
}
