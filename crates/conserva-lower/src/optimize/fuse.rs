//! Forms fused multiply-adds.

use std::collections::BTreeMap;

use conserva_kernel::{Binary, Fused};

use super::dag::{Dag, Edge, Kind};
use super::scope::Scope;

/// The outputs of a stage, with fused operations.
pub(super) fn products(dag: &mut Dag, scope: &Scope, outputs: &[Edge]) -> Vec<Edge> {
    let uses = scope.uses(dag, outputs);
    let mut fused: BTreeMap<Edge, Edge> = BTreeMap::new();
    for &edge in uses.keys() {
        let (kind, operands) = joined(dag, scope, &uses, edge)
            .unwrap_or_else(|| (dag[edge.vertex].kind.clone(), dag.operands(edge)));
        fused.insert(edge, dag.insert(kind, &replaced(&fused, &operands)));
    }
    replaced(&fused, outputs)
}

fn replaced(fused: &BTreeMap<Edge, Edge>, edges: &[Edge]) -> Vec<Edge> {
    let replace = |edge| *fused.get(edge).unwrap_or(edge);
    edges.iter().map(replace).collect()
}

/// A sum or a difference as a fused operation, if it is to be one.
fn joined(
    dag: &Dag,
    scope: &Scope,
    uses: &BTreeMap<Edge, usize>,
    edge: Edge,
) -> Option<(Kind, Vec<Edge>)> {
    let joins = match dag[edge.vertex].kind {
        Kind::Binary(Binary::Add) => [Fused::Add; 2],
        Kind::Binary(Binary::Sub) => [Fused::Sub, Fused::SubFrom],
        _ => return None,
    };
    let terms = dag.operands(edge);
    // Doubling is exact, and as cheap as an addition.
    let is_product = |side: &usize| {
        let term = terms[*side];
        dag[term.vertex].kind == Kind::Binary(Binary::Mul)
            && scope.computes(dag, term)
            && !dag.is_integer(dag.operands(term)[0], 2)
    };
    let products: Vec<usize> = (0..2).filter(is_product).collect();
    let side = match products[..] {
        _ if scope.is_jacobian_only(edge) => {
            *products.iter().find(|side| uses[&terms[**side]] == 1)?
        }
        // The last stage may hold several copies of a flux, and they round alike only if the form alone decides. Two
        // products stay apart, so that equal ones cancel.
        [only] if uses[&terms[only]] == 1 || scope.is_last => only,
        _ => return None,
    };
    let operands = [dag.operands(terms[side]), vec![terms[1 - side]]].concat();
    Some((Kind::Fused(joins[side]), operands))
}
