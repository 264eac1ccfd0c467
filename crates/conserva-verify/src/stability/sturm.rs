//! The Sturm chain of a complex polynomial's real and imaginary parts. No root lies below the real axis exactly if
//! all its leading coefficients are positive.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::Zero;

/// Covers what underflow loses.
const TINY: f64 = 1e-300;

/// A real number in a Sturm chain.
pub trait Entry: Clone {
    fn whole(number: usize) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn minus(&self, other: &Self) -> Self;
    /// Divides by a positive number that is close to `divisor`, which is a factor.
    fn divided_by(&self, divisor: &Self) -> Self;
    /// `None` if it is not certain.
    fn compared_with_zero(&self) -> Option<Ordering>;
}

impl Entry for BigInt {
    fn whole(number: usize) -> Self {
        number.into()
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn minus(&self, other: &Self) -> Self {
        self - other
    }

    fn divided_by(&self, divisor: &Self) -> Self {
        self / divisor
    }

    fn compared_with_zero(&self) -> Option<Ordering> {
        Some(self.cmp(&BigInt::ZERO))
    }
}

/// A float and a bound on its error.
#[derive(Clone, Copy)]
pub struct FloatBall {
    pub middle: f64,
    pub radius: f64,
}

impl FloatBall {
    pub fn rounded(middle: f64, radius: f64) -> Self {
        let radius = radius + f64::EPSILON * (middle.abs() + 4.0 * radius) + TINY;
        Self { middle, radius }
    }
}

impl Entry for FloatBall {
    fn whole(number: usize) -> Self {
        Self::rounded(number as f64, 0.0)
    }

    fn times(&self, other: &Self) -> Self {
        let radius =
            self.middle.abs() * other.radius + self.radius * (other.middle.abs() + other.radius);
        Self::rounded(self.middle * other.middle, radius)
    }

    fn minus(&self, other: &Self) -> Self {
        Self::rounded(self.middle - other.middle, self.radius + other.radius)
    }

    fn divided_by(&self, divisor: &Self) -> Self {
        Self::rounded(self.middle / divisor.middle, self.radius / divisor.middle)
    }

    fn compared_with_zero(&self) -> Option<Ordering> {
        (self.middle.abs() > self.radius).then(|| self.middle.total_cmp(&0.0))
    }
}

/// Two successive members of a Sturm chain, by falling powers. The second is one entry shorter.
pub struct Chain<N> {
    upper: Vec<N>,
    lower: Vec<N>,
    /// The factor that the next remainder is known to have, as a subresultant.
    divisor: N,
}

impl<N: Entry> Chain<N> {
    /// The chain of real and imaginary parts by falling powers; `None` if the degree is not certain.
    pub fn new(coefficients: &[[N; 2]]) -> Option<Self> {
        let is_zero = |part: &N| part.compared_with_zero() == Some(Ordering::Equal);
        let zeros = coefficients.iter().take_while(|it| it.iter().all(is_zero));
        let coefficients = &coefficients[zeros.count().min(coefficients.len() - 1)..];
        let [a, b] = &coefficients[0];
        let opposite = N::whole(0).minus(b);
        let real = |[x, y]: &[N; 2]| x.times(a).minus(&y.times(&opposite));
        let upper: Vec<N> = coefficients.iter().map(real).collect();
        upper[0].compared_with_zero()?;
        let lower = coefficients[1..].iter();
        Some(Self {
            upper,
            lower: lower.map(|[x, y]| x.times(b).minus(&y.times(a))).collect(),
            divisor: N::whole(1),
        })
    }

    /// Where the chain ends early, the roots of its last member must all be real, which its derivative tells.
    fn differentiate(&mut self) {
        let powers = (1..self.upper.len()).rev().zip(&self.upper);
        self.lower = powers
            .map(|(power, entry)| entry.times(&N::whole(power)))
            .collect();
        self.divisor = N::whole(1);
    }

    fn advance(&mut self) {
        let (lower, zero) = (&self.lower, N::whole(0));
        let cancel = |row: &[N]| -> Vec<N> {
            let entries = (1..row.len()).map(|index| {
                let taken = row[0].times(lower.get(index).unwrap_or(&zero));
                lower[0].times(&row[index]).minus(&taken)
            });
            entries.collect()
        };
        let remainder = cancel(&cancel(&self.upper));
        let next = remainder
            .iter()
            .map(|entry| zero.minus(entry).divided_by(&self.divisor))
            .collect();
        self.divisor = lower[0].times(&lower[0]);
        self.upper = std::mem::replace(&mut self.lower, next);
    }

    /// `ends` lists the lengths at which the chain ends for all modes, which floats cannot tell.
    pub fn has_root_below(mut self, ends: &[usize]) -> Option<bool> {
        while !self.lower.is_empty() {
            let is_end = ends.contains(&self.lower.len());
            let vanishes = |entry: &N| entry.compared_with_zero().map_or(is_end, Ordering::is_eq);
            if self.lower.iter().all(vanishes) {
                self.differentiate();
            }
            if self.lower[0].compared_with_zero()?.is_le() {
                return Some(true);
            }
            self.advance();
        }
        Some(false)
    }
}

impl Chain<BigInt> {
    pub fn ends(mut self) -> Vec<usize> {
        let mut ends = Vec::new();
        while !self.lower.is_empty() {
            if self.lower.iter().all(Zero::is_zero) {
                ends.push(self.lower.len());
                self.differentiate();
            }
            if self.lower[0].is_zero() {
                break;
            }
            self.advance();
        }
        ends
    }
}
