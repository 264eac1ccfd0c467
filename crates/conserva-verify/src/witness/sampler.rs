//! Draws points that meet conditions: a random start, which is then moved if need be.

use std::collections::BTreeSet;

use conserva_calculus::{Condition, Enclosure, Graph, Id, Node, Signs, Tape};
use fastrand::Rng;

use super::function::{Shapes, TestFunction};
use super::moves::{Constraint, Moves, certainly};
use super::point::{Point, tape_of};
use super::starts::{Style, first_value};

/// With more conditions than this, so many smooth points are drawn in the hope that one needs no move.
const MANY_CONDITIONS: usize = 60;
const SMOOTH_DRAWS: usize = 32;

/// A repeatable source of points that meet some conditions.
pub struct Sampler {
    variables: Vec<(Id, Node)>,
    /// The tests of all conditions, which share their subexpressions.
    tests: Tape<Enclosure>,
    signs: Vec<Signs>,
    /// For the conditions on the parameters and steps alone.
    of_constants: Moves,
    /// For all conditions, once a start needs them.
    of_all: Option<Moves>,
    steps: Vec<Id>,
    arities: Vec<usize>,
}

impl Sampler {
    /// Points that give a value to each variable of `reads` and meet `conditions`. Steps are positive.
    pub fn new(graph: &mut Graph, reads: &[Id], conditions: &[Condition]) -> Self {
        let tests = tape_of(graph, &Vec::from_iter(conditions.iter().map(|it| it.test)));
        let read = tape_of::<f64>(graph, reads);
        let variables = BTreeSet::from_iter([read.variables(), tests.variables()].concat());
        let is_step = |id: &Id| matches!(graph[*id], Node::Step(_));
        let steps = Vec::from_iter(variables.iter().copied().filter(is_step));
        let mut constants = Vec::new();
        for &Condition { test, signs } in conditions {
            if graph.region(&[test]).is_none() {
                let tape = tape_of(graph, &[test]);
                constants.push(Constraint { tape, signs });
            }
        }
        let scheme = graph.scheme();
        Self {
            variables: Vec::from_iter(variables.into_iter().map(|id| (id, graph[id].clone()))),
            arities: scheme.functions.iter().map(|it| it.args.len()).collect(),
            signs: conditions.iter().map(|it| it.signs).collect(),
            of_constants: Moves::new(constants, steps.clone()),
            of_all: None,
            tests,
            steps,
        }
    }

    /// The point of this attempt, if it succeeds. Attempts go from plain values to unusual ones, and round again.
    pub fn attempt(&mut self, number: usize) -> Option<Point> {
        use Style::*;
        let style = [Integers, Fractions, Planar, Integers, Fractions, Tied, Wide][number % 7];
        let (point, mut rng) = self.settled_start(style, number)?;
        if self.accepts(&point) {
            return Some(point);
        }
        self.smooth(number).or_else(|| self.moved(point, &mut rng))
    }

    /// Like [`Sampler::attempt`], without the ties and small whole numbers that make a point special.
    pub fn generic_attempt(&mut self, number: usize) -> Option<Point> {
        self.smooth(number).or_else(|| {
            let style = [Style::Planar, Style::Flat, Style::Fractions][number % 3];
            let (point, mut rng) = self.settled_start(style, number)?;
            self.moved(point, &mut rng)
        })
    }

    /// A point that meets the conditions and keeps what values of `known` it can.
    pub(crate) fn extended(&mut self, known: &Point, number: usize) -> Option<Point> {
        let (mut point, mut rng) = self.start(Style::Fractions, number);
        point.values.extend(&known.values);
        point.functions.clone_from(&known.functions);
        self.moved(point, &mut rng)
    }

    /// Whether a point meets the conditions.
    pub(crate) fn accepts(&mut self, point: &Point) -> bool {
        let mut values = point.run(&mut self.tests).into_iter().zip(&self.signs);
        values.all(|(value, signs)| certainly(value, *signs))
    }

    /// With many conditions moves are slow, and leave a point on edges that a solver would cross.
    fn smooth(&mut self, number: usize) -> Option<Point> {
        if self.signs.len() <= MANY_CONDITIONS {
            return None;
        }
        (0..SMOOTH_DRAWS).find_map(|draw| {
            let style = [Style::Uniform, Style::Sloped][draw % 2];
            let (point, _) = self.settled_start(style, number * SMOOTH_DRAWS + draw)?;
            self.accepts(&point).then_some(point)
        })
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

    /// The parameters are settled first: a wrong one may keep many conditions on the fields true by chance.
    fn settled_start(&mut self, style: Style, number: usize) -> Option<(Point, Rng)> {
        let (mut point, mut rng) = self.start(style, number);
        (self.of_constants.satisfy(&mut point, &mut rng)).then_some((point, rng))
    }

    fn moved(&mut self, mut point: Point, rng: &mut Rng) -> Option<Point> {
        if self.of_all.is_none() && self.accepts(&point) {
            return Some(point);
        }
        let moves = self.of_all.get_or_insert_with(|| {
            let constraints = self.signs.iter().enumerate().map(|(index, &signs)| {
                let tape = self.tests.part(index);
                Constraint { tape, signs }
            });
            Moves::new(constraints.collect(), self.steps.clone())
        });
        moves.satisfy(&mut point, rng).then_some(point)
    }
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
