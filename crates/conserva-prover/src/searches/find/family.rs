//! The multipliers that a search tries when the user names none.

use conserva_calculus::{Graph, GridValue, Id, Region};
use conserva_syntax::MAX_AXES;
use conserva_verify::Family;

use crate::algebra::{Result, Stop};

/// The default degrees are 2 in the grid values and 1 in the coordinates, each one less if that needs more unknowns.
const DEFAULT_UNKNOWNS: usize = 500;

/// Elimination takes the cube of this.
pub const MAX_UNKNOWNS: usize = 3_000;

/// The monomials of a family, simplest first, and the family in words.
pub fn monomials(graph: &mut Graph, family: &Family) -> Result<(Vec<Id>, String)> {
    let (scheme, equations) = (graph.scheme(), graph.residuals());
    let mut region = graph.stencil(&equations);
    for (axis, (low, high)) in (0..scheme.axes.len()).zip(family.stencil.iter().flatten()) {
        (region.low[axis], region.high[axis]) = (*low, *high);
    }
    let jets = lower_jets(graph, &equations);
    let values = region
        .count()
        .saturating_mul(scheme.fields.len() * jets.len());
    let unknowns = |degree, coordinate_degree| {
        count(values, degree)
            .saturating_mul(count(scheme.axes.len(), coordinate_degree))
            .saturating_mul(equations.len())
    };
    let coordinate_degree = family
        .coordinate_degree
        .unwrap_or(u32::from(unknowns(1, 1) <= DEFAULT_UNKNOWNS));
    let degree = family
        .degree
        .unwrap_or(if unknowns(2, coordinate_degree) <= DEFAULT_UNKNOWNS {
            2
        } else {
            1
        });
    if unknowns(degree, coordinate_degree).max(values) > MAX_UNKNOWNS {
        return Err(Stop::Limit(format!(
            "this family has more than {MAX_UNKNOWNS} unknown coefficients; narrow its stencil or lower a degree"
        )));
    }
    let mut variables: Vec<GridValue> = Vec::new();
    for (shift, field) in region
        .points()
        .flat_map(|shift| (0..scheme.fields.len()).map(move |field| (shift, field)))
    {
        variables.extend(jets.iter().map(|jet| GridValue {
            field,
            shift,
            jet: *jet,
        }));
    }
    variables.sort_by_key(|value| value.shift.iter().map(|steps| steps.abs()).sum::<i32>());
    let variables = Vec::from_iter(variables.into_iter().map(|value| graph.value(value)));
    let coordinates = Vec::from_iter((0..scheme.axes.len()).map(|axis| graph.coordinate(axis)));
    let (in_values, in_coordinates) = (
        products(graph, &variables, degree),
        products(graph, &coordinates, coordinate_degree),
    );
    let mut pairs = Vec::new();
    for value in &in_values {
        pairs.extend(in_coordinates.iter().map(|coordinate| (value, coordinate)));
    }
    pairs.sort_by_key(|(value, coordinate)| (value.0, coordinate.0));
    let all = pairs
        .iter()
        .map(|(value, coordinate)| graph.mul(coordinate.1, value.1))
        .collect();
    Ok((
        all,
        description(graph, &region, degree, coordinate_degree, jets.len()),
    ))
}

/// The orders of `D` below those of the equations, along the axes on which those have any.
fn lower_jets(graph: &Graph, equations: &[Id]) -> Vec<[u8; MAX_AXES]> {
    let (values, most) = (
        graph.grid_values(equations),
        graph.jet_order(equations).saturating_sub(1) as i32,
    );
    let high = std::array::from_fn(|axis| {
        if values.iter().any(|value| value.jet[axis] > 0) {
            most
        } else {
            0
        }
    });
    let all = Region {
        low: Default::default(),
        high,
    }
    .points()
    .filter(|jet| jet.iter().sum::<i32>() <= most);
    all.map(|jet| jet.map(|order| order as u8)).collect()
}

/// The number of monomials of at most this degree.
pub fn count(variables: usize, degree: u32) -> usize {
    let binomial = (1..=degree.min(MAX_UNKNOWNS as u32)).fold(1.0, |count, k| {
        count * (variables as f64 + f64::from(k)) / f64::from(k)
    });
    binomial.round() as usize
}

/// Each monomial of at most this degree, with its degree.
pub fn products(graph: &mut Graph, variables: &[Id], degree: u32) -> Vec<(u32, Id)> {
    let (mut all, mut layer) = (vec![(0, Id::ONE)], vec![(0, Id::ONE)]);
    for degree in (1..=degree).take_while(|_| !variables.is_empty()) {
        let extended = layer
            .iter()
            .flat_map(|(first, monomial)| (*first..variables.len()).map(|next| (next, *monomial)));
        layer = extended
            .map(|(next, monomial)| (next, graph.mul(monomial, variables[next])))
            .collect();
        all.extend(layer.iter().map(|(_, monomial)| (degree, *monomial)));
    }
    all
}

fn description(
    graph: &Graph,
    region: &Region,
    degree: u32,
    coordinate_degree: u32,
    jets: usize,
) -> String {
    let scheme = graph.scheme();
    let shifts = scheme.axes.iter().enumerate().map(|(axis, named)| {
        format!(
            "{}..{} along {}",
            region.low[axis], region.high[axis], named.name
        )
    });
    format!(
        "polynomial multipliers of degree up to {degree} in the grid values{} at shifts {}, and up to {coordinate_degree} in the coordinates",
        if jets > 1 {
            " and their lower derivatives"
        } else {
            ""
        },
        shifts.collect::<Vec<_>>().join(" and "),
    )
}
