//! The raw type of Symbolica's polynomials, and what is done to its parts directly.

use num_bigint::BigInt;
use symbolica::domains::integer::{Integer, IntegerRing};
use symbolica::poly::polynomial::MultivariatePolynomial;

pub type Raw = MultivariatePolynomial<IntegerRing, u16>;

pub fn to_integer(number: &BigInt) -> Integer {
    i64::try_from(number).map_or_else(
        |_| number.to_string().parse().expect("decimal digits"),
        Integer::from,
    )
}

pub fn from_integer(number: &Integer) -> BigInt {
    number.to_i64().map_or_else(
        || number.to_string().parse().expect("decimal digits"),
        BigInt::from,
    )
}

/// The exponents of the largest monomial that divides a nonzero polynomial.
pub fn lowest_exponents(raw: &Raw) -> Vec<u16> {
    let mut lowest = raw.exponents(0).to_vec();
    for (variable, lowest) in lowest.iter_mut().enumerate() {
        let mut position = variable;
        while *lowest > 0 && position < raw.exponents.len() {
            *lowest = raw.exponents[position].min(*lowest);
            position += raw.nvars();
        }
    }
    lowest
}

/// Divides by a monomial that is a factor.
pub fn lower_exponents(raw: &mut Raw, by: &[u16]) {
    for (variable, power) in by.iter().enumerate().filter(|(_, power)| **power > 0) {
        raw.exponents[variable..]
            .iter_mut()
            .step_by(by.len())
            .for_each(|exponent| *exponent -= power);
    }
}
