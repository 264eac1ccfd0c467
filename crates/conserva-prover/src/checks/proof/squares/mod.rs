//! Closes a case by a Positivstellensatz: squares, times products of what is known not to be negative, sum to zero.
//!
//! The denial of the goal is one of these facts. If a term of the sum is positive, the case is empty.

mod gram;
mod matrix;
mod semidefinite;
mod shifts;
mod support;

use conserva_calculus::Signs;
use conserva_syntax::Comparison;
use conserva_verify::certificate::{Case, Context, Generator, Number, Polynomial, Step, Term};

use super::factors::definition;
use super::formula::{name, text};
use super::writer::{Generators, Result, State, Writer, generators};
use gram::{Square, product, vanishing_sum};
use support::{Fact, Support, oriented};

pub use shifts::squares_modulo_shifts;

/// The operations on terms in which one product is reduced.
const REDUCTION_WORK: usize = 100_000;

/// Those of some generators that are polynomials of one sign.
fn facts(case: &Case, among: &Generators) -> Vec<Fact> {
    let fact = |generator: &usize| {
        let value = definition(case, *generator)?;
        let largest = value.0.values().map(Number::abs).max()?;
        let scaled = Term::power(*generator, Number::ONE).times(&largest.inverse().into());
        let term = oriented(case, scaled)?;
        Some(Fact { term, value })
    };
    among.iter().filter_map(fact).collect()
}

fn variables(polynomial: &Polynomial) -> Generators {
    polynomial.0.keys().flat_map(generators).collect()
}

impl Square {
    fn text(&self, context: &mut Context, case: &Case) -> Option<String> {
        let factor = text(context, case, self.factor.clone())?;
        Some(match self.base == 1.into() {
            true => factor,
            false => format!("{factor} * ({})^2", text(context, case, self.base.clone())?),
        })
    }
}

/// Ever wider sets of polynomials within whose monomials a sum is sought.
fn frames(case: &Case, target: &Polynomial, facts: &[Fact]) -> [Vec<Polynomial>; 4] {
    let own = variables(target);
    let linked = facts
        .iter()
        .filter(|it| !variables(&it.value).is_disjoint(&own));
    let mut linked = Vec::from_iter(linked.map(|it| it.value.clone()).chain([target.clone()]));
    let is_circular =
        |it: &&usize| matches!(*case.generator(**it), Generator::Sin(_) | Generator::Cos(_));
    linked.extend(
        own.iter()
            .filter(is_circular)
            .map(|it| Term::power(*it, 2.into()).into()),
    );
    let mut norm = Polynomial::from(1);
    own.iter()
        .for_each(|it| norm.add(Term::power(*it, 2.into())));
    // Absolute values keep monomials from cancelling.
    let shape = Polynomial(
        target
            .0
            .keys()
            .map(|it| (it.clone(), Number::ONE))
            .collect(),
    );
    let multiples = linked.iter().map(|it| product(it, &shape)).collect();
    [
        vec![target.clone()],
        linked,
        multiples,
        vec![product(&norm, &shape)],
    ]
}

/// Empties the case by a sum around one of the `targets`. Where its terms may all be zero, it gives a split on one.
pub fn by_squares(
    writer: &mut Writer,
    state: &mut State,
    targets: &[Polynomial],
    among: &Generators,
    width: usize,
) -> Result<Option<Step>> {
    let mut case = state.branch.case.clone();
    let facts = facts(&case, among);
    for target in targets {
        for mut frame in frames(&case, target, &facts).into_iter().take(width) {
            let reduced = frame
                .iter()
                .filter_map(|it| case.reduced(it.clone(), REDUCTION_WORK));
            frame.extend(Vec::from_iter(reduced));
            let Some(support) = Support::around(&frame) else {
                continue;
            };
            let mut families = support.families(&case, &facts);
            // A monomial that a rule rewrites would only make the basis dependent.
            for family in &mut families {
                family
                    .basis
                    .retain(|it| case.reduced(it.clone(), REDUCTION_WORK).as_ref() == Some(it));
            }
            let Some(squares) =
                vanishing_sum(&families, &mut |it| case.reduced(it, REDUCTION_WORK))
            else {
                continue;
            };
            let terms = squares.iter().map(|it| it.text(&mut writer.context, &case));
            let sum = terms.collect::<Option<_>>().map(Step::Sum);
            let (steps, mut trial) = (writer.steps.len(), state.clone());
            writer.attempt(&mut trial, sum)?;
            writer.steps.truncate(steps);
            if let Some(split) = on_zero(&mut writer.context, state, &squares) {
                return Ok(Some(split));
            }
        }
    }
    Ok(None)
}

/// A new split on whether a part of a term is zero, for the term that has the fewest such parts.
fn on_zero(context: &mut Context, state: &State, squares: &[Square]) -> Option<Step> {
    let case = &state.branch.case;
    let doubts = |square: &Square| {
        let may_vanish = |it: &usize| case.signs_of(*it).meets(Signs::ZERO);
        Vec::from_iter(generators(&square.factor.monomial).filter(may_vanish))
    };
    let mut squares = Vec::from_iter(squares);
    squares.sort_by_key(|it| (doubts(it).len(), it.base.0.len()));
    squares.into_iter().find_map(|square| {
        let test = match doubts(square).first() {
            Some(generator) => name(context, case, *generator)?,
            None if square.base == 1.into() => return None,
            None => text(context, case, square.base.clone())?,
        };
        state.new_split(context, test, Comparison::NotEqual)
    })
}
