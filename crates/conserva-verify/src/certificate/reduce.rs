//! Arithmetic under the rules of a case, and the factored form in which a zero or a sign shows.

use std::collections::BTreeMap;

use conserva_calculus::Signs;

use super::case::Result;
use super::{Case, End, Generator, Monomial, Number, Polynomial, Term};

/// Rules can rewrite each other without end. Stopping early loses a normal form, but no truth.
const MAX_ROUNDS: usize = 32;

impl Case {
    /// `a + factor * b`.
    pub(super) fn sum(
        &mut self,
        a: &Polynomial,
        factor: i32,
        b: &Polynomial,
    ) -> Result<Polynomial> {
        self.spend(a.size() + b.size())?;
        let mut sum = a.clone();
        sum.add_multiple(&factor.into(), b);
        Ok(sum)
    }

    fn plain_product(&mut self, a: &Polynomial, b: &Polynomial) -> Result<Polynomial> {
        self.spend(a.size().saturating_mul(b.size()))?;
        let mut product = Polynomial::default();
        a.terms().for_each(|term| product.add_multiple(&term, b));
        Ok(product)
    }

    /// The reduced product.
    pub(super) fn product(&mut self, a: &Polynomial, b: &Polynomial) -> Result<Polynomial> {
        let product = self.plain_product(a, b)?;
        self.reduce(product)
    }

    /// A whole power, not reduced. A negative one needs a single term that is not zero.
    pub(super) fn power(&mut self, base: &Polynomial, exponent: i64) -> Result<Polynomial> {
        match exponent {
            ..0 => {
                let term = base.as_term().filter(|_| !base.is_zero());
                let term = term.ok_or(End::Invalid("it divides by a sum"))?;
                self.power(&term.inverse().into(), -exponent)
            }
            0 => Ok(1.into()),
            1 => Ok(base.clone()),
            _ => {
                let half = self.power(base, exponent / 2)?;
                let even = self.plain_product(&half, &half)?;
                match exponent % 2 {
                    0 => Ok(even),
                    _ => self.plain_product(&even, base),
                }
            }
        }
    }

    /// The first generator of a monomial whose rule applies, and how many times.
    /// A rule with a single term applies to negative powers too.
    fn first_rewrite(&self, monomial: &Monomial) -> Option<(usize, Number)> {
        monomial.0.iter().find_map(|(generator, exponent)| {
            let rule = self.rules.get(generator)?;
            let is_negative = *exponent < Number::ZERO && rule.value.0.len() == 1;
            (*exponent >= rule.degree || is_negative)
                .then(|| (*generator, (exponent * &rule.degree.inverse()).floor()))
        })
    }

    /// A polynomial with the rules applied, within an allowance of operations. Nothing is learnt.
    pub fn reduced(&mut self, polynomial: Polynomial, allowance: usize) -> Option<Polynomial> {
        self.allowance = allowance;
        self.reduce(polynomial).ok()
    }

    /// Applies the rules.
    pub(super) fn reduce(&mut self, mut polynomial: Polynomial) -> Result<Polynomial> {
        for _ in 0..MAX_ROUNDS {
            let mut groups: BTreeMap<(usize, Number), Polynomial> = BTreeMap::new();
            polynomial.0.retain(|monomial, coefficient| {
                let rewrite = self.first_rewrite(monomial);
                let group = rewrite.map(|it| &mut groups.entry(it).or_default().0);
                (group.map(|it| it.insert(monomial.clone(), coefficient.clone()))).is_none()
            });
            if groups.is_empty() {
                break;
            }
            for ((generator, times), terms) in groups {
                let rule = self.rules[&generator].clone();
                let rest = terms.times(&Term::power(generator, -&(&times * &rule.degree)));
                let power = self.power(&rule.value, times.whole().ok_or(End::Limit)?.into())?;
                let rewritten = self.plain_product(&rest, &power)?;
                rewritten.terms().for_each(|term| polynomial.add(term));
            }
        }
        Ok(polynomial)
    }

    /// The quotient and the remainder by leading terms. Each turn moves a multiple of the divisor, so
    /// `dividend = quotient * divisor + remainder` holds by construction.
    pub(super) fn divide(
        &mut self,
        mut dividend: Polynomial,
        divisor: &Polynomial,
    ) -> Result<(Polynomial, Polynomial)> {
        let (mut quotient, mut remainder) = (Polynomial::default(), Polynomial::default());
        let leading = divisor.terms().next_back().ok_or(End::Empty)?.inverse();
        while !dividend.is_zero() {
            let term = dividend.terms().next_back().unwrap_or(0.into());
            let multiple = term.times(&leading);
            self.spend(term.coefficient.size() * divisor.size())?;
            if multiple.monomial.0.iter().all(|it| it.1 > Number::ZERO) {
                dividend.add_multiple(&multiple.times(&(-1).into()), divisor);
                quotient.add(multiple);
            } else {
                dividend.0.pop_last();
                remainder.add(term);
            }
        }
        Ok((quotient, remainder))
    }

    /// The numerator, and the negative powers that make the polynomial of it.
    fn over_one_denominator(&mut self, mut above: Polynomial) -> Result<(Polynomial, Term)> {
        let mut below = Term::from(1);
        loop {
            self.spend(1 + above.size())?;
            let poles = Term::from(above.lowest().map(|it| it.floor().min(Number::ZERO)));
            if poles.monomial.0.is_empty() {
                return Ok((above, below));
            }
            above = self.reduce(above.times(&poles.inverse()))?;
            below = below.times(&poles);
        }
    }

    /// Cancels each factor that divides the numerator of the terms with that pole, the rarest pole first.
    /// In a sum that is zero every pole cancels so, and its terms never come over one denominator.
    fn cancel_poles(&mut self, mut polynomial: Polynomial) -> Result<Polynomial> {
        let mut tried = Vec::new();
        loop {
            self.spend(polynomial.size())?;
            let mut counts: BTreeMap<usize, usize> = BTreeMap::new();
            for (generator, exponent) in polynomial.0.keys().flat_map(|it| &it.0) {
                if *exponent < Number::ZERO && self.rules.contains_key(generator) {
                    *counts.entry(*generator).or_default() += 1;
                }
            }
            counts.retain(|pole, _| !tried.contains(pole));
            let Some((pole, _)) = counts.into_iter().min_by_key(|it| it.1) else {
                return Ok(polynomial);
            };
            tried.push(pole);
            let Generator::Factor(divisor) = &*self.generator(pole) else {
                continue;
            };
            let (with, without) = polynomial.partition(|it| *it.exponent(pole) < Number::ZERO);
            let (mut above, mut below) = self.over_one_denominator(with)?;
            while *below.monomial.exponent(pole) < Number::ZERO {
                let (quotient, remainder) = self.divide(above, divisor)?;
                if !remainder.is_zero() {
                    break;
                }
                (above, below) = (quotient, below.times(&Term::power(pole, Number::ONE)));
                polynomial = self.sum(&without, 1, &above.times(&below))?;
            }
        }
    }

    /// A reduced polynomial as one term. What is left of it after its common powers becomes a factor.
    pub fn factored(&mut self, polynomial: &Polynomial) -> Result<Term> {
        if let Some(term) = polynomial.as_term() {
            return Ok(term);
        }
        let cancelled = self.cancel_poles(polynomial.clone())?;
        let (above, below) = self.over_one_denominator(cancelled)?;
        if let Some(term) = above.as_term() {
            return Ok(term.times(&below));
        }
        self.spend(above.0.values().map(|it| it.size().pow(3)).sum())?;
        let content = (above.0.values()).fold(Number::ZERO, |it, next| it.common_measure(next));
        let is_negative = above.0.values().next_back() < Some(&Number::ZERO);
        let common = Term {
            coefficient: if is_negative { -&content } else { content },
            monomial: above.lowest(),
        };
        let factor = self.factor(above.times(&common.inverse()))?;
        let factors = self.products.get(&factor).cloned();
        let factors = factors.unwrap_or(Term::power(factor, Number::ONE));
        Ok(factors.times(&common).times(&below))
    }

    /// The generator that equals a polynomial. It has the signs of a sum of its terms.
    pub(super) fn factor(&mut self, polynomial: Polynomial) -> Result<usize> {
        let signs = (polynomial.terms()).fold(Signs::ZERO, |sum, term| sum + self.signs(&term));
        let factor = self.intern(Generator::Factor(polynomial.clone()), signs)?;
        self.relate(factor, Number::ONE, polynomial);
        Ok(factor)
    }
}
