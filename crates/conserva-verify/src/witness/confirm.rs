//! Checks a saved witness against a claim.

use conserva_calculus::{Condition, Graph, Id};
use conserva_syntax::{Scheme, Statement};

use super::evidence::{among_solutions, confirm_in, interior};
use super::extension::Place;
use super::{Evidence, Values, inequality, periodic};
use crate::criterion::{self, NOT_CONSERVED, SIDES_DIFFER, WRONG_ORDER, WRONG_SIGN};
use crate::{Budget, Decision, Witness};

/// The refutation of a statement, if the values are a witness against it.
pub fn confirm(
    scheme: &Scheme,
    statement: &Statement,
    values: &Values,
    budget: Budget,
) -> Option<Decision> {
    let graph = &mut Graph::with_limit(scheme, budget.nodes);
    let (witness, reason) = match statement {
        Statement::Identity(..) | Statement::Law(_) | Statement::Balance { .. } => {
            let root = criterion::difference(graph, statement)?;
            let point = values.point(graph, &[root])?;
            let witness = confirm_in(graph, root, &[], Place::Anywhere, &point).ok()??;
            (witness, SIDES_DIFFER.to_owned())
        }
        Statement::Inequality(..) | Statement::Dissipation(_) => {
            let signs = criterion::claimed_signs(statement);
            match statement.written_sides() {
                (Some(left), None) => {
                    let left = graph.divergence(left);
                    let excess = criterion::excess(graph, left, signs);
                    (on_solutions(graph, excess, values)?, WRONG_SIGN.to_owned())
                }
                (None, Some(right)) => {
                    let right = graph.flatten(right);
                    periodic::confirm(graph, right, signs, values)?
                }
                _ => {
                    let test = criterion::difference(graph, statement)?;
                    let witness = inequality::confirm(graph, Condition { test, signs }, values)?;
                    (witness, WRONG_ORDER.to_owned())
                }
            }
        }
        Statement::LawOnSolutions(left) => {
            let left = graph.divergence(left);
            (on_solutions(graph, left, values)?, NOT_CONSERVED.to_owned())
        }
        Statement::LawOfMultipliers(right) => {
            let right = graph.flatten(right);
            let mut defects = criterion::euler_defects(graph, right).into_iter();
            defects.find_map(|defect| {
                let (root, strict) = interior(graph, defect.value, &defect.domain).ok()?;
                let point = values.point(graph, &[root])?;
                let witness = confirm_in(graph, root, &strict, Place::Interior, &point).ok()??;
                Some((witness, defect.failure))
            })?
        }
        Statement::Symmetry { axes, fields } => {
            let generator = criterion::generator(graph, axes, fields);
            let mut rates = criterion::mesh_conditions(graph, &generator);
            rates.extend(criterion::equation_conditions(graph, &generator));
            rates.into_iter().find_map(|(rate, failure)| {
                let rate = criterion::where_it_refutes(graph, &generator, rate).ok()?;
                Some((on_solutions(graph, rate, values)?, failure))
            })?
        }
        Statement::Order { .. } | Statement::Limit { .. } => return None,
    };
    // Past its limit, or with an exponent in doubt, the graph may not hold the claim.
    (graph.check().is_ok() && graph.doubtful_exponents().is_empty()).then_some(Decision::Refuted {
        reason,
        witness: Some(witness),
        remainder: None,
    })
}

fn on_solutions(graph: &mut Graph, root: Id, values: &Values) -> Option<Witness> {
    let point = values.point(graph, &[root])?;
    match among_solutions(graph, root, 1, Some(&point)) {
        Ok(Evidence::Against(witness)) => Some(witness),
        _ => None,
    }
}
