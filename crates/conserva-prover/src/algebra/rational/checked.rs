//! The only way to Symbolica's products, quotients, common divisors and factors.
//!
//! Its fast paths pack exponents into bytes, which wrap silently where overflow is not checked. So each result is
//! checked here, and one that fails is replaced by a slower or a weaker one that is right.

use std::ops::Range;

use conserva_calculus::{Arithmetic, Residue};
use conserva_verify::arithmetic::multiply_back::{
    Fingerprint, Ring, is_division, is_factorisation,
};
use symbolica::poly::factor::Factorize;

use super::raw::{Raw, from_integer};
use crate::algebra::stop::give_up;

/// No exponent passes this, so that the sum of two fits their 16 bits.
const MAX_EXPONENT: u32 = (1 << 15) - 1;

/// Symbolica's division is asked only about divisors whose exponents are below this.
const PACKED_EXPONENTS: u16 = 128;

/// Symbolica's product scans all monomials up to the degrees of the result, if there are at most so many.
/// That is slow where they far outnumber the pairs of terms.
const MAX_SCANNED: usize = 1 << 24;
const SCANNED_PER_PAIR: usize = 100;

/// Past this degree factoring can take minutes.
const MAX_FACTORED_DEGREE: u16 = 100;

/// A polynomial whose products are checked.
#[derive(Clone)]
struct Checked(Raw);

impl Ring for Checked {
    fn plus(&self, other: &Checked) -> Checked {
        Checked(&self.0 + &other.0)
    }

    fn times(&self, other: &Checked) -> Checked {
        Checked(product(&self.0, &other.0))
    }

    fn equals(&self, other: &Checked) -> bool {
        self.0.coefficients == other.0.coefficients && self.0.exponents == other.0.exponents
    }
}

fn fingerprint(poly: &Raw) -> Fingerprint {
    let residues = poly.coefficients.iter().map(|coefficient| {
        coefficient.to_i64().map_or_else(
            || Residue::number(&from_integer(coefficient).into()),
            Residue::signed,
        )
    });
    Fingerprint::of(&residues.collect::<Vec<_>>(), &poly.exponents)
}

/// The product of two polynomials in the same variables.
pub fn product(a: &Raw, b: &Raw) -> Raw {
    let (short, long) = if a.nterms() <= b.nterms() {
        (a, b)
    } else {
        (b, a)
    };
    if short.is_zero() {
        return short.clone();
    }
    if short.is_one() {
        return long.clone();
    }
    let degree = |variable| u32::from(short.degree(variable)) + u32::from(long.degree(variable));
    let overflows = |variable| short.degree(variable) > 0 && degree(variable) > MAX_EXPONENT;
    if (0..short.nvars()).any(overflows) {
        give_up(format!(
            "expanding it passes the limit of degree {MAX_EXPONENT}"
        ));
    }
    let is_sparse = || {
        let sides = (0..short.nvars()).map(|variable| 1 + degree(variable) as usize);
        let monomials = sides.fold(1, usize::saturating_mul);
        (SCANNED_PER_PAIR * short.nterms() * long.nterms()..=MAX_SCANNED).contains(&monomials)
    };
    if short.nterms() > 1 && !is_sparse() {
        let result = a * b;
        if fingerprint(&result).is_product(fingerprint(a), fingerprint(b)) {
            return result;
        }
    }
    by_terms(short, 0..short.nterms(), long)
}

/// The product of `long` with some terms of `short`. Multiplying by one term packs nothing.
fn by_terms(short: &Raw, terms: Range<usize>, long: &Raw) -> Raw {
    let Range { start, end } = terms;
    if end - start == 1 {
        return (long.clone()).mul_monomial(&short.coefficients[start], short.exponents(start));
    }
    let middle = start.midpoint(end);
    by_terms(short, start..middle, long) + by_terms(short, middle..end, long)
}

/// The quotient of the leading terms, if it is a term with a whole coefficient.
fn leading_quotient(dividend: &Raw, divisor: &Raw) -> Option<Raw> {
    let powers = dividend.last_exponents().iter();
    let powers = powers.zip(divisor.last_exponents());
    let exponents = powers.map(|(above, below)| above.checked_sub(*below));
    let exponents = exponents.collect::<Option<Vec<u16>>>()?;
    let (coefficient, rest) = dividend.lcoeff().quot_rem(&divisor.lcoeff());
    rest.is_zero()
        .then(|| dividend.monomial(coefficient, exponents))
}

/// The quotient and remainder by leading terms, by long division. The divisor is not zero.
pub fn division(dividend: &Raw, divisor: &Raw) -> (Raw, Raw) {
    if divisor.is_one() {
        return (dividend.clone(), dividend.zero());
    }
    let (mut quotient, mut remainder, mut rest) =
        (dividend.zero(), dividend.zero(), dividend.clone());
    while !rest.is_zero() {
        if let Some(term) = leading_quotient(&rest, divisor) {
            rest = rest - product(&term, divisor);
            quotient = quotient + term;
        } else {
            let term = rest.monomial(rest.lcoeff(), rest.last_exponents().to_vec());
            rest = &rest - &term;
            remainder = remainder + term;
        }
    }
    if !multiplies_back(dividend, divisor, &quotient, &remainder) {
        give_up("a division of polynomials failed its check".into());
    }
    (quotient, remainder)
}

fn multiplies_back(dividend: &Raw, divisor: &Raw, quotient: &Raw, remainder: &Raw) -> bool {
    let [dividend, divisor, quotient, remainder] =
        [dividend, divisor, quotient, remainder].map(|raw| Checked(raw.clone()));
    is_division(&dividend, &divisor, &quotient, &remainder)
}

/// The quotient, if nothing remains.
pub fn exact_quotient(dividend: &Raw, divisor: &Raw) -> Option<Raw> {
    let is_exact = |quotient: &Raw| multiplies_back(dividend, divisor, quotient, &dividend.zero());
    if divisor.is_zero() {
        return None;
    }
    if divisor.exponents.iter().all(|e| *e < PACKED_EXPONENTS) {
        let quotient = dividend.try_div(divisor)?;
        if is_exact(&quotient) {
            return Some(quotient);
        }
    }
    let (mut quotient, mut rest) = (dividend.zero(), dividend.clone());
    while !rest.is_zero() {
        // No term of an exact quotient has a higher degree than the dividend.
        let term = leading_quotient(&rest, divisor).filter(|term| {
            (0..term.nvars()).all(|variable| term.degree(variable) <= dividend.degree(variable))
        })?;
        rest = rest - product(&term, divisor);
        quotient = quotient + term;
    }
    Some(quotient).filter(is_exact)
}

/// Two polynomials as multiples of a third.
pub struct Cofactors {
    /// It leads positively. It is the greatest common divisor, or 1 if Symbolica's does not divide both.
    pub common: Raw,
    pub first: Raw,
    pub second: Raw,
}

/// Takes the common divisor out of two polynomials that are not both zero.
pub fn cofactors(a: &Raw, b: &Raw) -> Cofactors {
    // Symbolica multiplies the exponents of a term, each plus one, in a machine word.
    let fits = |poly: &Raw| {
        poly.exponents_iter().all(|term| {
            let mut factors = term.iter().map(|it| u32::from(*it) + 1);
            factors
                .try_fold(1_u64, |all, it| all.checked_mul(it.into()))
                .is_some_and(|it| it < 1 << 48)
        })
    };
    if !fits(a) || !fits(b) {
        give_up("expanding it gives a term with too many factors".into());
    }
    let gcd = a.gcd(b);
    let common = if gcd.lcoeff().is_negative() {
        -gcd
    } else {
        gcd
    };
    if !common.is_one()
        && let Some(first) = exact_quotient(a, &common)
        && let Some(second) = exact_quotient(b, &common)
    {
        return Cofactors {
            common,
            first,
            second,
        };
    }
    Cofactors {
        common: a.one(),
        first: a.clone(),
        second: b.clone(),
    }
}

/// The irreducible factors and their powers, or the polynomial itself if its degree is high or those do not multiply back.
pub fn factors(poly: &Raw) -> Vec<(Raw, i32)> {
    if poly.exponents.iter().any(|it| *it > MAX_FACTORED_DEGREE) {
        return vec![(poly.clone(), 1)];
    }
    let found = poly.factor().into_iter();
    let found: Vec<_> = found.map(|(it, power)| (Checked(it), power)).collect();
    if !is_factorisation(&Checked(poly.clone()), &found) {
        return vec![(poly.clone(), 1)];
    }
    // A power is no higher than the degree, which fits.
    let powers = found.into_iter();
    powers.map(|(it, power)| (it.0, power as i32)).collect()
}
