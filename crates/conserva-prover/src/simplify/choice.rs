//! Forms with two branches.

use std::collections::BTreeMap;

use conserva_calculus::Signs;
use conserva_syntax::ExprKind;
use num_traits::Signed;

use super::atom::{Kind, Rank};
use super::product::{Base, Product};
use super::reader::Reader;
use super::sums::{common_powers, shortest, sum};

/// The effort of reading `if` and `else`, beside their operands.
const BRANCH_COST: usize = 6;

/// The first branch where the sign of `test` is among `signs`, and the second elsewhere.
#[derive(Clone, Debug)]
pub struct Choice {
    pub test: Product,
    pub signs: Signs,
    pub branches: [Product; 2],
}

impl Choice {
    fn reverse(&mut self) {
        self.branches.reverse();
        self.signs = !self.signs;
    }

    /// What can stand before it. No factor that may lack a value leaves a single branch.
    fn common_factor(&self) -> Product {
        match &self.branches {
            [only, zero] | [zero, only] if zero.is_zero() => only.scale(),
            [then, otherwise] => Product {
                powers: common_powers(&self.branches),
                number: match then.number.abs() == otherwise.number.abs() {
                    true => then.number.clone(),
                    false => shortest(self.branches.clone()).number.signum(),
                },
            },
        }
    }
}

impl Reader<'_> {
    /// A choice with what its branches share drawn out. A branch that is zero comes last.
    pub fn choice(&self, mut choice: Choice) -> Option<Product> {
        let [then, otherwise] = &choice.branches;
        if then == otherwise || choice.test.is_zero() {
            let taken = if choice.signs.meets(Signs::ZERO) {
                then
            } else {
                otherwise
            };
            return Some(taken.clone());
        }
        if choice.test.is_negative() {
            choice.signs = -choice.signs;
        }
        choice.test = choice.test.over(&choice.test.scale())?;
        let is_reversed =
            then.is_zero() || !(otherwise.is_zero() || choice.signs.meets(Signs::POSITIVE));
        // The language has no test for equality.
        if is_reversed && choice.signs != Signs::NONZERO {
            choice.reverse();
        }
        let common = choice.common_factor();
        for branch in &mut choice.branches {
            *branch = branch.over(&common)?;
        }

        let terms = choice.test.terms().into_iter();
        let (right, left): (Vec<_>, Vec<_>) = terms.partition(Product::is_negative);
        let [then, otherwise] = choice.branches.clone();
        let operands = [sum(&left), sum(&right).negated(), then, otherwise];
        let cost = BRANCH_COST + operands.iter().map(Product::cost).sum::<usize>();
        let [left, right, then, otherwise] = operands.map(|it| Box::new(it.to_expr()));
        let comparison = choice.signs.comparison()?;
        let expr = ExprKind::If {
            left,
            comparison,
            right,
            then,
            otherwise,
        };
        let atom = self.atom(Rank::Branch, Kind::Choice(choice), expr.into(), cost);
        Some(common.times(&atom))
    }

    /// The terms, with those that choose by one test joined; `None` if no two do.
    pub fn with_choices_joined(&mut self, terms: &[Product]) -> Option<Vec<Product>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for term in terms {
            let (key, branches) = as_choice(term)
                .map(|it| ((it.test, it.signs), it.branches))
                .unzip();
            groups.entry(key).or_default().push((term, branches));
        }
        let mut joined = Vec::new();
        for (key, group) in groups {
            let Some((test, signs)) = key.filter(|_| group.len() > 1) else {
                joined.extend(group.into_iter().map(|(term, _)| term.clone()));
                continue;
            };
            let choices = group.into_iter().filter_map(|(_, branches)| branches);
            let (then, otherwise): (Vec<_>, Vec<_>) = choices.map(|[a, b]| (a, b)).unzip();
            let branches = [self.sum(&then)?, self.sum(&otherwise)?];
            joined.push(self.choice(Choice {
                test,
                signs,
                branches,
            })?);
        }
        (joined.len() < terms.len()).then_some(joined)
    }
}

/// A term as a choice, with its other factors in the branches, and positive tests taking the first.
fn as_choice(term: &Product) -> Option<Choice> {
    let (base, mut choice) = term.powers.iter().find_map(|power| match power {
        (base @ Base::Atom(atom), 1) => match &atom.kind {
            Kind::Choice(choice) => Some((base, choice.clone())),
            _ => None,
        },
        _ => None,
    })?;
    let factor = term.over(&base.clone().power(1))?;
    choice.branches = choice.branches.map(|branch| branch.times(&factor));
    if !choice.signs.meets(Signs::POSITIVE) {
        choice.reverse();
    }
    Some(choice)
}
