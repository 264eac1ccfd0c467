//! Derivatives by the chain rule, in the shape that the user gave the expression.

use conserva_syntax::Elementary;

use crate::{Condition, Graph, Id, Node, NodeMap, Signs, TooLarge};

/// Gives the rate of change of each variable.
type Rates<'a> = dyn FnMut(&mut Graph, Id) -> Id + 'a;

/// How the chain rule treats the points where a derivative may not exist.
#[derive(Clone, Copy, PartialEq)]
enum Rule {
    /// A switch has the derivative of the branch that gives its value.
    Formal,
    /// Likewise, and it is 0 where the inner derivative is 0, even if the outer one is infinite.
    Finite,
    /// A switch takes the branch that it enters when moving this way.
    OneSided(Signs),
}

impl Graph {
    /// The derivative by one variable; [`Id::ZERO`] if `root` does not read it. On a switch it is that of a branch.
    pub fn partial(&mut self, root: Id, variable: Id) -> Id {
        self.derive(
            root,
            |_, leaf| if leaf == variable { Id::ONE } else { Id::ZERO },
        )
    }

    /// Like [`Graph::partial`], for evaluation in floating point: it is 0, not `0 * inf`, where a function such as
    /// `sqrt` is applied to something that does not change.
    pub fn jacobian_entry(&mut self, root: Id, variable: Id) -> Id {
        let mut rates = |_: &mut Graph, leaf| if leaf == variable { Id::ONE } else { Id::ZERO };
        self.chain(root, &mut rates, Rule::Finite)
    }

    /// The rate of change of `root` when each variable changes at the rate that `rates` gives.
    pub fn derive(&mut self, root: Id, mut rates: impl FnMut(&mut Graph, Id) -> Id) -> Id {
        self.chain(root, &mut rates, Rule::Formal)
    }

    /// `D(root, axis)`.
    pub fn total_derivative(&mut self, root: Id, axis: usize) -> Id {
        self.exact_derivative(root, &mut |graph, leaf| graph.rate_along(leaf, axis))
    }

    /// Like [`Graph::total_derivative`], but branch by branch, whether or not the derivative exists on a switch.
    pub fn formal_derivative(&mut self, root: Id, axis: usize) -> Id {
        self.derive(root, |graph, leaf| graph.rate_along(leaf, axis))
    }

    /// The rate at which a variable changes along an axis.
    fn rate_along(&mut self, variable: Id, axis: usize) -> Id {
        match self[variable] {
            Node::Coordinate { axis: own, .. } if own == axis => Id::ONE,
            Node::Value(mut value) => match value.jet[axis].checked_add(1) {
                Some(order) => {
                    value.jet[axis] = order;
                    self.value(value)
                }
                None => self.give_up(TooLarge::Derivative),
            },
            _ => Id::ZERO,
        }
    }

    /// A derivative that has a value only where the true one exists: where its two one-sided forms agree.
    pub(crate) fn exact_derivative(&mut self, root: Id, rates: &mut Rates) -> Id {
        let value = if self.has_branches(root) {
            let written = self.expand_divided_differences(root);
            let forward = self.chain(written, rates, Rule::OneSided(Signs::POSITIVE));
            let backward = self.chain(written, rates, Rule::OneSided(Signs::NEGATIVE));
            let (on_switch, disagreement) =
                (self.switches_met(written), self.sub(forward, backward));
            let kink = self.select(on_switch, Signs::ZERO, Id::ZERO, disagreement);
            self.select(kink, Signs::ZERO, forward, Id::UNDEFINED)
        } else {
            self.chain(root, rates, Rule::Formal)
        };
        if self.has_branches(root) || !self.conditions(root).is_empty() {
            self.insert(Node::Derivative {
                value,
                operand: root,
            })
        } else {
            value
        }
    }

    /// An expression that is zero exactly where no switch of `root` is met, so that intervals can tell.
    fn switches_met(&mut self, root: Id) -> Id {
        let mut met = NodeMap::default();
        for id in self.reachable(&[root]) {
            let mut counts: Vec<Id> = self[id]
                .operands()
                .iter()
                .map(|operand| met[operand])
                .collect();
            if let Some(switch) = self.switch(id) {
                let beside = match counts[..] {
                    [_, then, otherwise] if then != otherwise => {
                        self.select(switch.test, switch.signs, then, otherwise)
                    }
                    [_, then, _] => then,
                    _ => Id::ZERO,
                };
                counts.truncate(if counts.len() == 3 { 1 } else { 2 });
                counts.push(self.select(switch.test, Signs::ZERO, Id::ONE, beside));
            }
            met.insert(id, self.sum(counts));
        }
        met[&root]
    }

    /// The condition on which a piecewise node takes its first branch.
    pub fn switch(&mut self, id: Id) -> Option<Condition> {
        let (test, signs) = match self[id] {
            Node::If { test, signs, .. } => (test, signs),
            Node::Call(Elementary::Abs, a) => (a, Signs::NONNEGATIVE),
            Node::Max(a, b) | Node::Min(b, a) => (self.sub(a, b), Signs::NONNEGATIVE),
            _ => return None,
        };
        Some(Condition { test, signs })
    }

    fn chain(&mut self, root: Id, rates: &mut Rates, rule: Rule) -> Id {
        let side = match rule {
            Rule::OneSided(side) => Some(side),
            Rule::Formal | Rule::Finite => None,
        };
        let mut derivatives = NodeMap::default();
        for id in self.reachable(&[root]) {
            let node = self[id].clone();
            let mut operands = Vec::new();
            node.for_each_operand(|operand| operands.push(derivatives[&operand]));
            let derivative = if node.is_variable() {
                rates(self, id)
            } else if let Node::DivDiff { function, .. } = node {
                let own = self.derivative_of_body(id, function, rates);
                let through_points = self.chain_rule(id, &node, &operands, side);
                self.add(through_points, own)
            } else if let Node::Call(Elementary::Ln, magnitude) = node
                && let Node::Call(Elementary::Abs, inner) = self[magnitude]
            {
                self.div_or_zero(derivatives[&inner], inner)
            } else if operands.iter().all(|derivative| *derivative == Id::ZERO) {
                Id::ZERO
            } else {
                self.chain_rule(id, &node, &operands, side)
            };
            let derivative = match node {
                // A branch can hold a base at zero, where the formula has no value although the derivative has.
                Node::Call(Elementary::Sqrt, base) | Node::Pow(base, _)
                    if side.is_some()
                        && derivative != Id::ZERO
                        && self.contains(&[base], Node::is_piecewise)
                        && !self.is_smooth_at_zero(&node) =>
                {
                    let unknown = self.unspecified(id, operands[0]);
                    self.select(base, Signs::NONZERO, derivative, unknown)
                }
                _ if rule == Rule::Finite && derivative != Id::ZERO => {
                    self.zero_where_flat(&node, &operands, derivative)
                }
                _ => derivative,
            };
            derivatives.insert(id, derivative);
        }
        derivatives[&root]
    }

    /// What first derivatives do not tell of `id`. It differs between directions, which `rate` tells apart.
    fn unspecified(&mut self, id: Id, rate: Id) -> Id {
        let both = self.add(id, rate);
        self.insert(Node::Unspecified(both))
    }

    /// The derivative of a node whose outer derivative may be infinite, given those of its operands, `d`.
    fn zero_where_flat(&mut self, node: &Node, d: &[Id], mut derivative: Id) -> Id {
        // A power of zero is zero for every exponent, although its logarithm is infinite.
        if let Node::Pow(base, exponent) = *node
            && d[1] != Id::ZERO
        {
            let by_base = self.power_rule(Id::ZERO, base, exponent, [d[0], Id::ZERO]);
            derivative = self.select(base, Signs::NONZERO, derivative, by_base);
        }
        let has_switch = |graph: &Graph| graph.contains(&node.operands(), Node::is_piecewise);
        let is_singular = match *node {
            // On the switch itself the derivative is that of the constant side, whichever branch gives the value.
            Node::Call(Elementary::Sqrt, base) | Node::Pow(base, _) if has_switch(self) => {
                if self.is_smooth_at_zero(node) {
                    return derivative;
                }
                return self.select(base, Signs::NONZERO, derivative, Id::ZERO);
            }
            Node::Call(Elementary::Sqrt, _) | Node::Pow(..) => !self.is_smooth_at_zero(node),
            Node::Apply { .. } | Node::DivDiff { .. } => has_switch(self),
            _ => false,
        };
        if !is_singular {
            return derivative;
        }
        d.iter().fold(Id::ZERO, |flat, inner| {
            self.select(*inner, Signs::NONZERO, derivative, flat)
        })
    }

    fn is_smooth_at_zero(&self, power: &Node) -> bool {
        matches!(*power, Node::Pow(_, exponent) if self.as_number(exponent) > self.as_number(Id::ONE))
    }

    /// What a divided difference gains because its function's body reads steps or parameters that change.
    fn derivative_of_body(&mut self, id: Id, function: usize, rates: &mut Rates) -> Id {
        let Some(body) = self.body(function, &[0]) else {
            return Id::ZERO;
        };
        let body = self.expand_divided_differences(body);
        let constants = self.reachable(&[body]).into_iter();
        let constants: Vec<_> = constants
            .filter(|id| matches!(self[*id], Node::Param(_) | Node::Step(_)))
            .collect();
        if constants
            .into_iter()
            .all(|constant| rates(self, constant) == Id::ZERO)
        {
            return Id::ZERO;
        }
        let Node::DivDiff { points, counts, .. } = self[id] else {
            return Id::ZERO;
        };
        let held = [0, 1].map(|i| self.insert(Node::Argument(i)));
        let general = self.insert(Node::DivDiff {
            function,
            points: held,
            counts,
        });
        let general = self.expand_divided_differences(general);
        let derivative = self.derive(general, |graph, leaf| {
            if held.contains(&leaf) {
                Id::ZERO
            } else {
                rates(graph, leaf)
            }
        });
        self.substitute(derivative, &[(held[0], points[0]), (held[1], points[1])])
    }

    /// The chain rule for one node, given the derivatives `d` of its operands.
    fn chain_rule(&mut self, id: Id, node: &Node, d: &[Id], side: Option<Signs>) -> Id {
        match *node {
            Node::Neg(_) => self.neg(d[0]),
            Node::Add(..) => self.add(d[0], d[1]),
            Node::Sub(..) => self.sub(d[0], d[1]),
            Node::Mul(a, b) => {
                let (left, right) = (self.mul_or_zero(d[0], b), self.mul_or_zero(a, d[1]));
                self.add(left, right)
            }
            // (a/b)' = (a' - (a/b) b') / b, which reuses the quotient.
            Node::Div(_, b) => {
                let loss = self.mul_or_zero(id, d[1]);
                let change = self.sub(d[0], loss);
                self.div_or_zero(change, b)
            }
            Node::PowInt(_, 0) => Id::ZERO,
            Node::PowInt(base, n) => {
                let exponent = self.integer(n.into());
                self.power_rule(id, base, exponent, [d[0], Id::ZERO])
            }
            Node::Pow(base, exponent) => self.power_rule(id, base, exponent, [d[0], d[1]]),
            Node::Call(Elementary::Abs, a) => {
                let opposite = self.neg(d[0]);
                self.branch_rule([a, d[0]], Signs::NEGATIVE, [opposite, d[0]], side)
            }
            Node::Call(Elementary::Ln, a) => self.div(d[0], a),
            Node::Call(function, a) => {
                let outer = self.outer_derivative(function, a);
                self.mul(outer, d[0])
            }
            Node::Min(a, b) | Node::Max(a, b) => {
                let signs = if matches!(node, Node::Min(..)) {
                    Signs::NEGATIVE
                } else {
                    Signs::POSITIVE
                };
                let test = [self.sub(a, b), self.sub(d[0], d[1])];
                self.branch_rule(test, signs, [d[0], d[1]], side)
            }
            Node::If {
                otherwise: Id::UNDEFINED,
                test,
                signs,
                ..
            } => self.select(test, signs, d[1], Id::UNDEFINED),
            Node::If { test, signs, .. } => {
                self.branch_rule([test, d[0]], signs, [d[1], d[2]], side)
            }
            Node::Apply {
                function,
                ref orders,
                ref args,
            } => (0..args.len()).fold(Id::ZERO, |sum, i| {
                let mut orders = orders.clone();
                let Some(order) = orders[i].checked_add(1) else {
                    return self.give_up(TooLarge::Derivative);
                };
                orders[i] = order;
                let outer = self.apply(function, &orders, args);
                let term = self.mul_or_zero(outer, d[i]);
                self.add(sum, term)
            }),
            // Differentiating by a point that is repeated m times repeats it once more, m times over.
            Node::DivDiff {
                function,
                points,
                counts,
            } => (0..2).fold(Id::ZERO, |sum, i| {
                if counts[0] + counts[1] >= MAX_DIVIDED_POINTS {
                    return self.give_up(TooLarge::Derivative);
                }
                let mut more = counts;
                more[i] += 1;
                let higher = self.insert(Node::DivDiff {
                    function,
                    points,
                    counts: more,
                });
                let repeats = self.integer(counts[i].into());
                let outer = self.mul(repeats, higher);
                let term = self.mul_or_zero(outer, d[i]);
                self.add(sum, term)
            }),
            Node::Derivative { operand, .. } if d[0] != Id::ZERO => self.insert(Node::Derivative {
                value: d[0],
                operand,
            }),
            _ => Id::ZERO,
        }
    }

    /// (a^b)' = b a^(b-1) a' + a^b ln(a) b', which has a value at a = 0 for a number b > 1.
    fn power_rule(&mut self, power: Id, base: Id, exponent: Id, d: [Id; 2]) -> Id {
        let lower = self.sub(exponent, Id::ONE);
        let lowered = self.insert(Node::Pow(base, lower));
        let by_base = self.mul(exponent, lowered);
        let by_base = self.mul_or_zero(by_base, d[0]);
        let logarithm = self.call(Elementary::Ln, base);
        let by_exponent = self.mul(power, logarithm);
        let by_exponent = self.mul_or_zero(by_exponent, d[1]);
        self.add(by_base, by_exponent)
    }

    fn branch_rule(
        &mut self,
        [test, test_rate]: [Id; 2],
        signs: Signs,
        derivatives: [Id; 2],
        side: Option<Signs>,
    ) -> Id {
        let [then, otherwise] = derivatives;
        if then == otherwise {
            return then;
        }
        let Some(side) = side.filter(|_| test_rate != Id::ZERO) else {
            return self.select(test, signs, then, otherwise);
        };
        let direction = if side == Signs::POSITIVE {
            test_rate
        } else {
            self.neg(test_rate)
        };
        // Where it only touches the switch, first derivatives do not tell which branch follows.
        let either = self.unspecified(test, test_rate);
        let direction = self.select(direction, Signs::NONZERO, direction, either);
        let leaving = self.select(test, Signs::NONZERO, test, direction);
        self.select(leaving, signs, then, otherwise)
    }

    /// The derivative of an elementary function at `a`.
    fn outer_derivative(&mut self, function: Elementary, a: Id) -> Id {
        let value = self.call(function, a);
        match function {
            Elementary::Exp => value,
            Elementary::Ln => self.div(Id::ONE, a),
            Elementary::Sqrt => {
                let twice = self.add(value, value);
                self.div(Id::ONE, twice)
            }
            Elementary::Sin => self.call(Elementary::Cos, a),
            Elementary::Cos => {
                let sine = self.call(Elementary::Sin, a);
                self.neg(sine)
            }
            Elementary::Sinh => self.call(Elementary::Cosh, a),
            Elementary::Cosh => self.call(Elementary::Sinh, a),
            Elementary::Tan | Elementary::Tanh => {
                let square = self.powi(value, 2);
                if function == Elementary::Tan {
                    self.add(Id::ONE, square)
                } else {
                    self.sub(Id::ONE, square)
                }
            }
            Elementary::Atan | Elementary::Asinh => {
                let square = self.powi(a, 2);
                let mut below = self.add(Id::ONE, square);
                if function == Elementary::Asinh {
                    below = self.call(Elementary::Sqrt, below);
                }
                self.div(Id::ONE, below)
            }
            Elementary::Erf => {
                let (square, pi) = (self.powi(a, 2), self.insert(Node::Pi));
                let (exponent, root) = (self.neg(square), self.call(Elementary::Sqrt, pi));
                let (two, bell) = (self.integer(2), self.call(Elementary::Exp, exponent));
                let factor = self.div(two, root);
                self.mul(factor, bell)
            }
            Elementary::Asin | Elementary::Acos | Elementary::Acosh | Elementary::Atanh => {
                unreachable!("no node calls `{}`", function.name())
            }
            Elementary::Abs => {
                let minus_one = self.integer(-1);
                self.select(a, Signs::NEGATIVE, minus_one, Id::ONE)
            }
        }
    }
}

/// Written out, a divided difference at this many points has thousands of quotients.
const MAX_DIVIDED_POINTS: u8 = 16;
