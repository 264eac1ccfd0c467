//! Fourier–Motzkin elimination that keeps its multipliers, with each monomial as an unknown.

use std::collections::BTreeMap;

use conserva_calculus::Signs;
use conserva_verify::certificate::{Monomial, Number, Polynomial, Term};

/// Past this many inequalities the search ends.
const MAX_INEQUALITIES: usize = 400;

/// `value >= 0`, or `value > 0`, as a combination of the facts.
#[derive(Clone)]
struct Inequality {
    value: Polynomial,
    is_strict: bool,
    weights: BTreeMap<usize, Number>,
}

impl Inequality {
    fn add_multiple(&mut self, factor: &Number, other: &Self) {
        self.value
            .add_multiple(&factor.clone().into(), &other.value);
        self.is_strict |= other.is_strict;
        for (fact, weight) in &other.weights {
            let known = self.weights.entry(*fact).or_insert(Number::ZERO);
            *known = &*known + &(factor * weight);
        }
    }

    fn constant(&self) -> Option<Number> {
        let term = self.value.as_term().filter(|it| it.monomial.0.is_empty());
        term.map(|it| it.coefficient)
    }
}

/// Weights for some facts, and the number that their weighted sum is, although their signs rule that out.
pub fn contradiction(facts: &[(Polynomial, Signs)]) -> Option<(BTreeMap<usize, Number>, Number)> {
    let mut system = Vec::new();
    for (index, (value, signs)) in facts.iter().enumerate() {
        for (side, weight) in [(Signs::NONNEGATIVE, 1), (Signs::NONPOSITIVE, -1)] {
            system.extend(signs.within(side).then(|| Inequality {
                value: value.times(&Term::from(weight)),
                is_strict: !signs.meets(Signs::ZERO),
                weights: [(index, weight.into())].into(),
            }));
        }
    }
    loop {
        let mut counts: BTreeMap<&Monomial, [usize; 2]> = BTreeMap::new();
        for inequality in &system {
            if let Some(constant) = inequality.constant()
                && (constant < Number::ZERO || (constant == Number::ZERO && inequality.is_strict))
            {
                return Some((inequality.weights.clone(), constant));
            }
            for (monomial, value) in inequality.value.0.iter().filter(|it| !it.0.0.is_empty()) {
                counts.entry(monomial).or_default()[usize::from(*value < Number::ZERO)] += 1;
            }
        }
        let (monomial, [lower, upper]) = counts.into_iter().min_by_key(|(_, [a, b])| a * b)?;
        if lower * upper + system.len() > MAX_INEQUALITIES {
            return None;
        }
        let monomial = monomial.clone();
        let bounds: Vec<_> = system
            .extract_if(.., |it| it.value.0.contains_key(&monomial))
            .collect();
        let (upper, lower): (Vec<_>, Vec<_>) =
            (bounds.iter()).partition(|it| it.value.0[&monomial] < Number::ZERO);
        for (lower, upper) in lower.iter().flat_map(|a| upper.iter().map(move |b| (a, b))) {
            let factor = &lower.value.0[&monomial] * &upper.value.0[&monomial].abs().inverse();
            let mut sum = Inequality::clone(lower);
            sum.add_multiple(&factor, upper);
            system.push(sum);
        }
    }
}
