//! Points at which an inequality fails.

use conserva_calculus::{Arithmetic, Condition, Enclosure, Graph, Id, Node, Signs};

use super::descent::Descent;
use super::evidence::points;
use super::extension::{Place, whole_grid_conditions};
use super::moves::certainly;
use super::{Evidence, Point, Sampler, Values};
use crate::Witness;
use crate::stencil_context::{Result, assumed_in, assumed_tests, distinct, with_margin};

/// Starts that are looked at as they are, for each one from which the search descends.
const PLAIN_POINTS: usize = 4;

/// A goal, and the conditions that a point must meet to count against it.
pub(super) struct Trial {
    goal: Condition,
    conditions: Vec<Condition>,
    admitted: Sampler,
}

impl Trial {
    pub fn new(graph: &mut Graph, goal: Condition, mut conditions: Vec<Condition>) -> Self {
        conditions.extend(graph.conditions(goal.test));
        let conditions = distinct(conditions);
        Self {
            admitted: Sampler::new(graph, &[goal.test], &conditions),
            goal,
            conditions,
        }
    }

    /// Under the assumptions around the goal. The flag tells whether its points extend to the whole grid.
    fn on_grid(graph: &mut Graph, goal: Condition) -> Result<(Self, bool)> {
        let tests = assumed_tests(graph);
        let region = with_margin(graph, &[goal.test], &tests);
        let further = whole_grid_conditions(graph, goal.test, &region, Place::Anywhere)?;
        let mut conditions = assumed_in(graph, &region)?;
        conditions.extend(further.iter().flatten());
        Ok((Self::new(graph, goal, conditions), further.is_some()))
    }

    /// The witness that a point is, if it meets the conditions and the goal certainly fails there.
    pub fn witness(&mut self, graph: &mut Graph, point: &Point) -> Option<Witness> {
        let is_step = |id: &Id| matches!(graph[*id], Node::Step(_));
        let mut steps = point.values.iter().filter(|it| is_step(it.0));
        if !steps.all(|it| it.1.signs() == Signs::POSITIVE) || !self.admitted.accepts(point) {
            return None;
        }
        let Condition { test, signs } = self.goal;
        let mut value = point.evaluate(graph, &[test])[0];
        // Fractions that overflow become intervals, which cannot show a zero or a tiny value.
        let is_rational = || !graph.contains(&[test], |it| !it.is_rational() && !it.is_piecewise());
        if matches!(value, Enclosure::Between(..))
            && value.signs().meets(Signs::ZERO)
            && is_rational()
        {
            value = point.evaluate_precisely(graph, test);
        }
        certainly(value, !signs).then(|| point.witness(graph, test, value))
    }

    /// Looks at points that meet `hints` too, and descends from `effort` of them.
    pub fn search(&mut self, graph: &mut Graph, hints: &[Condition], effort: usize) -> Evidence {
        let conditions = [&self.conditions, hints].concat();
        let mut sampler = Sampler::new(graph, &[self.goal.test], &conditions);
        let starts = Vec::from_iter(points(&mut sampler, PLAIN_POINTS * effort));
        let mut found = starts.iter().find_map(|it| self.witness(graph, it));
        let mut descent = Descent::new(graph, self.goal, &conditions);
        for (seed, start) in (0..).zip(starts.iter().take(effort)) {
            found = found.or_else(|| {
                let near = descent.roundings(start, seed);
                near.iter().find_map(|it| self.witness(graph, it))
            });
        }
        match found {
            Some(witness) => Evidence::Against(witness),
            None if starts.is_empty() => Evidence::NoPoint,
            None => Evidence::Consistent,
        }
    }
}

/// Looks for a point at which `goal` fails, among those that meet `hints`. The time grows with `effort`.
pub fn violation(
    graph: &mut Graph,
    goal: Condition,
    hints: &[Condition],
    effort: usize,
) -> Result<Evidence> {
    let (mut trial, extends) = Trial::on_grid(graph, goal)?;
    Ok(match trial.search(graph, hints, effort) {
        Evidence::Against(_) if !extends => Evidence::Local,
        evidence => evidence,
    })
}

/// The witness that some values are, if they meet all that [`violation`] asks of its own.
pub(super) fn confirm(graph: &mut Graph, goal: Condition, values: &Values) -> Option<Witness> {
    let (mut trial, extends) = Trial::on_grid(graph, goal).ok()?;
    let point = values.point(graph, &[goal.test])?;
    trial.witness(graph, &point).filter(|_| extends)
}
