//! Reads multipliers off the newest values of explicit equations, without putting anything over one denominator.

use std::collections::BTreeMap;

use conserva_calculus::{Graph, GridValue, Id};

use crate::algebra::{Algebra, Fraction, Result};

/// The target may be a polynomial of at most this degree in a leading value.
const MAX_DEGREE: i64 = 3;

/// A cofactor for each member, if each in turn is affine in a value that no later one reads. Whether they account
/// for all of the target is left to the prover.
pub fn cofactors(
    algebra: &mut Algebra,
    mut target: Id,
    members: &[Id],
) -> Result<Option<BTreeMap<usize, Fraction>>> {
    let mut pending: Vec<(usize, Vec<GridValue>)> = members
        .iter()
        .map(|member| algebra.graph.grid_values(&[*member]))
        .enumerate()
        .collect();
    let mut found = BTreeMap::new();
    while !pending.is_empty() {
        let is_read_once = |value: &&GridValue| {
            pending
                .iter()
                .filter(|(_, reads)| reads.contains(value))
                .count()
                == 1
        };
        let leaders = pending.iter().enumerate().flat_map(|(place, (_, reads))| {
            reads
                .iter()
                .filter(is_read_once)
                .map(move |value| (place, *value))
        });
        let Some((place, leader)) = leaders.max_by_key(|(_, value)| (value.jet[0], value.shift[0]))
        else {
            return Ok(None);
        };
        let (index, _) = pending.remove(place);
        let leader = algebra.graph.value(leader);
        let Some(quotient) = quotient(&mut algebra.graph, target, members[index], leader) else {
            return Ok(None);
        };
        let cofactor = algebra.value_by_parts(quotient)?;
        let node = algebra.node_of(&cofactor);
        let taken = algebra.graph.mul_or_zero(node, members[index]);
        target = algebra.graph.sub(target, taken);
        found.extend((!cofactor.is_zero()).then_some((index, cofactor)));
    }
    Ok(Some(found))
}

/// With `E = a (w − w*)`, Taylor's formula about `w` gives `(T(w) − T(w*)) / E = Σ (−E)^(k−1) T⁽ᵏ⁾ / (k! aᵏ)`.
fn quotient(graph: &mut Graph, target: Id, member: Id, leader: Id) -> Option<Id> {
    let coefficient = graph.partial(member, leader);
    if coefficient == Id::ZERO || graph.partial(coefficient, leader) != Id::ZERO {
        return None;
    }
    let (mut derivative, mut weight, mut sum) = (target, graph.div(Id::ONE, coefficient), Id::ZERO);
    for order in 1..=MAX_DEGREE {
        derivative = graph.partial(derivative, leader);
        let term = graph.mul_or_zero(derivative, weight);
        sum = graph.add(sum, term);
        let next = graph.integer(-(order + 1));
        let (above, below) = (graph.mul(weight, member), graph.mul(next, coefficient));
        weight = graph.div(above, below);
    }
    (graph.partial(derivative, leader) == Id::ZERO).then_some(sum)
}
