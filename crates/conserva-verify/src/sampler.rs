//! Draws points that meet conditions: a random start, then repairs of one variable at a time.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Condition, Enclosure, Graph, Id, Node, Signs, Tape};
use fastrand::Rng;

use crate::Point;
use crate::function::TestFunction;
use crate::point::tape_of;

/// Repairs that one attempt may try, and how many more for each condition.
const REPAIRS: usize = 150;
const REPAIRS_EACH: usize = 8;

/// Variables that at most so many conditions read are equally likely to be moved.
const FEW_READERS: usize = 8;

/// With more conditions than this, so many calm points are drawn in the hope that one needs no repair.
const MANY_CONDITIONS: usize = 60;
const CALM_DRAWS: usize = 24;

struct Constraint {
    tape: Tape<Enclosure>,
    signs: Signs,
    /// Whether it reads parameters and steps alone.
    is_global: bool,
}

impl Constraint {
    fn holds(&mut self, point: &Point) -> bool {
        let signs = point.run(&mut self.tape)[0].signs();
        signs != Signs::NONE && signs.within(self.signs)
    }
}

/// How the starting values of one attempt are drawn.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// Small positive whole numbers, which are easy to check by hand.
    Plain,
    /// Fractions of both signs.
    Mixed,
    /// Each field near a plane, as on a solution that varies slowly.
    Smooth,
    /// Each field near a constant, with differences of either sign.
    Level,
    /// Each field close to a constant of its own, of any size and sign.
    Calm,
    /// Few distinct values, so that ties and zeros occur.
    Tied,
    /// Sizes over several orders of magnitude.
    Wide,
}

/// A repeatable source of points that meet some conditions.
pub struct Sampler {
    variables: Vec<(Id, Node)>,
    constraints: Vec<Constraint>,
    /// The constraints that read each variable.
    readers: BTreeMap<Id, Vec<usize>>,
    arities: Vec<usize>,
}

impl Sampler {
    /// Points that give a value to each variable of `reads` and meet `conditions`. Steps are positive.
    pub fn new(graph: &mut Graph, reads: &[Id], conditions: &[Condition]) -> Self {
        let mut readers: BTreeMap<Id, Vec<usize>> = BTreeMap::new();
        readers.extend(
            tape_of::<f64>(graph, reads)
                .variables()
                .iter()
                .map(|variable| (*variable, Vec::new())),
        );
        let mut constraints = Vec::new();
        for (index, condition) in conditions.iter().enumerate() {
            let tape = tape_of(graph, &[condition.test]);
            tape.variables()
                .iter()
                .for_each(|variable| readers.entry(*variable).or_default().push(index));
            constraints.push(Constraint {
                is_global: graph.region(&[condition.test]).is_none(),
                tape,
                signs: condition.signs,
            });
        }
        Self {
            variables: readers.keys().map(|id| (*id, graph[*id].clone())).collect(),
            arities: graph
                .scheme()
                .functions
                .iter()
                .map(|function| function.args.len())
                .collect(),
            constraints,
            readers,
        }
    }

    /// The point of this attempt, if it succeeds. Attempts go from plain values to unusual ones, and round again.
    pub fn attempt(&mut self, number: usize) -> Option<Point> {
        use Style::*;
        self.draw(
            [Plain, Mixed, Smooth, Plain, Mixed, Tied, Wide][number % 7],
            number,
        )
    }

    /// Like [`Sampler::attempt`], without the ties and small whole numbers that make a point special.
    pub fn generic_attempt(&mut self, number: usize) -> Option<Point> {
        // Repairs leave a rough point on the edge of many conditions, which a solver would cross.
        let draws = if self.constraints.len() > MANY_CONDITIONS {
            CALM_DRAWS
        } else {
            0
        };
        let calm = (0..draws).find_map(|draw| {
            let (mut point, mut rng) = self.start(Style::Calm, number * draws + draw);
            (self.repair(&mut point, true, &mut rng) && self.accepts(&point)).then_some(point)
        });
        calm.or_else(|| {
            self.draw(
                [Style::Smooth, Style::Level, Style::Mixed][number % 3],
                number,
            )
        })
    }

    /// A point that meets the conditions and keeps what values of `known` it can.
    pub fn extended(&mut self, known: &Point, number: usize) -> Option<Point> {
        let (mut point, mut rng) = self.start(Style::Mixed, number);
        point.values.extend(&known.values);
        point.functions.clone_from(&known.functions);
        self.repair(&mut point, false, &mut rng).then_some(point)
    }

    /// Whether a point meets the conditions.
    pub fn accepts(&mut self, point: &Point) -> bool {
        self.constraints
            .iter_mut()
            .all(|constraint| constraint.holds(point))
    }

    fn start(&self, style: Style, number: usize) -> (Point, Rng) {
        let mut rng = Rng::with_seed(0x9e37_79b9_7f4a_7c15_u64.wrapping_mul(number as u64 + 1));
        let trend = rng.u64(..);
        let values = self
            .variables
            .iter()
            .map(|(id, node)| (*id, first_value(node, style, trend, &mut rng)))
            .collect();
        let functions = self
            .arities
            .iter()
            .map(|arity| TestFunction::random(*arity, number < 3, &mut rng))
            .collect();
        (Point { values, functions }, rng)
    }

    fn draw(&mut self, style: Style, number: usize) -> Option<Point> {
        let (mut point, mut rng) = self.start(style, number);
        // The parameters are settled first: a wrong one may keep many conditions on the fields true by chance.
        [true, false]
            .into_iter()
            .all(|only_global| self.repair(&mut point, only_global, &mut rng))
            .then_some(point)
    }

    fn repair(&mut self, point: &mut Point, only_global: bool, rng: &mut Rng) -> bool {
        let holds = |constraint: &mut Constraint, point: &Point| {
            (only_global && !constraint.is_global) || constraint.holds(point)
        };
        let mut met: Vec<bool> = self
            .constraints
            .iter_mut()
            .map(|constraint| holds(constraint, point))
            .collect();
        for _ in 0..REPAIRS + REPAIRS_EACH * met.len() {
            let broken: Vec<usize> = (0..met.len()).filter(|index| !met[*index]).collect();
            let Some(&target) = rng.choice(&broken) else {
                return true;
            };
            let Some(variable) = self.variable_to_move(target, rng) else {
                return false;
            };
            let old = point.value(variable);
            let new = self.proposal(point, target, variable, rng);
            let is_step = self
                .variables
                .iter()
                .any(|(id, node)| *id == variable && matches!(node, Node::Step(_)));
            if !matches!(new, Enclosure::Exact(_)) || (is_step && new.signs() != Signs::POSITIVE) {
                continue;
            }
            point.values.insert(variable, new);
            let readers = &self.readers[&variable];
            let now: Vec<bool> = readers
                .iter()
                .map(|index| holds(&mut self.constraints[*index], point))
                .collect();
            let gain: i32 = readers
                .iter()
                .zip(&now)
                .map(|(index, now)| i32::from(*now) - i32::from(met[*index]))
                .sum();
            if gain >= 0 {
                readers
                    .iter()
                    .zip(now)
                    .for_each(|(index, now)| met[*index] = now);
            } else {
                point.values.insert(variable, old);
            }
        }
        !met.contains(&false)
    }

    /// A variable of a constraint. One that many others read is seldom taken, since moving it is dear and breaks them.
    fn variable_to_move(&self, target: usize, rng: &mut Rng) -> Option<Id> {
        let variables = self.constraints[target].tape.variables();
        let weight =
            |variable: &Id| 1.0 / self.readers[variable].len().max(FEW_READERS).pow(2) as f64;
        let mut left = rng.f64() * variables.iter().map(weight).sum::<f64>();
        let chosen = variables.iter().find(|variable| {
            left -= weight(variable);
            left < 0.0
        });
        chosen.or(variables.last()).copied()
    }

    /// A fresh value, or one at or just beside the place where a secant puts the constraint's zero.
    fn proposal(
        &mut self,
        point: &mut Point,
        target: usize,
        variable: Id,
        rng: &mut Rng,
    ) -> Enclosure {
        let Constraint { tape, signs, .. } = &mut self.constraints[target];
        let old = point.value(variable);
        let before = point.run(tape)[0];
        point
            .values
            .insert(variable, old.plus(Enclosure::fraction(1, 1)));
        let slope = point.run(tape)[0].plus(before.negated());
        point.values.insert(variable, old);
        let zero = match old.plus(before.over(slope).negated()) {
            Enclosure::Unknown => return wide(rng),
            _ if rng.u8(..4) == 0 => return wide(rng),
            exact @ Enclosure::Exact(_) if *signs == Signs::ZERO => return exact,
            Enclosure::Exact(zero) if *zero.denom() <= 1_000_000 => Enclosure::Exact(zero),
            near => Enclosure::fraction((near.middle() * 1e3).round() as i64, 1000),
        };
        if signs.meets(Signs::ZERO) && rng.u8(..3) == 0 {
            return zero;
        }
        let direction = if signs.meets(slope.signs()) { 1 } else { -1 };
        let denominator = if rng.bool() {
            2
        } else {
            10_i64.pow(rng.u32(1..10))
        };
        zero.plus(Enclosure::fraction(direction * rng.i64(1..4), denominator))
    }
}

fn signed(rng: &mut Rng, magnitude: i64) -> i64 {
    if rng.bool() { magnitude } else { -magnitude }
}

fn wide(rng: &mut Rng) -> Enclosure {
    let numerator = rng.i64(1..10) * 10_i64.pow(rng.u32(0..3));
    Enclosure::fraction(signed(rng, numerator), 10_i64.pow(rng.u32(0..3)))
}

fn first_value(node: &Node, style: Style, trend: u64, rng: &mut Rng) -> Enclosure {
    let (numerator, denominator) = match (node, style) {
        (Node::Step(_), Style::Plain | Style::Tied) => (1, rng.i64(1..4)),
        (Node::Step(0), Style::Calm) => (rng.i64(2..8), 100),
        (Node::Step(0), Style::Smooth | Style::Level) => (rng.i64(5..25), 100),
        (Node::Step(_), Style::Wide) => (rng.i64(1..40), 4),
        (Node::Step(_), _) => (rng.i64(40..150), 100),
        (_, Style::Plain) => (rng.i64(1..10), 1),
        (_, Style::Tied) => (rng.i64(-1..3), 1),
        (_, Style::Wide) => return wide(rng),
        (_, Style::Mixed) => {
            let magnitude = rng.i64(1..30);
            (signed(rng, magnitude), 10)
        }
        (Node::Value(value), Style::Smooth) => {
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
        (Node::Value(value), Style::Calm) => {
            let mut own = Rng::with_seed(trend ^ value.field as u64);
            let sign = if own.u8(..4) == 0 { -1 } else { 1 };
            let level = sign * [4, 10, 20, 60][own.usize(..4)];
            (level * rng.i64(95..106), 1000)
        }
        (Node::Value(_), Style::Level) => (rng.i64(160..240), 100),
        (_, Style::Smooth | Style::Level | Style::Calm) => (rng.i64(300..1700), 1000),
    };
    Enclosure::fraction(numerator, denominator)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn points(assumptions: &str) -> usize {
        let text = format!("scheme S {{ grid t: tau; field u, v; {assumptions} }}");
        let mut graph = Graph::new(&conserva_syntax::parse_file(&text).unwrap()[0]);
        let conditions = graph.assumptions();
        let mut sampler = Sampler::new(&mut graph, &[], &conditions);
        (0..7).filter_map(|number| sampler.attempt(number)).count()
    }

    #[test]
    fn finds_narrow_and_thin_sets() {
        assert!(points("assume u > 1000; assume u < 1000.001;") > 0);
        assert!(points("assume u >= 3 * v + 1; assume u <= 3 * v + 1;") > 0);
    }

    #[test]
    fn finds_a_positive_pressure_at_many_points() {
        let text = "scheme S { grid t: tau; field r, m, E; param gamma;
            assume r > 0; assume gamma > 1; assume (gamma - 1) * (E - m^2 / (2 * r)) > 0; }";
        let mut graph = Graph::new(&conserva_syntax::parse_file(text).unwrap()[0]);
        let (assumed, mut conditions) = (graph.assumptions(), Vec::new());
        for shift in 0..150 {
            for condition in &assumed {
                let test = graph.shift(condition.test, [shift, 0, 0, 0]);
                let copy = Condition { test, ..*condition };
                if !conditions.contains(&copy) {
                    conditions.push(copy);
                }
            }
        }
        let mut sampler = Sampler::new(&mut graph, &[], &conditions);
        assert!((0..7).filter_map(|number| sampler.attempt(number)).count() >= 5);
    }

    #[test]
    fn finds_nothing_in_a_contradiction() {
        assert_eq!(points("assume u > v; assume v > u;"), 0);
        assert_eq!(points("assume tau < 0;"), 0);
    }
}
