//! Symbolica's rational functions, in lowest terms.

use std::borrow::Cow;
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_rational::BigRational;
use symbolica::domains::integer::Integer;

use super::operations::{self, Raw};
use super::polynomial::{Monomial, Poly, widened};
use super::raw::{from_integer, to_integer};

/// A quotient of polynomials.
#[derive(Clone, Debug)]
pub struct Fraction(Raw);

impl From<Poly> for Fraction {
    fn from(poly: Poly) -> Self {
        Fraction(Raw {
            denominator: poly.0.one(),
            numerator: poly.0,
        })
    }
}

impl From<&Poly> for Fraction {
    fn from(poly: &Poly) -> Self {
        poly.clone().into()
    }
}

impl From<&Monomial> for Fraction {
    fn from(monomial: &Monomial) -> Self {
        Poly::term(Integer::one(), monomial).into()
    }
}

impl From<i64> for Fraction {
    fn from(number: i64) -> Self {
        Poly::constant(number.into()).into()
    }
}

impl From<&BigRational> for Fraction {
    fn from(number: &BigRational) -> Self {
        let [numerator, denominator] =
            [number.numer(), number.denom()].map(|part| Poly::constant(to_integer(part)).0);
        Fraction(Raw {
            numerator,
            denominator,
        })
    }
}

impl Fraction {
    pub fn variable(index: usize) -> Self {
        Poly::variable(index).into()
    }

    pub fn product_of(powers: &[(Poly, i32)]) -> Self {
        powers
            .iter()
            .fold(1.into(), |product: Fraction, (factor, power)| {
                product * Fraction::from(factor).power(*power)
            })
    }

    pub fn numerator(&self) -> Poly {
        Poly(self.0.numerator.clone())
    }

    pub fn denominator(&self) -> Poly {
        Poly(self.0.denominator.clone())
    }

    pub fn has_monomial_denominator(&self) -> bool {
        self.0.denominator.nterms() == 1
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    /// The number of terms in the longer of its two parts.
    pub fn len(&self) -> usize {
        self.0.numerator.nterms().max(self.0.denominator.nterms())
    }

    pub fn degree(&self, variable: usize) -> u16 {
        let parts = [&self.0.numerator, &self.0.denominator];
        let stored = parts.iter().filter(|part| variable < part.nvars());
        stored.map(|it| it.degree(variable)).max().unwrap_or(0)
    }

    /// The variables that occur, in ascending order.
    pub fn variables(&self) -> Vec<usize> {
        (0..self.0.numerator.nvars())
            .filter(|v| self.0.numerator.contains(*v) || self.0.denominator.contains(*v))
            .collect()
    }

    pub fn highest_exponent(&self) -> u16 {
        // Every product asks for this, and an iterator is several times slower in an unoptimised build.
        let mut highest = 0;
        for part in [&self.0.numerator, &self.0.denominator] {
            let mut exponents = &part.exponents[..];
            while let [first, rest @ ..] = exponents {
                if *first > highest {
                    highest = *first;
                }
                exponents = rest;
            }
        }
        highest
    }

    pub fn as_number(&self) -> Option<BigRational> {
        let part = |part: &super::raw::Raw| from_integer(&part.get_constant());
        self.0
            .is_constant()
            .then(|| BigRational::new(part(&self.0.numerator), part(&self.0.denominator)))
    }

    /// Its terms, one for each monomial in the variables of the numerator that are `chosen`.
    pub fn terms_in(&self, chosen: impl Fn(usize) -> bool) -> Vec<Fraction> {
        let below = Fraction::from(self.denominator());
        let groups = self.numerator().collect(chosen).into_iter();
        groups
            .map(|(monomial, rest)| Fraction::from(&monomial) * Fraction::from(rest) / &below)
            .collect()
    }

    /// A whole power; a negative one needs a nonzero base.
    pub fn power(&self, exponent: i32) -> Self {
        let [numerator, denominator] = [&self.0.numerator, &self.0.denominator]
            .map(|part| operations::power(part, exponent.unsigned_abs()));
        let power = Raw {
            numerator,
            denominator,
        };
        Fraction(if exponent < 0 {
            operations::inverse(power)
        } else {
            power
        })
    }

    /// The derivative by a variable, all others held fixed.
    pub fn derivative(&self, variable: usize) -> Self {
        let raw = self.with_room(variable + 1);
        let [above, below] = [&raw.numerator, &raw.denominator]
            .map(|part| Fraction::from(Poly(part.derivative(variable))));
        (above - self * below) / Fraction::from(self.denominator())
    }

    /// The determinant of a square matrix, by Bareiss's elimination, in which polynomials stay polynomials.
    pub fn determinant(rows: &[Vec<Fraction>]) -> Fraction {
        let (mut rows, mut minor) = (rows.to_vec(), Fraction::from(1));
        let mut sign = 1;
        while !rows.is_empty() {
            let Some(index) = rows.iter().position(|row| !row[0].is_zero()) else {
                return 0.into();
            };
            let pivot = rows.remove(index);
            sign *= if index % 2 == 0 { 1 } else { -1 };
            for row in &mut rows {
                *row = (1..row.len())
                    .map(|column| (&row[column] * &pivot[0] - &row[0] * &pivot[column]) / &minor)
                    .collect();
            }
            minor = pivot[0].clone();
        }
        minor * Fraction::from(sign)
    }

    /// The number of variables that it has room for.
    pub(super) fn room(&self) -> usize {
        self.0.numerator.nvars()
    }

    /// A value that Symbolica made itself, which may have no variable list of ours.
    pub(super) fn adopt(raw: &Raw) -> Self {
        Fraction(Fraction(raw.clone()).with_room(1).into_owned())
    }

    pub(super) fn with_room(&self, count: usize) -> Cow<'_, Raw> {
        if self.0.numerator.nvars() >= count {
            return Cow::Borrowed(&self.0);
        }
        let [numerator, denominator] =
            [&self.0.numerator, &self.0.denominator].map(|part| widened(part, count).into_owned());
        Cow::Owned(Raw {
            numerator,
            denominator,
        })
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl<Other: std::borrow::Borrow<Fraction>> $name<Other> for &Fraction {
            type Output = Fraction;
            fn $method(self, other: Other) -> Fraction {
                let other = other.borrow();
                let count = self.0.numerator.nvars().max(other.0.numerator.nvars());
                Fraction(operations::$method(
                    &self.with_room(count),
                    &other.with_room(count),
                ))
            }
        }

        impl<Other: std::borrow::Borrow<Fraction>> $name<Other> for Fraction {
            type Output = Fraction;
            fn $method(self, other: Other) -> Fraction {
                $name::$method(&self, other)
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl Neg for Fraction {
    type Output = Fraction;
    fn neg(self) -> Fraction {
        Fraction(-self.0)
    }
}

impl std::iter::Sum for Fraction {
    fn sum<I: Iterator<Item = Fraction>>(terms: I) -> Fraction {
        terms
            .reduce(|sum, term| sum + term)
            .unwrap_or_else(|| 0.into())
    }
}

/// Divides polynomials in one variable whose coefficients are fractions in the others; `None` past `max_terms`.
pub fn divide_in(
    variable: usize,
    dividend: &Poly,
    divisor: &Poly,
    max_terms: usize,
) -> Option<(Fraction, Fraction)> {
    let (degree, leading) = (
        divisor.degree(variable),
        Fraction::from(divisor.leading_in(variable)),
    );
    let (mut quotient, mut remainder, divisor) = (
        Fraction::from(0),
        Fraction::from(dividend),
        Fraction::from(divisor),
    );
    while !remainder.is_zero() && remainder.degree(variable) >= degree {
        let top = Fraction::from(remainder.numerator().leading_in(variable))
            / Fraction::from(remainder.denominator());
        if top.len() * divisor.len().max(leading.len()) > 8 * max_terms
            || remainder.len() * leading.len() > 8 * max_terms
        {
            return None;
        }
        let term = top / &leading
            * Fraction::variable(variable).power((remainder.degree(variable) - degree).into());
        remainder = remainder - &term * &divisor;
        quotient = quotient + term;
    }
    Some((quotient, remainder))
}
