//! Certain numbers with many digits, for a claim whose two sides differ by less than a float shows.

use conserva_calculus::{Arithmetic, Enclosure, Signs};
use conserva_syntax::Elementary;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::ball::Ball;

/// A fraction with more binary digits than this becomes a ball, and a ball with more before its point is given up.
const MAX_DIGITS: u64 = 20_000;

/// Like an [`Enclosure`], with fractions of any size and balls in place of intervals.
#[derive(Clone)]
pub(crate) enum Real {
    Exact(BigRational),
    Near(Ball),
    Unknown,
}

use Real::{Exact, Near, Unknown};

impl Real {
    fn ball(&self) -> Option<Ball> {
        match self {
            Exact(number) => Some(Ball::around(number)),
            Near(ball) => Some(ball.clone()),
            Unknown => None,
        }
    }

    fn exact(number: BigRational) -> Self {
        if number.numer().bits().max(number.denom().bits()) > MAX_DIGITS {
            return Self::near(Some(Ball::around(&number)));
        }
        Exact(number)
    }

    fn near(ball: Option<Ball>) -> Self {
        let ball = ball.filter(|ball| ball.digits() <= MAX_DIGITS);
        ball.map_or(Unknown, Near)
    }

    pub(crate) fn enclosure(&self) -> Option<Enclosure> {
        if let Exact(number) = self {
            return Some(Enclosure::number(number));
        }
        let ends = self.ball()?.ends();
        let [low, high] = ends.map(|end| Enclosure::number(&end).bounds());
        Some(Enclosure::Between(low?.0, high?.1))
    }
}

impl Arithmetic for Real {
    const NONE: Self = Unknown;

    fn number(number: &BigRational) -> Self {
        Exact(number.clone())
    }

    fn float(number: f64) -> Self {
        BigRational::from_float(number).map_or(Unknown, Exact)
    }

    fn pi() -> Self {
        Near(Ball::pi())
    }

    fn negated(self) -> Self {
        match self {
            Exact(number) => Exact(-number),
            _ => Self::near(self.ball().map(|ball| ball.negated())),
        }
    }

    fn plus(self, other: Self) -> Self {
        match (self, other) {
            (Exact(a), Exact(b)) => Self::exact(a + b),
            (a, b) => Self::near(a.ball().zip(b.ball()).map(|(a, b)| a.plus(&b))),
        }
    }

    fn times(self, other: Self) -> Self {
        match (self, other) {
            (Exact(a), Exact(b)) => Self::exact(a * b),
            (a, b) => Self::near(a.ball().zip(b.ball()).map(|(a, b)| a.times(&b))),
        }
    }

    fn over(self, other: Self) -> Self {
        self.times(match other {
            Exact(number) if !number.is_zero() => Exact(number.recip()),
            _ => Self::near(other.ball().and_then(|ball| ball.inverse())),
        })
    }

    fn call(self, function: Elementary) -> Self {
        use Elementary::*;
        let Some(ball) = self.ball() else {
            return Unknown;
        };
        let (half, of) = (Self::float(0.5), |function| self.clone().call(function));
        match (function, &self) {
            (Abs, Exact(number)) => Exact(number.abs()),
            (Abs, _) => Near(ball.abs()),
            (Sqrt, _) => self.pow(half),
            (Exp, _) => Self::near(ball.exp()),
            (Ln, _) => Self::near(ball.ln()),
            (Cos, _) => Self::near(ball.cosine_and_sine().map(|both| both.0)),
            (Sin, _) => Self::near(ball.cosine_and_sine().map(|both| both.1)),
            (Tan, _) => of(Sin).over(of(Cos)),
            (Cosh, _) => of(Exp).plus(self.negated().call(Exp)).times(half),
            (Sinh, _) => of(Exp).minus(self.negated().call(Exp)).times(half),
            (Tanh, _) => of(Sinh).over(of(Cosh)),
            (Atan, _) => Self::near(ball.atan()),
            (Asinh, _) => {
                let root = self.clone().powi(2).plus(Self::float(1.0)).call(Sqrt);
                self.plus(root).call(Ln)
            }
            (Erf, _) => {
                let bell = self.clone().powi(2).negated().call(Exp);
                let factor = bell.over(Self::pi().call(Sqrt).times(half));
                Self::near(ball.erf_series()).times(factor)
            }
            // No node calls these.
            (Asin | Acos | Acosh | Atanh, _) => Unknown,
        }
    }

    fn larger(self, other: Self) -> Self {
        let gap = self.clone().minus(other.clone()).call(Elementary::Abs);
        self.plus(other).plus(gap).times(Self::float(0.5))
    }

    fn signs(&self) -> Signs {
        match self {
            Exact(number) => number.cmp(&BigRational::zero()).into(),
            Near(ball) => ball.signs(),
            Unknown => Signs::NONE,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arithmetic::{Precise, words};

    #[test]
    fn balls_and_long_floats_agree_on_the_inverse_functions_and_erf() {
        for function in [Elementary::Atan, Elementary::Asinh, Elementary::Erf] {
            for x in [-9.0, -0.3, 1e-5, 2.5, 14.0] {
                let long = Precise::<{ words(640) }>::float(x).call(function);
                let ball = Real::float(x).call(function);
                let gap = ball.clone().minus(Exact(long.to_fraction().unwrap()));
                let (low, high) = gap.enclosure().and_then(Enclosure::bounds).unwrap();
                assert!(
                    low.abs().max(high.abs()) < 1e-150,
                    "{function:?} {x}: {low} {high}"
                );
                assert!((ball.enclosure().unwrap().middle() - x.call(function)).abs() < 1e-14);
            }
        }
    }
}
