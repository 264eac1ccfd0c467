//! Finds multipliers: writes an expression as a combination of the shifted equations.

use std::collections::BTreeSet;

use conserva_calculus::{Condition, GridValue, Id, Node, Region, Signs};
use conserva_syntax::{Expr, ExprKind, Operator};

use crate::algebra::{Algebra, Division, Fraction, Pivots, Result, Stop, useful};
use crate::notation::Notation;
use crate::surroundings::{Instance, distinct, facts, instances, jet_order, residuals, stencil};
use crate::written::{along, shifted, size, sum, times};

/// Orders of elimination that are tried for each set of equations.
const ORDERS: u64 = 4;

/// A combination of at most this size is not worth trying to shorten.
const SHORT_ENOUGH: usize = 60;

/// The terms that one elimination may pass through; a bad order of elimination explodes.
const MAX_TERMS: usize = 6_000;

/// A combination of the equations that may equal the target.
pub struct Candidate {
    pub combination: Expr,
    /// False if something remained that only resolving branches, or special parameter values, can remove.
    pub is_exact: bool,
}

/// One way to search: which equations take part, and whether divided differences are taken as plain quotients.
#[derive(Clone, Copy)]
pub struct Attempt {
    region: Region,
    generic: bool,
}

/// The ways to search for `target`, most promising first.
pub fn attempts(algebra: &mut Algebra, target: Id) -> Vec<Attempt> {
    let graph = &mut algebra.graph;
    let (inner, axes, equations) = (
        stencil(graph, &[target]),
        graph.scheme().axes.len(),
        residuals(graph),
    );
    let has_quotients = graph.contains(&equations, |node| matches!(node, Node::DivDiff { .. }));
    let regions = [
        inner,
        inner.grown(std::array::from_fn(|axis| i32::from(axis < axes))),
    ];
    let modes = |region| [false, true].map(|generic| Attempt { region, generic });
    regions
        .into_iter()
        .flat_map(modes)
        .filter(|attempt| has_quotients || !attempt.generic)
        .collect()
}

/// What one way of searching gives, exact and short ones first.
pub fn candidates(algebra: &mut Algebra, target: Id, attempt: Attempt) -> Result<Vec<Candidate>> {
    let members = members(algebra, target, &attempt.region)?;
    let mut given = facts(&mut algebra.graph, &[target])?;
    given.extend(
        members
            .iter()
            .flat_map(|member| algebra.graph.conditions(member.residual)),
    );
    let given = distinct(given);
    let mut found: Vec<Candidate> = Vec::new();
    for order in 0..ORDERS {
        let candidate = algebra.searching(attempt.generic, MAX_TERMS, |algebra| {
            eliminate(algebra, target, &members, &given, order)
        });
        match candidate {
            Ok(candidate)
                if found
                    .iter()
                    .all(|known| known.combination != candidate.combination) =>
            {
                found.push(candidate)
            }
            Ok(_) | Err(Stop::Limit(_) | Stop::Empty) => {}
            Err(stop) => return Err(stop),
        }
        if found
            .iter()
            .any(|candidate| candidate.is_exact && size(&candidate.combination) <= SHORT_ENOUGH)
        {
            break;
        }
    }
    found.sort_by_cached_key(|candidate| (!candidate.is_exact, size(&candidate.combination)));
    Ok(found)
}

fn members(algebra: &mut Algebra, target: Id, region: &Region) -> Result<Vec<Instance>> {
    let graph = &mut algebra.graph;
    let order = jet_order(graph, &[target]);
    let all = instances(graph, &[target], region, order)?;
    let reads = |root: Id| {
        graph
            .grid_values(&[root])
            .into_iter()
            .collect::<BTreeSet<GridValue>>()
    };
    let kept = useful(
        &all.iter()
            .map(|member| reads(member.residual))
            .collect::<Vec<_>>(),
        &reads(target),
    );
    Ok(all
        .into_iter()
        .zip(kept)
        .filter_map(|(member, kept)| kept.then_some(member))
        .collect())
}

fn eliminate(
    algebra: &mut Algebra,
    target: Id,
    members: &[Instance],
    given: &[Condition],
    order: u64,
) -> Result<Candidate> {
    algebra.enter(given)?;
    let mut roots: Vec<Id> = members.iter().map(|member| member.residual).collect();
    if !algebra.is_generic() {
        roots.extend(quotient_identities(
            algebra,
            &[&roots[..], &[target]].concat(),
        ));
    }
    let values = roots
        .iter()
        .map(|root| algebra.value(*root))
        .collect::<Result<Vec<Fraction>>>()?;
    let goal = algebra.value(target)?;
    let Division {
        cofactors,
        remainder,
    } = match algebra.divide_on_circle(&goal, &values)? {
        Some(division) => division,
        None => algebra.divide(&goal, &values, Pivots::Regular(order))?,
    };
    let notation = Notation::new(algebra);
    let terms = cofactors
        .iter()
        .filter_map(|(index, cofactor)| Some((members.get(*index)?, cofactor)));
    let terms: Vec<Expr> = terms
        .map(|(member, cofactor)| times(notation.write(algebra, cofactor), written(member)))
        .collect();
    Ok(Candidate {
        combination: sum(terms),
        is_exact: remainder.is_zero(),
    })
}

/// `divdiff(b, p, q) * (p - q) - (b(p) - b(q))`, which is zero for all grid functions, for each one under the roots.
fn quotient_identities(algebra: &mut Algebra, roots: &[Id]) -> Vec<Id> {
    let graph = &mut algebra.graph;
    let mut identities = Vec::new();
    for id in graph.reachable(roots) {
        if matches!(graph[id], Node::DivDiff { .. })
            && let written = graph.expand_divided_differences(id)
            && let Node::If {
                test,
                signs: Signs::NONZERO,
                then,
                ..
            } = graph[written]
            && let Node::Div(rise, _) = graph[then]
        {
            let product = graph.mul(id, test);
            identities.push(graph.sub(product, rise));
        }
    }
    identities
}

fn written(member: &Instance) -> Expr {
    let axes = member
        .jet
        .iter()
        .enumerate()
        .flat_map(|(axis, order)| (0..*order).map(move |_| axis));
    shifted(
        axes.fold(ExprKind::Equation(member.equation).into(), |inner, axis| {
            along(Operator::D, inner, axis)
        }),
        member.shift,
    )
}
