//! Symbolica's polynomials with whole coefficients, in numbered variables.

use std::borrow::Cow;
use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use symbolica::domains::integer::{Integer, Z};
use symbolica::poly::PolyVariable;

use super::checked;
use super::raw::{Raw, lower_exponents, lowest_exponents};

/// Variables with their positive exponents, in ascending order.
pub type Monomial = Vec<(usize, u16)>;

/// Exponents are stored densely, so polynomials get room for more variables in blocks.
const VARIABLE_BLOCK: usize = 8;

/// The shared list of the first `count` variables, rounded up to a block.
fn variable_list(count: usize) -> Arc<Vec<PolyVariable>> {
    thread_local!(static LISTS: RefCell<Vec<Arc<Vec<PolyVariable>>>> = RefCell::default());
    let blocks = count.div_ceil(VARIABLE_BLOCK).max(1);
    LISTS.with_borrow_mut(|lists| {
        while lists.len() < blocks {
            let mut list = lists.last().map_or_else(Vec::new, |last| last.to_vec());
            let names = (list.len()..list.len() + VARIABLE_BLOCK).map(|index| format!("v{index}"));
            list.extend(names.map(|name| PolyVariable::Symbol(symbolica::symbol!(name.clone()))));
            lists.push(Arc::new(list));
        }
        Arc::clone(&lists[blocks - 1])
    })
}

/// `raw` with room for `count` variables.
pub(super) fn widened(raw: &Raw, count: usize) -> Cow<'_, Raw> {
    if raw.nvars() >= count {
        return Cow::Borrowed(raw);
    }
    let mut wide = Raw::new(&Z, Some(raw.nterms()), variable_list(count));
    wide.coefficients.clone_from(&raw.coefficients);
    let width = wide.nvars();
    wide.exponents = vec![0; width * raw.nterms()];
    for term in 0..raw.nterms() {
        wide.exponents[term * width..][..raw.nvars()].copy_from_slice(raw.exponents(term));
    }
    Cow::Owned(wide)
}

/// A polynomial.
#[derive(Clone, Debug)]
pub struct Poly(pub(super) Raw);

/// A polynomial's terms, which identify it whatever room it has for variables.
pub type Terms = Vec<(Monomial, Integer)>;

impl Poly {
    pub fn constant(value: Integer) -> Poly {
        Poly(Raw::new(&Z, None, variable_list(0)).constant(value))
    }

    pub fn term(coefficient: Integer, monomial: &[(usize, u16)]) -> Poly {
        Poly::from_terms(&[(monomial.to_vec(), coefficient)])
    }

    pub fn variable(index: usize) -> Poly {
        Poly::term(Integer::one(), &[(index, 1)])
    }

    pub fn from_terms(terms: &[(Monomial, Integer)]) -> Poly {
        let powers = terms.iter().flat_map(|term| &term.0);
        let count = powers.map(|power| power.0 + 1).max().unwrap_or(0);
        let mut raw = Raw::new(&Z, Some(terms.len()), variable_list(count));
        // Terms are appended fastest in Symbolica's own order, which is the lexicographic one.
        let mut sorted = Vec::from_iter(terms);
        sorted.sort_by_cached_key(|term| {
            let mut powers = Vec::from_iter(term.0.iter().map(|it| (Reverse(it.0), it.1)));
            powers.sort_by(|a, b| b.cmp(a));
            powers
        });
        for (monomial, coefficient) in sorted {
            let mut exponents = vec![0; raw.nvars()];
            monomial
                .iter()
                .for_each(|(variable, exponent)| exponents[*variable] += *exponent);
            raw.append_monomial(coefficient.clone(), &exponents);
        }
        Poly(raw)
    }

    /// The same polynomial in other variables.
    pub fn renamed(&self, new: impl Fn(usize) -> usize) -> Poly {
        let mut terms = self.terms();
        let powers = terms.iter_mut().flat_map(|term| &mut term.0);
        powers.for_each(|power| power.0 = new(power.0));
        Poly::from_terms(&terms)
    }

    /// The terms, with the leading one last.
    pub fn terms(&self) -> Terms {
        let mut terms = Vec::with_capacity(self.len());
        for (term, coefficient) in self.0.coefficients.iter().enumerate() {
            let (exponents, mut monomial) = (self.0.exponents(term), Vec::new());
            for (variable, &exponent) in exponents.iter().enumerate() {
                if exponent > 0 {
                    monomial.push((variable, exponent));
                }
            }
            terms.push((monomial, coefficient.clone()));
        }
        terms
    }

    pub fn len(&self) -> usize {
        self.0.nterms()
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    pub fn is_one(&self) -> bool {
        self.0.is_one()
    }

    pub fn is_constant(&self) -> bool {
        self.0.is_constant()
    }

    pub fn degree(&self, variable: usize) -> u16 {
        if variable < self.0.nvars() {
            self.0.degree(variable)
        } else {
            0
        }
    }

    /// The variables that occur, in ascending order.
    pub fn variables(&self) -> Vec<usize> {
        (0..self.0.nvars())
            .filter(|variable| self.0.contains(*variable))
            .collect()
    }

    /// The variable that it is, if it is one.
    pub fn as_variable(&self) -> Option<usize> {
        match &(self.len() == 1).then(|| self.terms())?[0] {
            (monomial, coefficient) if coefficient.is_one() && matches!(monomial[..], [(_, 1)]) => {
                Some(monomial[0].0)
            }
            _ => None,
        }
    }

    /// The coefficient of each power of a variable that occurs, lowest first.
    pub fn by_powers_of(&self, variable: usize) -> Vec<(Poly, u16)> {
        let list = widened(&self.0, variable + 1).to_univariate_polynomial_list(variable);
        list.into_iter()
            .map(|(coefficient, power)| (Poly(coefficient), power))
            .collect()
    }

    /// The coefficient of the highest power of a variable.
    pub fn leading_in(&self, variable: usize) -> Poly {
        self.by_powers_of(variable)
            .pop()
            .map_or_else(|| self.clone(), |(coefficient, _)| coefficient)
    }

    /// The coefficient of each monomial in the variables that are `chosen`.
    pub fn collect(&self, chosen: impl Fn(usize) -> bool) -> BTreeMap<Monomial, Poly> {
        let mut groups: BTreeMap<Monomial, Terms> = BTreeMap::new();
        for (monomial, coefficient) in self.terms() {
            let (key, rest) = monomial
                .into_iter()
                .partition(|(variable, _)| chosen(*variable));
            groups.entry(key).or_default().push((rest, coefficient));
        }
        groups
            .into_iter()
            .map(|(key, terms)| (key, Poly::from_terms(&terms)))
            .collect()
    }

    /// The quotient, if nothing remains.
    pub fn divided_exactly(&self, divisor: &Poly) -> Option<Poly> {
        // The first and the last terms of a product are the products of those of its factors.
        let fits = |term: usize, other: usize| {
            let own = self.0.exponents(term);
            divisor
                .0
                .exponents(other)
                .iter()
                .enumerate()
                .all(|(variable, power)| *power == 0 || own.get(variable) >= Some(power))
        };
        if !self.is_zero()
            && (divisor.is_zero() || !fits(0, 0) || !fits(self.len() - 1, divisor.len() - 1))
        {
            return None;
        }
        let count = self.0.nvars().max(divisor.0.nvars());
        checked::exact_quotient(&widened(&self.0, count), &widened(&divisor.0, count)).map(Poly)
    }

    /// The quotient and remainder by leading terms.
    pub fn divided(&self, divisor: &Poly) -> (Poly, Poly) {
        let count = self.0.nvars().max(divisor.0.nvars());
        let (quotient, remainder) =
            checked::division(&widened(&self.0, count), &widened(&divisor.0, count));
        (Poly(quotient), Poly(remainder))
    }

    /// The signed content, and the rest with a positive leading coefficient.
    pub fn primitive(&self) -> (Integer, Poly) {
        let content = self.0.content().abs();
        let content = if self.0.lcoeff().is_negative() {
            -content
        } else {
            content
        };
        let rest = self.0.clone().div_coeff(&content);
        (content, Poly(rest))
    }

    /// A nonzero polynomial as a number, powers of variables, and a rest with a positive leading coefficient.
    pub fn without_monomial(&self) -> (Integer, Vec<(Poly, i32)>, Poly) {
        let (content, Poly(mut rest)) = self.primitive();
        let lowest = lowest_exponents(&rest);
        lower_exponents(&mut rest, &lowest);
        let powers = lowest
            .into_iter()
            .enumerate()
            .filter(|(_, power)| *power > 0);
        (
            content,
            powers
                .map(|(variable, power)| (Poly::variable(variable), power.into()))
                .collect(),
            Poly(rest),
        )
    }

    /// The factors of such a rest, each with a positive leading coefficient.
    pub fn irreducible_factors(&self) -> Vec<(Poly, i32)> {
        if self.is_constant() {
            return Vec::new();
        }
        // a v + b has no factors but those that a and b share.
        let (terms, mut uses) = (self.terms(), BTreeMap::new());
        for (variable, power) in terms.iter().flat_map(|term| &term.0) {
            let (count, is_linear) = uses.entry(*variable).or_insert((0, true));
            (*count, *is_linear) = (*count + 1, *is_linear && *power == 1);
        }
        uses.retain(|_, (_, is_linear)| *is_linear);
        let simplest = uses
            .into_iter()
            .min_by_key(|(_, (count, _))| (self.len() - count).min(*count));
        let factors = match simplest.map(|it| self.by_powers_of(it.0)).as_deref() {
            Some([(a, _), (b, _)]) if a.len() == 1 || b.len() == 1 => vec![(self.clone(), 1)],
            Some([(a, _), (b, _)]) => {
                let common = Poly(checked::cofactors(&a.0, &b.0).common).primitive().1;
                match self.divided_exactly(&common) {
                    Some(rest) => [common.irreducible_factors(), vec![(rest, 1)]].concat(),
                    None => vec![(self.clone(), 1)],
                }
            }
            _ => {
                let factors = checked::factors(&self.0).into_iter();
                factors.map(|(it, power)| (Poly(it), power)).collect()
            }
        };
        factors
            .into_iter()
            .filter(|(factor, _)| !factor.is_constant())
            .map(|(factor, power)| (factor.primitive().1, power))
            .collect()
    }
}
