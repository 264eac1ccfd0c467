//! The assumptions and equations at the grid points around a claim.

use conserva_calculus::{Condition, Graph, Id, Region};
use conserva_syntax::{MAX_AXES, Offset, Operator};

/// The most copies of one assumption or equation around a claim.
const MAX_COPIES: usize = 5_000;

/// The stencil context of a claim is too large to work with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ContextTooLarge {
    /// It has too many shifts.
    #[error("its stencil holds more than {MAX_COPIES} copies of an assumption or equation")]
    Copies,
    /// It has derivatives of too high an order.
    #[error("it needs derivatives of the equations past the order {}", u8::MAX)]
    Order,
    /// It has more equations than this, which are too many to solve.
    #[error("a solution around it must satisfy more than {0} equations")]
    Equations(usize),
}

pub(crate) type Result<T> = std::result::Result<T, ContextTooLarge>;

/// An equation, differentiated and shifted.
#[derive(Clone, Copy, Debug)]
pub struct Instance {
    /// The index of the equation.
    pub equation: usize,
    /// The shift.
    pub shift: Offset,
    /// How often `D` is applied along each axis.
    pub jet: [u8; MAX_AXES],
    /// The result.
    pub residual: Id,
}

/// The box around the roots in which a witness must hold: a step wider, or more until each of `members` fits.
pub(crate) fn with_margin(graph: &Graph, roots: &[Id], members: &[Id]) -> Region {
    let inner = graph.stencil(roots);
    let axes = graph.scheme().axes.len();
    let widest = |axis| {
        let widths = members.iter().map(|it| graph.stencil(&[*it]).width(axis));
        widths.max().unwrap_or(0)
    };
    let values = graph.grid_values(members);
    let has_jets = |axis: usize| values.iter().any(|value| value.jet[axis] > 0);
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
        return Err(ContextTooLarge::Copies);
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
            copies.push(graph.shift_condition(*condition, shift));
        }
    }
    Ok(copies)
}

/// The assumptions, and the conditions under which they have values, at the central node.
pub(crate) fn assumptions(graph: &mut Graph) -> Vec<Condition> {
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
pub(crate) fn assumed_tests(graph: &mut Graph) -> Vec<Id> {
    graph.assumptions().iter().map(|it| it.test).collect()
}

/// The assumptions that bear on `roots`: those on their stencil, grown until the widest fits.
pub fn assumed_around(graph: &mut Graph, roots: &[Id]) -> Result<Vec<Condition>> {
    let tests = assumed_tests(graph);
    let (inner, widest) = (graph.stencil(roots), graph.stencil(&tests));
    let margin = std::array::from_fn(|axis| (widest.width(axis) - inner.width(axis)).max(0));
    assumed_in(graph, &inner.grown(margin))
}

/// What a proof about `roots` may use: the assumptions around them, and that they have values.
pub fn facts(graph: &mut Graph, roots: &[Id]) -> Result<Vec<Condition>> {
    let mut facts = assumed_around(graph, roots)?;
    facts.extend(graph.domain(roots));
    Ok(distinct(facts))
}

/// The conditions in order, each once.
pub fn distinct(mut conditions: Vec<Condition>) -> Vec<Condition> {
    let mut seen = std::collections::BTreeSet::new();
    conditions.retain(|condition| seen.insert(*condition));
    conditions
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
        return Err(ContextTooLarge::Order);
    }
    let residuals = graph.residuals();
    let values = graph.grid_values(&[roots, &residuals].concat());
    let axes: Vec<usize> = (0..MAX_AXES)
        .filter(|axis| values.iter().any(|value| value.jet[*axis] > 0))
        .collect();
    let mut all = Vec::new();
    for (equation, residual) in residuals.into_iter().enumerate() {
        let mut derived = vec![([0; MAX_AXES], residual)];
        let spare = order.saturating_sub(graph.jet_order(&[residual]));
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
