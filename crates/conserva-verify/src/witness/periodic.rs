//! Periodic grid functions against a dissipation law with `?`.
//!
//! A divergence that reads no coordinate sums to zero over a period of every axis. So if the right side sums to the
//! wrong sign, no left side will do. The functions are constant along an axis with `D`.

use conserva_calculus::{Condition, Graph, GridValue, Id, Node, Region, Signs};
use conserva_syntax::{MAX_AXES, Offset};

use super::inequality::Trial;
use super::{Evidence, Values};
use crate::Witness;
use crate::criterion::reads_coordinates;
use crate::stencil_context::assumptions;

/// The longest period along an axis, and the most points of one period.
const MAX_PERIOD: i32 = 4;
const MAX_POINTS: usize = 16;

/// Starts of the search for each period.
const EFFORT: usize = 4;

/// What must hold at every point for the right side and the equations to apply.
fn requirements(graph: &mut Graph, right: Id) -> Vec<Condition> {
    let roots = [graph.residuals(), vec![right]].concat();
    [assumptions(graph), graph.domain(&roots)].concat()
}

/// The periods that are tried, the smallest first. There are none if a coordinate matters.
fn periods(graph: &mut Graph, right: Id) -> Vec<Region> {
    let tests = requirements(graph, right).into_iter().map(|it| it.test);
    let roots = Vec::from_iter(tests.chain([right]));
    if reads_coordinates(graph, &roots) {
        return Vec::new();
    }
    let (stencil, values) = (graph.stencil(&[right]), graph.grid_values(&roots));
    let varies = |axis| stencil.width(axis) > 0 && values.iter().all(|it| it.jet[axis] == 0);
    let from_origin = |high| Region {
        low: [0; MAX_AXES],
        high,
    };
    let longest = std::array::from_fn(|axis| i32::from(varies(axis)) * (MAX_PERIOD - 1));
    let mut all = Vec::from_iter(from_origin(longest).points().map(from_origin));
    all.retain(|period| period.count() <= MAX_POINTS);
    all.sort_by_key(Region::count);
    all
}

/// `root` at the point `at` of a function with this period.
fn wrapped(graph: &mut Graph, root: Id, at: Offset, period: &Region) -> Id {
    let moved = graph.shift(root, at);
    graph.rewrite(moved, |graph, node| match node {
        Node::Value(value) if value.order() > 0 => Some(Id::ZERO),
        Node::Value(value) => {
            let shift =
                std::array::from_fn(|axis| value.shift[axis].rem_euclid(period.high[axis] + 1));
            Some(graph.value(GridValue::at(value.field, shift)))
        }
        _ => None,
    })
}

/// The goal that zero minus the total over a period has one of `signs`, with the words for its failure.
fn trial(graph: &mut Graph, right: Id, signs: Signs, period: &Region) -> (Trial, String) {
    let (required, mut conditions, mut test) = (requirements(graph, right), Vec::new(), Id::ZERO);
    for at in period.points() {
        let term = wrapped(graph, right, at, period);
        test = graph.add(test, term);
        conditions.extend(required.iter().map(|it| Condition {
            test: wrapped(graph, it.test, at, period),
            signs: it.signs,
        }));
    }
    let lengths = Vec::from_iter(
        period.high[..graph.scheme().axes.len()]
            .iter()
            .map(|it| it + 1),
    );
    let failure = format!(
        "on a grid function with the periods {lengths:?} every divergence sums to zero, but the right side sums to the other sign"
    );
    (
        Trial::new(
            graph,
            Condition {
                test,
                signs: -signs,
            },
            conditions,
        ),
        failure,
    )
}

/// A witness against the claim that some divergence minus `right` has one of `signs`, with the words for it.
pub fn periodic_violation(graph: &mut Graph, right: Id, signs: Signs) -> Option<(Witness, String)> {
    periods(graph, right).iter().find_map(|period| {
        let (mut trial, failure) = trial(graph, right, signs, period);
        match trial.search(graph, &[], EFFORT) {
            Evidence::Against(witness) => Some((witness, failure)),
            _ => None,
        }
    })
}

/// The same from saved values. Their period is the smallest that holds them all.
pub(super) fn confirm(
    graph: &mut Graph,
    right: Id,
    signs: Signs,
    values: &Values,
) -> Option<(Witness, String)> {
    let given = Vec::from_iter(values.point(graph, &[])?.values.into_keys());
    let own = graph.stencil(&given);
    let period = periods(graph, right)
        .into_iter()
        .find(|it| it.hull(own) == *it)?;
    let (mut trial, failure) = trial(graph, right, signs, &period);
    let point = values.point(graph, &given)?;
    Some((trial.witness(graph, &point)?, failure))
}
