//! Checks of what a computer algebra system returns. Each takes only sums and products.

use conserva_calculus::{Arithmetic, Residue};

/// Polynomials or fractions, with a sum and a product that are trusted.
pub trait Ring: Clone {
    /// The sum.
    fn plus(&self, other: &Self) -> Self;
    /// The product.
    fn times(&self, other: &Self) -> Self;
    /// Whether both are the same element.
    fn equals(&self, other: &Self) -> bool;
}

/// Whether `dividend = quotient * divisor + remainder`.
pub fn is_division<R: Ring>(dividend: &R, divisor: &R, quotient: &R, remainder: &R) -> bool {
    quotient.times(divisor).plus(remainder).equals(dividend)
}

/// Whether `whole` is the product of the factors, each as often as its power says. No factors are no factorisation.
pub fn is_factorisation<R: Ring>(whole: &R, factors: &[(R, usize)]) -> bool {
    factors
        .iter()
        .flat_map(|(factor, power)| std::iter::repeat_n(factor.clone(), *power))
        .reduce(|product, factor| product.times(&factor))
        .is_some_and(|product| product.equals(whole))
}

/// Whether `Σ solution[j] * columns[j] = target`, entry by entry.
pub fn is_solution<R: Ring>(columns: &[Vec<R>], target: &[R], solution: &[R], zero: &R) -> bool {
    target.iter().enumerate().all(|(row, wanted)| {
        let terms = columns.iter().zip(solution);
        terms
            .fold(zero.clone(), |sum, (column, x)| {
                sum.plus(&column[row].times(x))
            })
            .equals(wanted)
    })
}

/// A polynomial's value at one fixed point modulo a 61-bit prime. It checks products, which cannot be multiplied back.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fingerprint(Residue);

impl Fingerprint {
    /// That of the polynomial with these coefficients and, for each in turn, an exponent of every variable.
    pub fn of(coefficients: &[Residue], exponents: &[u16]) -> Self {
        let variables = exponents.len() / coefficients.len().max(1);
        let mut rng = fastrand::Rng::with_seed(0);
        let point: Vec<Residue> = (0..variables).map(|_| Residue::new(rng.u64(..))).collect();
        let mut sum = Residue::ZERO;
        for (coefficient, powers) in coefficients.iter().zip(exponents.chunks(variables.max(1))) {
            let mut term = *coefficient;
            for (value, power) in point.iter().zip(powers) {
                match *power {
                    0 => {}
                    1 => term = term.times(*value),
                    power => term = term.times(value.powi(power.into())),
                }
            }
            sum = sum.plus(term);
        }
        Self(sum)
    }

    /// Whether it is that of the product of two others.
    pub fn is_product(self, a: Self, b: Self) -> bool {
        a.0.times(b.0) == self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Ring for i64 {
        fn plus(&self, other: &i64) -> i64 {
            self + other
        }

        fn times(&self, other: &i64) -> i64 {
            self * other
        }

        fn equals(&self, other: &i64) -> bool {
            self == other
        }
    }

    #[test]
    fn a_wrong_quotient_or_remainder_is_caught() {
        assert!(is_division(&17, &5, &3, &2));
        assert!(!is_division(&17, &5, &4, &2));
        assert!(!is_division(&17, &5, &3, &0));
    }

    #[test]
    fn a_lost_factor_or_power_is_caught() {
        assert!(is_factorisation(&12, &[(2, 2), (3, 1)]));
        assert!(!is_factorisation(&12, &[(2, 1), (3, 1)]));
        assert!(!is_factorisation(&12, &[(2, 2)]));
        assert!(!is_factorisation(&12, &[]));
    }

    #[test]
    fn a_solution_that_misses_one_row_is_caught() {
        let columns = [vec![1, 1], vec![1, -1]];
        assert!(is_solution(&columns, &[5, 1], &[3, 2], &0));
        assert!(!is_solution(&columns, &[5, 1], &[4, 1], &0));
    }

    #[test]
    fn a_product_whose_exponent_wrapped_is_caught() {
        let of = |coefficients: &[i64], exponents: &[u16]| {
            let residues: Vec<_> = coefficients.iter().map(|c| Residue::signed(*c)).collect();
            Fingerprint::of(&residues, exponents)
        };
        // (u + v^128) (u - v^128) = u^2 - v^256
        let (sum, difference) = (of(&[1, 1], &[1, 0, 0, 128]), of(&[1, -1], &[1, 0, 0, 128]));
        assert!(of(&[1, -1], &[2, 0, 0, 256]).is_product(sum, difference));
        for wrapped in [[2, 0, 0, 0], [2, 0, 1, 0]] {
            assert!(!of(&[1, -1], &wrapped).is_product(sum, difference));
        }
    }
}
