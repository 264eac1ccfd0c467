//! The part of the graph that one stage of a Newton iteration computes.

use std::collections::{BTreeMap, BTreeSet};

use super::dag::{Dag, Edge};

pub(super) struct Scope<'a> {
    /// The vertices that the stage reads from arrays.
    pub read: BTreeSet<usize>,
    /// The vertices under the residuals. The answer depends on how these round; all others only serve the Jacobian.
    pub residuals: &'a BTreeSet<usize>,
    /// Whether it gives the rows, and so may hold a cheap flux at several shifts.
    pub is_last: bool,
}

impl Scope<'_> {
    /// Whether the stage computes an edge at each point.
    pub fn computes(&self, dag: &Dag, edge: Edge) -> bool {
        let vertex = &dag[edge.vertex];
        !(vertex.uniform || vertex.operands.is_empty() || self.read.contains(&edge.vertex))
    }

    /// Whether an edge only serves the Jacobian.
    pub fn is_jacobian_only(&self, edge: Edge) -> bool {
        !self.residuals.contains(&edge.vertex)
    }

    /// How often each computed edge is used. Operands come before their users.
    pub fn uses(&self, dag: &Dag, outputs: &[Edge]) -> BTreeMap<Edge, usize> {
        let (mut uses, mut pending) = (BTreeMap::new(), outputs.to_vec());
        while let Some(edge) = pending.pop() {
            if self.computes(dag, edge) {
                let count = uses.entry(edge).or_insert(0);
                *count += 1;
                if *count == 1 {
                    pending.extend(dag.operands(edge));
                }
            }
        }
        uses
    }

    /// Roughly the time of a stage with these outputs.
    pub fn cost(&self, dag: &Dag, outputs: &[Edge]) -> u64 {
        let edges = self.uses(dag, outputs).into_keys();
        edges
            .map(|edge| u64::from(dag[edge.vertex].kind.cost()))
            .sum()
    }
}
