//! The derivatives of functions in a graph that takes all of them for arbitrary.

use std::collections::HashMap;

use conserva_calculus::{Graph, Id, Node, Signs};
use conserva_syntax::Expr;

/// The derivative of a defined function stays a call, such as `f_z(u)`, if its body would have more nodes than this.
const MAX_BODY: usize = 200;

#[derive(Clone, Default)]
pub(super) struct Functions {
    /// The body of each defined function.
    pub bodies: Vec<Option<Expr>>,
    /// A function's derivative of these orders, in terms of its arguments.
    derivatives: HashMap<(usize, Vec<u8>), Id>,
}

impl Functions {
    pub fn new(bodies: Vec<Option<Expr>>) -> Self {
        Self {
            bodies,
            derivatives: HashMap::new(),
        }
    }

    /// Writes out the derivatives of defined functions and of divided differences. Their values keep their names.
    pub fn work_out(&mut self, graph: &mut Graph, root: Id) -> Id {
        graph.rewrite(root, |graph, node| match *node {
            Node::Apply {
                function,
                ref orders,
                ref args,
            } => Some(self.apply(graph, function, orders, args)),
            Node::DivDiff {
                function,
                points: [p, q],
                counts,
            } => {
                let (twice, once) = match counts {
                    [2, 1] => (p, q),
                    [1, 2] => (q, p),
                    _ => return None,
                };
                let difference = graph.insert(Node::DivDiff {
                    function,
                    points: [p, q],
                    counts: [1, 1],
                });
                Some(self.by_point(graph, function, difference, [twice, once]))
            }
            _ => None,
        })
    }

    fn apply(&mut self, graph: &mut Graph, function: usize, orders: &[u8], args: &[Id]) -> Id {
        let is_derivative = orders.iter().any(|order| *order > 0);
        let Some(body) = self.bodies[function].as_ref().filter(|_| is_derivative) else {
            return graph.apply(function, orders, args);
        };
        let arguments = Vec::from_iter((0..args.len()).map(|it| graph.insert(Node::Argument(it))));
        let key = (function, orders.to_vec());
        if !self.derivatives.contains_key(&key) {
            let mut value = graph.flatten(body);
            for (argument, order) in arguments.iter().zip(orders) {
                value = (0..*order).fold(value, |value, _| graph.partial(value, *argument));
            }
            let value = self.work_out(graph, value);
            self.derivatives.insert(key.clone(), value);
        }
        let body = self.derivatives[&key];
        if graph.written_size(body) > MAX_BODY {
            return graph.apply(function, orders, args);
        }
        let pairs = Vec::from_iter(arguments.into_iter().zip(args.iter().copied()));
        graph.substitute(body, &pairs)
    }

    /// The derivative of `f[p, q]` by `p` is `(f'(p) - f[p, q]) / (p - q)`, and `f''(p) / 2` where the points meet.
    fn by_point(&mut self, graph: &mut Graph, f: usize, difference: Id, [p, q]: [Id; 2]) -> Id {
        let [first, second] = [1, 2].map(|order| self.apply(graph, f, &[order], &[p]));
        let (rise, gap, two) = (
            graph.sub(first, difference),
            graph.sub(p, q),
            graph.integer(2),
        );
        let (apart, together) = (graph.div(rise, gap), graph.div(second, two));
        graph.select(gap, Signs::NONZERO, apart, together)
    }
}
