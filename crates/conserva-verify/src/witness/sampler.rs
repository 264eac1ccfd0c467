//! Draws points that meet conditions: a random start, then moves of one variable at a time.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Condition, Enclosure, Graph, Id, Node, Signs, Tape};
use fastrand::Rng;

use super::function::{Shapes, TestFunction};
use super::point::{Point, tape_of};

/// Moves that one attempt may try, and how many more for each condition.
const MOVES: usize = 150;
const MOVES_EACH: usize = 8;

/// Variables that at most so many conditions read are equally likely to be moved.
const FEW_READERS: usize = 8;

/// With more conditions than this, so many nearly uniform points are drawn in the hope that one needs no move.
const MANY_CONDITIONS: usize = 60;
const UNIFORM_DRAWS: usize = 24;

struct Constraint {
    tape: Tape<Enclosure>,
    signs: Signs,
    /// Whether it reads parameters and steps alone.
    is_constant: bool,
}

impl Constraint {
    fn holds(&mut self, point: &Point) -> bool {
        let signs = point.run(&mut self.tape)[0].signs();
        signs != Signs::NONE && signs.within(self.signs)
    }
}

/// Which conditions a point is moved to meet.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    /// Those on the parameters and steps alone.
    Constants,
    All,
}

/// How the starting values of one attempt are drawn.
#[derive(Clone, Copy, PartialEq)]
enum Style {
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
        let read = tape_of::<f64>(graph, reads);
        let mut readers = BTreeMap::from_iter(read.variables().iter().map(|id| (*id, Vec::new())));
        let mut constraints = Vec::new();
        for (index, condition) in conditions.iter().enumerate() {
            let tape = tape_of(graph, &[condition.test]);
            tape.variables()
                .iter()
                .for_each(|variable| readers.entry(*variable).or_default().push(index));
            constraints.push(Constraint {
                is_constant: graph.region(&[condition.test]).is_none(),
                tape,
                signs: condition.signs,
            });
        }
        let scheme = graph.scheme();
        Self {
            variables: readers.keys().map(|id| (*id, graph[*id].clone())).collect(),
            arities: scheme.functions.iter().map(|it| it.args.len()).collect(),
            constraints,
            readers,
        }
    }

    /// The point of this attempt, if it succeeds. Attempts go from plain values to unusual ones, and round again.
    pub fn attempt(&mut self, number: usize) -> Option<Point> {
        use Style::*;
        self.draw(
            [Integers, Fractions, Planar, Integers, Fractions, Tied, Wide][number % 7],
            number,
        )
    }

    /// Like [`Sampler::attempt`], without the ties and small whole numbers that make a point special.
    pub fn generic_attempt(&mut self, number: usize) -> Option<Point> {
        // Moves leave a point on the edge of many conditions, which a solver would cross.
        let draws = if self.constraints.len() > MANY_CONDITIONS {
            UNIFORM_DRAWS
        } else {
            0
        };
        let uniform = (0..draws).find_map(|draw| {
            let (mut point, mut rng) = self.start(Style::Uniform, number * draws + draw);
            (self.satisfy(&mut point, Scope::Constants, &mut rng) && self.accepts(&point))
                .then_some(point)
        });
        uniform.or_else(|| {
            self.draw(
                [Style::Planar, Style::Flat, Style::Fractions][number % 3],
                number,
            )
        })
    }

    /// A point that meets the conditions and keeps what values of `known` it can.
    pub(crate) fn extended(&mut self, known: &Point, number: usize) -> Option<Point> {
        let (mut point, mut rng) = self.start(Style::Fractions, number);
        point.values.extend(&known.values);
        point.functions.clone_from(&known.functions);
        self.satisfy(&mut point, Scope::All, &mut rng)
            .then_some(point)
    }

    /// Whether a point meets the conditions.
    pub(crate) fn accepts(&mut self, point: &Point) -> bool {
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
        let shapes = if number < 3 {
            Shapes::Cubic
        } else {
            Shapes::Any
        };
        let random = |arity: &usize| TestFunction::random(*arity, shapes, &mut rng);
        let functions = self.arities.iter().map(random).collect();
        (Point { values, functions }, rng)
    }

    fn draw(&mut self, style: Style, number: usize) -> Option<Point> {
        let (mut point, mut rng) = self.start(style, number);
        // The parameters are settled first: a wrong one may keep many conditions on the fields true by chance.
        [Scope::Constants, Scope::All]
            .into_iter()
            .all(|scope| self.satisfy(&mut point, scope, &mut rng))
            .then_some(point)
    }

    fn satisfy(&mut self, point: &mut Point, scope: Scope, rng: &mut Rng) -> bool {
        let holds = |constraint: &mut Constraint, point: &Point| {
            (scope == Scope::Constants && !constraint.is_constant) || constraint.holds(point)
        };
        let mut met = Vec::from_iter(self.constraints.iter_mut().map(|it| holds(it, point)));
        for _ in 0..MOVES + MOVES_EACH * met.len() {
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
                for (index, now) in readers.iter().zip(now) {
                    met[*index] = now;
                }
            } else {
                point.values.insert(variable, old);
            }
        }
        !met.contains(&false)
    }

    /// A variable of a constraint.
    /// One that many others read is seldom taken, since moving it is costly and breaks them.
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
        let slope = point.run(tape)[0].minus(before);
        point.values.insert(variable, old);
        let zero = match old.minus(before.over(slope)) {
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
        (Node::Step(_), Style::Integers | Style::Tied) => (1, rng.i64(1..4)),
        (Node::Step(0), Style::Uniform) => (rng.i64(2..8), 100),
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
        (Node::Value(_), Style::Flat) => (rng.i64(160..240), 100),
        (_, Style::Planar | Style::Flat | Style::Uniform) => (rng.i64(300..1700), 1000),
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
