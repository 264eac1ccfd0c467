//! Polynomials in one variable modulo the prime, and their roots.

use super::{NullSpace, PRIME, Residue};
use crate::Arithmetic;

/// A polynomial by its coefficients, the lowest first and the last not zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Univariate(pub(super) Vec<Residue>);

impl Univariate {
    pub(super) fn new(mut coefficients: Vec<Residue>) -> Self {
        while coefficients.pop_if(|it| *it == Residue::ZERO).is_some() {}
        Self(coefficients)
    }

    /// The numerator and the monic denominator of the simplest fraction with these values at 0, 1, 2 and so on, if two
    /// of the values are to spare.
    pub fn fraction_through(values: &[Residue]) -> Option<[Self; 2]> {
        let length = values.len().checked_sub(1)? / 2;
        let mut space = NullSpace::whole(2 * length);
        for (value, at) in values.iter().zip(0..) {
            let powers = (0..length).map(|power| Residue::new(at).power(power as u64));
            let scaled = powers.clone().map(|it| it.times(value.negated()));
            space.restrict(&Vec::from_iter(powers.chain(scaled)));
        }
        let (above, below) = space.basis.first()?.split_at(length);
        Some([above, below].map(|part| Self::new(part.to_vec())))
    }

    /// Its degree, which is 0 for zero too.
    pub fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    /// Its value.
    pub fn at(&self, x: Residue) -> Residue {
        (self.0.iter()).rfold(Residue::ZERO, |sum, it| sum.times(x).plus(*it))
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let mut product = vec![Residue::ZERO; self.0.len() + other.0.len()];
        for (power, own) in self.0.iter().enumerate() {
            for (entry, theirs) in product[power..].iter_mut().zip(&other.0) {
                *entry = entry.plus(own.times(*theirs));
            }
        }
        Self::new(product)
    }

    fn remainder(mut self, divisor: &Self) -> Self {
        let inverse = Residue::ONE.over(divisor.0[divisor.degree()]);
        while let Some(offset) = self.0.len().checked_sub(divisor.0.len()) {
            let factor = self.0[self.degree()].times(inverse);
            for (entry, theirs) in self.0[offset..].iter_mut().zip(&divisor.0) {
                *entry = entry.minus(factor.times(*theirs));
            }
            self = Self::new(self.0);
        }
        self
    }

    fn common_divisor(self, other: Self) -> Self {
        match other.0.is_empty() {
            true => self,
            false => other.clone().common_divisor(self.remainder(&other)),
        }
    }

    /// Its distinct roots, by the method of Cantor and Zassenhaus. The search begins with `shift` = 1.
    pub(super) fn roots(&self, shift: u64) -> Vec<Residue> {
        match self.0[..] {
            [] | [_] => return Vec::new(),
            [constant, slope] => return vec![constant.negated().over(slope)],
            _ => {}
        }
        // At a root, (x + shift)^((p - 1) / 2) is 1, -1 or 0. The exponent has sixty binary ones.
        let base = Self(vec![Residue::new(shift), Residue::ONE]);
        let sign = (1..(PRIME / 2).count_ones()).fold(base.clone(), |power, _| {
            power.times(&power).times(&base).remainder(self)
        });
        let own = Some(Residue::new(shift).negated()).filter(|x| self.at(*x) == Residue::ZERO);
        let others = [Residue::ONE, Residue::ONE.negated()].map(|value| {
            let mut gap = [&sign.0[..], &[Residue::ZERO]].concat();
            gap[0] = gap[0].minus(value);
            self.clone().common_divisor(Self::new(gap)).roots(shift + 1)
        });
        own.into_iter().chain(others.concat()).collect()
    }
}
