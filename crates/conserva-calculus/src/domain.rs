//! Where an expression has a value.

use std::collections::HashMap;

use conserva_syntax::{Elementary, Offset};
use num_traits::Signed;

use crate::{Graph, Id, Node, Signs};

/// The statement that the sign of `test` is among `signs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Condition {
    /// The expression that is compared with zero.
    pub test: Id,
    /// The signs that it may have.
    pub signs: Signs,
}

impl Condition {
    /// `test = 0`.
    pub fn zero(test: Id) -> Self {
        let signs = Signs::ZERO;
        Self { test, signs }
    }

    /// `test != 0`.
    pub fn nonzero(test: Id) -> Self {
        let signs = Signs::NONZERO;
        Self { test, signs }
    }
}

impl Graph {
    /// The conditions under which `root` has a value, inner ones first, collected before anything cancels.
    /// One that arises inside a branch is stated so that it holds wherever the branch is not taken.
    pub fn conditions(&mut self, root: Id) -> Vec<Condition> {
        let root = self.expand_divided_differences(root);
        self.conditions_under(root, &mut HashMap::new())
    }

    /// The [`Graph::conditions`] of each root in turn.
    pub fn domain(&mut self, roots: &[Id]) -> Vec<Condition> {
        roots.iter().flat_map(|it| self.conditions(*it)).collect()
    }

    /// The condition at another grid point.
    pub fn shift_condition(&mut self, condition: Condition, by: Offset) -> Condition {
        let test = self.shift(condition.test, by);
        Condition { test, ..condition }
    }

    /// `root`, with a value only where the conditions hold.
    pub fn restricted(&mut self, root: Id, conditions: &[Condition]) -> Id {
        conditions.iter().rfold(root, |value, condition| {
            self.select(condition.test, condition.signs, value, Id::UNDEFINED)
        })
    }

    fn conditions_under(
        &mut self,
        root: Id,
        known: &mut HashMap<Id, Vec<Condition>>,
    ) -> Vec<Condition> {
        if let Some(conditions) = known.get(&root) {
            return conditions.clone();
        }

        let mut conditions = Vec::new();
        for id in self.always_evaluated(&[root]) {
            match self[id] {
                Node::If {
                    test,
                    signs,
                    then,
                    otherwise: Id::UNDEFINED,
                } => {
                    conditions.push(Condition { test, signs });
                    conditions.extend(self.conditions_under(then, known));
                }
                Node::If {
                    test,
                    signs,
                    then,
                    otherwise,
                } => {
                    for (taken, branch) in [(signs, then), (!signs, otherwise)] {
                        for inner in self.conditions_under(branch, known) {
                            conditions
                                .extend(self.guarded(Condition { test, signs: taken }, inner));
                        }
                    }
                }
                _ => conditions.extend(
                    self.own_condition(id)
                        .filter(|own| !self.is_plainly_true(*own)),
                ),
            }
        }
        let mut seen = std::collections::HashSet::new();
        conditions.retain(|condition| seen.insert(*condition));
        known.insert(root, conditions.clone());
        conditions
    }

    fn guarded(&mut self, guard: Condition, inner: Condition) -> Option<Condition> {
        if guard.test == inner.test && guard.signs.within(inner.signs) {
            return None;
        }
        let satisfying = if inner.signs == Signs::ZERO {
            Id::ZERO
        } else {
            Id::ONE
        };
        Some(Condition {
            test: self.select(guard.test, guard.signs, inner.test, satisfying),
            signs: inner.signs,
        })
    }

    fn own_condition(&mut self, id: Id) -> Option<Condition> {
        let (test, signs) = match self[id] {
            Node::Undefined => (Id::ZERO, Signs::NONZERO),
            Node::Div(_, divisor) | Node::PowInt(divisor, ..0) => (divisor, Signs::NONZERO),
            Node::Pow(base, exponent)
                if self.as_number(exponent).is_some_and(Signed::is_positive) =>
            {
                (base, Signs::NONNEGATIVE)
            }
            Node::Call(Elementary::Sqrt, base) => (base, Signs::NONNEGATIVE),
            Node::Pow(base, exponent) if self.as_number(exponent).is_none() => (
                self.select(base, Signs::NONZERO, base, exponent),
                Signs::POSITIVE,
            ),
            Node::Pow(base, _) | Node::Call(Elementary::Ln, base) => (base, Signs::POSITIVE),
            Node::Call(Elementary::Tan, angle) => {
                (self.call(Elementary::Cos, angle), Signs::NONZERO)
            }
            _ => return None,
        };
        Some(Condition { test, signs })
    }

    fn is_plainly_true(&self, condition: Condition) -> bool {
        let follow = |node: &Node| match node {
            Node::Mul(..) | Node::Div(..) | Node::PowInt(..) => node.operands(),
            _ => Vec::new(),
        };
        let positive = |id: Id| match &self[id] {
            Node::Number(number) => number.is_positive(),
            node => matches!(node, Node::Step(_) | Node::Pi) || !follow(node).is_empty(),
        };
        condition.signs.meets(Signs::POSITIVE)
            && self
                .reachable_through(&[condition.test], follow)
                .into_iter()
                .all(positive)
    }
}
