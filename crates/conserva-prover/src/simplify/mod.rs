//! Derived formulas as a person would write them.
//!
//! Nothing here is trusted: each new form comes with the certificate of an identity. A form depends on the formula
//! and on those before it, and on no clock or random number.

mod atom;
mod factorise;
mod product;
mod reader;
mod sums;

use std::collections::BTreeMap;

use conserva_syntax::{Expr, Scheme};
use conserva_verify::{Budget, NamedFormula, Simplification};

use crate::algebra::{Algebra, guarded};
use crate::certify::certify;
use crate::checks::proved;
use product::{Powers, Product};
use reader::{Differences, Reader};

/// An auxiliary formula that costs no more than this is written out wherever it is used.
const MAX_WRITTEN_OUT: usize = 8;

/// The share of the budget that the certificate of one formula may take.
const MAX_TERMS: usize = 10_000;
const MAX_CASES: usize = 500;

/// A short form of each formula, where one is found and certified.
pub fn simplify(
    scheme: &Scheme,
    formulas: &[NamedFormula],
    budget: Budget,
) -> Vec<Option<Simplification>> {
    let mut list = List {
        scheme,
        budget: Budget {
            terms: budget.terms.min(MAX_TERMS),
            cases: budget.cases.min(MAX_CASES),
            ..budget
        },
        done: Vec::new(),
        short: Vec::new(),
        long: BTreeMap::new(),
    };
    formulas.iter().map(|formula| list.push(formula)).collect()
}

/// The formulas so far.
struct List<'a> {
    scheme: &'a Scheme,
    budget: Budget,
    /// Each in its final form.
    done: Vec<NamedFormula>,
    /// The auxiliary ones that are written out.
    short: Vec<usize>,
    /// The auxiliary ones that keep their names, by the factors of their values that vary.
    long: BTreeMap<Powers, (usize, Product)>,
}

impl List<'_> {
    fn push(&mut self, formula: &NamedFormula) -> Option<Simplification> {
        let found = guarded(|| Ok(self.simplified(&formula.value)));
        let (found, mut formula) = (found.ok().flatten(), formula.clone());
        if let Some((form, simplification)) = &found {
            formula.value = simplification.value.clone();
            let index = self.done.len();
            match formula.is_auxiliary {
                true if form.cost() <= MAX_WRITTEN_OUT => self.short.push(index),
                true => drop(self.long.insert(form.varying(), (index, form.clone()))),
                false => {}
            }
        }
        self.done.push(formula);
        found.map(|(_, simplification)| simplification)
    }

    fn simplified(&self, old: &Expr) -> Option<(Product, Simplification)> {
        let (mut value, mut opened) = (old.clone(), self.short.clone());
        opened.retain(|index| holds(old, &self.done[*index].symbol));
        (opened.iter()).for_each(|index| self.done[*index].write_out(&mut value));

        let algebra = &mut Algebra::new(self.scheme, self.budget);
        let mut form = shortest(algebra, &value)?;
        if let Some((index, earlier)) = self.long.get(&form.varying()) {
            let name = shortest(algebra, &self.done[*index].symbol)?;
            let multiple = form.over(earlier)?.times(&name);
            if multiple.cost() < form.cost() {
                form = multiple;
                opened.push(*index);
            }
        }
        let mut new = Simplification {
            value: form.to_expr(),
            opened,
            certificate: Default::default(),
        };
        new.certificate = certify(algebra, &new.claim(old, &self.done), &proved()).ok()?;
        Some((form, new))
    }
}

/// Differences and averages are written out only where that is shorter.
fn shortest(algebra: &mut Algebra, value: &Expr) -> Option<Product> {
    let root = algebra.graph.flatten(value);
    let forms = [Differences::Kept, Differences::WrittenOut]
        .map(|differences| Reader::new(algebra, differences).form(root));
    forms.into_iter().flatten().min_by_key(Product::cost)
}

fn holds(expr: &Expr, symbol: &Expr) -> bool {
    let mut found = expr.kind == symbol.kind;
    expr.for_each_child(|child| found = found || holds(child, symbol));
    found
}
