//! From expressions as written to nodes.

use conserva_syntax::{Divergence, Expr, ExprKind, Offset, Operator, Span};

use crate::graph::Named;
use crate::{Condition, Graph, GridValue, Id, Node, Signs, unit_offset};

impl Graph {
    /// The node of an expression in the scheme's names.
    pub fn flatten(&mut self, expr: &Expr) -> Id {
        match &expr.kind {
            ExprKind::Number(number) => self.number(number.clone()),
            ExprKind::Pi => self.insert(Node::Pi),
            ExprKind::Coordinate(axis) => self.coordinate(*axis),
            ExprKind::Step(axis) => self.step(*axis),
            ExprKind::Param(param) => self.insert(Node::Param(*param)),
            ExprKind::Field(field) => self.value(GridValue::at(*field, Offset::default())),
            ExprKind::Argument(argument) => self.insert(Node::Argument(*argument)),
            ExprKind::Let(index) => self.named_expression(*index),
            ExprKind::Equation(index) => self.equation(*index),
            ExprKind::Neg(a) => self.unary(a, Node::Neg),
            ExprKind::Call(function, a) => {
                let a = self.flatten(a);
                self.call(*function, a)
            }
            ExprKind::Min(a, b) => self.binary(a, b, Node::Min),
            ExprKind::Max(a, b) => self.binary(a, b, Node::Max),
            ExprKind::Sum(terms) => terms.iter().fold(Id::ZERO, |sum, term| {
                let value = self.flatten(&term.expr);
                if term.negative {
                    self.sub(sum, value)
                } else {
                    self.add(sum, value)
                }
            }),
            ExprKind::Product(factors) => factors.iter().fold(Id::ONE, |product, factor| {
                let value = self.flatten(&factor.expr);
                if factor.divides {
                    self.divisors.push((value, factor.expr.span));
                    self.div(product, value)
                } else {
                    self.mul(product, value)
                }
            }),
            ExprKind::Power(base, exponent) => {
                let power = self.binary(base, exponent, Node::Pow);
                if let Node::PowInt(divisor, ..0) = self[power] {
                    self.divisors.push((divisor, base.span));
                }
                power
            }
            ExprKind::Shift(a, by) => {
                let a = self.flatten(a);
                self.shift(a, *by)
            }
            ExprKind::Along(operator, a, axis) => {
                let a = self.flatten(a);
                self.along(*operator, a, *axis)
            }
            ExprKind::Apply {
                function,
                orders,
                args,
            } => {
                let args: Vec<_> = args.iter().map(|arg| self.flatten(arg)).collect();
                let value = self.apply(*function, orders, &args);
                args.into_iter()
                    .fold(value, |value, arg| self.within_domain_of(arg, value))
            }
            ExprKind::Vary(lagrangian, field) => {
                let lagrangian = self.flatten(lagrangian);
                self.variation(lagrangian, *field)
            }
            ExprKind::Approx(..) => Id::UNDEFINED,
            ExprKind::DivDiff(function, p, q) => self.binary(p, q, |p, q| Node::DivDiff {
                function: *function,
                points: [p, q],
                counts: [1, 1],
            }),
            ExprKind::If {
                left,
                comparison,
                right,
                then,
                otherwise,
            } => {
                let test = self.binary(left, right, Node::Sub);
                let signs = Signs::from(*comparison);
                self.binary(then, otherwise, |then, otherwise| Node::If {
                    test,
                    signs,
                    then,
                    otherwise,
                })
            }
        }
    }

    /// `value`, with no value where `arg` has none: a function's body need not read its argument.
    fn within_domain_of(&mut self, arg: Id, value: Id) -> Id {
        let needed = self.conditions(arg);
        let present = if needed.is_empty() {
            Vec::new()
        } else {
            self.conditions(value)
        };
        if needed.iter().all(|condition| present.contains(condition)) {
            return value;
        }
        let nothing = self.mul(Id::ZERO, arg);
        self.add(value, nothing)
    }

    fn unary(&mut self, a: &Expr, node: impl FnOnce(Id) -> Node) -> Id {
        let a = self.flatten(a);
        self.insert(node(a))
    }

    fn binary(&mut self, a: &Expr, b: &Expr, node: impl FnOnce(Id, Id) -> Node) -> Id {
        let (a, b) = (self.flatten(a), self.flatten(b));
        self.insert(node(a, b))
    }

    fn memoised(&mut self, name: Named, make: impl FnOnce(&mut Self) -> Id) -> Id {
        if let Some(&id) = self.named.get(&name) {
            return id;
        }
        let id = make(self);
        self.named.insert(name, id);
        id
    }

    /// The value of the `let` with this index.
    pub fn named_expression(&mut self, index: usize) -> Id {
        self.memoised(Named::Let(index), |graph| {
            graph.flatten(&graph.scheme().lets[index].expr)
        })
    }

    /// The residual of the equation with this index.
    pub fn equation(&mut self, index: usize) -> Id {
        self.memoised(Named::Equation(index), |graph| {
            graph.flatten(&graph.scheme().equations[index].expr)
        })
    }

    /// The residuals of all equations at the central node.
    pub fn residuals(&mut self) -> Vec<Id> {
        let equations = 0..self.scheme().equations.len();
        equations.map(|index| self.equation(index)).collect()
    }

    /// The scheme's assumptions at the central node.
    pub fn assumptions(&mut self) -> Vec<Condition> {
        let scheme = self.scheme();
        let conditions = scheme.assumptions.iter().map(|assumption| Condition {
            test: self.binary(&assumption.left, &assumption.right, Node::Sub),
            signs: assumption.comparison.into(),
        });
        conditions.collect()
    }

    /// The value of a law's left side.
    pub fn divergence(&mut self, divergence: &Divergence) -> Id {
        divergence.terms.iter().fold(Id::ZERO, |sum, term| {
            let (factor, operand) = (self.flatten(&term.factor), self.flatten(&term.operand));
            let difference = self.along(term.operator, operand, term.axis);
            let term = self.mul(factor, difference);
            self.add(sum, term)
        })
    }

    /// Every written divisor that has been flattened, with its place in the source.
    pub fn divisors(&self) -> &[(Id, Span)] {
        &self.divisors
    }

    /// A difference, average or exact derivative of `a`.
    pub fn along(&mut self, operator: Operator, a: Id, axis: usize) -> Id {
        let (upper, lower) = match operator {
            Operator::D => return self.total_derivative(a, axis),
            Operator::Dp | Operator::Ap => (1, 0),
            Operator::Dm | Operator::Am => (0, -1),
            Operator::D0 => (1, -1),
        };
        let [above, below] = [upper, lower].map(|steps| self.shift(a, unit_offset(axis, steps)));
        let (combined, divisor) = if matches!(operator, Operator::Ap | Operator::Am) {
            (self.add(above, below), self.integer(2))
        } else {
            let (steps, step) = (self.integer((upper - lower).into()), self.step(axis));
            (self.sub(above, below), self.mul(steps, step))
        };
        self.div(combined, divisor)
    }

    /// A function, differentiated `orders` times by each argument, at `args`. A defined one is written out.
    pub fn apply(&mut self, function: usize, orders: &[u8], args: &[Id]) -> Id {
        let Some(body) = self.body(function, orders) else {
            return self.insert(Node::Apply {
                function,
                orders: orders.to_vec(),
                args: args.to_vec(),
            });
        };
        let pairs: Vec<_> = args
            .iter()
            .enumerate()
            .map(|(i, arg)| (self.insert(Node::Argument(i)), *arg))
            .collect();
        self.substitute(body, &pairs)
    }

    /// A derivative of a defined function in terms of [`Node::Argument`]; `None` for an arbitrary function.
    pub fn body(&mut self, function: usize, orders: &[u8]) -> Option<Id> {
        let scheme = self.scheme();
        let written = scheme.functions[function].body.as_ref()?;
        Some(
            self.memoised(Named::Body(function, orders.to_vec()), |graph| {
                let mut body = graph.flatten(written);
                for (argument, &order) in orders.iter().enumerate() {
                    let argument = graph.insert(Node::Argument(argument));
                    for _ in 0..order {
                        body = graph.exact_derivative(body, &mut |_, leaf| {
                            if leaf == argument { Id::ONE } else { Id::ZERO }
                        });
                    }
                }
                body
            }),
        )
    }

    /// Writes every divided difference under `root` as a quotient, with its limit where the points meet.
    pub fn expand_divided_differences(&mut self, root: Id) -> Id {
        if !self.summaries[root.index()].has_divided_difference {
            return root;
        }
        self.rewrite(root, |graph, node| match *node {
            Node::DivDiff {
                function,
                points: [p, q],
                counts: [m, n],
            } => {
                let gap = graph.sub(p, q);
                let apart = graph.difference_quotient(function, [p, q], [m, n]);
                let together = graph.taylor_coefficient(function, m + n - 1, p);
                Some(graph.select(gap, Signs::NONZERO, apart, together))
            }
            _ => None,
        })
    }

    fn difference_quotient(&mut self, function: usize, points: [Id; 2], [m, n]: [u8; 2]) -> Id {
        if n == 0 {
            return self.taylor_coefficient(function, m - 1, points[0]);
        }
        if m == 0 {
            return self.taylor_coefficient(function, n - 1, points[1]);
        }
        // f[p×m, q×n] = (f[p×m, q×(n-1)] - f[p×(m-1), q×n]) / (p - q)
        let upper = self.difference_quotient(function, points, [m, n - 1]);
        let lower = self.difference_quotient(function, points, [m - 1, n]);
        let (rise, gap) = (self.sub(upper, lower), self.sub(points[0], points[1]));
        self.div(rise, gap)
    }

    /// The derivative of this order over its factorial.
    fn taylor_coefficient(&mut self, function: usize, order: u8, at: Id) -> Id {
        let derivative = self.apply(function, &[order], &[at]);
        // The body of a defined function may hold a divided difference of an earlier one.
        let derivative = self.expand_divided_differences(derivative);
        (2..=order).fold(derivative, |value, k| {
            let k = self.integer(k.into());
            self.div(value, k)
        })
    }

    /// Whether `root` has a branch, also inside the function of a divided difference.
    pub fn has_branches(&mut self, root: Id) -> bool {
        self.reachable(&[root])
            .into_iter()
            .any(|id| match self[id] {
                Node::DivDiff { function, .. } => self
                    .body(function, &[0])
                    .is_some_and(|body| self.has_branches(body)),
                ref node => node.is_piecewise(),
            })
    }
}
