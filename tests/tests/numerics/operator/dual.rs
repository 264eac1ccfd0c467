//! A scheme's expressions as they were written, on dual numbers. It shares only the parser with the product.

use std::ops::{Add, Div, Mul, Neg, Sub};

use conserva_syntax::{Comparison, Elementary, Expr, ExprKind, Offset, Operator, Scheme};

/// A value, and its derivative in one direction.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dual(pub f64, pub f64);

impl From<f64> for Dual {
    fn from(value: f64) -> Self {
        Dual(value, 0.0)
    }
}

macro_rules! operators {
    ($($name:ident::$method:ident($a:ident, $b:ident) = $result:expr;)*) => {$(
        impl $name for Dual {
            type Output = Dual;
            #[allow(clippy::suspicious_arithmetic_impl)]
            fn $method(self, $b: Dual) -> Dual {
                let $a = self;
                $result
            }
        }
    )*};
}

operators! {
    Add::add(a, b) = Dual(a.0 + b.0, a.1 + b.1);
    Sub::sub(a, b) = Dual(a.0 - b.0, a.1 - b.1);
    Mul::mul(a, b) = Dual(a.0 * b.0, a.1 * b.0 + a.0 * b.1);
    Div::div(a, b) = Dual(a.0 / b.0, (a.1 * b.0 - a.0 * b.1) / (b.0 * b.0));
}

impl Neg for Dual {
    type Output = Dual;
    fn neg(self) -> Dual {
        Dual(-self.0, -self.1)
    }
}

impl Dual {
    fn call(self, function: Elementary) -> Dual {
        let Dual(x, rate) = self;
        let (value, slope) = match function {
            Elementary::Sqrt => (x.sqrt(), 0.5 / x.sqrt()),
            Elementary::Exp => (x.exp(), x.exp()),
            Elementary::Ln => (x.ln(), 1.0 / x),
            Elementary::Sin => (x.sin(), x.cos()),
            Elementary::Cos => (x.cos(), -x.sin()),
            Elementary::Tan => (x.tan(), x.cos().powi(-2)),
            Elementary::Sinh => (x.sinh(), x.cosh()),
            Elementary::Cosh => (x.cosh(), x.sinh()),
            Elementary::Tanh => (x.tanh(), x.cosh().powi(-2)),
            Elementary::Abs => (x.abs(), x.signum()),
            Elementary::Asin => (x.asin(), (1.0 - x * x).powf(-0.5)),
            Elementary::Acos => (x.acos(), -(1.0 - x * x).powf(-0.5)),
            Elementary::Atan => (x.atan(), 1.0 / (1.0 + x * x)),
            Elementary::Asinh => (x.asinh(), (1.0 + x * x).powf(-0.5)),
            Elementary::Acosh => (x.acosh(), (x * x - 1.0).powf(-0.5)),
            Elementary::Atanh => (x.atanh(), 1.0 / (1.0 - x * x)),
            Elementary::Erf => (
                libm::erf(x),
                std::f64::consts::FRAC_2_SQRT_PI * (-x * x).exp(),
            ),
        };
        Dual(value, slope * rate)
    }

    fn pow(self, exponent: Dual) -> Dual {
        match exponent {
            Dual(n, 0.0) => Dual(self.0.powf(n), n * self.0.powf(n - 1.0) * self.1),
            _ => (self.call(Elementary::Ln) * exponent).call(Elementary::Exp),
        }
    }
}

/// One point of a grid.
pub struct Place<'a> {
    pub scheme: &'a Scheme,
    pub params: &'a [Dual],
    pub at: &'a [f64],
    pub steps: &'a [f64],
    /// Gives a field at a shift, differentiated so often in time.
    pub value: &'a dyn Fn(usize, Offset, usize) -> Dual,
}

impl Place<'_> {
    pub fn residual(&self, equation: usize) -> Dual {
        self.of(
            &self.scheme.equations[equation].expr,
            Offset::default(),
            &[],
        )
    }

    /// Every arbitrary function is the sine.
    fn apply(&self, function: usize, args: &[Dual]) -> Dual {
        match &self.scheme.functions[function].body {
            Some(body) => self.of(body, Offset::default(), args),
            None => args[0].call(Elementary::Sin),
        }
    }

    pub fn of(&self, expr: &Expr, shift: Offset, args: &[Dual]) -> Dual {
        let of = |expr: &Expr| self.of(expr, shift, args);
        let moved = |expr: &Expr, by: Offset| {
            self.of(expr, std::array::from_fn(|it| shift[it] + by[it]), args)
        };
        let choose =
            |is_first: bool, first: Dual, second: Dual| if is_first { first } else { second };
        match &expr.kind {
            ExprKind::Number(number) => {
                let [above, below] = [number.numer(), number.denom()]
                    .map(|it| it.to_string().parse::<f64>().unwrap());
                (above / below).into()
            }
            ExprKind::Vary(..) | ExprKind::Approx(..) => unreachable!("no test scheme has it"),
            ExprKind::Pi => std::f64::consts::PI.into(),
            ExprKind::Coordinate(axis) => {
                (self.at[*axis] + f64::from(shift[*axis]) * self.steps[*axis]).into()
            }
            ExprKind::Step(axis) => self.steps[*axis].into(),
            ExprKind::Param(param) => self.params[*param],
            ExprKind::Field(field) => (self.value)(*field, shift, 0),
            ExprKind::Let(index) => of(&self.scheme.lets[*index].expr),
            ExprKind::Equation(index) => of(&self.scheme.equations[*index].expr),
            ExprKind::Argument(index) => args[*index],
            ExprKind::Neg(a) => -of(a),
            ExprKind::Sum(terms) => terms.iter().fold(Dual::default(), |sum, it| {
                if it.negative {
                    sum - of(&it.expr)
                } else {
                    sum + of(&it.expr)
                }
            }),
            ExprKind::Product(factors) => factors.iter().fold(1.0.into(), |all: Dual, it| {
                if it.divides {
                    all / of(&it.expr)
                } else {
                    all * of(&it.expr)
                }
            }),
            ExprKind::Power(base, exponent) => of(base).pow(of(exponent)),
            ExprKind::Shift(a, by) => moved(a, *by),
            ExprKind::Along(Operator::D, a, _) => self.rate(a, shift, 1),
            ExprKind::Along(operator, a, axis) => {
                let at = |by: i32| {
                    moved(
                        a,
                        std::array::from_fn(|it| if it == *axis { by } else { 0 }),
                    )
                };
                let (step, two) = (Dual::from(self.steps[*axis]), Dual::from(2.0));
                match operator {
                    Operator::Dp => (at(1) - at(0)) / step,
                    Operator::Dm => (at(0) - at(-1)) / step,
                    Operator::D0 => (at(1) - at(-1)) / (two * step),
                    Operator::Ap => (at(1) + at(0)) / two,
                    _ => (at(0) + at(-1)) / two,
                }
            }
            ExprKind::Call(function, a) => of(a).call(*function),
            ExprKind::Min(a, b) | ExprKind::Max(a, b) => {
                let (a, b) = (of(a), of(b));
                choose((a.0 < b.0) == matches!(expr.kind, ExprKind::Min(..)), a, b)
            }
            ExprKind::Apply { function, args, .. } => {
                self.apply(*function, &Vec::from_iter(args.iter().map(of)))
            }
            ExprKind::DivDiff(function, p, q) => {
                let (p, q) = (of(p), of(q));
                (self.apply(*function, &[p]) - self.apply(*function, &[q])) / (p - q)
            }
            ExprKind::If {
                left,
                comparison,
                right,
                then,
                otherwise,
            } => {
                let wants_less = matches!(comparison, Comparison::Less | Comparison::LessEqual);
                choose(
                    (of(left).0 < of(right).0) == wants_less,
                    of(then),
                    of(otherwise),
                )
            }
        }
    }

    /// `D` in time, which these tests apply to fields alone.
    fn rate(&self, expr: &Expr, shift: Offset, order: usize) -> Dual {
        match &expr.kind {
            ExprKind::Field(field) => (self.value)(*field, shift, order),
            ExprKind::Along(Operator::D, a, 0) => self.rate(a, shift, order + 1),
            other => panic!("the rate of {other:?}"),
        }
    }
}
