//! What validation knows about an expression. Each name's facts are kept, so the work is linear in the text.

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::limits::exceeded;
use crate::{Diagnostic, Expr, ExprKind, Factor, Limits, MAX_AXES, Operator, Scheme, Span};

/// How an expression depends on the equations.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Linearity {
    /// It is the number 0.
    Zero,
    /// It holds no equation.
    #[default]
    Free,
    /// Each of its terms is a multiple of one equation, so it vanishes on solutions.
    Linear,
    /// This term holds no equation, while another does.
    Leftover(Span),
    /// An equation stands here, in the position that the text names.
    Nonlinear(Span, &'static str),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Facts {
    /// Whether it may differ between nodes: it holds more than numbers, parameters and steps.
    pub varies: bool,
    /// Whether it is or holds a shift, a difference, an average, a step or an equation.
    pub is_discrete: bool,
    pub linearity: Linearity,
    /// Its value, if it is plain arithmetic on numbers.
    pub value: Option<BigRational>,
    depth: usize,
    /// The lowest and the highest total shift along each axis.
    reach: [(i64, i64); MAX_AXES],
}

/// The facts of a scheme's names, by index.
#[derive(Clone, Debug, Default)]
pub(crate) struct Known {
    pub lets: Vec<Facts>,
    pub equations: Vec<Facts>,
    pub functions: Vec<Facts>,
}

impl Known {
    /// The facts of a finished scheme. One that was read under wider limits is taken as it is.
    pub fn of(scheme: &Scheme, limits: &Limits) -> Self {
        let mut known = Self::default();
        let facts = |known: &Self, expr| known.facts(expr, limits).unwrap_or_default();
        for definition in &scheme.lets {
            known.lets.push(facts(&known, &definition.expr));
        }
        known
    }

    /// The facts of `expr`, or the first limit that it exceeds.
    pub fn facts(&self, expr: &Expr, limits: &Limits) -> Result<Facts, Diagnostic> {
        let mut children = Vec::new();
        expr.for_each_child(|child| children.push(child));
        let mut parts = Vec::with_capacity(children.len());
        for child in &children {
            parts.push(self.facts(child, limits)?);
        }
        self.combine(expr, &children, &parts, limits)
    }

    fn combine(
        &self,
        expr: &Expr,
        children: &[&Expr],
        parts: &[Facts],
        limits: &Limits,
    ) -> Result<Facts, Diagnostic> {
        let mut facts = Facts {
            varies: parts.iter().any(|part| part.varies),
            is_discrete: is_discrete(expr) || parts.iter().any(|part| part.is_discrete),
            linearity: linearity(expr, children, parts),
            value: value(expr, parts, limits)?,
            depth: parts.iter().map(|part| part.depth).max().unwrap_or(0),
            reach: parts
                .iter()
                .map(|part| part.reach)
                .reduce(widest)
                .unwrap_or_default(),
        };
        let named = |list: &[Facts], index: usize| list.get(index).cloned().unwrap_or_default();
        match expr.kind {
            ExprKind::Let(index) => facts = named(&self.lets, index),
            ExprKind::Equation(index) => {
                facts = Facts {
                    varies: true,
                    is_discrete: true,
                    linearity: Linearity::Linear,
                    ..named(&self.equations, index)
                };
            }
            ExprKind::Apply { function, .. } | ExprKind::DivDiff(function, ..) => {
                let body = named(&self.functions, function);
                facts.depth += body.depth;
                facts.is_discrete |= body.is_discrete;
            }
            ExprKind::Shift(_, offset) => {
                facts.varies = true;
                for ((low, high), by) in facts.reach.iter_mut().zip(offset) {
                    (*low, *high) = (*low + i64::from(by), *high + i64::from(by));
                }
            }
            ExprKind::Vary(..) => {
                facts.varies = true;
                facts.reach = facts.reach.map(|(low, high)| (low - high, high - low));
            }
            ExprKind::Coordinate(_)
            | ExprKind::Field(_)
            | ExprKind::Argument(_)
            | ExprKind::Along(..)
            | ExprKind::Approx(..) => {
                facts.varies = true;
            }
            _ => {}
        }
        facts.depth += 1;
        facts.within(expr.span, limits)
    }
}

impl Facts {
    fn within(self, span: Span, limits: &Limits) -> Result<Self, Diagnostic> {
        if self.depth > limits.depth {
            return Err(exceeded(
                span,
                "this is too deep once its names are written out",
                "depth",
                limits.depth,
            ));
        }
        // Offsets are 32-bit numbers, to which the operators still add.
        let shift = limits.shift.min(1 << 24);
        if self
            .reach
            .iter()
            .any(|&(low, high)| high.max(-low) > shift as i64)
        {
            return Err(exceeded(
                span,
                "this is shifted by too many steps",
                "shift",
                shift,
            ));
        }
        Ok(self)
    }
}

fn is_discrete(expr: &Expr) -> bool {
    match expr.kind {
        ExprKind::Along(operator, ..) => operator != Operator::D,
        ExprKind::Shift(..) | ExprKind::Step(_) | ExprKind::Approx(..) => true,
        _ => false,
    }
}

fn widest(a: [(i64, i64); MAX_AXES], b: [(i64, i64); MAX_AXES]) -> [(i64, i64); MAX_AXES] {
    std::array::from_fn(|axis| (a[axis].0.min(b[axis].0), a[axis].1.max(b[axis].1)))
}

type Part = (Span, Linearity);

fn linearity(expr: &Expr, children: &[&Expr], facts: &[Facts]) -> Linearity {
    let parts: Vec<Part> = children
        .iter()
        .zip(facts)
        .map(|(child, facts)| (child.span, facts.linearity))
        .collect();
    let broken = |part: &&Part| matches!(part.1, Linearity::Leftover(_) | Linearity::Nonlinear(..));
    if let Some(&(_, fault)) = parts.iter().find(broken) {
        return fault;
    }
    let misplaced = |parts: &[Part], position| {
        let equation = parts.iter().find(|part| part.1 == Linearity::Linear);
        equation.map(|part| Linearity::Nonlinear(part.0, position))
    };
    match &expr.kind {
        ExprKind::Number(value) if value.is_zero() => Linearity::Zero,
        ExprKind::Neg(_) | ExprKind::Sum(_) => of_sum(&parts),
        ExprKind::Shift(..) | ExprKind::Along(..) => nonzero(of_sum(&parts)),
        ExprKind::Product(factors) => of_product(factors, &parts),
        ExprKind::Power(..) => misplaced(&parts, "in a power").unwrap_or_default(),
        ExprKind::If { .. } => {
            misplaced(&parts[..2], "in a condition").unwrap_or(nonzero(of_sum(&parts[2..])))
        }
        _ => misplaced(&parts, "in the argument of a function").unwrap_or_default(),
    }
}

fn nonzero(linearity: Linearity) -> Linearity {
    if linearity == Linearity::Zero {
        Linearity::Free
    } else {
        linearity
    }
}

fn of_sum(terms: &[Part]) -> Linearity {
    let first = |linearity| terms.iter().find(|term| term.1 == linearity);
    match (first(Linearity::Linear), first(Linearity::Free)) {
        (Some(_), Some(free)) => Linearity::Leftover(free.0),
        (Some(_), None) => Linearity::Linear,
        (None, Some(_)) => Linearity::Free,
        (None, None) => Linearity::Zero,
    }
}

fn of_product(factors: &[Factor], parts: &[Part]) -> Linearity {
    let mut product = Linearity::Free;
    for (factor, &(span, _)) in factors
        .iter()
        .zip(parts)
        .filter(|(_, part)| part.1 == Linearity::Linear)
    {
        if factor.divides {
            return Linearity::Nonlinear(span, "in a denominator");
        }
        if product == Linearity::Linear {
            return Linearity::Nonlinear(span, "in a product with another equation");
        }
        product = Linearity::Linear;
    }
    product
}

/// Exact arithmetic, which stops before a number outgrows the limit. A division by zero has no value.
fn value(expr: &Expr, parts: &[Facts], limits: &Limits) -> Result<Option<BigRational>, Diagnostic> {
    let bounded = |value: BigRational| check_bits(bits(&value), expr.span, limits).map(|()| value);
    if let (
        ExprKind::Power(_, exponent),
        [
            _,
            Facts {
                value: Some(value), ..
            },
        ],
    ) = (&expr.kind, parts)
        && value.abs() > BigRational::from_integer(limits.exponent.into())
    {
        return Err(exceeded(
            exponent.span,
            "this exponent is too large",
            "exponent",
            limits.exponent,
        ));
    }
    let Some(values) = parts
        .iter()
        .map(|part| part.value.as_ref())
        .collect::<Option<Vec<_>>>()
    else {
        return Ok(None);
    };
    Ok(match &expr.kind {
        ExprKind::Number(value) => Some(value.clone()),
        ExprKind::Neg(_) => Some(-values[0]),
        ExprKind::Sum(terms) => Some(terms.iter().zip(values).try_fold(
            BigRational::zero(),
            |sum, (term, value)| {
                bounded(if term.negative {
                    sum - value
                } else {
                    sum + value
                })
            },
        )?),
        ExprKind::Product(factors)
            if !factors
                .iter()
                .zip(&values)
                .any(|(f, value)| f.divides && value.is_zero()) =>
        {
            let one = BigRational::from_integer(1.into());
            Some(
                factors
                    .iter()
                    .zip(values)
                    .try_fold(one, |product, (factor, value)| {
                        bounded(if factor.divides {
                            product / value
                        } else {
                            product * value
                        })
                    })?,
            )
        }
        ExprKind::Power(..) if values[1].is_integer() && !values[0].is_zero() => {
            let Some(exponent) = values[1].to_i32() else {
                return Ok(None);
            };
            let least_bits = (bits(values[0]) - 1).saturating_mul(exponent.unsigned_abs().into());
            check_bits(least_bits, expr.span, limits)?;
            Some(bounded(values[0].pow(exponent))?)
        }
        _ => None,
    })
}

fn bits(value: &BigRational) -> u64 {
    value.numer().bits().max(value.denom().bits())
}

fn check_bits(bits: u64, span: Span, limits: &Limits) -> Result<(), Diagnostic> {
    if bits as f64 > (limits.digits as f64 * std::f64::consts::LOG2_10).ceil() {
        return Err(exceeded(
            span,
            "this number has too many digits",
            "digits",
            limits.digits,
        ));
    }
    Ok(())
}
