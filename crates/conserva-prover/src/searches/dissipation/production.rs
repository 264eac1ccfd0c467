//! Guesses the production of a right side: what is left of it beside a divergence, as in Tadmor's analysis.
//!
//! Summing by parts brings the terms of each face together. Potentials then remove what is of first order in the
//! jumps, since a production of one sign that vanishes on constant states is stationary there.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Graph, GridValue, Id, Node, unit_offset};
use conserva_syntax::{Elementary, Operator};
use conserva_verify::witness::{Point, generic_points};

use super::potential::potential;
use crate::algebra::{Algebra, Result};

/// The most terms that are summed by parts one by one.
const MAX_TERMS: usize = 2_000;

/// The layers whose own terms may stay in the production: the newest and the oldest, the more widely read first.
pub fn anchors(graph: &Graph, rest: Id) -> [i32; 2] {
    let (region, values) = (graph.stencil(&[rest]), graph.grid_values(&[rest]));
    let mut layers = [region.high[0], region.low[0]];
    layers.sort_by_key(|layer| values.iter().filter(|it| it.shift[0] != *layer).count());
    layers
}

/// `right` with each outermost difference in space moved onto its multiplier, and without the terms that are linear
/// in an exact derivative.
pub fn summed_by_parts(graph: &mut Graph, right: Id) -> Id {
    let (mut pending, mut terms) = (vec![(Id::ONE, right)], Vec::new());
    while let Some((multiplier, id)) = pending.pop() {
        let opposite = graph.neg(multiplier);
        match graph[id] {
            _ if terms.len() + pending.len() > MAX_TERMS => terms.push(graph.mul(multiplier, id)),
            Node::Neg(a) => pending.push((opposite, a)),
            Node::Add(a, b) => pending.extend([(multiplier, a), (multiplier, b)]),
            Node::Sub(a, b) => match by_parts(graph, multiplier, a, b) {
                Some(term) => terms.push(term),
                None => pending.extend([(multiplier, a), (opposite, b)]),
            },
            Node::Mul(a, b) => {
                let [outer, inner] = if extent(graph, a) > extent(graph, b) {
                    [b, a]
                } else {
                    [a, b]
                };
                pending.push((graph.mul(multiplier, outer), inner));
            }
            Node::Div(a, b) => pending.push((graph.div(multiplier, b), a)),
            _ => terms.push(graph.mul(multiplier, id)),
        }
    }
    let rest = graph.sum(terms);
    without_rates(graph, rest)
}

/// How much of the grid a factor reads. The one that reads less is taken for the multiplier.
fn extent(graph: &Graph, id: Id) -> (usize, usize) {
    let points = graph.region(&[id]).map_or(0, |it| it.count());
    (points, graph.grid_values(&[id]).len())
}

/// `m (a - a[-k])` is `(m - m[1]) (a + a[-1] + ... + a[1 - k])` and a divergence.
fn by_parts(graph: &mut Graph, multiplier: Id, a: Id, b: Id) -> Option<Id> {
    let (ahead, behind) = (graph.region(&[a])?.low, graph.region(&[b])?.low);
    let axis = (1..ahead.len()).find(|axis| ahead[*axis] != behind[*axis])?;
    let steps = ahead[axis] - behind[axis];
    if graph.shift(a, unit_offset(axis, -steps)) != b {
        return None;
    }
    if steps < 0 {
        let opposite = graph.neg(multiplier);
        return by_parts(graph, opposite, b, a);
    }
    let flux = Vec::from_iter((0..steps).map(|it| graph.shift(a, unit_offset(axis, -it))));
    let (flux, next) = (
        graph.sum(flux),
        graph.shift(multiplier, unit_offset(axis, 1)),
    );
    let jump = graph.sub(multiplier, next);
    Some(graph.mul(jump, flux))
}

/// A term that is linear in a highest derivative takes both signs. It is integrated by parts if that lowers its
/// order, and else it must belong to the divergence.
fn without_rates(graph: &mut Graph, root: Id) -> Id {
    let mut rates = graph.grid_values(&[root]);
    rates.retain(|it| it.order() > 0);
    rates.sort_by_key(GridValue::order);
    rates.iter().rev().fold(root, |rest, rate| {
        let higher = rates.iter().filter(|it| it.order() >= rate.order());
        let at_rest = Vec::from_iter(higher.map(|it| (graph.value(*it), Id::ZERO)));
        let variable = graph.value(*rate);
        let slope = graph.partial(rest, variable);
        let slope = graph.substitute(slope, &at_rest);
        let mut divergence = graph.mul(slope, variable);
        if let Some(axis) = rate.jet.iter().position(|it| *it > 0)
            && graph.jet_order(&[slope]) + 1 < rate.order()
        {
            let mut lower = *rate;
            lower.jet[axis] -= 1;
            let lower = graph.value(lower);
            let flux = graph.mul(slope, lower);
            divergence = graph.formal_derivative(flux, axis);
        }
        graph.sub(rest, divergence)
    })
}

/// `rest` and a divergence, such that its gradient along each axis lies on one slice where the fields are constant.
pub fn centred(algebra: &mut Algebra, mut rest: Id, anchor: i32) -> Result<Option<Id>> {
    let Some(point) = generic_points(&mut algebra.graph, &[rest], 1)?.pop() else {
        return Ok(None);
    };
    for axis in (0..algebra.graph.scheme().axes.len()).rev() {
        let own = match axis {
            0 => anchor,
            _ => algebra.graph.stencil(&[rest]).low[axis],
        };
        for (slice, rate) in rates(&mut algebra.graph, rest, axis, own, &point) {
            let Some(potential) = potential(algebra, rate, axis)? else {
                return Ok(None);
            };
            let graph = &mut algebra.graph;
            let [here, there] =
                [own, slice].map(|it| graph.shift(potential, unit_offset(axis, it)));
            let difference = graph.sub(here, there);
            rest = graph.add(rest, difference);
        }
    }
    Ok(Some(rest))
}

/// For each slice but `own`: the gradient by its values, where all slices are equal, as the `D` of a potential.
fn rates(graph: &mut Graph, root: Id, axis: usize, own: i32, point: &Point) -> BTreeMap<i32, Id> {
    let flat = |graph: &mut Graph, value: &GridValue| {
        graph.value(value.moved(unit_offset(axis, -value.shift[axis])))
    };
    let (values, mut rates) = (graph.grid_values(&[root]), BTreeMap::new());
    let pairs = Vec::from_iter(values.iter().map(|it| (graph.value(*it), flat(graph, it))));
    for (value, (variable, flat)) in values
        .iter()
        .zip(&pairs)
        .filter(|it| it.0.shift[axis] != own)
    {
        let slope = graph.partial(root, *variable);
        let slope = graph.substitute(slope, &pairs);
        let (slope, change) = (
            on_branch(graph, slope, point),
            graph.along(Operator::D, *flat, axis),
        );
        let (term, sum) = (
            graph.mul(slope, change),
            rates.entry(value.shift[axis]).or_insert(Id::ZERO),
        );
        *sum = graph.add(*sum, term);
    }
    rates
}

/// The branch of `root` that is taken at a point. A consistent flux is the same on all of them for constant states.
fn on_branch(graph: &mut Graph, root: Id, point: &Point) -> Id {
    let root = graph.expand_divided_differences(root);
    graph.rewrite(root, |graph, node| {
        let [first, second] = match *node {
            Node::If {
                then, otherwise, ..
            } => [then, otherwise],
            Node::Max(a, b) | Node::Min(a, b) => [a, b],
            Node::Call(Elementary::Abs, a) => [a, graph.neg(a)],
            _ => return None,
        };
        let id = graph.insert(node.clone());
        let switch = graph.switch(id)?;
        let signs = point.evaluate(graph, &[switch.test])[0].signs();
        Some(if signs.meets(switch.signs) {
            first
        } else {
            second
        })
    })
}
