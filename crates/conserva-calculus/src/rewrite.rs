//! Walks over the graph. None recurses, so a long sum cannot overflow the stack.

use conserva_syntax::Offset;

use crate::{Graph, GridValue, Id, Node, NodeMap, TooLarge};

impl Graph {
    /// Every node that the roots depend on, operands first.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        self.walk(roots, |node, pending| {
            node.for_each_operand(|operand| pending.push(operand));
        })
    }

    /// Like [`Graph::reachable`], following only the operands that `follow` lists.
    pub fn reachable_through(&self, roots: &[Id], follow: impl Fn(&Node) -> Vec<Id>) -> Vec<Id> {
        self.walk(roots, |node, pending| pending.append(&mut follow(node)))
    }

    fn walk(&self, roots: &[Id], follow: impl Fn(&Node, &mut Vec<Id>)) -> Vec<Id> {
        // One bit for each node up to the last root.
        let last = roots.iter().max().map_or(0, |root| root.index());
        let mut seen = vec![0_u64; last / 64 + 1];
        let (mut pending, mut found) = (roots.to_vec(), Vec::new());
        while let Some(id) = pending.pop() {
            let (word, bit) = (&mut seen[id.index() / 64], 1 << (id.0 % 64));
            if *word & bit == 0 {
                *word |= bit;
                found.push(id);
                follow(&self[id], &mut pending);
            }
        }
        found.sort_unstable();
        found
    }

    /// The nodes that are evaluated whichever branches are taken.
    pub fn always_evaluated(&self, roots: &[Id]) -> Vec<Id> {
        self.reachable_through(roots, |node| match node {
            Node::If { test, .. } => vec![*test],
            node => node.operands(),
        })
    }

    /// The terms of a sum in their order, each with whether it is subtracted. Terms in brackets stay whole.
    pub fn terms(&self, mut sum: Id) -> Vec<(Id, bool)> {
        let mut terms = Vec::new();
        while let Node::Add(earlier, last) | Node::Sub(earlier, last) = self[sum] {
            terms.push((last, matches!(self[sum], Node::Sub(..))));
            sum = earlier;
        }
        terms.push((sum, false));
        terms.reverse();
        terms
    }

    /// Whether any node under the roots passes `test`.
    pub fn contains(&self, roots: &[Id], test: impl Fn(&Node) -> bool) -> bool {
        self.reachable(roots).into_iter().any(|id| test(&self[id]))
    }

    /// Whether `root` is written as an affine expression, where the nodes that fail `varies` count as constants.
    pub fn is_affine(&self, root: Id, varies: impl Fn(Id) -> bool) -> bool {
        self.reachable(&[root])
            .into_iter()
            .all(|id| match self[id] {
                Node::Mul(a, b) => !varies(a) || !varies(b),
                Node::Div(_, divisor) => !varies(divisor),
                Node::Neg(_) | Node::Add(..) | Node::Sub(..) => true,
                ref node => node.is_variable() || !varies(id),
            })
    }

    /// The grid values that the roots read, in ascending order.
    pub fn grid_values(&self, roots: &[Id]) -> Vec<GridValue> {
        let value = |id| match self[id] {
            Node::Value(value) => Some(value),
            _ => None,
        };
        let mut values: Vec<_> = self
            .reachable(roots)
            .into_iter()
            .filter_map(value)
            .collect();
        values.sort_unstable();
        values
    }

    /// The highest total order of `D` in the roots.
    pub fn jet_order(&self, roots: &[Id]) -> u32 {
        let values = self.grid_values(roots);
        values.iter().map(GridValue::order).max().unwrap_or(0)
    }

    /// Rebuilds `root` from the leaves up.
    /// `rule` sees each node, with its operands already rebuilt, and may replace it.
    pub fn rewrite(&mut self, root: Id, rule: impl FnMut(&mut Graph, &Node) -> Option<Id>) -> Id {
        self.rewrite_all(&[root], rule)[0]
    }

    fn rewrite_all(
        &mut self,
        roots: &[Id],
        mut rule: impl FnMut(&mut Graph, &Node) -> Option<Id>,
    ) -> Vec<Id> {
        let mut rebuilt = NodeMap::default();
        for id in self.reachable(roots) {
            let node = self[id].map(|operand| rebuilt[&operand]);
            let new = rule(self, &node).unwrap_or_else(|| self.reinsert(id, node));
            rebuilt.insert(id, new);
        }
        roots.iter().map(|root| rebuilt[root]).collect()
    }

    /// Replaces each first node of a pair by the second, all at once.
    pub fn substitute(&mut self, root: Id, pairs: &[(Id, Id)]) -> Id {
        let mut rebuilt: NodeMap<Id> = pairs.iter().copied().collect();
        for id in self.reachable(&[root]) {
            if !rebuilt.contains_key(&id) {
                let new = self.reinsert(id, self[id].map(|operand| rebuilt[&operand]));
                rebuilt.insert(id, new);
            }
        }
        rebuilt[&root]
    }

    /// The id of `node`, which may well be `old`.
    fn reinsert(&mut self, old: Id, node: Node) -> Id {
        if self[old] == node {
            return old;
        }
        self.insert(node)
    }

    /// The expression at another grid point.
    pub fn shift(&mut self, root: Id, by: Offset) -> Id {
        self.shift_all(&[root], by)[0]
    }

    /// Like [`Graph::shift`], with one walk over what the roots share.
    pub fn shift_all(&mut self, roots: &[Id], by: Offset) -> Vec<Id> {
        if by == Offset::default() {
            return roots.to_vec();
        }
        self.rewrite_all(roots, |graph, node| match *node {
            Node::Coordinate { axis, shift } => Some(graph.insert(Node::Coordinate {
                axis,
                shift: shift.saturating_add(by[axis]),
            })),
            Node::Value(value) => {
                let value = value.moved(by);
                let is_far = value.shift.iter().any(|it| it.unsigned_abs() > MAX_SHIFT);
                Some(if is_far {
                    graph.give_up(TooLarge::Shift(MAX_SHIFT))
                } else {
                    graph.value(value)
                })
            }
            _ => None,
        })
    }
}

/// Keeps sums and differences of shifts far from overflow.
const MAX_SHIFT: u32 = 1 << 24;
