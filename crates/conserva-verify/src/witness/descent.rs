//! Moves a point downhill in floats until an inequality fails, and rounds it to fractions. It only proposes points.

use conserva_calculus::{Condition, Enclosure, Graph, Id, Node, NodeMap, Signs, Tape};
use conserva_syntax::Elementary;
use fastrand::Rng;

use super::point::{Point, tape_of};

/// The moves of one descent for each variable, and in all.
const MOVES_EACH: usize = 120;
const MAX_MOVES: usize = 1_500;

/// A margin below this is a failure that survives rounding.
const CLEAR_FAILURE: f64 = -1e-3;

/// A point whose margin stays above this is not worth rounding.
const NEAR_FAILURE: f64 = 1e-5;

/// The denominators to which a point is rounded, the plainest first.
const DENOMINATORS: [i64; 10] = [
    1,
    2,
    4,
    10,
    30,
    100,
    10_000,
    10_000_000,
    1_000_000_000,
    1_000_000_000_000,
];

/// The margin by which a goal holds, relative to the size of its terms, where some conditions do.
pub(super) struct Descent {
    /// The margin, and then the tests of the conditions.
    tape: Tape<f64>,
    signs: Vec<Signs>,
}

impl Descent {
    pub fn new(graph: &mut Graph, goal: Condition, conditions: &[Condition]) -> Self {
        let size = size_of_terms(graph, goal.test);
        let mut margin = graph.div(goal.test, size);
        if goal.signs.meets(Signs::NEGATIVE) {
            margin = graph.neg(margin);
        }
        let steps = (0..graph.scheme().axes.len()).map(|axis| Condition {
            test: graph.step(axis),
            signs: Signs::POSITIVE,
        });
        let conditions = Vec::from_iter(steps.chain(conditions.iter().copied()));
        let roots = [margin]
            .into_iter()
            .chain(conditions.iter().map(|it| it.test));
        Self {
            tape: tape_of(graph, &Vec::from_iter(roots)),
            signs: conditions.iter().map(|it| it.signs).collect(),
        }
    }

    fn margin(&mut self, start: &Point, values: &[f64]) -> Option<f64> {
        let results = self.tape.evaluate_with(values, |function, orders, args| {
            start.functions[function].evaluate(orders, args)
        });
        let mut tests = results[1..].iter().zip(&self.signs);
        let is_admitted = tests.all(|(value, signs)| Signs::of(*value).meets(*signs));
        (is_admitted && results[0].is_finite()).then_some(results[0])
    }

    /// Points near the lowest one that is reached from `start`, if the goal fails there or nearly does.
    pub fn roundings(&mut self, start: &Point, seed: u64) -> Vec<Point> {
        let variables = self.tape.variables().to_vec();
        let mut values = Vec::from_iter(variables.iter().map(|it| start.value(*it).middle()));
        let Some(mut least) = self.margin(start, &values) else {
            return Vec::new();
        };
        let (mut rng, mut reach) = (Rng::with_seed(seed), vec![0.5; values.len() + 1]);
        for turn in 0..(MOVES_EACH * reach.len()).min(MAX_MOVES) {
            if least < CLEAR_FAILURE {
                break;
            }
            // Each variable moves alone in turn, and then all move together.
            let (moved, mut trial) = (turn % reach.len(), values.clone());
            for (index, value) in trial.iter_mut().enumerate() {
                if moved == index || moved == values.len() {
                    *value += reach[moved] * (2.0 * rng.f64() - 1.0) * value.abs().max(1e-12);
                }
            }
            let margin = self.margin(start, &trial).filter(|it| *it < least);
            reach[moved] = (reach[moved] * if margin.is_some() { 2.0 } else { 0.8_f64 }).min(4.0);
            if let Some(margin) = margin {
                (least, values) = (margin, trial);
            }
        }
        let rounded = |denominator: &i64| {
            let mut point = start.clone();
            let fractions = values.iter().map(|it| nearest_fraction(*it, *denominator));
            point
                .values
                .extend(variables.iter().copied().zip(fractions));
            point
        };
        let denominators = DENOMINATORS.iter().filter(|_| least < NEAR_FAILURE);
        denominators.map(rounded).collect()
    }
}

/// The last convergent of a float's continued fraction whose denominator is at most `limit`.
fn nearest_fraction(value: f64, limit: i64) -> Enclosure {
    let (mut rest, mut before, mut now) = (value, (1.0, 0.0), (value.round(), 1.0_f64));
    loop {
        rest = 1.0 / (rest - rest.round());
        let next = (
            rest.round() * now.0 + before.0,
            rest.round() * now.1 + before.1,
        );
        if !next.1.is_finite() || next.1.abs() > limit as f64 || next.0.abs() > 1e15 {
            return Enclosure::fraction((now.0 * now.1.signum()) as i64, now.1.abs() as i64);
        }
        (before, now) = (now, next);
    }
}

/// What `root` would be if no terms cancelled. Against it a margin does not shrink with the values.
fn size_of_terms(graph: &mut Graph, root: Id) -> Id {
    let mut sizes = NodeMap::<Id>::default();
    for id in graph.reachable(&[root]) {
        let size = match graph[id] {
            Node::Neg(a) | Node::Derivative { value: a, .. } => sizes[&a],
            Node::Add(a, b) | Node::Sub(a, b) => graph.add(sizes[&a], sizes[&b]),
            Node::Mul(a, b) => graph.mul(sizes[&a], sizes[&b]),
            Node::PowInt(a, exponent @ 1..) => graph.powi(sizes[&a], exponent),
            Node::Div(a, b) => {
                let divisor = graph.call(Elementary::Abs, b);
                graph.div(sizes[&a], divisor)
            }
            _ => graph.call(Elementary::Abs, id),
        };
        sizes.insert(id, size);
    }
    sizes[&root]
}
