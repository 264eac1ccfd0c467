//! Sums of terms in numbered generators. An exponent may be negative or a fraction.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::Number;

/// Generators with their exponents, none of them zero, the newest generator first.
///
/// Among those with positive exponents the derived order is the lexicographic one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Monomial(pub Vec<(usize, Number)>);

/// A number times a monomial.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    /// The number. If it is zero, the monomial is empty.
    pub coefficient: Number,
    /// The monomial.
    pub monomial: Monomial,
}

/// The coefficient of each monomial, none of them zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Polynomial(pub BTreeMap<Monomial, Number>);

impl Monomial {
    /// The exponent of a generator.
    pub fn exponent(&self, generator: usize) -> &Number {
        let power = self.0.iter().find(|power| power.0 == generator);
        power.map_or(&Number::ZERO, |power| &power.1)
    }

    /// Combines the exponents of each generator in the two.
    fn merged(&self, other: &Self, combine: impl Fn(&Number, &Number) -> Number) -> Self {
        let (mut a, mut b, mut merged) = (&self.0[..], &other.0[..], Vec::new());
        loop {
            let (generator, exponent);
            (generator, exponent, a, b) = match (a, b) {
                ([(g, e), a @ ..], [(h, f), b @ ..]) if g == h => (g, combine(e, f), a, b),
                ([(g, _), ..], [(h, f), b @ ..]) if g < h => (h, combine(&Number::ZERO, f), a, b),
                ([(g, e), a @ ..], _) => (g, combine(e, &Number::ZERO), a, b),
                ([], [(h, f), b @ ..]) => (h, combine(&Number::ZERO, f), a, b),
                ([], []) => return Self(merged),
            };
            if !matches!(exponent, Number::Small(0, _)) {
                merged.push((*generator, exponent));
            }
        }
    }

    /// The product.
    pub fn times(&self, other: &Self) -> Self {
        self.merged(other, |a, b| a + b)
    }

    /// Replaces each exponent.
    pub fn map(&self, new: impl Fn(&Number) -> Number) -> Self {
        self.merged(&Self::default(), |exponent, _| new(exponent))
    }
}

impl Term {
    /// One generator to a power.
    pub fn power(generator: usize, exponent: Number) -> Self {
        Monomial(vec![(generator, exponent)])
            .map(Number::clone)
            .into()
    }

    /// The product.
    pub fn times(&self, other: &Self) -> Self {
        match &self.coefficient * &other.coefficient {
            Number::Small(0, _) => Number::ZERO.into(),
            coefficient => Self {
                coefficient,
                monomial: self.monomial.times(&other.monomial),
            },
        }
    }

    /// One over it. Its coefficient must not be zero.
    pub fn inverse(&self) -> Self {
        Self {
            coefficient: self.coefficient.inverse(),
            monomial: self.monomial.map(|exponent| -exponent),
        }
    }
}

impl Polynomial {
    /// Whether it has no terms.
    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// The terms, with the leading one last.
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = Term> {
        self.0.iter().map(|(monomial, coefficient)| Term {
            coefficient: coefficient.clone(),
            monomial: monomial.clone(),
        })
    }

    /// The term that it is, unless it has several.
    pub fn as_term(&self) -> Option<Term> {
        (self.0.len() <= 1).then(|| self.terms().next().unwrap_or(Number::ZERO.into()))
    }

    /// Adds `factor * other`.
    pub fn add_multiple(&mut self, factor: &Term, other: &Self) {
        for (monomial, coefficient) in &other.0 {
            self.add(Term {
                coefficient: coefficient * &factor.coefficient,
                monomial: monomial.times(&factor.monomial),
            });
        }
    }

    /// Adds one term.
    pub fn add(&mut self, term: Term) {
        match self.0.entry(term.monomial) {
            Entry::Vacant(_) if matches!(term.coefficient, Number::Small(0, _)) => {}
            Entry::Vacant(entry) => drop(entry.insert(term.coefficient)),
            Entry::Occupied(mut entry) => match entry.get() + &term.coefficient {
                Number::Small(0, _) => drop(entry.remove()),
                sum => *entry.get_mut() = sum,
            },
        }
    }

    /// The product with a term.
    pub fn times(&self, factor: &Term) -> Self {
        let mut product = Self::default();
        product.add_multiple(factor, self);
        product
    }

    /// The lowest exponent of each generator.
    pub fn lowest(&self) -> Monomial {
        let lower = |a: Monomial, b: &Monomial| a.merged(b, |a, b| a.min(b).clone());
        let first = self.0.keys().next().cloned().unwrap_or_default();
        self.0.keys().fold(first, lower)
    }

    /// The highest exponent of a generator, the coefficient of that power, and the other terms.
    pub fn split_leading(&self, generator: usize) -> Option<(Number, Self, Self)> {
        let degree = self.0.keys().map(|it| it.exponent(generator)).max()?;
        let (leading, rest) = self.partition(|it| it.exponent(generator) == degree);
        let leading = leading.times(&Term::power(generator, -degree));
        Some((degree.clone(), leading, rest))
    }

    /// The terms whose monomials pass a test, and the others.
    pub fn partition(&self, test: impl Fn(&Monomial) -> bool) -> (Self, Self) {
        let (passed, failed) = self.0.clone().into_iter().partition(|it| test(&it.0));
        (Self(passed), Self(failed))
    }

    /// A measure of what it costs to compute with it.
    pub(super) fn size(&self) -> usize {
        self.0.values().map(Number::size).sum()
    }
}

impl From<Number> for Term {
    fn from(coefficient: Number) -> Self {
        let monomial = Monomial::default();
        Self {
            coefficient,
            monomial,
        }
    }
}

impl From<Monomial> for Term {
    fn from(monomial: Monomial) -> Self {
        let coefficient = Number::ONE;
        Self {
            coefficient,
            monomial,
        }
    }
}

impl<T: Into<Term>> From<T> for Polynomial {
    fn from(term: T) -> Self {
        let mut polynomial = Self::default();
        polynomial.add(term.into());
        polynomial
    }
}

impl From<i32> for Term {
    fn from(whole: i32) -> Self {
        Number::from(whole).into()
    }
}
