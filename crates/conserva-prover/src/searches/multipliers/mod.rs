//! Finds multipliers: writes an expression as a combination of the shifted equations.

mod leaders;
mod numbers;

use std::collections::{BTreeMap, BTreeSet};

use conserva_calculus::{Condition, Graph, Id, Node, Signs};
use conserva_syntax::{Divergence, Expr, ExprKind, Operator};
use conserva_verify::stencil_context::{Instance, distinct, facts, instances};

use super::opaque_names::OpaqueNames;
use crate::algebra::{Algebra, Division, Fraction, Parts, Pivots, Policy, Result, Stop, useful};
use crate::notation::Notation;
use crate::notation::build::{along, shifted, size, sum, times};

/// Orders of elimination that are tried for each set of equations.
const ORDERS: u64 = 4;

/// A combination of at most this size is not worth trying to shorten.
const SHORT_ENOUGH: usize = 60;

/// The terms that one elimination may pass through; a bad order of elimination makes very many.
const MAX_TERMS: usize = 6_000;

/// The same, once a combination is known and only a shorter one is sought.
const MAX_TERMS_TO_SHORTEN: usize = 200;

/// So few equations are not filtered by what they read, since a factor such as `1 + v^2` may be all that reads a value.
const FEW_EQUATIONS: usize = 4;

/// Multipliers by cases repeat the target and the equations, which must have at most this many nodes each.
const MAX_WRITTEN_SIZE: usize = 600;

/// An equation with more denominators than this is too long to eliminate with.
const MANY_PARTS: usize = 3;

/// Multipliers that are numbers are sought among at most so many equations, each of which costs one more evaluation.
const MAX_SAMPLED_EQUATIONS: usize = 100;

/// A combination of the equations that may equal the target.
pub struct Candidate {
    pub combination: Expr,
    /// False if something remained that only resolving branches, or special parameter values, can remove.
    pub is_exact: bool,
}

/// Which shifts and derivatives of the equations take part.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// Those within the target's stencil.
    Stencil,
    /// Also those a step or a derivative beyond it.
    Beyond,
}

/// The policies to search under, most promising first.
pub fn policies(graph: &mut Graph) -> Vec<Policy> {
    let equations = graph.residuals();
    Policy::all_for(graph, &equations)
}

/// What one way of searching gives, exact and short ones first.
pub fn candidates(
    algebra: &mut Algebra,
    target: Id,
    reach: Reach,
    policy: Policy,
) -> Result<Vec<Candidate>> {
    let members = members(&mut algebra.graph, target, reach)?;
    let roots = Vec::from_iter(members.iter().map(|member| member.residual));
    if roots.len() <= MAX_SAMPLED_EQUATIONS
        && let Some(cofactors) = numbers::cofactors(&algebra.graph, target, &roots)
    {
        return Ok(vec![Candidate {
            combination: combined(algebra, &members, &cofactors),
            is_exact: true,
        }]);
    }
    let read = algebra.under(policy, MAX_TERMS, |algebra| {
        by_leaders(algebra, target, &members)
    });
    if let Ok(Some(candidate)) = read {
        return Ok(vec![candidate]);
    }
    let mut given = facts(&mut algebra.graph, &[target])?;
    for member in &members {
        given.extend(algebra.graph.conditions(member.residual));
    }
    let given = distinct(given);
    let mut found: Vec<Candidate> = Vec::new();
    for order in 0..ORDERS {
        let terms = if found.iter().any(|candidate| candidate.is_exact) {
            MAX_TERMS_TO_SHORTEN
        } else {
            MAX_TERMS
        };
        let candidate = algebra.under(policy, terms, |algebra| {
            eliminate(algebra, target, &members, &given, order, reach)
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

/// The exact combinations that need none of the limiters and viscosities that have `let` names to be opened.
pub fn with_opaque_branches(algebra: &mut Algebra, left: &Divergence) -> Vec<Expr> {
    let has_branches = |graph: &Graph, id| graph.contains(&[id], Node::is_piecewise);
    let Some(mut opaque) = OpaqueNames::new(algebra, has_branches) else {
        return Vec::new();
    };
    let target = opaque.algebra.graph.divergence(left);
    let found = candidates(&mut opaque.algebra, target, Reach::Stencil, Policy::Exact);
    let exact = found.into_iter().flatten().filter(|it| it.is_exact);
    exact.map(|it| opaque.restored(it.combination)).collect()
}

/// For explicit equations with many denominators: the combination that their leading values give, if it is exact.
fn by_leaders(
    algebra: &mut Algebra,
    target: Id,
    members: &[Instance],
) -> Result<Option<Candidate>> {
    let mut most = 0;
    for residual in algebra.graph.residuals() {
        most = most.max(Parts::of(algebra, residual)?.into_terms().len());
    }
    if most <= MANY_PARTS {
        return Ok(None);
    }
    let roots: Vec<Id> = members.iter().map(|member| member.residual).collect();
    let Some(cofactors) = leaders::cofactors(algebra, target, &roots)? else {
        return Ok(None);
    };
    let combination = combined(algebra, members, &cofactors);
    let right = algebra.graph.flatten(&combination);
    let difference = algebra.graph.sub(target, right);
    let is_exact = algebra.value_by_parts(difference)?.is_zero();
    Ok(is_exact.then_some(Candidate {
        combination,
        is_exact,
    }))
}

/// The sum of the members times their cofactors. Cofactors of anything beyond the members are left out.
fn combined(
    algebra: &mut Algebra,
    members: &[Instance],
    cofactors: &BTreeMap<usize, Fraction>,
) -> Expr {
    let notation = Notation::new(algebra);
    let terms = cofactors
        .iter()
        .filter_map(|(index, cofactor)| Some((members.get(*index)?, cofactor)));
    sum(terms
        .map(|(member, cofactor)| times(notation.write(algebra, cofactor), written(member)))
        .collect::<Vec<_>>())
}

/// The multipliers `target / equation`, each taken where its equation is the first that fails and 0 elsewhere.
/// They have values everywhere, and are right exactly if the target vanishes on solutions, as a logarithmic law does.
pub fn by_cases(graph: &mut Graph, target: Id) -> Result<Option<Expr>> {
    let members = members(graph, target, Reach::Stencil)?;
    let is_small = |root: Id| graph.written_size(root) <= MAX_WRITTEN_SIZE;
    if members.len() > FEW_EQUATIONS
        || !is_small(target)
        || !members.iter().all(|member| is_small(member.residual))
    {
        return Ok(None);
    }
    let terms = members.iter().enumerate().map(|(index, member)| {
        let quotient = graph.div(target, member.residual);
        let own = graph.select(member.residual, Signs::NONZERO, quotient, Id::ZERO);
        let multiplier = members[..index].iter().rfold(own, |rest, earlier| {
            graph.select(earlier.residual, Signs::NONZERO, Id::ZERO, rest)
        });
        times(graph.to_expr(multiplier), written(member))
    });
    Ok(Some(sum(terms)))
}

fn members(graph: &mut Graph, target: Id, reach: Reach) -> Result<Vec<Instance>> {
    let (axes, is_wide) = (graph.scheme().axes.len(), reach == Reach::Beyond);
    let margin = std::array::from_fn(|axis| i32::from(is_wide && axis < axes));
    let region = graph.stencil(&[target]).grown(margin);
    let order = graph.jet_order(&[target]) + u32::from(is_wide);
    let all = instances(graph, &[target], &region, order)?;
    if all.len() <= FEW_EQUATIONS {
        return Ok(all);
    }
    let reads = |root: Id| BTreeSet::from_iter(graph.grid_values(&[root]));
    let own: Vec<_> = all.iter().map(|member| reads(member.residual)).collect();
    let wanted = reads(target);
    // One that reads all that the target does may be the target times a factor, whatever else it reads.
    let kept = useful(&own, &wanted)
        .into_iter()
        .zip(&own)
        .map(|(kept, own)| kept || own.is_superset(&wanted));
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
    reach: Reach,
) -> Result<Candidate> {
    algebra.enter(given)?;
    let mut roots: Vec<Id> = members.iter().map(|member| member.residual).collect();
    if algebra.policy() != Policy::Generic {
        let quotients = match reach {
            Reach::Beyond => implied_quotients(&mut algebra.graph, target),
            Reach::Stencil => Vec::new(),
        };
        roots.extend(quotient_identities(
            &mut algebra.graph,
            &[&roots[..], &[target], &quotients].concat(),
        ));
    }
    let values = roots
        .iter()
        .map(|root| algebra.value_by_parts(*root))
        .collect::<Result<Vec<Fraction>>>()?;
    let goal = algebra.value_by_parts(target)?;
    let Division {
        cofactors,
        remainder,
    } = match algebra.divide_on_circle(&goal, &values)? {
        Some(division) => division,
        None if order + 1 == ORDERS => divide_a_factor(algebra, &goal, &values)?,
        None => algebra.divide(&goal, &values, Pivots::Regular(order))?,
    };
    Ok(Candidate {
        combination: combined(algebra, members, &cofactors),
        is_exact: remainder.is_zero(),
    })
}

/// A product vanishes on solutions if one factor does, as the difference of a function of an invariant does.
fn divide_a_factor(
    algebra: &mut Algebra,
    goal: &Fraction,
    members: &[Fraction],
) -> Result<Division> {
    let is_small = !goal.is_zero() && goal.len() <= MAX_TERMS_TO_SHORTEN;
    let factors = if is_small {
        algebra.factor_poly(&goal.numerator()).powers
    } else {
        Vec::new()
    };
    for factor in factors
        .iter()
        .filter(|(factor, _)| factor.len() > 1)
        .map(|(factor, _)| Fraction::from(factor))
    {
        let mut division = algebra.divide(&factor, members, Pivots::Regular(0))?;
        if division.remainder.is_zero() {
            division
                .cofactors
                .values_mut()
                .for_each(|cofactor| *cofactor = goal / &factor * &*cofactor);
            return Ok(division);
        }
    }
    algebra.divide(goal, members, Pivots::Regular(ORDERS))
}

/// The divided differences between values of an arbitrary function: with them, f(p) = f(q) follows from p = q.
fn implied_quotients(graph: &mut Graph, root: Id) -> Vec<Id> {
    let values = graph
        .reachable(&[root])
        .into_iter()
        .filter_map(|id| match &graph[id] {
            Node::Apply {
                function,
                orders,
                args,
            } if orders[..] == [0] => Some((*function, args[0])),
            _ => None,
        });
    let mut values: Vec<(usize, Id)> = values.collect();
    values.sort_unstable();
    let pairs = values.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    pairs
        .map(|pair| {
            graph.insert(Node::DivDiff {
                function: pair[0].0,
                points: [pair[1].1, pair[0].1],
                counts: [1, 1],
            })
        })
        .collect()
}

/// `divdiff(b, p, q) * (p - q) - (b(p) - b(q))`, which is zero for all grid functions, for each one under the roots.
fn quotient_identities(graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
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
