//! Removes from a coupled group the unknowns that an equation gives point by point.

use conserva_calculus::{Graph, GridValue, Id, Node};
use conserva_kernel::Shift;

use super::isolate::isolate;
use crate::optimize::vanishes;
use crate::scheme::position;
use crate::structure::TimeLevels;

/// Larger groups go to the banded solver as they are: substitution would fill their matrix.
const MAX_GROUP: usize = 12;

/// A field with an expression: its residual, or its value.
pub(crate) type FieldExpr = (usize, Id);

/// A group of equations with some of its fields written in terms of the others.
pub(super) struct Reduced {
    pub residuals: Vec<FieldExpr>,
    pub eliminated: Vec<FieldExpr>,
}

impl Reduced {
    /// The group with nothing eliminated.
    pub fn whole(group: &[FieldExpr]) -> Self {
        Reduced {
            residuals: group.to_vec(),
            eliminated: Vec::new(),
        }
    }
}

/// The value of a field's new layer, if its equation reads that layer at one point and can be solved for it.
pub(super) fn closed_form(
    graph: &mut Graph,
    levels: &TimeLevels,
    (field, residual): FieldExpr,
) -> Option<Id> {
    if levels.new_shifts(graph, residual, field) != [Shift::ZERO] {
        return None;
    }
    let unknown = levels.value(graph, field, 0, Shift::ZERO);
    let mut reads = levels.reads(graph, &[residual]).into_iter();
    let near = match reads.any(|it| (it.field, it.age, it.shift) == (field, 1, Shift::ZERO)) {
        true => levels.value(graph, field, 1, Shift::ZERO),
        false => Id::ZERO,
    };
    let solution = isolate(graph, residual, unknown, near)?;
    let defect = graph.substitute(residual, &[(unknown, solution)]);
    vanishes(graph, defect).then_some(solution)
}

/// The best reduction: the fewest unknowns, on nodes where possible since boundary conditions act there,
/// and then the narrowest band.
pub(super) fn reduce(graph: &mut Graph, levels: &TimeLevels, group: &[FieldExpr]) -> Reduced {
    let scheme = graph.scheme();
    let candidates = if group.len() <= MAX_GROUP { group } else { &[] };
    let around = |(kept, _): &FieldExpr| reduce_around(graph, levels, group, *kept);
    let reductions: Vec<_> = candidates.iter().map(around).collect();
    let is_staggered = |(field, _): &&FieldExpr| {
        let position = position(&scheme.fields[*field]).0;
        position.iter().any(|at| !at.is_integer())
    };
    let cost = |Reduced { residuals, .. }: &Reduced| {
        let staggered = residuals.iter().filter(is_staggered).count();
        let reads = residuals.iter().map(|it| levels.new_reads(graph, it.1));
        let shifts = reads.flatten().flat_map(|read| read.shift.0);
        (residuals.len(), staggered, shifts.map(i32::abs).max())
    };
    let best = reductions.into_iter().min_by_key(cost);
    best.unwrap_or_else(|| Reduced::whole(group))
}

/// Eliminates as many fields as possible, but not `kept`.
fn reduce_around(
    graph: &mut Graph,
    levels: &TimeLevels,
    group: &[FieldExpr],
    kept: usize,
) -> Reduced {
    let mut reduced = Reduced::whole(group);
    loop {
        let solved = reduced.residuals.iter().find_map(|&(field, residual)| {
            let unknown = levels.value(graph, field, 0, Shift::ZERO);
            (field != kept && is_pivot(graph, residual, unknown)).then_some(())?;
            Some((field, closed_form(graph, levels, (field, residual))?))
        });
        let Some(solved) = solved else { return reduced };
        reduced.residuals.retain(|(field, _)| *field != solved.0);
        for (_, expression) in reduced.residuals.iter_mut().chain(&mut reduced.eliminated) {
            *expression = levels.replace(graph, *expression, solved);
        }
        reduced.eliminated.push(solved);
    }
}

/// Whether the derivative by `leaf` stays away from zero by its form: it is a number, or comes from a time difference.
fn is_pivot(graph: &mut Graph, residual: Id, leaf: Id) -> bool {
    let derivative = graph.partial(residual, leaf);
    let number = graph.as_number(derivative).is_some() && derivative != Id::ZERO;
    let Node::Value(own) = graph[leaf] else {
        return number;
    };
    let earlier = |value: &GridValue| value.field == own.field && value.shift[0] < own.shift[0];
    let evolved = graph.grid_values(&[residual]).iter().any(earlier);
    (number && !evolved)
        || (evolved && graph.contains(&[derivative], |node| *node == Node::Step(0)))
}
