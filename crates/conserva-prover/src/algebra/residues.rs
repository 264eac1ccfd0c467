//! Values of expressions modulo a prime, by which searches guess what the algebra then proves.

use std::hash::{DefaultHasher, Hash, Hasher};

use conserva_calculus::{Arithmetic, Graph, Id, Node, NodeMap, Residue};

/// A point at which each variable has a residue of no special kind.
#[derive(Clone, Copy)]
pub struct Residues {
    pub seed: usize,
}

impl Residues {
    /// The values of some expressions.
    pub fn evaluate(self, graph: &Graph, roots: &[Id]) -> Vec<Residue> {
        let mut values = NodeMap::default();
        for id in graph.reachable(roots) {
            values.insert(id, self.of(&graph[id], |operand| values[&operand]));
        }
        roots.iter().map(|root| values[root]).collect()
    }

    /// Any other operation than those of a field is taken as an arbitrary function of its operands.
    pub fn of(self, node: &Node, at: impl Fn(Id) -> Residue) -> Residue {
        match *node {
            Node::Number(ref number) => Residue::number(number),
            Node::Coordinate { axis, shift } => {
                let distance = self
                    .hashed(Node::Step(axis))
                    .times(Residue::signed(shift.into()));
                self.hashed(axis).plus(distance)
            }
            Node::Neg(a) => at(a).negated(),
            Node::Add(a, b) => at(a).plus(at(b)),
            Node::Sub(a, b) => at(a).minus(at(b)),
            Node::Mul(a, b) => at(a).times(at(b)),
            Node::Div(a, b) => at(a).over(at(b)),
            Node::PowInt(a, exponent) => at(a).powi(exponent),
            Node::Derivative { value, .. } => at(value),
            _ if node.is_variable() => self.hashed(node),
            _ => {
                let operands = Vec::from_iter(node.operands().into_iter().map(at));
                self.hashed((node.map(|_| Id::ZERO), operands))
            }
        }
    }

    /// A residue that depends on `value` and on the point.
    pub fn hashed(self, value: impl Hash) -> Residue {
        let mut hasher = DefaultHasher::new();
        (self.seed, value).hash(&mut hasher);
        Residue::new(hasher.finish())
    }
}
