//! Rebuilds the density and the fluxes of an expression that is a divergence.

mod antiderivative;
mod by_parts;
mod conservation_form;
mod domain;
mod quotients;
mod shorten;
mod telescope;
mod terms;

use std::collections::BTreeSet;

use conserva_calculus::{Condition, Id, Node, Signs, unit_offset};
use conserva_syntax::{Divergence, DivergenceTerm, Expr, ExprKind, MAX_AXES, Operator};
use conserva_verify::stencil_context::{assumed_around, assumed_in, distinct, throughout};

use crate::algebra::zero::not_evident;
use crate::algebra::{Algebra, Fraction, Parts, Policy, Result};
use crate::notation::build::{size, sum, times};
use crate::notation::{Grouping, Notation};
use antiderivative::{Antiderivative, antiderivatives};
use domain::is_defined;
use quotients::cancelled;
use telescope::{Reduction, monomial_terms, moved, reduce};

pub use by_parts::by_parts;
pub use conservation_form::read_off;
pub use shorten::{much_shorter, shortened};

/// Over more denominators than this a sum is long to compute and to read.
const MAX_JOINED_POLES: usize = 3;

/// A left side that equals `root` and has a value wherever the scheme and `root` do, if one is found.
pub fn rebuild(algebra: &mut Algebra, root: Id, policy: Policy) -> Result<Option<Divergence>> {
    let axes: Vec<usize> = (0..algebra.graph.scheme().axes.len()).collect();
    // Terms are shifted as far as the stencil is wide, and the assumptions must be known where they arrive.
    let region = algebra.graph.stencil(&[root]);
    let region = region.grown(std::array::from_fn(|axis| region.width(axis).min(3)));
    let mut given = assumed_in(&mut algebra.graph, &region)?;
    // So must the signs that roots and logarithms ask of their arguments.
    let mut domain = algebra.graph.conditions(root);
    domain.retain(|condition| condition.signs != Signs::NONZERO);
    let assumed = assumed_around(&mut algebra.graph, &[root])?;
    let domain = not_evident(algebra, domain, &assumed);
    given.extend(throughout(&mut algebra.graph, &domain, &region)?);
    let mut given = distinct(given);
    // Only roots, branches and the logarithms of integrals need the signs of fields.
    let graph = &algebra.graph;
    if graph.jet_order(&[root]) == 0 && !graph.contains(&[root], |node| !node.is_rational()) {
        given.retain(|condition| !graph.reads_fields(condition.test));
    }
    let mut divergence = algebra.under(policy, usize::MAX, |algebra| {
        algebra.enter(&given)?;
        let mut found = fluxes(algebra, root, &axes)?;
        if found.is_none() && policy != Policy::Generic {
            let equal = cancelled(algebra, root)?;
            if equal != root {
                found = fluxes(algebra, equal, &axes)?;
            }
        }
        found.map(|fluxes| written(algebra, fluxes)).transpose()
    })?;
    for term in divergence
        .iter_mut()
        .flat_map(|divergence| &mut divergence.terms)
        .filter(|_| policy == Policy::Generic)
    {
        term.operand = with_divided_differences(algebra, root, &term.operand, &given)
            .unwrap_or_else(|_| term.operand.clone());
    }
    Ok(divergence.filter(|found| {
        let left = algebra.graph.divergence(found);
        is_defined(algebra, left, root).unwrap_or(false)
    }))
}

/// Puts back the divided differences of `root` where `operand` has their quotients, which are 0/0 on flat data.
fn with_divided_differences(
    algebra: &mut Algebra,
    root: Id,
    operand: &Expr,
    given: &[Condition],
) -> Result<Expr> {
    let node = algebra.graph.flatten(operand);
    let (region, graph) = (algebra.graph.stencil(&[node]), &mut algebra.graph);
    let mut quotients = Vec::new();
    for id in graph.reachable(&[root]) {
        if matches!(graph[id], Node::DivDiff { .. }) {
            let shifts = region.placements(&graph.stencil(&[id]));
            quotients.extend(shifts.points().map(|shift| graph.shift(id, shift)));
        }
    }
    algebra.under(Policy::Generic, usize::MAX, |algebra| {
        algebra.enter(given)?;
        let (mut rest, mut terms) = (algebra.value(node)?, Vec::new());
        let notation = Notation::new(algebra);
        for &quotient in &quotients {
            let value = algebra.value(quotient)?;
            // If the rest is a multiple of the quotient and of nothing else with one of its functions, derivatives tell
            // which.
            for function in value.variables() {
                if algebra.definition(function).is_variable() {
                    continue;
                }
                let weight = rest.derivative(function) / value.derivative(function);
                let shorter = &rest - &weight * &value;
                if compound_poles(algebra, &shorter) + compound_poles(algebra, &weight)
                    < compound_poles(algebra, &rest)
                {
                    terms.push(times(
                        notation.write(algebra, &weight),
                        notation.generator(algebra, quotient),
                    ));
                    rest = shorter;
                    break;
                }
            }
        }
        if terms.is_empty() {
            return Ok(operand.clone());
        }
        terms.extend((!rest.is_zero()).then(|| notation.write(algebra, &rest)));
        Ok(sum(terms))
    })
}

fn compound_poles(algebra: &mut Algebra, fraction: &Fraction) -> usize {
    let poles = algebra.poles(fraction);
    poles.iter().filter(|(pole, _)| pole.len() > 1).count()
}

/// For each axis, the operands of `D` and of `Dm`.
type Fluxes = [[Parts; 2]; MAX_AXES];

fn fluxes(algebra: &mut Algebra, root: Id, axes: &[usize]) -> Result<Option<Fluxes>> {
    let mut remaining = Parts::of(algebra, root)?;
    let mut fluxes = Fluxes::default();
    let mut reduction = reduce(algebra, remaining.clone(), axes)?;
    let rest = std::mem::take(&mut reduction.rest).total(algebra)?;
    if !rest.is_zero() {
        // Divided differences that are left over cancel only by their definition.
        let node = algebra.node_of(&rest);
        if algebra.policy() != Policy::Generic
            && algebra
                .graph
                .contains(&[node], |node| matches!(node, Node::DivDiff { .. }))
        {
            return Ok(None);
        }
        let Some(found) = antiderivatives(algebra, &rest, axes)? else {
            return Ok(None);
        };
        for Antiderivative {
            operator,
            axis,
            operand,
        } in found
        {
            subtract(algebra, &mut remaining, operator, &operand, axis)?;
            fluxes[axis][usize::from(operator == Operator::Dm)].add(algebra, operand);
        }
        reduction = reduce(algebra, remaining.clone(), axes)?;
    }
    add_differences(algebra, &mut fluxes, remaining, reduction, axes)?;
    Ok(Some(fluxes))
}

/// Takes the fluxes of `remaining`, a sum of differences with this `reduction`, one axis after another.
fn add_differences(
    algebra: &mut Algebra,
    fluxes: &mut Fluxes,
    mut remaining: Parts,
    mut reduction: Reduction,
    axes: &[usize],
) -> Result<()> {
    for &axis in axes {
        let later = &axes[axis + 1..];
        for part in std::mem::take(&mut reduction.flux).into_terms() {
            let part = centred(algebra, part, later)?;
            subtract(algebra, &mut remaining, Operator::Dm, &part, axis)?;
            fluxes[axis][1].add(algebra, part);
        }
        if remaining.is_empty() || later.is_empty() {
            break;
        }
        reduction = reduce(algebra, remaining.clone(), later)?;
    }
    Ok(())
}

fn subtract(
    algebra: &mut Algebra,
    sum: &mut Parts,
    operator: Operator,
    operand: &Fraction,
    axis: usize,
) -> Result<()> {
    let node = algebra.node_of(operand);
    let node = algebra.graph.along(operator, node, axis);
    for term in Parts::of(algebra, node)?.into_terms() {
        sum.add(algebra, -term);
    }
    Ok(())
}

/// Where it reads better, spreads narrow monomials evenly across `axes`: 2u² − 2u u₊ becomes (u₊ − u)².
fn centred(algebra: &mut Algebra, part: Fraction, axes: &[usize]) -> Result<Fraction> {
    if !part.has_monomial_denominator() || axes.is_empty() {
        return Ok(part);
    }
    let notation = Notation::new(algebra);
    let mut total = Fraction::from(0);
    for mut group in Notation::groups(algebra, &part, Grouping::Fields) {
        for &axis in axes {
            let spread = spread_along(algebra, &group, axis)?;
            if weighted_size(&notation.write(algebra, &spread))
                < weighted_size(&notation.write(algebra, &group))
            {
                group = spread;
            }
        }
        total = total + group;
    }
    Ok(total)
}

/// The size, with a bare step counted as more: `u * Dp(u, s) / h` has no limit as the grid is refined.
fn weighted_size(expr: &Expr) -> usize {
    let mut total = match expr.kind {
        ExprKind::Step(_) => 5,
        _ => 1,
    };
    expr.for_each_child(|child| total += weighted_size(child));
    total
}

fn spread_along(algebra: &mut Algebra, group: &Fraction, axis: usize) -> Result<Fraction> {
    let end = |algebra: &mut Algebra, fraction: &Fraction| {
        let node = algebra.node_of(fraction);
        algebra.graph.stencil(&[node]).high[axis]
    };
    let (last, mut total) = (end(algebra, group), Fraction::from(0));
    for term in monomial_terms(algebra, group) {
        let room = unit_offset(axis, last - end(algebra, &term));
        total = total + moved(algebra, &term, room)? + term;
    }
    Ok(total / Fraction::from(2))
}

fn written(algebra: &mut Algebra, fluxes: Fluxes) -> Result<Divergence> {
    let notation = Notation::new(algebra);
    let mut terms = Vec::new();
    for (axis, operands) in fluxes.into_iter().enumerate() {
        for (operator, parts) in [Operator::D, Operator::Dm]
            .into_iter()
            .zip(operands)
            .filter(|(_, parts)| !parts.is_empty())
        {
            let parts = parts.into_terms();
            let mut forms = vec![(operator, operand(algebra, &notation, &parts))];
            if operator == Operator::Dm {
                let earlier = parts
                    .iter()
                    .map(|part| moved(algebra, part, unit_offset(axis, -1)))
                    .collect::<Result<Vec<_>>>()?;
                forms.push((Operator::Dp, operand(algebra, &notation, &earlier)));
            }
            let shortest = forms.into_iter().min_by_key(|(_, operand)| size(operand));
            terms.extend(shortest.map(|(operator, operand)| term(operator, axis, operand)));
        }
    }
    if terms.is_empty() {
        terms.push(term(Operator::Dm, 0, Expr::integer(0)));
    }
    Ok(Divergence { terms })
}

/// The shorter of the parts side by side and their sum over one denominator.
fn operand(algebra: &mut Algebra, notation: &Notation, parts: &[Fraction]) -> Expr {
    let apart = sum(parts.iter().map(|part| notation.write(algebra, part)));
    let poles: BTreeSet<_> = parts
        .iter()
        .flat_map(|part| algebra.poles(part))
        .filter(|(pole, _)| pole.len() > 1)
        .map(|(pole, _)| pole.terms())
        .collect();
    let together = (parts.len() > 1 && poles.len() <= MAX_JOINED_POLES)
        .then(|| notation.write(algebra, &parts.iter().cloned().sum()));
    together
        .filter(|together| size(together) < size(&apart))
        .unwrap_or(apart)
}

fn term(operator: Operator, axis: usize, operand: Expr) -> DivergenceTerm {
    let (sign, operand) = match operand.kind {
        ExprKind::Neg(inner) => (-1, *inner),
        _ => (1, operand),
    };
    DivergenceTerm {
        factor: Expr::integer(sign),
        operator,
        axis,
        operand,
    }
}
