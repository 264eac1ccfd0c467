//! Ways to write a sum of products that need no factoring of polynomials.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::product::{Base, Powers, Product};

/// A longer sum is neither multiplied out nor searched for groups.
const MAX_TERMS: usize = 48;

/// The sum, with like terms merged and common factors drawn out. A sum and its opposite differ in their numbers alone.
pub fn sum(terms: &[Product]) -> Product {
    let terms = merged(terms);
    if terms.len() < 2 {
        return terms
            .into_iter()
            .next()
            .unwrap_or(BigRational::zero().into());
    }
    let numbers = || terms.iter().map(|term| &term.number);
    let above = numbers().fold(BigInt::zero(), |all, it| all.gcd(it.numer()));
    let below = [
        numbers().fold(BigInt::zero(), |all, it| all.gcd(it.denom())),
        numbers().fold(BigInt::one(), |all, it| all.lcm(it.denom())),
    ];
    let negative = terms.iter().filter(|term| term.is_negative()).count();
    // Most terms are to be added, or else the first that is no number.
    let first = &terms[usize::from(terms[0].powers.is_empty())];
    let is_negative = (2 * negative, first.is_negative()) > (terms.len(), false);
    let above = if is_negative { -above } else { above };
    let forms = below.into_iter().map(|below| {
        let common = Product {
            powers: common_powers(&terms),
            number: BigRational::new(above.clone(), below),
        };
        let rest = Vec::from_iter(terms.iter().filter_map(|term| term.over(&common)));
        // A term that is left as a bare sum joins the others.
        match rest.iter().any(|term| term.terms().len() > 1) {
            true => sum(&rest),
            false => Base::Sum(merged(&rest).into()).power(1),
        }
        .times(&common)
    });
    shortest(forms)
}

/// The first of the cheapest of some forms.
pub fn shortest(forms: impl IntoIterator<Item = Product>) -> Product {
    let cheapest = forms.into_iter().min_by_key(Product::cost);
    cheapest.expect("there is a first form")
}

fn merged(terms: &[Product]) -> Vec<Product> {
    let mut numbers = BTreeMap::<Powers, BigRational>::new();
    for term in terms.iter().flat_map(Product::terms) {
        *numbers.entry(term.powers).or_default() += term.number;
    }
    let terms = numbers.into_iter();
    let terms = terms.map(|(powers, number)| Product { powers, number });
    terms.filter(|term| !term.is_zero()).collect()
}

/// The factors that all terms have above the bar, or all below it.
pub fn common_powers(terms: &[Product]) -> Powers {
    let mut common = terms[0].powers.clone();
    for term in terms {
        common.retain(|base, exponent| {
            let own = term.powers.get(base).copied().unwrap_or(0);
            *exponent = own.clamp(0.min(*exponent), 0.max(*exponent));
            *exponent != 0
        });
    }
    common
}

/// The sum, with those terms gathered whose common factors save the most, and so on while that is shorter.
pub fn grouped(terms: &[Product]) -> Product {
    let terms = merged(terms);
    let plain = sum(&terms);
    if !(3..=MAX_TERMS).contains(&terms.len()) {
        return plain;
    }
    let common = common_powers(&terms);
    let factors = terms.iter().flat_map(|term| &term.powers);
    let factors = factors.filter(|(base, _)| !common.contains_key(base));
    let factors = BTreeSet::from_iter(factors.map(|(base, exponent)| (base, exponent.signum())));
    let splits = factors.into_iter().filter_map(|(base, side)| {
        let has_it = |term: &Product| term.powers.get(base).map(|it| it.signum()) == Some(side);
        let (group, others): (Vec<_>, Vec<_>) = terms.iter().cloned().partition(has_it);
        (group.len() > 1 && !others.is_empty()).then_some((group, others))
    });
    let cost = |(group, others): &(Vec<Product>, Vec<Product>)| {
        sum(group).cost() + others.iter().map(Product::cost).sum::<usize>()
    };
    match splits.min_by_key(cost) {
        Some((group, others)) => shortest([sum(&[grouped(&group), grouped(&others)]), plain]),
        None => plain,
    }
}

/// The terms, with each that has a single sum above the bar multiplied out; `None` if they get too many.
pub fn distributed(terms: &[Product]) -> Option<Vec<Product>> {
    let (mut pending, mut done) = (terms.to_vec(), Vec::new());
    while let Some(mut term) = pending.pop() {
        let sums = term.powers.iter().filter_map(|power| match power {
            (Base::Sum(inner), &exponent @ 1..) => Some((inner.clone(), exponent)),
            _ => None,
        });
        match &Vec::from_iter(sums)[..] {
            [(inner, 1)] => {
                term.powers.remove(&Base::Sum(inner.clone()));
                pending.extend(inner.iter().map(|it| it.clone().times(&term)));
            }
            _ => done.push(term),
        }
        if pending.len() + done.len() > 4 * MAX_TERMS {
            return None;
        }
    }
    Some(done)
}
