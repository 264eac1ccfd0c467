//! The four operations. Denominators are mostly powers of steps, and cancelling those needs no polynomial gcd.

use super::fraction::Raw;
use super::polynomial::{self, lower_exponents, lowest_exponents};

/// The quotient of two polynomials that share a number and a monomial at most. The denominator leads positively.
fn cancelled(mut numerator: polynomial::Raw, mut denominator: polynomial::Raw) -> Raw {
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
        return a + b;
    }
    if a.denominator == b.denominator {
        return cancelled(&a.numerator + &b.numerator, a.denominator.clone());
    }
    let Raw {
        numerator: only_a,
        denominator: only_b,
    } = cancelled(a.denominator.clone(), b.denominator.clone());
    cancelled(
        &(&a.numerator * &only_b) + &(&b.numerator * &only_a),
        &a.denominator * &only_b,
    )
}

pub fn sub(a: &Raw, b: &Raw) -> Raw {
    add(a, &-b.clone())
}

pub fn mul(a: &Raw, b: &Raw) -> Raw {
    let may_cancel =
        |above: &Raw, below: &Raw| above.numerator.nterms() > 1 && below.denominator.nterms() > 1;
    if may_cancel(a, b) || may_cancel(b, a) {
        return a * b;
    }
    cancelled(&a.numerator * &b.numerator, &a.denominator * &b.denominator)
}

pub fn div(a: &Raw, b: &Raw) -> Raw {
    mul(a, &b.clone().inv())
}

/// By multiplication, since the library's own power packs exponents into an integer that many variables overflow.
pub fn power(base: &polynomial::Raw, exponent: u32) -> polynomial::Raw {
    match exponent {
        0 => base.one(),
        1 => base.clone(),
        _ => {
            let half = power(base, exponent / 2);
            let even = &half * &half;
            if exponent % 2 == 1 {
                &even * base
            } else {
                even
            }
        }
    }
}
