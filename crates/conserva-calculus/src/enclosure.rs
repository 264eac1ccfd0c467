//! Numbers that are certain: exact while they are small fractions, and intervals rounded outwards after that.

use std::fmt;

use conserva_syntax::Elementary;
use num_rational::{BigRational, Ratio};
use num_traits::{CheckedAdd, CheckedMul, Signed, ToPrimitive, Zero};
use serde::{Deserialize, Serialize};

use crate::{Arithmetic, Signs};

/// Exact numerators and denominators stay below this, so that one operation cannot overflow.
const EXACT_BOUND: i128 = 1 << 62;

/// Units in the last place that are granted to `libm`, whose functions here err by less than three.
const LIBRARY_ULPS: u32 = 8;

/// What is certain about a real number.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Enclosure {
    /// It is this fraction.
    Exact(Ratio<i128>),
    /// It exists and lies between these finite bounds.
    Between(f64, f64),
    /// It may not exist.
    Unknown,
}

use Enclosure::{Between, Exact, Unknown};

impl Enclosure {
    /// The fraction `numerator / denominator`.
    pub fn fraction(numerator: i64, denominator: i64) -> Self {
        if denominator == 0 {
            Unknown
        } else {
            Self::exact(Ratio::new(numerator.into(), denominator.into()))
        }
    }

    fn exact(value: Ratio<i128>) -> Self {
        if value.numer().abs() < EXACT_BOUND && *value.denom() < EXACT_BOUND {
            Exact(value)
        } else {
            Self::rounded(value)
        }
    }

    fn rounded(value: Ratio<i128>) -> Self {
        let near = *value.numer() as f64 / *value.denom() as f64;
        Self::widened([near], 4)
    }

    /// The hull of `values`, each of which may be off by `ulps`.
    fn widened<const N: usize>(values: [f64; N], ulps: u32) -> Self {
        let low = (0..ulps).fold(
            values.into_iter().fold(f64::INFINITY, f64::min),
            |low, _| low.next_down(),
        );
        let high = (0..ulps).fold(
            values.into_iter().fold(f64::NEG_INFINITY, f64::max),
            |high, _| high.next_up(),
        );
        if values
            .iter()
            .chain(&[low, high])
            .all(|value| value.is_finite())
        {
            Between(low, high)
        } else {
            Unknown
        }
    }

    /// A lower and an upper bound.
    pub fn bounds(self) -> Option<(f64, f64)> {
        match self {
            Exact(value) if value.is_zero() => Some((0.0, 0.0)),
            Exact(value) => Self::rounded(value).bounds(),
            Between(low, high) => Some((low, high)),
            Unknown => None,
        }
    }

    /// A float near it; NaN if it is unknown.
    pub fn middle(self) -> f64 {
        match self {
            Exact(value) => *value.numer() as f64 / *value.denom() as f64,
            Between(low, high) => low / 2.0 + high / 2.0,
            Unknown => f64::NAN,
        }
    }

    /// Whether it certainly exists and is not zero.
    pub fn is_nonzero(self) -> bool {
        self.signs() != Signs::NONE && self.signs().within(Signs::NONZERO)
    }

    /// For an operation that takes its extremes at the corners.
    fn at_corners(self, other: Self, ulps: u32, operation: impl Fn(f64, f64) -> f64) -> Self {
        let (Some((a, b)), Some((c, d))) = (self.bounds(), other.bounds()) else {
            return Unknown;
        };
        Self::widened(
            [
                operation(a, c),
                operation(a, d),
                operation(b, c),
                operation(b, d),
            ],
            ulps,
        )
    }

    /// Uses the knowledge that the number is not negative.
    fn not_negative(self) -> Self {
        match self {
            Between(low, high) => Between(low.max(0.0), high),
            other => other,
        }
    }

    fn is_exactly(self, whole: i128) -> bool {
        self == Exact(whole.into())
    }

    fn exact_call(value: Ratio<i128>, function: Elementary) -> Option<Self> {
        use Elementary::*;
        let root = |n: i128| n.checked_isqrt().filter(|root| root * root == n);
        Some(Exact(match function {
            Abs => value.abs(),
            Sqrt => Ratio::new(root(*value.numer())?, root(*value.denom())?),
            Exp | Cos | Cosh if value.is_zero() => 1.into(),
            Sin | Tan | Sinh | Tanh | Atan | Asinh | Erf if value.is_zero() => value,
            Ln if value == 1.into() => 0.into(),
            _ => return None,
        }))
    }
}

impl Arithmetic for Enclosure {
    const NONE: Self = Unknown;

    fn number(number: &BigRational) -> Self {
        match (number.numer().to_i64(), number.denom().to_i64()) {
            (Some(numerator), Some(denominator)) => Self::fraction(numerator, denominator),
            _ => Self::widened([f64::number(number)], 2),
        }
    }

    fn float(number: f64) -> Self {
        if number.fract() == 0.0 && number.abs() < 1e15 {
            Exact((number as i128).into())
        } else {
            Self::widened([number], 0)
        }
    }

    fn pi() -> Self {
        Self::widened([std::f64::consts::PI], 1)
    }

    fn negated(self) -> Self {
        match self {
            Exact(value) => Exact(-value),
            Between(low, high) => Between(-high, -low),
            Unknown => Unknown,
        }
    }

    fn plus(self, other: Self) -> Self {
        match (self, other) {
            (Exact(a), Exact(b)) => a.checked_add(&b).map_or(Unknown, Self::exact),
            (zero, value) | (value, zero) if zero.is_exactly(0) => value,
            _ => self.at_corners(other, 1, |a, b| a + b),
        }
    }

    fn times(self, other: Self) -> Self {
        match (self, other) {
            (Exact(a), Exact(b)) => a.checked_mul(&b).map_or(Unknown, Self::exact),
            (zero, Between(..)) | (Between(..), zero) if zero.is_exactly(0) => zero,
            _ => self.at_corners(other, 1, |a, b| a * b),
        }
    }

    fn over(self, other: Self) -> Self {
        match other {
            Unknown => Unknown,
            _ if other.signs().meets(Signs::ZERO) => Unknown,
            Exact(divisor) => self.times(Exact(divisor.recip())),
            _ if self.is_exactly(0) => self,
            _ => self.at_corners(other, 1, |a, b| a / b),
        }
    }

    fn powi(self, exponent: i32) -> Self {
        let one = Exact(1.into());
        let mut square = if exponent < 0 { one.over(self) } else { self };
        let mut power = if self == Unknown { Unknown } else { one };
        let mut remaining = exponent.unsigned_abs();
        while remaining > 0 {
            if remaining % 2 == 1 {
                power = power.times(square);
            }
            remaining /= 2;
            square = square.times(square).not_negative();
        }
        if exponent % 2 == 0 {
            power.not_negative()
        } else {
            power
        }
    }

    fn call(self, function: Elementary) -> Self {
        use Elementary::*;
        if let Exact(value) = self
            && let Some(result) = Self::exact_call(value, function)
        {
            return result;
        }
        let Some((low, high)) = self.bounds() else {
            return Unknown;
        };
        let (nearest, farthest) = (low.max(-high).max(0.0), high.max(-low));
        let monotone =
            |a: f64, b: f64| Self::widened([a.call(function), b.call(function)], LIBRARY_ULPS);
        match function {
            Abs => Between(nearest, farthest),
            Cosh => monotone(nearest, farthest),
            Sqrt | Exp => monotone(low, high).not_negative(),
            Ln | Sinh | Tanh | Asin | Acos | Atan | Asinh | Acosh | Atanh | Erf => {
                monotone(low, high)
            }
            Tan => self.call(Sin).over(self.call(Cos)),
            // Neither changes faster than its argument.
            Sin | Cos => {
                let width = (high - low).next_up();
                monotone(low, low).plus(Self::widened([-width, width], 0))
            }
        }
    }

    fn larger(self, other: Self) -> Self {
        match self.minus(other).signs() {
            Signs::NONE => Unknown,
            signs if signs.within(Signs::NONNEGATIVE) => self,
            signs if signs.within(Signs::NONPOSITIVE) => other,
            _ => self.at_corners(other, 0, f64::max),
        }
    }

    fn signs(&self) -> Signs {
        match *self {
            Exact(value) => value.numer().cmp(&0).into(),
            Between(low, high) if low < 0.0 && high > 0.0 => Signs::ANY,
            Between(low, high) => Signs::of(low) | Signs::of(high),
            Unknown => Signs::NONE,
        }
    }
}

/// A fraction, or `~` and the digits that are certain to within the last.
impl fmt::Display for Enclosure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (middle, error) = match *self {
            Exact(fraction) => return fraction.fmt(f),
            Between(low, high) => (self.middle(), (high - low).max(f64::MIN_POSITIVE)),
            Unknown => return f.write_str("undefined"),
        };
        let first_place = middle.abs().log10().floor();
        let last_place = error.log10().ceil().max(first_place - 9.0);
        if (1e-4..1e6).contains(&middle.abs()) || middle.abs() <= error {
            write!(f, "~{middle:.*}", (-last_place).clamp(0.0, 17.0) as usize)
        } else {
            let digits = (first_place - last_place).max(0.0) as usize;
            write!(f, "~{middle:.digits$e}")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identities_enclose_zero_tightly() {
        for numerator in 1..200 {
            let x = Enclosure::fraction(numerator, 37);
            let circle = x
                .call(Elementary::Sin)
                .powi(2)
                .plus(x.call(Elementary::Cos).powi(2));
            let round_trip = x.call(Elementary::Ln).call(Elementary::Exp).over(x);
            for one in [circle, round_trip, x.call(Elementary::Sqrt).powi(2).over(x)] {
                let (low, high) = one.plus(Enclosure::fraction(-1, 1)).bounds().unwrap();
                assert!(
                    low <= 0.0 && 0.0 <= high && high - low < 1e-12,
                    "{low} {high}"
                );
            }
        }
    }

    #[test]
    fn what_may_not_exist_is_unknown() {
        let around_zero = Between(-1e-9, 1e-9);
        assert_eq!(Enclosure::fraction(1, 1).over(around_zero), Unknown);
        assert_eq!(around_zero.call(Elementary::Sqrt), Unknown);
        assert_eq!(Enclosure::fraction(0, 1).call(Elementary::Ln), Unknown);
        assert_eq!(Enclosure::fraction(0, 1).times(Unknown), Unknown);
        assert_eq!(Unknown.powi(0), Unknown);
    }
}
