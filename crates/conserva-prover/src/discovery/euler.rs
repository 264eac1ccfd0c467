//! The discrete Euler operator, which annuls every divergence.

use conserva_calculus::{Graph, Id};

/// For each field, Σ (−D)^jet shift⁻¹ ∂root/∂value over the grid values of that field.
pub fn euler(graph: &mut Graph, root: Id) -> Vec<Id> {
    let mut sums = vec![Id::ZERO; graph.scheme().fields.len()];
    for value in graph.grid_values(&[root]) {
        let variable = graph.value(value);
        let mut term = graph.partial(root, variable);
        for (axis, order) in value.jet.into_iter().enumerate() {
            for _ in 0..order {
                let slope = graph.derive(term, |graph, leaf| graph.rate_along(leaf, axis));
                term = graph.neg(slope);
            }
        }
        let term = graph.shift(term, value.shift.map(|steps| -steps));
        sums[value.field] = graph.add(sums[value.field], term);
    }
    sums
}
