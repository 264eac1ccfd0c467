//! The assumptions and equations at the grid points around a claim.

use conserva_calculus::{Condition, Graph, Id, Region};
use conserva_syntax::{MAX_AXES, Offset, Operator};

use crate::algebra::{Result, Stop};

/// The most copies of one assumption or equation that a claim is surrounded with.
const MAX_COPIES: usize = 5_000;

/// An equation, differentiated and shifted.
#[derive(Clone, Copy, Debug)]
pub struct Instance {
    pub equation: usize,
    pub shift: Offset,
    pub jet: [u8; MAX_AXES],
    pub residual: Id,
}

/// The box that some expressions read; the central node if they read no point.
pub fn stencil(graph: &Graph, roots: &[Id]) -> Region {
    graph.region(roots).unwrap_or_default()
}

/// The box around the roots in which a witness must hold: a step wider, or more until each of `members` fits.
pub fn with_margin(graph: &Graph, roots: &[Id], members: &[Id]) -> Region {
    let inner = stencil(graph, roots);
    let axes = graph.scheme().axes.len();
    let widest = |axis| {
        members
            .iter()
            .map(|member| stencil(graph, &[*member]).width(axis))
            .max()
            .unwrap_or(0)
    };
    let has_jets = |axis: usize| {
        graph
            .grid_values(members)
            .iter()
            .any(|value| value.jet[axis] > 0)
    };
    inner.grown(std::array::from_fn(|axis| {
        // Along an axis that only `D` acts on, other points say nothing about this one.
        let is_continuous = axis < axes && has_jets(axis) && widest(axis) == 0;
        if axis >= axes || is_continuous {
            0
        } else {
            (widest(axis) - inner.width(axis)).max(1)
        }
    }))
}

/// Every shift that keeps `root` inside `region`.
fn shifts_inside(graph: &Graph, root: Id, region: &Region) -> Result<Vec<Offset>> {
    let shifts = graph
        .region(&[root])
        .map_or_else(Region::default, |own| region.placements(&own));
    if shifts.count() > MAX_COPIES {
        return Err(Stop::Limit(format!(
            "its stencil holds more than {MAX_COPIES} copies of an assumption or equation"
        )));
    }
    Ok(shifts.points().collect())
}

/// Each condition at every shift that keeps it inside `region`.
pub fn throughout(
    graph: &mut Graph,
    conditions: &[Condition],
    region: &Region,
) -> Result<Vec<Condition>> {
    let mut copies = Vec::new();
    for condition in conditions {
        for shift in shifts_inside(graph, condition.test, region)? {
            copies.push(Condition {
                test: graph.shift(condition.test, shift),
                ..*condition
            });
        }
    }
    Ok(copies)
}

/// The assumptions, and the conditions under which they have values, at the central node.
pub fn assumptions(graph: &mut Graph) -> Vec<Condition> {
    let mut all = Vec::new();
    for assumption in graph.assumptions() {
        all.extend(graph.conditions(assumption.test));
        all.push(assumption);
    }
    all
}

/// The assumptions at every shift inside `region`.
pub fn assumed_in(graph: &mut Graph, region: &Region) -> Result<Vec<Condition>> {
    let assumed = assumptions(graph);
    throughout(graph, &assumed, region)
}

/// The tests of the assumptions at the central node.
pub fn assumed_tests(graph: &mut Graph) -> Vec<Id> {
    graph
        .assumptions()
        .iter()
        .map(|condition| condition.test)
        .collect()
}

/// The assumptions that bear on `roots`: those on their stencil, grown until the widest fits.
pub fn assumed_around(graph: &mut Graph, roots: &[Id]) -> Result<Vec<Condition>> {
    let tests = assumed_tests(graph);
    let (inner, widest) = (stencil(graph, roots), stencil(graph, &tests));
    assumed_in(
        graph,
        &inner.grown(std::array::from_fn(|axis| {
            (widest.width(axis) - inner.width(axis)).max(0)
        })),
    )
}

/// What a proof about `roots` may use: the assumptions around them, and that they have values.
pub fn facts(graph: &mut Graph, roots: &[Id]) -> Result<Vec<Condition>> {
    let mut facts = assumed_around(graph, roots)?;
    facts.extend(roots.iter().flat_map(|root| graph.conditions(*root)));
    Ok(distinct(facts))
}

/// The conditions in order, each once.
pub fn distinct(mut conditions: Vec<Condition>) -> Vec<Condition> {
    let mut seen = std::collections::BTreeSet::new();
    conditions.retain(|condition| seen.insert(*condition));
    conditions
}

/// The residuals of all equations at the central node.
pub fn residuals(graph: &mut Graph) -> Vec<Id> {
    (0..graph.scheme().equations.len())
        .map(|index| graph.equation(index))
        .collect()
}

/// The highest total order of `D` in the roots.
pub fn jet_order(graph: &Graph, roots: &[Id]) -> u32 {
    graph
        .grid_values(roots)
        .iter()
        .map(|value| value.jet.iter().map(|order| u32::from(*order)).sum())
        .max()
        .unwrap_or(0)
}

/// The equations inside `region`, with their derivatives up to the total order `order` along the axes on which
/// they or `roots` have any.
pub fn instances(
    graph: &mut Graph,
    roots: &[Id],
    region: &Region,
    order: u32,
) -> Result<Vec<Instance>> {
    if order > u32::from(u8::MAX) {
        return Err(Stop::Limit(format!(
            "it needs derivatives of the equations past the order {}",
            u8::MAX
        )));
    }
    let residuals = residuals(graph);
    let values = graph.grid_values(&[roots, &residuals].concat());
    let axes: Vec<usize> = (0..MAX_AXES)
        .filter(|axis| values.iter().any(|value| value.jet[*axis] > 0))
        .collect();
    let mut all = Vec::new();
    for (equation, residual) in residuals.into_iter().enumerate() {
        let mut derived = vec![([0; MAX_AXES], residual)];
        let spare = order.saturating_sub(jet_order(graph, &[residual]));
        for &axis in &axes {
            for index in 0..derived.len() {
                let (mut jet, mut residual) = derived[index];
                while jet.iter().map(|order| u32::from(*order)).sum::<u32>() < spare {
                    jet[axis] += 1;
                    residual = graph.along(Operator::D, residual, axis);
                    derived.push((jet, residual));
                }
            }
        }
        for (jet, residual) in derived {
            for shift in shifts_inside(graph, residual, region)? {
                all.push(Instance {
                    equation,
                    shift,
                    jet,
                    residual: graph.shift(residual, shift),
                });
            }
        }
    }
    Ok(all)
}
