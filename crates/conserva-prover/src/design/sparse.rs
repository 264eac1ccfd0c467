//! Operations on sparse polynomials. A design has hundreds of variables, and Symbolica stores every exponent of each.

use std::collections::{BTreeMap, BTreeSet};

use conserva_verify::certificate::{Monomial, Number, Polynomial, Term};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;

use crate::algebra::{Poly, from_integer, to_integer};

/// An exponent, all of which are whole here.
pub fn whole(exponent: &Number) -> i32 {
    exponent.whole().expect("exponents are whole")
}

pub fn variable(index: usize) -> Polynomial {
    Term::power(index, Number::ONE).into()
}

/// The powers of the `chosen` variables, and the others.
pub fn parted(monomial: &Monomial, chosen: impl Fn(usize) -> bool) -> (Monomial, Monomial) {
    let (own, others) = monomial.0.iter().cloned().partition(|it| chosen(it.0));
    (Monomial(own), Monomial(others))
}

/// The total degree of a monomial in the `chosen` variables.
pub fn degree_in(monomial: &Monomial, chosen: impl Fn(usize) -> bool) -> i32 {
    let powers = monomial.0.iter().filter(|power| chosen(power.0));
    powers.map(|power| whole(&power.1)).sum()
}

pub trait Sparse: Sized {
    fn len(&self) -> usize;
    fn variables(&self) -> BTreeSet<usize>;
    /// The total degree in the `chosen` variables.
    fn degree(&self, chosen: impl Fn(usize) -> bool) -> i32;
    fn product(&self, other: &Self) -> Self;
    /// A power that is not negative, or any power of a single term.
    fn power(&self, exponent: i32) -> Self;
    /// The coefficient of each monomial in the `chosen` variables.
    fn collect(&self, chosen: impl Fn(usize) -> bool) -> BTreeMap<Monomial, Self>;
    /// The polynomial with these values for some variables, all at once.
    fn substituted(&self, values: &BTreeMap<usize, Self>) -> Self;
    /// What division in one variable leaves of it, times a power of the divisor's leading coefficient.
    fn pseudo_remainder(&self, divisor: &Self, variable: usize) -> Self;
    /// The multiple with whole coefficients, in which each variable is numbered by its place in `order`.
    fn to_dense(&self, order: &[usize]) -> Poly;
    /// The inverse of [`Sparse::to_dense`].
    fn from_dense(poly: &Poly, name: impl FnMut(usize) -> usize) -> Self;
}

impl Sparse for Polynomial {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn variables(&self) -> BTreeSet<usize> {
        self.0.keys().flat_map(|it| &it.0).map(|it| it.0).collect()
    }

    fn degree(&self, chosen: impl Fn(usize) -> bool) -> i32 {
        let degrees = self.0.keys().map(|it| degree_in(it, &chosen));
        degrees.max().unwrap_or(0)
    }

    fn product(&self, other: &Self) -> Self {
        let mut product = Self::default();
        for term in self.terms() {
            product.add_multiple(&term, other);
        }
        product
    }

    fn power(&self, exponent: i32) -> Self {
        match exponent {
            0 => 1.into(),
            1 => self.clone(),
            ..0 => Self::from(self.as_term().expect("a single term").inverse()).power(-exponent),
            _ => self
                .power(exponent / 2)
                .product(&self.power(exponent - exponent / 2)),
        }
    }

    fn collect(&self, chosen: impl Fn(usize) -> bool) -> BTreeMap<Monomial, Self> {
        let mut groups: BTreeMap<Monomial, Self> = BTreeMap::new();
        for (monomial, coefficient) in &self.0 {
            let (key, rest) = parted(monomial, &chosen);
            groups
                .entry(key)
                .or_default()
                .0
                .insert(rest, coefficient.clone());
        }
        groups
    }

    fn substituted(&self, values: &BTreeMap<usize, Self>) -> Self {
        let mut sum = Self::default();
        for (replaced, rest) in self.collect(|it| values.contains_key(&it)) {
            let powers = (replaced.0.iter()).map(|(it, power)| values[it].power(whole(power)));
            let value = powers.reduce(|a, b| a.product(&b)).unwrap_or(1.into());
            rest.terms()
                .for_each(|term| sum.add_multiple(&term, &value));
        }
        sum
    }

    fn pseudo_remainder(&self, divisor: &Self, variable: usize) -> Self {
        let (degree, initial, tail) = divisor
            .split_leading(variable)
            .expect("a divisor is not zero");
        let mut remainder = self.clone();
        while let Some((own, leading, rest)) = remainder
            .split_leading(variable)
            .filter(|it| it.0 >= degree)
        {
            let shift = Term::power(variable, &own - &degree).times(&(-1).into());
            remainder = initial.product(&rest);
            remainder.add_multiple(&shift, &leading.product(&tail));
        }
        remainder
    }

    fn to_dense(&self, order: &[usize]) -> Poly {
        let places = BTreeMap::from_iter(order.iter().zip(0..));
        let below = self.0.values().map(|it| it.to_big().denom().clone());
        let scale = below.fold(BigInt::from(1), |common, it| common.lcm(&it));
        let terms = self.0.iter().map(|(monomial, coefficient)| {
            let powers = monomial.0.iter().map(|(variable, power)| {
                let power = u16::try_from(whole(power)).expect("degrees are bounded");
                (places[variable], power)
            });
            let coefficient = (coefficient.to_big() * &scale).to_integer();
            (powers.collect(), to_integer(&coefficient))
        });
        Poly::from_terms(&Vec::from_iter(terms))
    }

    fn from_dense(poly: &Poly, mut name: impl FnMut(usize) -> usize) -> Self {
        let terms = poly.terms().into_iter().map(|(powers, coefficient)| {
            let powers = powers.iter().map(|it| (name(it.0), i32::from(it.1).into()));
            let mut powers = Vec::from_iter(powers);
            powers.sort_by(|a, b| b.cmp(a));
            let coefficient = BigRational::from(from_integer(&coefficient));
            (Monomial(powers), coefficient.into())
        });
        Self(terms.collect())
    }
}
