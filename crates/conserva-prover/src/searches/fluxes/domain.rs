//! Whether what a search has found has a value wherever it should.

use conserva_calculus::Id;
use conserva_syntax::{Divergence, Expr, Statement};
use conserva_verify::certificate::Obligations;
use conserva_verify::stencil_context::{assumed_around, distinct, throughout};

use crate::algebra::zero::{follows, not_evident};
use crate::algebra::{Algebra, Result};

/// Whether `left` was shown to have a value on every grid on which the scheme and `root` have one.
/// Conditions on the constants alone are left out: they single out parameter values, and no state.
pub fn is_defined(algebra: &mut Algebra, left: Id, root: Id) -> Result<bool> {
    let graph = &mut algebra.graph;
    let sources = [graph.residuals(), vec![root]].concat();
    let domain = graph.domain(&sources);
    let region = graph.stencil(&[left, root]);
    // A condition on a product of values at several points speaks of each of them.
    let region = region.grown(std::array::from_fn(|axis| region.width(axis).min(2)));
    let mut known = assumed_around(graph, &[left, root])?;
    known.extend(throughout(graph, &distinct(domain), &region)?);
    let mut needed = graph.conditions(left);
    needed.retain(|it| graph.region(&[it.test]).is_some() && !known.contains(it));
    let read = graph.grid_values(&Vec::from_iter(needed.iter().map(|it| it.test)));
    known.retain(|condition| {
        let own = graph.grid_values(&[condition.test]);
        own.is_empty() || own.iter().any(|value| read.contains(value))
    });
    for condition in not_evident(algebra, needed, &known) {
        if !follows(algebra, condition, &known)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether a word has a value for all states and all constants for which both sides of a law have.
pub fn has_no_new_pole(algebra: &mut Algebra, word: Id, left: Id, right: Id) -> bool {
    let graph = &mut algebra.graph;
    let (mut needed, mut known) = (graph.conditions(word), graph.domain(&[left, right]));
    known.extend(graph.assumptions());
    for conditions in [&mut needed, &mut known] {
        conditions.retain(|it| graph.region(&[it.test]).is_none());
    }
    needed.retain(|it| !known.contains(it));
    not_evident(algebra, needed, &known).is_empty()
        && is_defined(algebra, word, right).unwrap_or(false)
        && algebra.graph.check().is_ok()
}

/// Whether the facts that the checker of certificates grants are enough to show that a found left side has a value.
pub fn is_certifiably_defined(
    algebra: &mut Algebra,
    found: &Divergence,
    combination: &Expr,
) -> bool {
    let graph = &mut algebra.graph;
    let (left, text) = (
        graph.divergence(found),
        graph.scheme().show(&found.to_expr()),
    );
    let statement = Statement::LawOfMultipliers(combination.clone());
    let Ok(obligations) = Obligations::of(graph, &statement, &[text], false) else {
        return false;
    };
    let needed = graph.conditions(left);
    let mut own = obligations
        .list
        .iter()
        .filter(|it| needed.contains(&it.goal));
    own.all(|it| {
        not_evident(algebra, vec![it.goal], &it.given).is_empty()
            || follows(algebra, it.goal, &it.given).unwrap_or(false)
    })
}
