//! Cites the checker's bounds on the elementary functions, at arguments that are read off the goal.

use std::collections::BTreeMap;

use conserva_calculus::Signs;
use conserva_syntax::Comparison;
use conserva_verify::certificate::{
    Bound, Case, Generator, Monomial, Number, Polynomial, Step, Term,
};

use super::factors::factor;
use super::formula::text;
use super::squares::by_squares;
use super::writer::{Generators, Result, State, Writer, closure, generators, in_use};

/// The most arguments that are tried.
const MAX_ARGUMENTS: usize = 6;

/// Only the narrowest sums of squares are sought with each set of bounds.
const WIDTH: usize = 2;

/// A value at which bounds are cited.
#[derive(PartialEq)]
enum Argument {
    Exponent(Polynomial),
    Angle(Polynomial),
}

impl Argument {
    fn value(&self) -> &Polynomial {
        let (Self::Exponent(value) | Self::Angle(value)) = self;
        value
    }

    /// The steps for it, written as `a`. The first three of an exponent state monotony and convexity.
    fn steps(&self, a: &str) -> Vec<Step> {
        use Bound::*;
        let at = |bound, argument: &str| Step::Bound(bound, argument.into());
        let (minus, half) = (&format!("-({a})"), &format!("({a}) / 2"));
        match self {
            Self::Exponent(_) => vec![
                Step::Increasing(a.into()),
                at(Exp1, a),
                at(Exp1, minus),
                at(Trapezoid, a),
                at(Trapezoid, half),
                at(Exp2, a),
                at(Exp2, minus),
                at(Sinh1, half),
                at(Cosh2, half),
            ],
            Self::Angle(_) => [Sin1, MinusSin1, Cos2, Sin3].map(|it| at(it, a)).into(),
        }
    }
}

/// The logarithms that share a cofactor, the differences of exponents, the angles, and each logarithm alone.
fn arguments(case: &Case, targets: &[Polynomial]) -> Vec<Argument> {
    let (mut all, mut single) = (Vec::new(), Vec::new());
    for target in targets {
        let (mut logarithms, mut exponents) = (BTreeMap::<Monomial, Polynomial>::new(), Vec::new());
        for term in target.terms() {
            let mut exponent = Polynomial::default();
            for (generator, power) in &term.monomial.0 {
                let own = Term::power(*generator, Number::ONE);
                match &*case.generator(*generator) {
                    Generator::Ln(_) => {
                        let cofactor = term.times(&own.inverse());
                        let sum = logarithms.entry(cofactor.monomial).or_default();
                        sum.add(own.times(&cofactor.coefficient.into()));
                        single.push(Argument::Exponent(own.into()));
                    }
                    Generator::Exp(inner) => {
                        exponent.add(Term::from(inner.clone()).times(&power.clone().into()))
                    }
                    Generator::Sin(angle) | Generator::Cos(angle) => {
                        all.push(Argument::Angle(angle.clone().into()))
                    }
                    _ => {}
                }
            }
            exponents.extend((!exponents.contains(&exponent)).then_some(exponent));
        }
        for sum in logarithms.into_values() {
            let content = sum
                .0
                .values()
                .fold(Number::ZERO, |all, it| all.common_measure(it));
            all.push(Argument::Exponent(sum.times(&content.inverse().into())));
        }
        // A logarithm is an exponent too, since any positive value is an exponential.
        if exponents.iter().any(|it| !it.is_zero()) {
            let inner = closure(case, target.0.keys().flat_map(generators)).into_iter();
            let inner = inner.filter(|it| matches!(*case.generator(*it), Generator::Ln(_)));
            exponents.extend(inner.map(|it| Term::power(it, Number::ONE).into()));
        }
        for (index, exponent) in exponents.iter().enumerate() {
            all.extend(exponents[..index].iter().map(|other| {
                let mut gap = exponent.clone();
                gap.add_multiple(&(-1).into(), other);
                Argument::Exponent(gap)
            }));
        }
    }
    let mut distinct: Vec<Argument> = Vec::new();
    for argument in all.into_iter().chain(single) {
        let opposite = Argument::Exponent(argument.value().times(&(-1).into()));
        if distinct.len() < MAX_ARGUMENTS
            && !distinct.contains(&argument)
            && !distinct.contains(&opposite)
        {
            distinct.push(argument);
        }
    }
    distinct
}

/// Takes the steps and then looks for a sum of squares. Unless that empties the case, it leaves no step behind.
fn try_with(
    writer: &mut Writer,
    state: &State,
    steps: &[Step],
    targets: &[Polynomial],
    among: &Generators,
) -> Result<Option<Step>> {
    let (mut trial, before, mut among) = (state.clone(), writer.steps.len(), among.clone());
    for step in steps {
        // A bound whose gap has factors tells their signs only once those are known.
        for _ in 0..2 {
            writer.attempt(&mut trial, step.clone())?;
            let met = in_use(&trial.branch.case, &trial.branch.known);
            among.extend(&met);
            if !factor(writer, &mut trial, &met)? {
                break;
            }
        }
    }
    let split = by_squares(writer, &mut trial, targets, &among, WIDTH)?;
    writer.steps.truncate(before);
    Ok(split)
}

/// Empties the case with bounds, or gives a split after which they may tell more.
pub fn by_bounds(
    writer: &mut Writer,
    state: &State,
    targets: &[Polynomial],
    among: &Generators,
) -> Result<Option<Step>> {
    let case = &state.branch.case;
    let written = |it: Argument| Some((text(&mut writer.context, case, it.value().clone())?, it));
    let arguments = Vec::from_iter(arguments(case, targets).into_iter().filter_map(written));
    let each = Vec::from_iter(arguments.iter().map(|(text, it)| it.steps(text)));
    // One bound after the sign of its argument is often the goal itself.
    for steps in &each {
        for step in steps {
            try_with(writer, state, &[steps[0].clone(), step.clone()], &[], among)?;
        }
    }
    let first = Vec::from_iter(each.iter().flat_map(|steps| steps[..3].to_vec()));
    let mut split = None;
    for steps in [first].iter().chain(&each).filter(|it| !it.is_empty()) {
        split = split.or(try_with(writer, state, steps, targets, among)?);
    }
    let on_sign = arguments.into_iter().find_map(|(text, argument)| {
        let mut case = case.clone();
        let value = case.reduced(argument.value().clone(), writer.context.allowance)?;
        let term = case.factored(&value).ok()?;
        let is_open = |it| case.signs_of(it) == Signs::ANY || case.signs_of(it) == Signs::NONZERO;
        let comparison = generators(&term.monomial)
            .any(is_open)
            .then_some(Comparison::Greater);
        let at_zero = case
            .signs(&term)
            .meets(Signs::ZERO)
            .then_some(Comparison::NotEqual);
        state.new_split(&mut writer.context, text, comparison.or(at_zero)?)
    });
    Ok(split.or(on_sign))
}
