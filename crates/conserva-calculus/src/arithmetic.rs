//! What a kind of number must do for a [`Tape`](crate::Tape) to compute with it.

use conserva_syntax::Elementary;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::Signs;

/// A kind of real number. A result that does not exist is [`Arithmetic::NONE`], and spreads.
pub trait Arithmetic: Clone {
    /// No value, or none that is certain.
    const NONE: Self;
    /// An exact number.
    fn number(number: &BigRational) -> Self;
    /// A float, read as the exact number that it is.
    fn float(number: f64) -> Self;
    /// π.
    fn pi() -> Self;
    /// The opposite.
    fn negated(self) -> Self;
    /// The sum.
    fn plus(self, other: Self) -> Self;
    /// The difference.
    fn minus(self, other: Self) -> Self {
        self.plus(other.negated())
    }
    /// The product.
    fn times(self, other: Self) -> Self;
    /// The quotient.
    fn over(self, other: Self) -> Self;
    /// A whole power.
    fn powi(self, exponent: i32) -> Self {
        match exponent {
            _ if self.signs() == Signs::NONE => self,
            ..0 => Self::float(1.0).over(self).powi(-exponent),
            0 => Self::float(1.0),
            1 => self,
            _ if exponent % 2 == 1 => self.clone().powi(exponent - 1).times(self),
            _ => self.clone().times(self).powi(exponent / 2),
        }
    }
    /// Any other power.
    fn pow(self, exponent: Self) -> Self {
        if self.signs() == Signs::ZERO && exponent.signs() == Signs::POSITIVE {
            return self;
        }
        let logarithm = self.call(Elementary::Ln);
        logarithm.times(exponent).call(Elementary::Exp)
    }
    /// An elementary function.
    fn call(self, function: Elementary) -> Self;
    /// The larger of two.
    fn larger(self, other: Self) -> Self;
    /// The signs that it may have; none if it has no value.
    fn signs(&self) -> Signs;
}

impl Arithmetic for f64 {
    const NONE: f64 = f64::NAN;

    fn number(number: &BigRational) -> f64 {
        number.to_f64().unwrap_or(f64::NAN)
    }

    fn float(number: f64) -> f64 {
        number
    }

    fn pi() -> f64 {
        std::f64::consts::PI
    }

    fn negated(self) -> f64 {
        -self
    }

    fn plus(self, other: f64) -> f64 {
        self + other
    }

    fn times(self, other: f64) -> f64 {
        self * other
    }

    fn over(self, other: f64) -> f64 {
        if other == 0.0 { f64::NAN } else { self / other }
    }

    fn powi(self, exponent: i32) -> f64 {
        if self.is_nan() || (self == 0.0 && exponent < 0) {
            f64::NAN
        } else {
            libm::pow(self, exponent.into())
        }
    }

    fn pow(self, exponent: f64) -> f64 {
        let defined = (self > 0.0 && !exponent.is_nan()) || (self == 0.0 && exponent > 0.0);
        if defined {
            libm::pow(self, exponent)
        } else {
            f64::NAN
        }
    }

    fn call(self, function: Elementary) -> f64 {
        match function {
            Elementary::Sqrt => self.sqrt(),
            Elementary::Exp => libm::exp(self),
            Elementary::Ln if self > 0.0 => libm::log(self),
            Elementary::Ln => f64::NAN,
            Elementary::Sin => libm::sin(self),
            Elementary::Cos => libm::cos(self),
            Elementary::Tan => libm::tan(self),
            Elementary::Sinh => libm::sinh(self),
            Elementary::Cosh => libm::cosh(self),
            Elementary::Tanh => libm::tanh(self),
            Elementary::Abs => self.abs(),
            Elementary::Asin => libm::asin(self),
            Elementary::Acos => libm::acos(self),
            Elementary::Atan => libm::atan(self),
            Elementary::Asinh => libm::asinh(self),
            Elementary::Acosh => libm::acosh(self),
            Elementary::Atanh => libm::atanh(self),
            Elementary::Erf => libm::erf(self),
        }
    }

    fn larger(self, other: f64) -> f64 {
        if self.is_nan() || other.is_nan() {
            f64::NAN
        } else {
            self.max(other)
        }
    }

    fn signs(&self) -> Signs {
        Signs::of(*self)
    }
}
