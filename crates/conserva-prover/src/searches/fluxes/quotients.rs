//! Cancels divided differences against the differences of their points, without ever dividing by those.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use conserva_calculus::{Graph, Id, Node};
use conserva_syntax::Offset;

use super::telescope::{monomial_terms, moved};
use crate::algebra::{Algebra, Fraction, Parts, Pivots, Result};

/// An equal of `root` in which `divdiff(f, p, q) * (p - q)` is `f(p) - f(q)`, also where the terms of that product lie
/// at different grid points. It differs from `root` by multiples of that identity, which holds at `p = q` too.
pub fn cancelled(algebra: &mut Algebra, mut root: Id) -> Result<Id> {
    let graph = &mut algebra.graph;
    let mut quotients = graph.reachable(&[root]);
    quotients.retain(|id| matches!(graph[*id], Node::DivDiff { counts: [1, 1], .. }));
    // An outer one goes first, since its points may be inner ones.
    quotients.sort_by_cached_key(|id| Reverse(graph.written_size(*id)));
    let mut done = Vec::new();
    for quotient in quotients {
        let (standard, _) = at_origin(&mut algebra.graph, quotient);
        if !done.contains(&standard) {
            done.push(standard);
            let zero = multiple_of_identity(algebra, root, quotient)?;
            root = algebra.graph.sub(root, zero);
        }
    }
    Ok(root)
}

/// A node moved so that its stencil starts at the origin, and where it started.
fn at_origin(graph: &mut Graph, node: Id) -> (Id, Offset) {
    let corner = graph.stencil(&[node]).low;
    (graph.shift(node, corner.map(|steps| -steps)), corner)
}

/// The terms of `root` that hold a shifted copy of `quotient`, each moved so that its first copy is `quotient` itself.
fn gathered(algebra: &mut Algebra, root: Id, quotient: Id) -> Result<Fraction> {
    let (standard, place) = at_origin(&mut algebra.graph, quotient);
    let mut total = Parts::default();
    for part in Parts::of(algebra, root)?.into_terms() {
        for term in monomial_terms(algebra, &part) {
            let copies = term.variables().into_iter().filter_map(|variable| {
                let node = algebra.generator_node(variable);
                let (own, corner) = at_origin(&mut algebra.graph, node);
                (own == standard).then_some(corner)
            });
            if let Some(corner) = copies.min() {
                let by = std::array::from_fn(|axis| place[axis] - corner[axis]);
                let term = moved(algebra, &term, by)?;
                total.add(algebra, term);
            }
        }
    }
    total.total(algebra)
}

/// The multiple of `quotient * (p - q) - (f(p) - f(q))` that takes most powers of `quotient` out of `root`.
fn multiple_of_identity(algebra: &mut Algebra, root: Id, quotient: Id) -> Result<Id> {
    let Node::DivDiff {
        function, points, ..
    } = algebra.graph[quotient]
    else {
        return Ok(Id::ZERO);
    };
    let value = algebra.value(quotient)?;
    let is_own = |variable: &usize| algebra.generator_node(*variable) == quotient;
    let Some(variable) = value.variables().into_iter().find(is_own) else {
        return Ok(Id::ZERO);
    };
    let [gap, rise] = [
        points,
        points.map(|it| algebra.graph.apply(function, &[0], &[it])),
    ]
    .map(|[first, second]| algebra.graph.sub(first, second));
    let (gap, rise) = (algebra.value(gap)?, algebra.value(rise)?);
    let total = gathered(algebra, root, quotient)?;
    let [(below, lowest)] = &total.denominator().by_powers_of(variable)[..] else {
        return Ok(Id::ZERO);
    };
    let powers = total.numerator().by_powers_of(variable).into_iter();
    let mut powers: BTreeMap<i32, Fraction> = powers
        .map(|(part, power)| (i32::from(power) - i32::from(*lowest), part.into()))
        .collect();
    let mut multiple = Fraction::from(0);
    // Each power moves towards zero as far as its coefficient allows.
    while let Some(power) = powers
        .keys()
        .copied()
        .max_by_key(|power| power.abs())
        .filter(|it| *it != 0)
    {
        let coefficient = powers.remove(&power).unwrap_or_else(|| 0.into());
        let (taken, given) = if power > 0 {
            (&gap, &rise)
        } else {
            (&rise, &gap)
        };
        let division = algebra.divide(
            &coefficient,
            std::slice::from_ref(taken),
            Pivots::FreeOfFields,
        )?;
        let share: Fraction = division.cofactors.into_values().sum();
        let next = powers
            .entry(power - power.signum())
            .or_insert_with(|| 0.into());
        *next = &*next + &share * given;
        multiple = match power {
            1.. => multiple + share * value.power(power - 1),
            _ => multiple - share * value.power(power),
        };
    }
    let zero = algebra.product(&(multiple / Fraction::from(below)), &(value * gap - rise))?;
    Ok(algebra.node_of(&zero))
}
