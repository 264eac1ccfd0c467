//! The steps that narrow the signs of generators without a split.

use std::collections::BTreeSet;

use conserva_calculus::Signs;
use conserva_verify::certificate::{
    Case, Context, Generator, Monomial, Number, Polynomial, Step, Term,
};

use super::factors::{factor, normalise};
use super::farkas::contradiction;
use super::formula::{name, text};
use super::writer::{Generators, Result, State, Writer, generators};

/// Each round may bring in generators of its own, such as a discriminant, whose signs the next round narrows.
const MAX_ROUNDS: usize = 5;

/// The discriminant of a longer polynomial costs more than it is likely to tell.
const MAX_QUADRATIC_TERMS: usize = 8;

/// Tries to narrow the signs of the `targets` by those of the `facts`. If it cannot, it leaves no step behind.
pub fn narrow(
    writer: &mut Writer,
    state: &mut State,
    targets: &Generators,
    facts: &Generators,
) -> Result<bool> {
    let (mut trial, steps) = (state.clone(), writer.steps.len());
    let (before, mut helpers) = (&state.branch.case, Generators::new());
    for _ in 0..MAX_ROUNDS {
        let mut is_any = false;
        for &target in &(targets | &helpers) {
            let (context, case) = (&mut writer.context, &trial.branch.case);
            let mut steps = Vec::from_iter(linear(context, case, target, &(facts | &helpers)));
            steps.extend(by_rules(context, case, target).unwrap_or_default());
            for step in steps {
                is_any |= writer.attempt(&mut trial, step)?;
                let met = trial.branch.known.factored.values();
                helpers.extend(met.flat_map(|it| generators(&it.monomial)));
            }
        }
        let after = &trial.branch.case;
        helpers.extend(before.count()..after.count());
        let is_narrower = |it: &usize| before.signs_of(*it) != after.signs_of(*it);
        let is_zero = |it: &usize| after.signs_of(*it) == Signs::ZERO && *it >= before.count();
        if targets.iter().any(is_narrower)
            || (helpers.iter().any(is_zero) && normalise(writer, &mut trial, &helpers)?)
        {
            *state = trial;
            return Ok(true);
        }
        if !(factor(writer, &mut trial, &helpers)? || is_any) {
            break;
        }
    }
    writer.steps.truncate(steps);
    Ok(false)
}

fn value(case: &Case, generator: usize) -> Polynomial {
    match &*case.generator(generator) {
        Generator::Factor(polynomial) => polynomial.clone(),
        _ => Term::power(generator, Number::ONE).into(),
    }
}

/// A sum of facts that rules out one sign of the target.
fn linear(context: &mut Context, case: &Case, target: usize, facts: &Generators) -> Option<Step> {
    let is_bound =
        |signs: Signs| signs.within(Signs::NONNEGATIVE) || signs.within(Signs::NONPOSITIVE);
    let own = value(case, target);
    let others = facts
        .iter()
        .filter(|it| **it != target && is_bound(case.signs_of(**it)));
    let mut unused = Vec::from_iter(others.map(|it| (*it, value(case, *it))));
    unused.retain(|(_, polynomial)| polynomial.0.len() > 1);
    let mut monomials = BTreeSet::from_iter(own.0.keys().cloned());
    let (mut terms, mut system) = (vec![Term::from(0)], vec![(own, Signs::ANY)]);
    let is_shared = |monomials: &BTreeSet<Monomial>, fact: &Polynomial| {
        fact.0
            .keys()
            .any(|it| !it.0.is_empty() && monomials.contains(it))
    };
    while let Some(linked) = unused.iter().position(|it| is_shared(&monomials, &it.1)) {
        let (generator, fact) = unused.swap_remove(linked);
        monomials.extend(fact.0.keys().cloned());
        terms.push(Term::power(generator, Number::ONE));
        system.push((fact, case.signs_of(generator)));
    }
    for monomial in monomials.into_iter().filter(|it| !it.0.is_empty()) {
        let term = Term::from(monomial);
        system.push((term.clone().into(), case.signs(&term)));
        terms.push(term);
    }
    let (weights, constant) = case.signs_of(target).each().find_map(|sign| {
        system[0].1 = sign;
        contradiction(&system)
    })?;
    let parts = weights
        .into_iter()
        .map(|(fact, weight)| terms[fact].times(&weight.into()));
    let parts = parts.chain([(-&constant).into()]);
    let parts = parts.filter(|part| part.coefficient != Number::ZERO);
    let texts = parts.map(|part| text(context, case, part));
    Some(Step::Sum(texts.collect::<Option<_>>()?))
}

/// `exp` and `ln` are increasing, a quadratic may have no zero, and a sine or cosine is bounded.
fn by_rules(context: &mut Context, case: &Case, target: usize) -> Option<Vec<Step>> {
    let polynomial = match &*case.generator(target) {
        Generator::Ln(_) => {
            let logarithm = name(context, case, target)?;
            return Some(vec![Step::Increasing(format!("2 * {logarithm}"))]);
        }
        Generator::Factor(polynomial) => polynomial.clone(),
        _ => return None,
    };
    let mut steps = Vec::new();
    let variables = Generators::from_iter(polynomial.0.keys().flat_map(generators));
    for variable in &variables {
        if let Generator::Cos(angle) | Generator::Sin(angle) = &*case.generator(*variable) {
            let angle = text(context, case, angle.clone())?;
            for [own, other] in [["cos", "sin"], ["sin", "cos"]] {
                let square = format!("{other}({angle})^2");
                let bound = |sign| vec![format!("(1 {sign} {own}({angle}))^2"), square.clone()];
                steps.extend([bound('+'), bound('-')].map(Step::Sum));
            }
            steps.push(Step::Sum(vec![format!("sin({angle})^2")]));
        }
    }
    if let Some(gap) = exponent_gap(case, &polynomial) {
        steps.extend(text(context, case, gap).map(Step::Increasing));
    }
    if polynomial.0.len() <= MAX_QUADRATIC_TERMS {
        let mut squares = variables.iter();
        steps.extend(squares.find_map(|it| completed_square(context, case, &polynomial, *it)));
    }
    Some(steps)
}

/// `a - b`, for `exp(a) - exp(b)`.
fn exponent_gap(case: &Case, polynomial: &Polynomial) -> Option<Polynomial> {
    let mut gap = Polynomial::default();
    for term in polynomial.terms() {
        (polynomial.0.len() == 2 && term.coefficient.abs() == Number::ONE).then_some(())?;
        for (generator, exponent) in &term.monomial.0 {
            let Generator::Exp(argument) = &*case.generator(*generator) else {
                return None;
            };
            gap.add(Term::from(argument.clone()).times(&(exponent * &term.coefficient).into()));
        }
    }
    Some(gap)
}

/// 4a (a v² + b v + c) = (2a v + b)² + (4ac − b²), for a power v of the generator whose square has a number a beside it.
fn completed_square(
    context: &mut Context,
    case: &Case,
    polynomial: &Polynomial,
    generator: usize,
) -> Option<Step> {
    let (degree, a, rest) = polynomial.split_leading(generator)?;
    let (half, b, c) = rest.split_leading(generator)?;
    let a = a.as_term().filter(|it| it.monomial.0.is_empty())?;
    let is_free = c.0.keys().all(|it| *it.exponent(generator) == Number::ZERO);
    (is_free && &half + &half == degree).then_some(())?;
    let mut linear = b.clone();
    linear.add(Term::power(generator, half).times(&a).times(&2.into()));
    let mut gap = c.times(&a.times(&4.into()));
    b.terms()
        .for_each(|it| gap.add_multiple(&it.times(&(-1).into()), &b));
    let square = format!("({})^2", text(context, case, linear)?);
    Some(Step::Sum(vec![square, text(context, case, gap)?]))
}
