//! Point symmetries, by Lie's criterion: the prolonged generator annuls the scheme and its mesh on solutions.

use conserva_calculus::{Condition, Graph, GridValue, Id, Node, Signs, unit_offset};
use conserva_protocol::Decision;
use conserva_syntax::{Elementary, Expr, Operator};

use super::continuity::possible_jumps;
use super::on_solutions::{self, Finding, Multipliers};
use super::{condition_text, identity, proved, undecided};
use crate::algebra::{Algebra, Mode, Result};
use crate::evidence::{Evidence, off_switches, sample};
use crate::surroundings::{assumed_around, residuals};

/// The components of a generator along the axes and the fields.
struct Generator {
    axes: Vec<Id>,
    fields: Vec<Id>,
}

impl Generator {
    /// The prolonged generator applied to `root`. A step changes as the distance between neighbours does.
    fn apply(&self, graph: &mut Graph, root: Id) -> Id {
        graph.derive(root, |graph, leaf| match graph[leaf] {
            Node::Coordinate { axis, shift } => {
                graph.shift(self.axes[axis], unit_offset(axis, shift))
            }
            Node::Step(axis) if graph.region(&[self.axes[axis]]).is_some() => {
                let next = graph.shift(self.axes[axis], unit_offset(axis, 1));
                graph.sub(next, self.axes[axis])
            }
            Node::Value(value) => {
                let central = self.prolonged(
                    graph,
                    GridValue {
                        shift: Default::default(),
                        ..value
                    },
                );
                graph.shift(central, value.shift)
            }
            _ => Id::ZERO,
        })
    }

    /// η for D(w, a) is D(η for w, a) − D(w, a) D(ξ for a, a), when no axes mix.
    fn prolonged(&self, graph: &mut Graph, value: GridValue) -> Id {
        let Some(axis) = value.jet.iter().position(|order| *order > 0) else {
            return self.fields[value.field];
        };
        let mut lower = value;
        lower.jet[axis] -= 1;
        let lower = self.prolonged(graph, lower);
        let [change, stretch] =
            [lower, self.axes[axis]].map(|component| graph.total_derivative(component, axis));
        let value = graph.value(value);
        let loss = graph.times(value, stretch);
        graph.sub(change, loss)
    }

    /// What must vanish for the mesh to stay uniform and orthogonal, each with the words for its failure.
    fn mesh_conditions(&self, graph: &mut Graph) -> Vec<(Id, String)> {
        let (scheme, mut conditions) = (graph.scheme(), Vec::new());
        for (a, axis) in scheme.axes.iter().enumerate() {
            let stretch = graph.along(Operator::Dp, self.axes[a], a);
            conditions.push((
                graph.along(Operator::Dm, stretch, a),
                format!("it does not keep the mesh uniform along {}", axis.name),
            ));
            for (b, other) in scheme.axes.iter().enumerate().take(a) {
                let tilts = [
                    graph.along(Operator::Dp, self.axes[a], b),
                    graph.along(Operator::Dp, self.axes[b], a),
                ];
                conditions.push((
                    graph.sum(tilts),
                    format!(
                        "it does not keep the axes {} and {} orthogonal",
                        other.name, axis.name
                    ),
                ));
            }
        }
        conditions
    }
}

pub fn decide(
    algebra: &mut Algebra,
    axes: &[Option<Expr>],
    fields: &[Option<Expr>],
) -> Result<Decision> {
    let mut flatten = |components: &[Option<Expr>]| {
        components
            .iter()
            .map(|component| {
                component
                    .as_ref()
                    .map_or(Id::ZERO, |expr| algebra.graph.flatten(expr))
            })
            .collect()
    };
    let generator = Generator {
        axes: flatten(axes),
        fields: flatten(fields),
    };
    let mesh = generator.mesh_conditions(&mut algebra.graph);
    let mesh_verdict = all_vanish(algebra, mesh)?;
    if let Some(refuted @ Decision::Refuted { .. }) = mesh_verdict {
        return Ok(refuted);
    }
    if let Some(verdict) = mesh_verdict.or(mixing(algebra, &generator)?) {
        return Ok(verdict);
    }
    let scheme = algebra.graph.scheme();
    let equations = residuals(&mut algebra.graph)
        .into_iter()
        .zip(&scheme.equations)
        .map(|(residual, equation)| {
            (
                generator.apply(&mut algebra.graph, residual),
                format!(
                    "it does not map solutions of `{}` to solutions",
                    equation.name
                ),
            )
        });
    let equations = equations.collect();
    match all_vanish(algebra, equations)? {
        Some(verdict) => Ok(verdict),
        None => Ok(obstacle(algebra, &generator)?.unwrap_or_else(proved)),
    }
}

/// `None` if all are zero on solutions; otherwise a refutation if there is one, or the first open verdict.
fn all_vanish(algebra: &mut Algebra, conditions: Vec<(Id, String)>) -> Result<Option<Decision>> {
    let mut open = None;
    for (target, failure) in conditions {
        let sampled = off_switches(&mut algebra.graph, target);
        // Any generator annuls the square of an equation on solutions; a flow keeps them only with bounded multipliers.
        match on_solutions::decide(algebra, [target, sampled], &failure, Multipliers::Bounded)? {
            Finding::Other(verdict) if matches!(*verdict, Decision::Refuted { .. }) => {
                return Ok(Some(*verdict));
            }
            Finding::Other(verdict) => open = open.or(Some(*verdict)),
            Finding::Trivial | Finding::Combination(_) => {}
        }
    }
    Ok(open)
}

/// The verdict for a generator that was not shown to move each axis along itself alone.
fn mixing(algebra: &mut Algebra, generator: &Generator) -> Result<Option<Decision>> {
    let axes = 0..generator.axes.len();
    for (a, b) in axes
        .clone()
        .flat_map(|a| axes.clone().map(move |b| (a, b)))
        .filter(|(a, b)| a != b)
    {
        let equations = residuals(&mut algebra.graph);
        let is_continuous = algebra
            .graph
            .grid_values(&equations)
            .iter()
            .any(|value| value.jet[b] > 0);
        let tilt = algebra.graph.along(
            if is_continuous {
                Operator::D
            } else {
                Operator::Dp
            },
            generator.axes[a],
            b,
        );
        if !matches!(identity::decide(algebra, tilt)?, Decision::Proved { .. }) {
            return Ok(Some(undecided(
                "it mixes the axes, and a scheme is given only on a mesh along them",
                None,
            )));
        }
    }
    Ok(None)
}

/// Why the infinitesimal criterion is not enough, if it is not.
fn obstacle(algebra: &mut Algebra, generator: &Generator) -> Result<Option<Decision>> {
    let components = algebra
        .graph
        .sum(generator.axes.iter().chain(&generator.fields).copied());
    if !possible_jumps(algebra, components)?.is_empty() {
        return Ok(Some(undecided(
            "a component was not shown to be continuous",
            None,
        )));
    }
    if let Evidence::NoPoint = sample(&mut algebra.graph, [components; 2], &[], 1)? {
        return Ok(Some(identity::no_point()));
    }
    // Derivatives cannot see a jump, so the symmetry must keep each one where it is.
    for residual in residuals(&mut algebra.graph) {
        let mut tests = possible_jumps(algebra, residual)?;
        // Branches, roots and logarithms can also change a sign across a pole.
        if algebra.graph.contains(&[residual], |node| {
            node.is_piecewise()
                || matches!(
                    node,
                    Node::Pow(..) | Node::Call(Elementary::Sqrt | Elementary::Ln, _)
                )
        }) {
            tests.extend(
                algebra
                    .graph
                    .conditions(residual)
                    .iter()
                    .map(|condition| condition.test),
            );
        }
        for test in tests {
            if !keeps_zeros(algebra, generator, test)? {
                let place = condition_text(
                    algebra,
                    Condition {
                        test,
                        signs: Signs::ZERO,
                    },
                );
                return Ok(Some(undecided(
                    format!(
                        "the scheme may jump where {place}, and the symmetry was not shown to keep that place"
                    ),
                    None,
                )));
            }
        }
    }
    Ok(None)
}

/// Whether each factor of `test` that the assumptions allow to vanish divides its own rate of change.
fn keeps_zeros(algebra: &mut Algebra, generator: &Generator, test: Id) -> Result<bool> {
    if generator.apply(&mut algebra.graph, test) == Id::ZERO {
        return Ok(true);
    }
    let given = assumed_around(&mut algebra.graph, &[test])?;
    algebra.in_mode(Mode::GENERIC, usize::MAX, |algebra| {
        algebra.enter(&given)?;
        let value = algebra.value(test)?;
        let factors = if value.is_zero() {
            Vec::new()
        } else {
            algebra.factor(&value).powers
        };
        for (factor, _) in factors {
            if algebra.poly_signs(&factor).meets(Signs::ZERO) {
                let node = algebra.node_of_poly(&factor);
                let drift = generator.apply(&mut algebra.graph, node);
                if algebra
                    .value(drift)?
                    .numerator()
                    .divided_exactly(&factor)
                    .is_none()
                {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    })
}
