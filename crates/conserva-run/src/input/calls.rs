//! What a formula's tape leaves to its caller: functions from tables, and divided differences.

use std::collections::HashMap;

use conserva_calculus::{Graph, Id, Node};
use conserva_solver::__private::divided_difference;

use super::{Formula, Scope};

#[derive(Debug)]
pub(crate) struct Calls {
    pub scope: Scope,
    /// The derivatives that divided differences need, by their functions and orders.
    derivatives: HashMap<(usize, u8), Formula>,
}

impl Calls {
    /// Gives `root` with each divided difference as a call, since its plain quotient loses digits. The index of such a
    /// call lies beyond those of the functions.
    pub fn new(graph: &mut Graph, root: Id, scope: &Scope) -> (Self, Id) {
        let mut derivatives = HashMap::new();
        let root = graph.rewrite(root, |graph, node| {
            let &Node::DivDiff {
                function,
                points,
                counts,
            } = node
            else {
                return None;
            };
            for order in 0..counts[0] + counts[1] {
                let derivative = || scope.derivative(function, order);
                derivatives
                    .entry((function, order))
                    .or_insert_with(derivative);
            }
            Some(graph.insert(Node::Apply {
                function: scope.functions.len() + function,
                orders: counts.to_vec(),
                args: points.to_vec(),
            }))
        });
        let scope = scope.clone();
        (Self { scope, derivatives }, root)
    }

    pub fn value(&self, function: usize, orders: &[u8], args: &[f64]) -> f64 {
        if let Some(function) = function.checked_sub(self.scope.functions.len()) {
            let derivative = |order, at| self.derivatives[&(function, order)].at(&[at]);
            return divided_difference(&derivative, [orders[0], orders[1]], args[0], args[1]);
        }
        let table = self.scope.tables().find(|it| it.0 == function);
        table.map_or(f64::NAN, |it| it.1.derivative(orders[0], args[0]))
    }
}
