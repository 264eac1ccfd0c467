//! The four operations. Denominators are mostly powers of steps, and cancelling those needs no polynomial gcd.

use symbolica::domains::integer::IntegerRing;
use symbolica::domains::rational_polynomial::RationalPolynomial;

use super::checked::{cofactors, product};
use super::raw::{self, lower_exponents, lowest_exponents};

pub(super) type Raw = RationalPolynomial<IntegerRing, u16>;

/// The quotient of two polynomials that share a number and a monomial at most. The denominator leads positively.
fn cancelled(mut numerator: raw::Raw, mut denominator: raw::Raw) -> Raw {
    if numerator.is_zero() {
        return Raw {
            denominator: numerator.one(),
            numerator,
        };
    }
    let mut common = lowest_exponents(&denominator);
    if common.iter().any(|power| *power > 0) {
        common
            .iter_mut()
            .zip(lowest_exponents(&numerator))
            .for_each(|(power, other)| *power = other.min(*power));
        lower_exponents(&mut numerator, &common);
        lower_exponents(&mut denominator, &common);
    }
    let mut content = denominator.content().abs();
    for coefficient in &numerator.coefficients {
        if content.is_one() {
            return Raw {
                numerator,
                denominator,
            };
        }
        content = content.gcd(coefficient).abs();
    }
    Raw {
        numerator: numerator.div_coeff(&content),
        denominator: denominator.div_coeff(&content),
    }
}

pub fn add(a: &Raw, b: &Raw) -> Raw {
    if a.denominator.nterms() > 1 && b.denominator.nterms() > 1 {
        // Henrici's rule: only what the denominators share can cancel.
        let below = cofactors(&a.denominator, &b.denominator);
        let sum = product(&a.numerator, &below.second) + product(&b.numerator, &below.first);
        if sum.is_zero() {
            return cancelled(sum, below.common);
        }
        let rest = cofactors(&sum, &below.common);
        return Raw {
            numerator: rest.first,
            denominator: product(&product(&below.first, &below.second), &rest.second),
        };
    }
    if a.denominator == b.denominator {
        return cancelled(&a.numerator + &b.numerator, a.denominator.clone());
    }
    let Raw {
        numerator: only_a,
        denominator: only_b,
    } = cancelled(a.denominator.clone(), b.denominator.clone());
    cancelled(
        product(&a.numerator, &only_b) + product(&b.numerator, &only_a),
        product(&a.denominator, &only_b),
    )
}

pub fn sub(a: &Raw, b: &Raw) -> Raw {
    add(a, &-b.clone())
}

pub fn mul(a: &Raw, b: &Raw) -> Raw {
    let may_cancel =
        |above: &Raw, below: &Raw| above.numerator.nterms() > 1 && below.denominator.nterms() > 1;
    if !a.is_zero() && !b.is_zero() && (may_cancel(a, b) || may_cancel(b, a)) {
        let (one, other) = (
            cofactors(&a.numerator, &b.denominator),
            cofactors(&b.numerator, &a.denominator),
        );
        return Raw {
            numerator: product(&one.first, &other.first),
            denominator: product(&one.second, &other.second),
        };
    }
    cancelled(
        product(&a.numerator, &b.numerator),
        product(&a.denominator, &b.denominator),
    )
}

pub fn div(a: &Raw, b: &Raw) -> Raw {
    mul(a, &inverse(b.clone()))
}

/// The inverse of a fraction that is not zero.
pub fn inverse(a: Raw) -> Raw {
    assert!(!a.is_zero(), "division by zero");
    let (numerator, denominator) = if a.numerator.lcoeff().is_negative() {
        (-a.denominator, -a.numerator)
    } else {
        (a.denominator, a.numerator)
    };
    Raw {
        numerator,
        denominator,
    }
}

/// By multiplication, since the library's own power packs exponents into an integer that many variables overflow.
pub fn power(base: &raw::Raw, exponent: u32) -> raw::Raw {
    match exponent {
        0 => base.one(),
        1 => base.clone(),
        _ => {
            let half = power(base, exponent / 2);
            let even = product(&half, &half);
            if exponent % 2 == 1 {
                product(&even, base)
            } else {
                even
            }
        }
    }
}
