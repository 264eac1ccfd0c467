//! Removes from a coupled group the unknowns that an equation gives point by point.

use conserva_calculus::{Graph, Id};
use conserva_kernel::Read;

use super::isolate::isolate;
use super::levels::{Levels, is_pivot};
use crate::optimize::vanishes;

/// Larger groups go to the banded solver as they are: substitution would fill their matrix.
const MAX_GROUP: usize = 12;

/// A field with an expression: its residual, or its value.
pub(crate) type Keyed = (usize, Id);

/// A group of equations with some of its fields written in terms of the others.
pub(super) struct Reduced {
    pub residuals: Vec<Keyed>,
    pub eliminated: Vec<Keyed>,
}

/// The value of a field's new layer, if its equation reads that layer at one point and can be solved for it.
pub(super) fn closed_form(
    graph: &mut Graph,
    levels: &Levels,
    (field, residual): Keyed,
) -> Option<Id> {
    let own = |age| Read {
        field,
        age,
        shift: 0,
    };
    let reads = levels.reads(graph, &[residual]);
    let mut unknowns = reads
        .iter()
        .filter(|read| read.field == field && read.age == 0);
    if unknowns.next() != Some(&own(0)) || unknowns.next().is_some() {
        return None;
    }
    let unknown = levels.value(graph, own(0));
    let near = if reads.contains(&own(1)) {
        levels.value(graph, own(1))
    } else {
        Id::ZERO
    };
    let solution = isolate(graph, residual, unknown, near)?;
    let defect = graph.substitute(residual, &[(unknown, solution)]);
    vanishes(graph, defect).then_some(solution)
}

/// Writes a field's new layer, at every shift, as `value`.
pub(super) fn replace(graph: &mut Graph, levels: &Levels, root: Id, (field, value): Keyed) -> Id {
    let reads = levels
        .new_reads(graph, root)
        .into_iter()
        .filter(|read| read.field == field);
    let pair = |read: Read| {
        (
            levels.value(graph, read),
            graph.shift(value, [0, read.shift, 0, 0]),
        )
    };
    let pairs: Vec<_> = reads.map(pair).collect();
    graph.substitute(root, &pairs)
}

/// The best reduction: the fewest unknowns, on nodes where possible since boundary conditions act there,
/// and then the narrowest band.
pub(super) fn reduce(graph: &mut Graph, levels: &Levels, group: &[Keyed]) -> Reduced {
    let scheme = graph.scheme();
    let candidates = if group.len() <= MAX_GROUP { group } else { &[] };
    let reductions: Vec<_> = candidates
        .iter()
        .map(|(kept, _)| reduce_around(graph, levels, group, *kept))
        .collect();
    let best = reductions
        .into_iter()
        .min_by_key(|Reduced { residuals, .. }| {
            let staggered = |(field, _): &&Keyed| {
                scheme.fields[*field]
                    .at
                    .get(1)
                    .is_some_and(|at| !at.is_integer())
            };
            let reads = residuals
                .iter()
                .flat_map(|(_, residual)| levels.new_reads(graph, *residual));
            let band = reads.map(|read| read.shift.abs()).max();
            (
                residuals.len(),
                residuals.iter().filter(staggered).count(),
                band,
            )
        });
    best.unwrap_or_else(|| Reduced {
        residuals: group.to_vec(),
        eliminated: Vec::new(),
    })
}

fn reduce_around(graph: &mut Graph, levels: &Levels, group: &[Keyed], kept: usize) -> Reduced {
    let (mut residuals, mut eliminated) = (group.to_vec(), Vec::<Keyed>::new());
    loop {
        let solved = residuals.iter().find_map(|&(field, residual)| {
            let unknown = levels.value(
                graph,
                Read {
                    field,
                    age: 0,
                    shift: 0,
                },
            );
            let safe = field != kept && is_pivot(graph, residual, unknown);
            Some((
                field,
                safe.then(|| closed_form(graph, levels, (field, residual)))??,
            ))
        });
        let Some(solved) = solved else {
            return Reduced {
                residuals,
                eliminated,
            };
        };
        residuals.retain(|(field, _)| *field != solved.0);
        for (_, expression) in residuals.iter_mut().chain(&mut eliminated) {
            *expression = replace(graph, levels, *expression, solved);
        }
        eliminated.push(solved);
    }
}
