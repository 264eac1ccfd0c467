//! From a node to its shortest form, from the leaves up.

use std::rc::Rc;

use conserva_calculus::{Graph, Id, Node, NodeMap, Signs, unit_offset};
use conserva_syntax::{Elementary, Expr, ExprKind, Operator};
use num_rational::BigRational;

use super::atom::{Atom, Kind, Rank};
use super::choice::Choice;
use super::factorise::{Factoriser, with_roots_merged};
use super::product::{Base, Product};
use super::sums::{distributed, grouped, shortest, sum};
use crate::algebra::Algebra;
use crate::notation::build;

/// A power stays as it is if it would give a factor a higher exponent, or a number of more binary digits.
const MAX_EXPONENT: u64 = 64;
const MAX_BITS: u64 = 256;

/// Differences and averages are written out only if that saves more than this.
const WORTH_OF_DIFFERENCES: usize = 1;

/// The shortest form that is found of an expression; `None` if it has no value.
pub fn shortest_form(algebra: &mut Algebra, expr: &Expr) -> Option<Product> {
    let root = algebra.graph.flatten(expr);
    let mut reader = Reader {
        algebra,
        differences: Differences::NoneMet,
        factoriser: Factoriser::default(),
        forms: NodeMap::default(),
    };
    let kept = reader.form(root)?;
    if reader.differences == Differences::NoneMet {
        return Some(kept);
    }
    (reader.differences, reader.forms) = (Differences::WrittenOut, NodeMap::default());
    let written_out = reader.form(root)?;
    let is_shorter =
        written_out.is_zero() || written_out.cost() + WORTH_OF_DIFFERENCES < kept.cost();
    Some(if is_shorter { written_out } else { kept })
}

/// What becomes of `Dp(u, s)` and its like.
#[derive(Clone, Copy, PartialEq)]
enum Differences {
    NoneMet,
    Kept,
    WrittenOut,
}

pub struct Reader<'a> {
    algebra: &'a mut Algebra,
    differences: Differences,
    factoriser: Factoriser,
    forms: NodeMap<Product>,
}

impl Reader<'_> {
    /// The form of a whole formula, term or argument.
    fn form(&mut self, id: Id) -> Option<Product> {
        let form = self.factor(id)?;
        let factored = self.factoriser.factored(self.algebra, &form)?;
        Some(shortest([form, factored].map(with_roots_merged)))
    }

    /// The form of a node that may yet cancel against other factors.
    fn factor(&mut self, id: Id) -> Option<Product> {
        if !self.forms.contains_key(&id) {
            let form = self.read(id)?;
            self.forms.insert(id, form);
        }
        Some(self.forms[&id].clone())
    }

    fn read(&mut self, id: Id) -> Option<Product> {
        let graph = &mut self.algebra.graph;
        if let Some(rank) = Rank::of(&graph[id]) {
            let expr = graph.to_expr(id);
            return Some(self.atom(rank, Kind::Opaque, expr, 1));
        }
        if self.differences != Differences::WrittenOut
            && let Some((operator, operand, axis)) = as_operator(graph, id)
        {
            self.differences = Differences::Kept;
            return self.operator(operator, operand, axis);
        }
        match self.algebra.graph[id].clone() {
            Node::Number(number) => Some(number.into()),
            Node::Neg(a) => Some(self.factor(a)?.negated()),
            Node::Add(..) | Node::Sub(..) => self.terms(id).and_then(|terms| self.sum(&terms)),
            Node::Mul(a, b) => Some(self.factor(a)?.times(&self.factor(b)?)),
            Node::Div(a, b) => self.factor(a)?.over(&self.factor(b)?),
            Node::PowInt(a, exponent) => match self.factor(a)? {
                base if has_small_power(&base, exponent) => base.power(exponent),
                _ => {
                    let exponent = self.algebra.graph.integer(exponent.into());
                    self.function(id, &[a, exponent], |it| ExprKind::Power(it(), it()))
                }
            },
            Node::Pow(a, b) => self.function(id, &[a, b], |it| ExprKind::Power(it(), it())),
            Node::Call(name, a) => self.function(id, &[a], |it| ExprKind::Call(name, it())),
            Node::Min(a, b) => self.function(id, &[a, b], |it| ExprKind::Min(it(), it())),
            Node::Max(a, b) => self.function(id, &[a, b], |it| ExprKind::Max(it(), it())),
            Node::DivDiff {
                function,
                points,
                counts: [1, 1],
            } => self.function(id, &points, |it| ExprKind::DivDiff(function, it(), it())),
            Node::Apply {
                function,
                orders,
                args,
            } => self.function(id, &args, |it| ExprKind::Apply {
                function,
                orders,
                args: args.iter().map(|_| *it()).collect(),
            }),
            Node::If {
                test,
                signs,
                then,
                otherwise,
            } => {
                let (test, signs) = match self.algebra.graph[test] {
                    Node::Call(Elementary::Abs, a) if signs == Signs::POSITIVE => {
                        (a, Signs::NONZERO)
                    }
                    _ => (test, signs),
                };
                let (test, branches) =
                    (self.form(test)?, [self.form(then)?, self.form(otherwise)?]);
                self.choice(Choice {
                    test,
                    signs,
                    branches,
                })
            }
            Node::Derivative { value, .. } => self.factor(value),
            _ => None,
        }
    }

    pub fn atom(&self, rank: Rank, kind: Kind, expr: Expr, cost: usize) -> Product {
        let text = self.algebra.graph.scheme().show(&expr);
        Base::Atom(Rc::new(Atom {
            rank,
            text,
            expr,
            cost,
            kind,
        }))
        .power(1)
    }

    /// An atom that `write` makes of the forms of its operands, which it takes in turn.
    fn function(
        &mut self,
        id: Id,
        operands: &[Id],
        write: impl FnOnce(&mut dyn FnMut() -> Box<Expr>) -> ExprKind,
    ) -> Option<Product> {
        let forms: Option<Vec<_>> = operands.iter().map(|it| self.form(*it)).collect();
        let forms = forms?;
        let cost = 1 + forms.iter().map(Product::cost).sum::<usize>();
        let mut written = forms.iter().map(Product::to_expr);
        let expr = write(&mut || Box::new(written.next().expect("it has this operand")));
        let rank = match self.algebra.graph.region(&[id]) {
            Some(_) => Rank::Function,
            None => Rank::Constant,
        };
        let kind = match expr {
            ExprKind::Call(Elementary::Sqrt, _) => Kind::Root(forms[0].clone()),
            _ => Kind::Opaque,
        };
        Some(self.atom(rank, kind, expr.into(), cost))
    }

    /// Numbers and steps pass through a difference or an average.
    fn operator(&mut self, operator: Operator, operand: Id, axis: usize) -> Option<Product> {
        let operand = self.form(operand)?;
        if operand.is_zero() {
            return Some(operand);
        }
        let (scale, rest) = (operand.scale(), operand.over(&operand.scale())?);
        let expr = build::along(operator, rest.to_expr(), axis);
        Some(scale.times(&self.atom(Rank::Operator, Kind::Opaque, expr, 1 + rest.cost())))
    }

    fn terms(&mut self, id: Id) -> Option<Vec<Product>> {
        let (mut pending, mut terms) = (vec![(id, false)], Vec::new());
        while let Some((id, is_subtracted)) = pending.pop() {
            match self.algebra.graph[id] {
                Node::Add(a, b) => pending.extend([(a, is_subtracted), (b, is_subtracted)]),
                Node::Sub(a, b) => pending.extend([(a, is_subtracted), (b, !is_subtracted)]),
                _ if is_subtracted => terms.push(self.form(id)?.negated()),
                _ => terms.push(self.form(id)?),
            }
        }
        Some(terms)
    }

    /// The shortest of a sum as it stands, multiplied out, with all or some terms on one denominator, and with its
    /// choices joined.
    pub fn sum(&mut self, terms: &[Product]) -> Option<Product> {
        let mut forms = vec![grouped(terms)];
        let whole = self.factoriser.factored(self.algebra, &sum(terms))?;
        forms.push(with_roots_merged(whole));
        if let Some(terms) = distributed(terms) {
            forms.push(grouped(&terms));
            forms.extend(self.with_choices_joined(&terms).map(|it| grouped(&it)));
            let divides_by_sum = |term: &Product| {
                let mut powers = term.powers.iter();
                powers.any(|power| matches!(power, (Base::Sum(_), ..0)))
            };
            let (fractions, others): (Vec<_>, Vec<_>) = terms.into_iter().partition(divides_by_sum);
            if fractions.len() > 1 && !others.is_empty() {
                let fraction = self.factoriser.factored(self.algebra, &sum(&fractions))?;
                forms.push(sum(&[fraction, grouped(&others)]));
            }
        }
        Some(shortest(forms))
    }
}

fn has_small_power(base: &Product, exponent: i32) -> bool {
    let bits = |number: &BigRational| number.numer().bits().max(number.denom().bits());
    let exponents = base.powers.values().map(|it| u64::from(it.unsigned_abs()));
    let times = u64::from(exponent.unsigned_abs());
    times * exponents.max().unwrap_or(1) <= MAX_EXPONENT && times * bits(&base.number) <= MAX_BITS
}

/// The difference or average that a node is, with its operand and its axis. It is a backward one if it reaches back.
fn as_operator(graph: &mut Graph, id: Id) -> Option<(Operator, Id, usize)> {
    let Node::Div(combined, _) = graph[id] else {
        return None;
    };
    let (Node::Add(above, below) | Node::Sub(above, below)) = graph[combined] else {
        return None;
    };
    let [high, low] = [graph.region(&[above])?.low, graph.region(&[below])?.low];
    let axis = (0..low.len()).find(|axis| high[*axis] > low[*axis])?;
    let middle = graph.shift(below, unit_offset(axis, 1));
    let candidates = match low[axis] {
        ..0 => [(Operator::Dm, above), (Operator::Am, above)],
        _ => [(Operator::Dp, below), (Operator::Ap, below)],
    };
    let mut candidates = candidates.into_iter().chain([(Operator::D0, middle)]);
    let (operator, operand) =
        candidates.find(|(it, operand)| graph.along(*it, *operand, axis) == id)?;
    Some((operator, operand, axis))
}
