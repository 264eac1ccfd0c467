//! The order in which steps are tried, and the tree of cases.

use std::cmp::Reverse;

use conserva_calculus::{Condition, Signs};
use conserva_syntax::Comparison;
use conserva_verify::certificate::{End, Evaluated, Generator, Number, Polynomial, Step, Term};
use conserva_verify::witness::Sampler;

use super::bounds::by_bounds;
use super::factors::{definition, normalise, solvable};
use super::formula::{name, text};
use super::signs::narrow;
use super::splits::{Split, deciding, in_term};
use super::squares::by_squares;
use super::writer::{Failure, Generators, Result, State, Writer, generators, in_use};

/// A case that is neither closed nor split after so many rounds is given up.
const MAX_ROUNDS: usize = 200;

/// Starts from which a point is sought before a remainder is factored, and in a case that stays open.
const FIRST_ATTEMPTS: usize = 2;
const ATTEMPTS: usize = 14;

/// Sums of squares are sought around the factors of the goal, and around so many other polynomials.
const MAX_OTHER_TARGETS: usize = 3;

/// Writes steps until every case is empty.
pub fn close_all(writer: &mut Writer) -> Result<()> {
    let mut open = vec![State::default()];
    while let Some(mut state) = open.pop() {
        writer.cases = writer.cases.checked_sub(1).ok_or(End::Limit)?;
        writer.last_case.clone_from(&state.branch.splits);
        let split = match work_on(writer, &mut state) {
            Err(Failure::End(End::Empty)) => continue,
            split => split?,
        };
        state.branch.known = Evaluated::default();
        let second = state.branch.apply(&mut writer.context, &split)?;
        writer.steps.push(split);
        let examined = state.examined.clone();
        open.extend(second.map(|branch| State { branch, examined }));
        open.push(state);
    }
    Ok(())
}

/// Takes a step that evaluates conditions. Tells whether it changed anything, and what it evaluated.
fn evaluate(writer: &mut Writer, state: &mut State, step: Step) -> Result<(bool, Evaluated)> {
    let is_changed = writer.attempt(state, step)?;
    Ok((is_changed, std::mem::take(&mut state.branch.known)))
}

/// Works until the case is empty, which is an error, or until it needs the split that is returned.
fn work_on(writer: &mut Writer, state: &mut State) -> Result<Step> {
    // Most claims need nothing else.
    if writer.steps.is_empty() {
        writer.attempt(state, Step::Expand)?;
    }
    for _ in 0..MAX_ROUNDS {
        let (is_changed, assumed) = evaluate(writer, state, Step::Assume)?;
        let facts = in_use(&state.branch.case, &assumed);
        if normalise(writer, state, &facts)? || is_changed {
            continue;
        }
        let (_, expanded) = evaluate(writer, state, Step::Expand)?;
        let (case, denial) = (&state.branch.case, writer.context.denial);
        let goal = &expanded.factored[&denial.test];
        let all = &facts | &in_use(case, &expanded);
        // What remains of the goal is long, and its factors are seldom needed.
        let is_remainder = |it: &usize| {
            matches!(*case.generator(*it), Generator::Factor(_)) && *it + 1 == case.count()
        };
        let remainder = Generators::from_iter(generators(&goal.monomial).filter(is_remainder));
        if normalise(writer, state, &(&all - &remainder))? {
            continue;
        }
        let mut split = in_term(writer.context.graph, &state.branch.case, &expanded, goal);
        if split.is_none() && has_point(writer, state, &expanded, FIRST_ATTEMPTS) {
            return Err(Failure::Counterexample);
        }
        if split.is_none()
            && (normalise(writer, state, &all)? || narrow(writer, state, &all, &all)?)
        {
            continue;
        }
        let case = &state.branch.case;
        if split.is_none()
            && let Some(step) = for_solving(writer, state, &all)
        {
            return Ok(step);
        }
        split = split.or_else(|| in_conditions(writer, state, &assumed));
        split = split.or_else(|| deciding(case, goal, denial.signs));
        let Some((generator, comparison)) = split else {
            if denial.signs != Signs::NONZERO
                && let Some(split) = by_inequalities(writer, state, goal, &all)?
            {
                return Ok(split);
            }
            return Err(match has_point(writer, state, &expanded, ATTEMPTS) {
                true => Failure::Counterexample,
                false => Failure::Stuck,
            });
        };
        if !narrow(writer, state, &[generator].into(), &all)? {
            let test = name(&mut writer.context, &state.branch.case, generator);
            return Ok(Step::Split(test.ok_or(Failure::Stuck)?, comparison));
        }
    }
    Err(Failure::Stuck)
}

/// Empties the case by sums of squares and bounds on functions, or gives a split that these ask for.
fn by_inequalities(
    writer: &mut Writer,
    state: &mut State,
    goal: &Term,
    all: &Generators,
) -> Result<Option<Step>> {
    let case = &state.branch.case;
    let value = |it| definition(case, it).unwrap_or(Term::power(it, Number::ONE).into());
    let is_odd = |it: &&(usize, Number)| it.1.whole().is_none_or(|it| it % 2 != 0);
    let mut own = Vec::from_iter(goal.monomial.0.iter().filter(is_odd).map(|it| value(it.0)));
    own.sort_by_key(|it| Reverse(it.0.len()));
    // The case may be empty whatever the goal is, as when an equation has no real solution.
    let others = (0..case.count())
        .rev()
        .filter(|it| all.contains(it) || case.signs_of(*it) == Signs::ZERO);
    let others = others
        .filter_map(|it| definition(case, it))
        .filter(|it| !own.contains(it));
    let others = Vec::from_iter(others.take(MAX_OTHER_TARGETS));
    let targets = [&own[..], &others].concat();
    let sums = Vec::from_iter(own.into_iter().filter(|it: &Polynomial| it.0.len() > 1));
    let mut split = by_squares(writer, state, &sums, all, 1)?;
    if split.is_none() {
        split = by_squares(writer, state, &others, all, 1)?;
    }
    if split.is_none() {
        split = by_bounds(writer, state, &targets, all)?;
    }
    if split.is_none() {
        split = by_squares(writer, state, &targets, all, usize::MAX)?;
    }
    Ok(split)
}

/// Whether a point of the case is found at which the goal fails, so that no steps can close it.
fn has_point(writer: &mut Writer, state: &State, expanded: &Evaluated, attempts: usize) -> bool {
    let goal = &expanded.factored[&writer.context.denial.test];
    let (context, case) = (&mut writer.context, &state.branch.case);
    // Without its number and its exponentials, a tiny remainder still shows its sign.
    let mut remainder = goal.monomial.clone();
    (remainder.0).retain(|it| !matches!(*case.generator(it.0), Generator::Exp(_)));
    let Some(test) = text(context, case, remainder).and_then(|it| context.node(&it).ok()) else {
        return false;
    };
    let signs = match goal.coefficient.sign() {
        Signs::NEGATIVE => -context.denial.signs,
        _ => context.denial.signs,
    };
    let denial = [Condition { test, signs }];
    let conditions = [
        &state.branch.splits[..],
        &context.given,
        &context.domain,
        &denial,
    ]
    .concat();
    let mut sampler = Sampler::new(context.graph, &[], &conditions);
    (0..attempts).any(|number| sampler.attempt(number).is_some())
}

/// A split on the leading coefficient that keeps an equation from being solved.
fn for_solving(writer: &mut Writer, state: &State, among: &Generators) -> Option<Step> {
    let case = &state.branch.case;
    let mut equations = solvable(writer, case, among).into_iter();
    equations.find_map(|(_, _, leading)| {
        leading.0.keys().find(|it| !it.0.is_empty())?;
        let test = text(&mut writer.context, case, leading)?;
        state.new_split(&mut writer.context, test, Comparison::NotEqual)
    })
}

/// A split that resolves a branch in a condition, or else shares a condition's sign among its factors.
fn in_conditions(writer: &Writer, state: &State, assumed: &Evaluated) -> Option<Split> {
    let (context, case) = (&writer.context, &state.branch.case);
    let conditions = [&state.branch.splits[..], &context.domain, &context.given].concat();
    let mut terms = conditions
        .iter()
        .map(|it| (&assumed.factored[&it.test], it.signs));
    let branch = (terms.clone()).find_map(|it| in_term(context.graph, case, assumed, it.0));
    branch.or_else(|| terms.find_map(|(term, signs)| deciding(case, term, signs)))
}
