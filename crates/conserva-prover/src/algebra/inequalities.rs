//! Fourier–Motzkin elimination, to see that inequalities cannot hold together.

use std::collections::{BTreeMap, BTreeSet};

use conserva_calculus::Signs;

use super::rational::{Integer, Monomial, Terms};

/// Past this many inequalities the system is taken to be solvable, which claims nothing.
const MAX_INEQUALITIES: usize = 400;

/// `Σ coefficient * monomial >= 0`, or `> 0`. The empty monomial is 1.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Inequality {
    terms: BTreeMap<Monomial, Integer>,
    strict: bool,
}

impl Inequality {
    /// As much of "the sign of this polynomial is among `signs`" as inequalities can say.
    pub(super) fn stating(terms: &Terms, signs: Signs) -> Vec<Inequality> {
        let sides = [(Signs::NONNEGATIVE, 1), (Signs::NONPOSITIVE, -1)]
            .into_iter()
            .filter(|side| signs.within(side.0));
        let stated = sides.map(|(_, sign)| Inequality {
            terms: terms
                .iter()
                .map(|(monomial, value)| (monomial.clone(), value * &Integer::from(sign)))
                .collect(),
            strict: !signs.meets(Signs::ZERO),
        });
        stated.collect()
    }

    /// The positive combination of two in which `monomial` cancels.
    fn without(&self, other: &Inequality, monomial: &Monomial) -> Inequality {
        let mut terms: BTreeMap<Monomial, Integer> = BTreeMap::new();
        for (part, weight) in [
            (self, other.terms[monomial].abs()),
            (other, self.terms[monomial].abs()),
        ] {
            for (monomial, value) in &part.terms {
                *terms.entry(monomial.clone()).or_insert_with(Integer::zero) += value * &weight;
            }
        }
        terms.retain(|_, value| !value.is_zero());
        let common = terms
            .values()
            .fold(Integer::zero(), |common, value| common.gcd(value))
            .abs();
        terms
            .values_mut()
            .for_each(|value| *value = &*value / &common);
        Inequality {
            terms,
            strict: self.strict || other.strict,
        }
    }

    fn is_absurd(&self) -> bool {
        match self.terms.last_key_value() {
            None => self.strict,
            Some((monomial, value)) => monomial.is_empty() && value.is_negative(),
        }
    }
}

/// False only if the inequalities have no common solution.
pub(super) fn may_hold(system: Vec<Inequality>) -> bool {
    let mut system: BTreeSet<Inequality> = system.into_iter().collect();
    while !system.iter().any(Inequality::is_absurd) {
        let mut counts: BTreeMap<&Monomial, [usize; 2]> = BTreeMap::new();
        for (monomial, value) in system
            .iter()
            .flat_map(|inequality| &inequality.terms)
            .filter(|term| !term.0.is_empty())
        {
            counts.entry(monomial).or_default()[usize::from(value.is_negative())] += 1;
        }
        let cheapest = counts
            .into_iter()
            .min_by_key(|(_, [lower, upper])| lower * upper);
        let Some((monomial, _)) =
            cheapest.filter(|(_, [lower, upper])| lower * upper + system.len() <= MAX_INEQUALITIES)
        else {
            return true;
        };
        let monomial = monomial.clone();
        let (bounds, mut rest): (BTreeSet<_>, BTreeSet<_>) = system
            .into_iter()
            .partition(|i| i.terms.contains_key(&monomial));
        let (upper, lower): (Vec<_>, Vec<_>) = bounds
            .iter()
            .partition(|bound| bound.terms[&monomial].is_negative());
        rest.extend(
            lower
                .iter()
                .flat_map(|lower| upper.iter().map(|upper| lower.without(upper, &monomial))),
        );
        system = rest;
    }
    false
}
