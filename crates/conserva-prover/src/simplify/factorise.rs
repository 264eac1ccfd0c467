//! A product with each of its sums brought to one denominator and factored.

use std::collections::BTreeMap;

use num_rational::BigRational;

use super::product::{Base, Product};
use super::sums::grouped;
use crate::algebra::{Algebra, Fraction, Poly, from_integer};

/// A sum is not factored if it expands to more terms than this, or to a higher degree.
const MAX_TERMS: usize = 60;
const MAX_DEGREE: u16 = 12;

/// Its polynomials have a variable for each atom.
#[derive(Default)]
pub struct Factoriser {
    atoms: Vec<Base>,
    known: BTreeMap<Base, Option<Product>>,
}

impl Factoriser {
    /// Sums that are too long stay as they are. `None` if a divisor turns out to be zero.
    pub fn factored(&mut self, algebra: &mut Algebra, product: &Product) -> Option<Product> {
        let mut result = Product::from(product.number.clone());
        for (base, exponent) in &product.powers {
            let factors = self.of_sum(algebra, base);
            result = result.times(&factors.unwrap_or(base.clone().power(1)).power(*exponent)?);
        }
        Some(result)
    }

    fn of_sum(&mut self, algebra: &mut Algebra, base: &Base) -> Option<Product> {
        if matches!(base, Base::Sum(_)) && !self.known.contains_key(base) {
            let factors = self
                .expanded(base)
                .and_then(|it| self.factors(algebra, &it));
            self.known.insert(base.clone(), factors);
        }
        self.known.get(base)?.clone()
    }

    fn factors(&self, algebra: &mut Algebra, fraction: &Fraction) -> Option<Product> {
        if fraction.is_zero() {
            return Some(BigRational::default().into());
        }
        let factors = algebra.factor(fraction);
        let mut product = Product::from(factors.number);
        for (factor, exponent) in &factors.powers {
            product = product.times(&self.polynomial(factor).power(*exponent)?);
        }
        Some(product)
    }

    fn polynomial(&self, poly: &Poly) -> Product {
        let terms = poly.terms().into_iter().map(|(monomial, coefficient)| {
            let powers = monomial.into_iter();
            let powers = powers.map(|(atom, exponent)| (self.atoms[atom].clone(), exponent.into()));
            Product {
                powers: powers.collect(),
                number: from_integer(&coefficient).into(),
            }
        });
        grouped(&Vec::from_iter(terms))
    }

    fn expanded(&mut self, base: &Base) -> Option<Fraction> {
        let Base::Sum(terms) = base else {
            let known = self.atoms.iter().position(|atom| atom == base);
            return Some(Fraction::variable(known.unwrap_or_else(|| {
                self.atoms.push(base.clone());
                self.atoms.len() - 1
            })));
        };
        let mut sum = Fraction::from(0);
        for term in terms.iter() {
            let mut product = Fraction::from(&term.number);
            for (base, exponent) in &term.powers {
                let factor = self.expanded(base).filter(|it| !it.is_zero())?;
                let factor = factor.power(exponent.signum());
                for _ in 0..exponent.abs() {
                    product = small(product * &factor)?;
                }
            }
            sum = small(sum + product)?;
        }
        Some(sum)
    }
}

fn small(fraction: Fraction) -> Option<Fraction> {
    (fraction.len() <= MAX_TERMS && fraction.highest_exponent() <= MAX_DEGREE).then_some(fraction)
}
