//! Arithmetic modulo a large prime, for searches that are proved afterwards.

mod pencil;
mod polynomial;

use conserva_syntax::Elementary;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::{Arithmetic, Signs};

pub use pencil::Pencil;
pub use polynomial::Univariate;

const PRIME: u64 = (1 << 61) - 1;

/// A number modulo 2⁶¹ − 1. Only the four operations of a field have values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Residue(u64);

impl Residue {
    /// Zero.
    pub const ZERO: Residue = Residue(0);
    /// One.
    pub const ONE: Residue = Residue(1);

    /// The residue of a whole number.
    pub fn new(value: u64) -> Self {
        Residue(value % PRIME)
    }

    /// The residue of a whole number of either sign.
    pub fn signed(value: i64) -> Self {
        Residue(value.rem_euclid(PRIME as i64) as u64)
    }

    /// A square root, if there is one.
    pub fn square_root(self) -> Option<Self> {
        // The prime is 3 modulo 4.
        Some(self.power((PRIME + 1) / 4))
            .filter(|root| *root != Self::NONE && root.times(*root) == self)
    }

    /// The fraction of two numbers below 2²⁰ that has this residue; few random residues have one.
    pub fn small_fraction(self) -> Option<BigRational> {
        const BOUND: i128 = 1 << 20;
        let (mut previous, mut current) = ((i128::from(PRIME), 0i128), (i128::from(self.0), 1i128));
        while current.0 >= BOUND {
            let quotient = previous.0 / current.0;
            (previous, current) = (
                current,
                (
                    previous.0 - quotient * current.0,
                    previous.1 - quotient * current.1,
                ),
            );
        }
        (self != Self::NONE && current.1.abs() < BOUND)
            .then(|| BigRational::new(current.0.into(), current.1.into()))
    }

    fn power(self, mut exponent: u64) -> Self {
        let (mut power, mut square) = (if self == Self::NONE { self } else { Self::ONE }, self);
        while exponent > 0 {
            if exponent % 2 == 1 {
                power = power.times(square);
            }
            (exponent, square) = (exponent / 2, square.times(square));
        }
        power
    }

    fn whole(value: &BigInt) -> Self {
        (((value % PRIME) + PRIME) % PRIME)
            .to_u64()
            .map_or(Self::NONE, Residue)
    }

    fn reduced(below_twice: u64) -> Self {
        Residue(if below_twice >= PRIME {
            below_twice - PRIME
        } else {
            below_twice
        })
    }
}

impl Arithmetic for Residue {
    const NONE: Self = Residue(u64::MAX);

    fn number(number: &BigRational) -> Self {
        Self::whole(number.numer()).over(Self::whole(number.denom()))
    }

    fn float(number: f64) -> Self {
        BigRational::from_float(number).map_or(Self::NONE, |number| Self::number(&number))
    }

    fn pi() -> Self {
        Self::NONE
    }

    fn negated(self) -> Self {
        if self.0 >= PRIME {
            self
        } else {
            Self::reduced(PRIME - self.0)
        }
    }

    fn plus(self, other: Self) -> Self {
        if self.0 | other.0 > PRIME {
            Self::NONE
        } else {
            Self::reduced(self.0 + other.0)
        }
    }

    fn times(self, other: Self) -> Self {
        if self.0 | other.0 > PRIME {
            return Self::NONE;
        }
        let product = u128::from(self.0) * u128::from(other.0);
        Self::reduced((product as u64 & PRIME) + (product >> 61) as u64)
    }

    fn over(self, other: Self) -> Self {
        match other {
            Self::ZERO => Self::NONE,
            Self::ONE => self,
            _ => self.times(other.power(PRIME - 2)),
        }
    }

    fn powi(self, exponent: i32) -> Self {
        let base = if exponent < 0 {
            Self::ONE.over(self)
        } else {
            self
        };
        base.power(exponent.unsigned_abs().into())
    }

    fn call(self, _: Elementary) -> Self {
        Self::NONE
    }

    fn larger(self, _: Self) -> Self {
        Self::NONE
    }

    fn signs(&self) -> Signs {
        match *self {
            Self::NONE => Signs::NONE,
            Self::ZERO => Signs::ZERO,
            _ => Signs::NONZERO,
        }
    }
}

/// The null space of some rows.
pub struct NullSpace {
    /// Each vector has 1 as its last nonzero entry, where the others have 0.
    pub basis: Vec<Vec<Residue>>,
}

impl NullSpace {
    /// All vectors with this many entries.
    pub fn whole(columns: usize) -> Self {
        let unit = |one: usize| {
            let mut vector = vec![Residue::ZERO; columns];
            vector[one] = Residue::ONE;
            vector
        };
        Self {
            basis: (0..columns).map(unit).collect(),
        }
    }

    /// Keeps the vectors that are orthogonal to `row` too, and tells whether any were lost.
    pub fn restrict(&mut self, row: &[Residue]) -> bool {
        let product = |vector: &[Residue]| {
            let pairs = vector.iter().zip(row).filter(|(a, _)| **a != Residue::ZERO);
            pairs.fold(Residue::ZERO, |sum, (a, b)| sum.plus(a.times(*b)))
        };
        let Some(first) = self
            .basis
            .iter()
            .position(|it| product(it) != Residue::ZERO)
        else {
            return false;
        };
        let pivot = self.basis.remove(first);
        let scale = Residue::ONE.negated().over(product(&pivot));
        let length = pivot
            .iter()
            .rposition(|it| *it != Residue::ZERO)
            .map_or(0, |it| it + 1);
        for vector in &mut self.basis[first..] {
            let factor = product(vector).times(scale);
            for (entry, pivot) in vector.iter_mut().zip(&pivot[..length]) {
                *entry = entry.plus(factor.times(*pivot));
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn null_space_gives_back_small_fractions() {
        let mut space = NullSpace::whole(3);
        let rows = [[2.0, 3.0, 1.0], [4.0, 6.0, 5.0], [6.0, 9.0, 6.0]];
        let lost = rows.map(|row| space.restrict(&row.map(Residue::float)));
        assert_eq!(lost, [true, true, false]);
        let basis = space.basis;
        let fractions: Vec<_> = basis[0]
            .iter()
            .map(|entry| entry.small_fraction().unwrap().to_string())
            .collect();
        assert_eq!(
            (basis.len(), fractions),
            (1, vec!["-3/2".to_string(), "1".into(), "0".into()])
        );
    }
}
