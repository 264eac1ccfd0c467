//! Decides which values are stored: once per run or once per step on the whole grid, or once per tile between stages.

use std::collections::{BTreeMap, BTreeSet};

use conserva_kernel::{MAX_STORED, Shift};

use super::dag::{Dag, Edge, Kind};

/// A value that costs less than this many additions is recomputed, which beats storing and loading it.
const WORTH_STORING: u32 = 5;

/// The costly values to store that do not change, but feed values that do. A value changes if a leaf under it `changes`.
/// What is `stored` already counts as a leaf.
pub(super) fn invariants(
    dag: &Dag,
    roots: &[Edge],
    stored: &[usize],
    changes: impl Fn(&Kind) -> bool,
) -> Vec<usize> {
    let vertices = dag.reachable(roots, |vertex| stored.contains(&vertex));
    let mut changing = BTreeSet::new();
    let mut frontier: BTreeSet<usize> = roots.iter().map(|root| root.vertex).collect();
    for &vertex in &vertices {
        let operands = dag[vertex].operands.iter().map(|edge| edge.vertex);
        if changes(&dag[vertex].kind) || operands.clone().any(|it| changing.contains(&it)) {
            changing.insert(vertex);
            frontier.extend(operands);
        }
    }
    let (mut hoisted, mut costs) = (Vec::new(), BTreeMap::new());
    for vertex in vertices
        .into_iter()
        .filter(|it| !changing.contains(it) && !stored.contains(it))
    {
        let cost = cost(dag, vertex, &costs);
        if cost >= WORTH_STORING && frontier.contains(&vertex) && hoisted.len() < MAX_STORED {
            hoisted.push(vertex);
        } else {
            costs.insert(vertex, cost);
        }
    }
    hoisted
}

/// The cost of a vertex with all that is under it; operands without an entry are free.
fn cost(dag: &Dag, vertex: usize, costs: &BTreeMap<usize, u32>) -> u32 {
    let operands = dag[vertex].operands.iter();
    let below = operands.filter_map(|edge| costs.get(&edge.vertex).copied());
    let total = below.fold(dag[vertex].kind.cost(), u32::saturating_add);
    if dag[vertex].uniform { 0 } else { total }
}

/// The outputs of each stage of a pass, in the order in which they run. The last stage gives the roots.
/// A costly value that is needed at several shifts, such as a flux, is an output of an earlier stage.
pub(super) fn stages(dag: &Dag, roots: &[Edge], hoisted: &[usize]) -> Vec<Vec<Edge>> {
    let is_leaf = |vertex: usize| dag[vertex].uniform || hoisted.contains(&vertex);
    let mut vertices = dag.reachable(roots, is_leaf);
    vertices.retain(|vertex| !is_leaf(*vertex));
    let mut costs = BTreeMap::new();
    for &vertex in &vertices {
        costs.insert(vertex, cost(dag, vertex, &costs));
    }
    // Stages are counted backwards from the last; a demand is a stage and a shift.
    let mut stages = vec![roots.to_vec()];
    let mut demands: BTreeMap<usize, BTreeSet<(usize, Shift)>> = BTreeMap::new();
    for root in roots {
        let own = demands.entry(root.vertex).or_default();
        own.insert((0, root.shift));
    }
    for &vertex in vertices.iter().rev() {
        let mut own = demands.remove(&vertex).unwrap_or_default();
        let operands = dag[vertex].operands.iter();
        let varying = operands.filter(|edge| !dag[edge.vertex].uniform).count();
        // Of `2 * flux` or `-flux`, it is the flux that is stored.
        let thin_wrapper = varying == 1 && dag[vertex].kind.cost() == 1;
        if own.len() > 1
            && costs[&vertex] >= WORTH_STORING
            && !thin_wrapper
            && let Some((earliest, shift)) = own.pop_last()
        {
            let stage =
                earliest + usize::from(own.last().is_some_and(|(other, _)| *other == earliest));
            stages.resize(stages.len().max(stage + 1), Vec::new());
            stages[stage].insert(0, Edge { vertex, shift });
            own = BTreeSet::from([(stage, shift)]);
        }
        for operand in &dag[vertex].operands {
            let needed = demands.entry(operand.vertex).or_default();
            for &(stage, shift) in &own {
                needed.insert((stage, dag.shifted(*operand, shift).shift));
            }
        }
    }
    stages.reverse();
    stages
}
