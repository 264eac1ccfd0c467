//! The inverse functions whose domain ends. No node calls one: each is written with roots, which then carry its
//! domain and its kinks. The forms lose no more digits than the function's condition does.

use conserva_syntax::Elementary::{self, *};

use crate::{Graph, Id, Node};

impl Graph {
    /// The definition of `asin`, `acos`, `acosh` or `atanh` at `a`.
    pub(crate) fn bounded_inverse(&mut self, function: Elementary, a: Id) -> Option<Id> {
        Some(match function {
            // 2 atan(a / (1 + √(1 − a²)))
            Asin => {
                let root = self.root_of_complement(a);
                let below = self.add(Id::ONE, root);
                let tangent = self.div(a, below);
                let (two, half) = (self.integer(2), self.call(Atan, tangent));
                self.mul(two, half)
            }
            Acos => {
                let (pi, two) = (self.insert(Node::Pi), self.integer(2));
                let (right_angle, rest) = (self.div(pi, two), self.call(Asin, a));
                self.sub(right_angle, rest)
            }
            // ln(a + √(a − 1) √(a + 1))
            Acosh => {
                let ends = [self.sub(a, Id::ONE), self.add(a, Id::ONE)];
                let [less, more] = ends.map(|it| self.call(Sqrt, it));
                let root = self.mul(less, more);
                let sum = self.add(a, root);
                self.call(Ln, sum)
            }
            // asinh(a / √(1 − a²))
            Atanh => {
                let root = self.root_of_complement(a);
                let sine = self.div(a, root);
                self.call(Asinh, sine)
            }
            _ => return None,
        })
    }

    /// √((1 − a)(1 + a))
    fn root_of_complement(&mut self, a: Id) -> Id {
        let (less, more) = (self.sub(Id::ONE, a), self.add(Id::ONE, a));
        let product = self.mul(less, more);
        self.call(Sqrt, product)
    }
}
