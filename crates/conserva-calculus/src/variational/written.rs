//! An Euler–Lagrange expression as it is derived by hand, in the Lagrangian's own names and operators.
//!
//! A weight is carried from the root to each place where the field stands. It takes on the derivative of each function
//! that it passes, and the adjoint of each operator.

use conserva_syntax::{Expr, ExprKind, Factor, Operator, Term};
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use crate::{Graph, Id, Node};

/// No more subexpressions than this are opened, since names can stand for ever longer sums.
const MAX_OPENED: usize = 2_000;

/// One term of the result, as far as it is known.
#[derive(Clone)]
struct Weight {
    number: BigRational,
    constants: Vec<Factor>,
    varying: Vec<Factor>,
}

struct Variation<'a> {
    graph: &'a mut Graph,
    field: usize,
    terms: Vec<Term>,
    opened: usize,
}

impl Graph {
    /// Replaces each `vary` in an expression by its [`Graph::written_variation`].
    pub fn write_out_variations(&mut self, expr: &mut Expr) {
        if let ExprKind::Vary(lagrangian, field) = &expr.kind
            && let Some(written) = self.written_variation(lagrangian, *field)
        {
            expr.kind = written.kind;
        }
        expr.for_each_child_mut(|child| self.write_out_variations(child));
    }

    /// `vary(lagrangian, field)` without `vary`, unless that is too long. It acts branch by branch.
    pub fn written_variation(&mut self, lagrangian: &Expr, field: usize) -> Option<Expr> {
        let mut variation = Variation {
            graph: self,
            field,
            terms: Vec::new(),
            opened: 0,
        };
        let one = Weight {
            number: One::one(),
            constants: Vec::new(),
            varying: Vec::new(),
        };
        variation.carry(one, lagrangian)?;
        Some(match variation.terms {
            terms if terms.is_empty() => Expr::integer(0),
            terms => ExprKind::Sum(terms).into(),
        })
    }
}

fn multiplying(kind: ExprKind) -> Factor {
    let (divides, expr) = (false, kind.into());
    Factor { divides, expr }
}

/// The product, with its divisors last.
fn product(mut factors: Vec<Factor>) -> Expr {
    factors.sort_by_key(|factor| factor.divides);
    if factors.first().is_none_or(|first| first.divides) {
        factors.insert(0, multiplying(ExprKind::Number(One::one())));
    }
    match factors.len() {
        1 => factors.remove(0).expr,
        _ => ExprKind::Product(factors).into(),
    }
}

impl Weight {
    fn negated(mut self) -> Self {
        self.number = -self.number;
        self
    }

    fn times(mut self, graph: &mut Graph, expr: &Expr, divides: bool) -> Self {
        match &expr.kind {
            ExprKind::Number(number) if !divides => self.number *= number,
            ExprKind::Number(number) if !number.is_zero() => self.number /= number,
            ExprKind::Neg(inner) => return self.negated().times(graph, inner, divides),
            ExprKind::Product(factors) => {
                let factors = factors.iter();
                return factors.fold(self, |all, it| {
                    all.times(graph, &it.expr, divides ^ it.divides)
                });
            }
            _ => {
                let (node, expr) = (graph.flatten(expr), expr.clone());
                match graph.region(&[node]) {
                    Some(_) => self.varying.push(Factor { divides, expr }),
                    None => self.constants.push(Factor { divides, expr }),
                }
            }
        }
        self
    }

    /// The weight under a linear operator that keeps constants.
    fn under(mut self, operator: impl FnOnce(Box<Expr>) -> ExprKind) -> Self {
        if !self.varying.is_empty() {
            self.varying = vec![multiplying(operator(product(self.varying).into()))];
        }
        self
    }

    fn into_term(self) -> Term {
        let size = Some(self.number.abs()).filter(|size| !size.is_one());
        let size = size.map(|size| multiplying(ExprKind::Number(size)));
        Term {
            negative: self.number.is_negative(),
            expr: product(
                size.into_iter()
                    .chain(self.constants)
                    .chain(self.varying)
                    .collect(),
            ),
        }
    }
}

impl Variation<'_> {
    fn reads_field(&mut self, expr: &Expr) -> bool {
        let node = self.graph.flatten(expr);
        let is_own = |it: &Node| matches!(it, Node::Value(value) if value.field == self.field);
        self.graph.contains(&[node], is_own)
    }

    /// Adds the variation of `weight * expr` in which the weight is held.
    fn carry(&mut self, weight: Weight, expr: &Expr) -> Option<()> {
        self.opened = Some(self.opened + 1).filter(|count| *count <= MAX_OPENED)?;
        if weight.number.is_zero() || !self.reads_field(expr) {
            return Some(());
        }
        let scheme = self.graph.scheme();
        match &expr.kind {
            ExprKind::Field(_) => {
                self.terms.push(weight.into_term());
                Some(())
            }
            ExprKind::Let(index) => self.carry(weight, &scheme.lets[*index].expr),
            ExprKind::Equation(index) => self.carry(weight, &scheme.equations[*index].expr),
            ExprKind::Vary(lagrangian, field) => {
                let inner = self.graph.written_variation(lagrangian, *field)?;
                self.carry(weight, &inner)
            }
            ExprKind::Sum(terms) => terms.iter().try_for_each(|term| match term.negative {
                true => self.carry(weight.clone().negated(), &term.expr),
                false => self.carry(weight.clone(), &term.expr),
            }),
            ExprKind::Neg(inner) => self.carry(weight.negated(), inner),
            ExprKind::Shift(inner, by) => {
                let back = by.map(|steps| -steps);
                self.carry(weight.under(|it| ExprKind::Shift(it, back)), inner)
            }
            ExprKind::Along(operator, inner, axis) => {
                let (adjoint, is_difference) = match operator {
                    Operator::Dp => (Operator::Dm, true),
                    Operator::Dm => (Operator::Dp, true),
                    Operator::D0 | Operator::D => (*operator, true),
                    Operator::Ap => (Operator::Am, false),
                    Operator::Am => (Operator::Ap, false),
                };
                match weight.under(|it| ExprKind::Along(adjoint, it, *axis)) {
                    weight if !is_difference => self.carry(weight, inner),
                    weight if weight.varying.is_empty() => Some(()),
                    weight => self.carry(weight.negated(), inner),
                }
            }
            ExprKind::Product(factors) => (0..factors.len()).try_for_each(|own| {
                let Factor { divides, expr } = &factors[own];
                let others = factors.iter().enumerate().filter(|it| it.0 != own);
                let mut weight = others.fold(weight.clone(), |all, (_, it)| {
                    all.times(self.graph, &it.expr, it.divides)
                });
                if *divides {
                    let square = ExprKind::Power(expr.clone().into(), Expr::integer(2).into());
                    weight = weight.negated().times(self.graph, &square.into(), true);
                }
                self.carry(weight, expr)
            }),
            _ => self.through_function(weight, expr),
        }
    }

    /// The chain rule, by the graph's derivatives of the function with its varying operands as arguments.
    fn through_function(&mut self, weight: Weight, expr: &Expr) -> Option<()> {
        let (mut function, mut operands) = (expr.clone(), Vec::new());
        function.for_each_child_mut(|child| {
            let node = self.graph.flatten(child);
            if self.graph.region(&[node]).is_some() {
                let argument = ExprKind::Argument(operands.len()).into();
                operands.push(std::mem::replace(child, argument));
            }
        });
        let function = self.graph.flatten(&function);
        for (index, operand) in operands.iter().enumerate() {
            let argument = self.graph.insert(Node::Argument(index));
            let slope = self.graph.partial(function, argument);
            if self.graph.written_size(slope) > MAX_OPENED {
                return None;
            }
            if slope != Id::ZERO {
                let mut slope = self.graph.to_expr(slope);
                put_in(&mut slope, &operands);
                let weight = weight.clone().times(self.graph, &slope, false);
                self.carry(weight, operand)?;
            }
        }
        Some(())
    }
}

fn put_in(expr: &mut Expr, operands: &[Expr]) {
    match expr.kind {
        ExprKind::Argument(index) => *expr = operands[index].clone(),
        _ => expr.for_each_child_mut(|child| put_in(child, operands)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Tape;

    fn graph() -> Graph {
        let text = "scheme S { grid t: tau, s: h; field u, v; param c; function b(z) = z^3 + c * z;
            let V = Dp(u, s); }";
        Graph::new(&conserva_syntax::parse_file(text).unwrap()[0])
    }

    #[test]
    fn names_and_operators_are_kept() {
        let (mut graph, text) = (graph(), "Dp(u, t)^2 / 2 - c / V + v * Ap(u, t) + Dm(u, s)");
        let scheme = graph.scheme();
        let written = graph.written_variation(&scheme.parse_expr(text).unwrap(), 0);
        assert_eq!(
            scheme.show(&written.unwrap()),
            "-Dm(Dp(u, t), t) - c * Dm(1 / V^2, s) + Am(v, t)"
        );
    }

    #[test]
    fn it_has_the_value_of_the_euler_operator() {
        for text in [
            "t * sqrt(1 + V^2) * v[1, -1] / (2 + u[0, 2]^2)",
            "D(u, t)^2 * Am(D0(u, s), t) - D(D(u, s), s)^2",
            "divdiff(b, u[1, 0], u) * max(V, v) + abs(u - v)^3",
            "if u > v { exp(Dm(u * v, t)) } else { -b(V) }",
            "u * vary(V^4, u)",
        ] {
            let graph = &mut graph();
            let lagrangian = graph.scheme().parse_expr(text).unwrap();
            let written = graph.written_variation(&lagrangian, 0).unwrap();
            let varied = ExprKind::Vary(lagrangian.into(), 0).into();
            let roots = [written, varied].map(|it| graph.flatten(&it));
            let mut tape = Tape::<f64>::new(graph, &roots);
            let inputs = (0..tape.variables().len()).map(|at| 1.5 + (at as f64 * 2.3).sin());
            let values = tape.evaluate(&Vec::from_iter(inputs));
            assert!(
                (values[0] / values[1] - 1.0).abs() < 1e-10,
                "{text}: {values:?}"
            );
        }
    }
}
