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
            sum = small(sum + self.expanded_product(term)?)?;
        }
        Some(sum)
    }

    /// No square root is left with a higher power than the first.
    fn expanded_product(&mut self, term: &Product) -> Option<Fraction> {
        let mut product = Fraction::from(&term.number);
        for (base, &exponent) in &term.powers {
            let mut powers = vec![(self.expanded(base)?, exponent)];
            if let Some(radicand) = base.radicand().filter(|_| exponent != 1) {
                powers[0].1 = exponent.rem_euclid(2);
                powers.push((self.expanded_product(radicand)?, exponent.div_euclid(2)));
            }
            for (factor, exponent) in powers {
                let factor = (!factor.is_zero()).then(|| factor.power(exponent.signum()))?;
                for _ in 0..exponent.abs() {
                    product = small(product * &factor)?;
                }
            }
        }
        Some(product)
    }
}

/// Trades the squares of square roots for their radicands, or the reverse, where that is shorter.
pub fn with_roots_merged(product: Product) -> Product {
    let roots = Vec::from_iter(product.powers.keys().cloned());
    roots.into_iter().fold(product, |product, root| {
        let one = root
            .radicand()
            .and_then(|it| root.clone().power(2).over(it));
        let trades = [0, 1, -1, 2, -2, 3, -3].map(|times| one.as_ref()?.power(times));
        let forms = trades.into_iter().flatten().map(|it| it.times(&product));
        forms.min_by_key(Product::cost).unwrap_or(product)
    })
}

fn small(fraction: Fraction) -> Option<Fraction> {
    (fraction.len() <= MAX_TERMS && fraction.highest_exponent() <= MAX_DEGREE).then_some(fraction)
}
