//! From nodes back to expressions that can be printed and parsed.

use conserva_syntax::{Comparison, Expr, ExprKind, Factor, Offset, Operator, Term};
use num_rational::BigRational;

use crate::{Graph, Id, Node, Signs, unit_offset};

impl Graph {
    /// How many nodes `root` has when no subexpression is shared. Check it before [`Graph::to_expr`].
    pub fn written_size(&self, root: Id) -> usize {
        self.summaries[root.index()].size
    }

    /// A node as text in the scheme's names.
    pub fn show(&mut self, id: Id) -> String {
        self.scheme().show(&self.to_expr(id))
    }

    /// The expression of a node, in the scheme's names.
    pub fn to_expr(&mut self, id: Id) -> Expr {
        if let Some((operator, operand, axis)) = self.as_difference(id) {
            return ExprKind::Along(operator, self.boxed(operand), axis).into();
        }
        let kind = match self[id].clone() {
            Node::Number(number) => ExprKind::Number(number),
            Node::Pi => ExprKind::Pi,
            Node::Param(param) => ExprKind::Param(param),
            Node::Step(axis) => ExprKind::Step(axis),
            Node::Argument(argument) => ExprKind::Argument(argument),
            Node::Coordinate { axis, shift } => {
                shifted(ExprKind::Coordinate(axis), unit_offset(axis, shift))
            }
            Node::Value(value) => {
                let axes = value
                    .jet
                    .iter()
                    .enumerate()
                    .flat_map(|(axis, order)| (0..*order).map(move |_| axis));
                let derive = |inner: ExprKind, axis| {
                    ExprKind::Along(Operator::D, Box::new(inner.into()), axis)
                };
                shifted(axes.fold(ExprKind::Field(value.field), derive), value.shift)
            }
            Node::Undefined | Node::Unspecified(_) => {
                ExprKind::Power(self.boxed(Id::ZERO), Box::new(whole(-1)))
            }
            Node::Neg(a) => ExprKind::Neg(self.boxed(a)),
            Node::Add(..) | Node::Sub(..) => {
                let terms = self.chain_of(id, |node| match *node {
                    Node::Add(rest, last) => Some((rest, false, last)),
                    Node::Sub(rest, last) => Some((rest, true, last)),
                    _ => None,
                });
                ExprKind::Sum(
                    terms
                        .map(|(negative, expr)| Term { negative, expr })
                        .collect(),
                )
            }
            Node::Mul(..) | Node::Div(..) => {
                let factors = self.chain_of(id, |node| match *node {
                    Node::Mul(rest, last) => Some((rest, false, last)),
                    Node::Div(rest, last) => Some((rest, true, last)),
                    _ => None,
                });
                ExprKind::Product(
                    factors
                        .map(|(divides, expr)| Factor { divides, expr })
                        .collect(),
                )
            }
            Node::PowInt(base, exponent) => {
                ExprKind::Power(self.boxed(base), Box::new(whole(exponent)))
            }
            Node::Pow(base, exponent) => ExprKind::Power(self.boxed(base), self.boxed(exponent)),
            Node::Call(function, a) => ExprKind::Call(function, self.boxed(a)),
            Node::Min(a, b) => ExprKind::Min(self.boxed(a), self.boxed(b)),
            Node::Max(a, b) => ExprKind::Max(self.boxed(a), self.boxed(b)),
            Node::If {
                test,
                signs,
                then,
                otherwise,
            } => return self.written_choice(test, signs, then, otherwise),
            Node::Apply {
                function,
                orders,
                args,
            } => ExprKind::Apply {
                function,
                orders,
                args: args.into_iter().map(|arg| self.to_expr(arg)).collect(),
            },
            Node::DivDiff {
                function,
                points: [p, q],
                counts: [1, 1],
            } => ExprKind::DivDiff(function, self.boxed(p), self.boxed(q)),
            Node::DivDiff { .. } => {
                let quotient = self.expand_divided_differences(id);
                return self.to_expr(quotient);
            }
            Node::Derivative { value, .. } => return self.to_expr(value),
        };
        kind.into()
    }

    /// The forward or backward difference that a node is, with its operand and axis.
    fn as_difference(&mut self, id: Id) -> Option<(Operator, Id, usize)> {
        let Node::Div(rise, step) = self[id] else {
            return None;
        };
        let (&Node::Sub(above, below), &Node::Step(axis)) = (&self[rise], &self[step]) else {
            return None;
        };
        let region = self.region(&[below])?;
        (self.shift(below, unit_offset(axis, 1)) == above).then_some(match region.low[axis] {
            ..0 => (Operator::Dm, above, axis),
            _ => (Operator::Dp, below, axis),
        })
    }

    fn boxed(&mut self, id: Id) -> Box<Expr> {
        Box::new(self.to_expr(id))
    }

    /// The operands of `((a ∘ b) ∘ c) ∘ d` from the left, each with whether it is inverted.
    fn chain_of(
        &mut self,
        mut id: Id,
        split: impl Fn(&Node) -> Option<(Id, bool, Id)>,
    ) -> impl Iterator<Item = (bool, Expr)> {
        let mut links = Vec::new();
        while let Some((rest, inverted, last)) = split(&self[id])
            && self.as_difference(id).is_none()
        {
            links.push((inverted, last));
            id = rest;
        }
        links.push((false, id));
        links
            .into_iter()
            .rev()
            .map(|(inverted, id)| (inverted, self.to_expr(id)))
    }

    fn written_choice(&mut self, test: Id, signs: Signs, then: Id, otherwise: Id) -> Expr {
        let (test, comparison, then, otherwise) = match signs.comparison() {
            Some(Comparison::NotEqual) => (
                self.call(conserva_syntax::Elementary::Abs, test),
                Comparison::Greater,
                then,
                otherwise,
            ),
            Some(comparison) => (test, comparison, then, otherwise),
            None if signs == Signs::ZERO => {
                return self.written_choice(test, !signs, otherwise, then);
            }
            None => return self.to_expr(if signs == Signs::ANY { then } else { otherwise }),
        };
        let (left, right) = match self[test] {
            Node::Sub(left, right) => (left, right),
            _ => (test, Id::ZERO),
        };
        let [left, right, then, otherwise] =
            [left, right, then, otherwise].map(|id| self.boxed(id));
        ExprKind::If {
            left,
            comparison,
            right,
            then,
            otherwise,
        }
        .into()
    }
}

fn whole(number: i32) -> Expr {
    ExprKind::Number(BigRational::from_integer(number.into())).into()
}

fn shifted(kind: ExprKind, by: Offset) -> ExprKind {
    if by == Offset::default() {
        kind
    } else {
        ExprKind::Shift(Box::new(kind.into()), by)
    }
}
