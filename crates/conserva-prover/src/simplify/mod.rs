//! Derived formulas as a person would write them.
//!
//! Nothing here is trusted: each new form comes with the certificate of an identity. A form depends on the formula
//! and on those before it, and on no clock or random number.

mod atom;
mod choice;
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
use reader::shortest_form;

/// An auxiliary formula is written out wherever it is used if it costs no more than this, or than the second limit
/// if it brings no brackets within brackets.
const MAX_WRITTEN_OUT: usize = 5;
const MAX_FLAT_WRITTEN_OUT: usize = 9;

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
        let found = guarded(|| Ok(self.simplified(formula)));
        let (found, mut formula) = (found.ok().flatten(), formula.clone());
        if let Some((form, simplification)) = &found {
            formula.value = simplification.value.clone();
            let index = self.done.len();
            match formula.is_auxiliary {
                true if is_short(form) => self.short.push(index),
                true => drop(self.long.insert(form.varying(), (index, form.clone()))),
                false => {}
            }
        }
        self.done.push(formula);
        found.map(|(_, simplification)| simplification)
    }

    fn simplified(&self, formula: &NamedFormula) -> Option<(Product, Simplification)> {
        let (old, mut opened) = (&formula.value, self.short.clone());
        opened.retain(|index| holds(old, &self.done[*index].symbol));
        let algebra = &mut Algebra::new(self.scheme, self.budget);
        let mut form = shortest_form(algebra, &self.written_out(old, &opened))?;

        if formula.is_auxiliary {
            // The derivatives of a flux by two neighbours often differ in their sign alone.
            if let Some((index, earlier)) = self.long.get(&form.varying()) {
                let name = shortest_form(algebra, &self.done[*index].symbol)?;
                form = form.over(earlier)?.times(&name);
                opened.push(*index);
            }
        } else if form.cost() == 1 {
            // A result that is just another name would tell nothing.
            let (name, mut long) = (form.to_expr(), self.long.values().map(|it| it.0));
            if let Some(index) = long.find(|index| holds(&name, &self.done[*index].symbol)) {
                form = shortest_form(algebra, &self.written_out(&name, &[index]))?;
                opened.push(index);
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

    fn written_out(&self, expr: &Expr, opened: &[usize]) -> Expr {
        let mut expr = expr.clone();
        (opened.iter()).for_each(|index| self.done[*index].write_out(&mut expr));
        expr
    }
}

fn is_short(form: &Product) -> bool {
    form.cost() <= MAX_WRITTEN_OUT || (form.is_flat() && form.cost() <= MAX_FLAT_WRITTEN_OUT)
}

fn holds(expr: &Expr, symbol: &Expr) -> bool {
    let mut found = expr.kind == symbol.kind;
    expr.for_each_child(|child| found = found || holds(child, symbol));
    found
}
