//! Exact fractions, as coefficients and as exponents.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg, Sub};

use conserva_calculus::Signs;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

/// A fraction in lowest terms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Number {
    /// A numerator and a positive denominator. Their sums of products fit 64 bits.
    Small(i32, i32),
    /// Any fraction that is not small.
    Big(Box<BigRational>),
}

use Number::{Big, Small};

impl Number {
    /// Zero.
    pub const ZERO: Self = Small(0, 1);
    /// One.
    pub const ONE: Self = Small(1, 1);

    /// `above / below`, for a positive `below`.
    pub fn ratio(above: i64, below: i64) -> Self {
        let (mut common, mut rest) = (below, (above % below).abs());
        while rest != 0 {
            (common, rest) = (rest, common % rest);
        }
        let (above, below) = (above / common, below / common);
        if above as i32 as i64 == above && below as i32 as i64 == below {
            Small(above as i32, below as i32)
        } else {
            Big(Box::new(BigRational::new_raw(above.into(), below.into())))
        }
    }

    /// The same number in the type that the graph uses.
    pub fn to_big(&self) -> BigRational {
        match self {
            Small(above, below) => BigRational::new_raw((*above).into(), (*below).into()),
            Big(number) => (**number).clone(),
        }
    }

    /// Its value, if it is whole and small.
    pub fn whole(&self) -> Option<i32> {
        match *self {
            Small(whole, 1) => Some(whole),
            _ => None,
        }
    }

    /// Its sign.
    pub fn sign(&self) -> Signs {
        self.cmp(&Self::ZERO).into()
    }

    /// Its magnitude.
    pub fn abs(&self) -> Self {
        self.clone().max(-self)
    }

    /// The greatest whole number that is not above it.
    pub fn floor(&self) -> Self {
        match self {
            Small(above, below) => Small(above.div_euclid(*below), 1),
            Big(number) => number.floor().into(),
        }
    }

    /// One over it. It must not be zero.
    pub fn inverse(&self) -> Self {
        match *self {
            Small(above @ 1.., below) => Small(below, above),
            Small(above @ ..=-1, below) => Self::ratio(-i64::from(below), -i64::from(above)),
            _ => self.to_big().recip().into(),
        }
    }

    /// The greatest number of which both are whole multiples.
    pub fn common_measure(&self, other: &Self) -> Self {
        let (mut a, mut b) = (self.abs(), other.abs());
        while b != Self::ZERO {
            let rest = &a - &(&(&a * &b.inverse()).floor() * &b);
            (a, b) = (b, rest);
        }
        a
    }

    /// The primes below 1,000 of its magnitude, and what they leave above and below the line, with their exponents.
    pub(super) fn prime_powers(&self) -> Vec<(Self, i32)> {
        let (number, mut powers) = (self.to_big(), Vec::new());
        for (mut rest, exponent) in [(number.numer().abs(), 1), (number.denom().clone(), -1)] {
            let mut prime = 2_i32;
            while prime < 1_000 && rest.bits() > 1 {
                if (&rest % prime).bits() == 0 {
                    rest /= prime;
                    powers.push((Small(prime, 1), exponent));
                } else {
                    prime += 1;
                }
            }
            powers.extend((rest.bits() > 1).then(|| (BigRational::from(rest).into(), exponent)));
        }
        powers
    }

    /// A measure of what it costs to compute with it: 1 if it is small.
    pub(super) fn size(&self) -> usize {
        match self {
            Small(..) => 1,
            Big(number) => 1 + (number.numer().bits() + number.denom().bits()) as usize / 32,
        }
    }
}

impl From<i32> for Number {
    fn from(whole: i32) -> Self {
        Small(whole, 1)
    }
}

impl From<BigRational> for Number {
    fn from(number: BigRational) -> Self {
        match [number.numer(), number.denom()].map(BigInt::to_i32) {
            [Some(above), Some(below)] => Small(above, below),
            _ => Big(Box::new(number)),
        }
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (&Small(a, b), &Small(c, d)) => (a as i64 * d as i64).cmp(&(c as i64 * b as i64)),
            _ => self.to_big().cmp(&other.to_big()),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Add for &Number {
    type Output = Number;
    fn add(self, other: Self) -> Number {
        match (self, other) {
            (&Small(a, b), &Small(c, d)) => Number::ratio(
                a as i64 * d as i64 + c as i64 * b as i64,
                b as i64 * d as i64,
            ),
            _ => (self.to_big() + other.to_big()).into(),
        }
    }
}

impl Mul for &Number {
    type Output = Number;
    fn mul(self, other: Self) -> Number {
        match (self, other) {
            (&Small(a, b), &Small(c, d)) => Number::ratio(a as i64 * c as i64, b as i64 * d as i64),
            _ => (self.to_big() * other.to_big()).into(),
        }
    }
}

impl Neg for &Number {
    type Output = Number;
    fn neg(self) -> Number {
        self * &Small(-1, 1)
    }
}

impl Sub for &Number {
    type Output = Number;
    fn sub(self, other: Self) -> Number {
        self + &-other
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_big_fractions_at_the_edge_of_the_small_ones() {
        let edge = i64::from(i32::MAX);
        let sizes = [1, 2, 6, 35, edge - 1, edge, edge + 1, edge + 2];
        let mut numbers = vec![Number::ZERO];
        for (above, below) in sizes.iter().flat_map(|a| sizes.map(|b| (*a, b))) {
            numbers.extend([Number::ratio(above, below), Number::ratio(-above, below)]);
        }
        for a in &numbers {
            let big = a.to_big();
            assert_eq!(a.floor(), big.floor().into());
            assert!(*a == Number::ZERO || a.inverse() == big.recip().into());
            for b in &numbers {
                assert_eq!(a + b, (&big + b.to_big()).into());
                assert_eq!(a - b, (&big - b.to_big()).into());
                assert_eq!(a * b, (&big * b.to_big()).into());
                assert_eq!(a.cmp(b), big.cmp(&b.to_big()));
            }
        }
    }
}
