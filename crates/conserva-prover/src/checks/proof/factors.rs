//! The steps that bring generators to a normal form: factors, common angles, and solved equations.

use std::collections::BTreeMap;

use conserva_calculus::{Node, Signs};
use conserva_verify::certificate::{Case, Generator, Monomial, Number, Polynomial, Step, Term};

use super::formula::{name, text};
use super::writer::{Generators, Result, State, Writer, closure, generators, operands};
use crate::algebra::{Poly, from_integer, to_integer};

/// A polynomial with more terms, or of a higher degree, is not factored.
const MAX_TERMS: usize = 400;
const MAX_DEGREE: i32 = 600;

/// Takes one round of these steps for some generators, and tells whether there was any.
pub fn normalise(writer: &mut Writer, state: &mut State, among: &Generators) -> Result<bool> {
    Ok(angles(writer, state, among)?
        || factor(writer, state, among)?
        || solve(writer, state, among)?)
}

fn angles(writer: &mut Writer, state: &mut State, among: &Generators) -> Result<bool> {
    let case = &state.branch.case;
    let mut multiples: BTreeMap<Monomial, Vec<Number>> = BTreeMap::new();
    for generator in among {
        if let Generator::Cos(angle) | Generator::Sin(angle) = &*case.generator(*generator) {
            let known = multiples.entry(angle.monomial.clone()).or_default();
            known.push(angle.coefficient.clone());
        }
    }
    for (monomial, all) in multiples {
        let unit = all.iter().fold(Number::ZERO, |a, b| a.common_measure(b));
        if all.iter().any(|it| *it != unit) {
            let angle = Term::from(monomial).times(&unit.into());
            let step = text(&mut writer.context, &state.branch.case, angle).map(Step::Angle);
            return writer.attempt(state, step);
        }
    }
    Ok(false)
}

/// The sum that a generator stands for, if it is a factor.
pub fn definition(case: &Case, generator: usize) -> Option<Polynomial> {
    match &*case.generator(generator) {
        Generator::Factor(polynomial) if polynomial.0.len() > 1 => Some(polynomial.clone()),
        _ => None,
    }
}

pub fn factor(writer: &mut Writer, state: &mut State, among: &Generators) -> Result<bool> {
    let case = &state.branch.case;
    let factors = among
        .iter()
        .filter_map(|it| Some((*it, definition(case, *it)?)));
    let factors: Vec<_> = factors.filter(|it| it.1.0.len() <= MAX_TERMS).collect();
    // Beside `sqrt(u) - 1`, the factor `u - 1` has factors of its own.
    let mut units: BTreeMap<usize, Number> = BTreeMap::new();
    let monomials = factors
        .iter()
        .flat_map(|(_, polynomial)| polynomial.0.keys());
    for (generator, exponent) in monomials.flat_map(|it| &it.0) {
        let is_exponential = matches!(*case.generator(*generator), Generator::Exp(_));
        let unit = (units.entry(*generator)).or_insert(i32::from(!is_exponential).into());
        *unit = unit.common_measure(exponent);
    }
    let mut is_any = false;
    for (generator, polynomial) in factors {
        let variables = Generators::from_iter(polynomial.0.keys().flat_map(generators));
        let own = Vec::from_iter(variables.iter().map(|it| (*it, units[it].clone())));
        let key = (generator, own.iter().map(|it| it.1.clone()).collect());
        if !state.examined.insert(key) {
            continue;
        }
        let written = irreducible(&polynomial, &own)
            .into_iter()
            .map(|(factor, power)| {
                let factor = text(&mut writer.context, &state.branch.case, factor)?;
                Some(match power {
                    1 => format!("({factor})"),
                    _ => format!("({factor})^{power}"),
                })
            });
        let written = written
            .collect::<Option<Vec<_>>>()
            .filter(|it| !it.is_empty());
        is_any |= writer.attempt(state, written.map(|it| Step::Factor(it.join(" * "))))?;
    }
    Ok(is_any)
}

/// The factors in these powers of the generators; none if it is irreducible.
fn irreducible(polynomial: &Polynomial, units: &[(usize, Number)]) -> Vec<(Polynomial, i32)> {
    let terms = polynomial.terms().map(|term| {
        let powers = units
            .iter()
            .enumerate()
            .map(|(variable, (generator, unit))| {
                let degree = (term.monomial.exponent(*generator) * &unit.inverse()).whole();
                Some((variable, degree.filter(|it| *it <= MAX_DEGREE)? as u16))
            });
        let mut powers = powers.collect::<Option<Vec<_>>>()?;
        powers.retain(|power| power.1 > 0);
        Some((powers, to_integer(term.coefficient.to_big().numer())))
    });
    let Some(terms) = terms.collect::<Option<Vec<_>>>() else {
        return Vec::new();
    };
    let factors = Poly::from_terms(&terms).primitive().1.irreducible_factors();
    if matches!(factors[..], [(_, 1)]) {
        return Vec::new();
    }
    let restored = |factor: &Poly| {
        let mut polynomial = Polynomial::default();
        for (powers, coefficient) in factor.terms() {
            let number = Number::from(num_rational::BigRational::from(from_integer(&coefficient)));
            polynomial.add(
                powers
                    .iter()
                    .fold(number.into(), |term: Term, (variable, degree)| {
                        let (generator, unit) = &units[*variable];
                        term.times(&Term::power(*generator, unit * &i32::from(*degree).into()))
                    }),
            );
        }
        polynomial
    };
    Vec::from_iter(factors.iter().map(|(it, power)| (restored(it), *power)))
}

/// For each generator that is zero: it, a generator to solve for and its leading coefficient, the simplest first.
pub fn solvable(
    writer: &Writer,
    case: &Case,
    among: &Generators,
) -> Vec<(usize, usize, Polynomial)> {
    let mut all = Vec::new();
    for &zero in among.iter().filter(|it| case.signs_of(**it) == Signs::ZERO) {
        let polynomial = definition(case, zero).unwrap_or(Term::power(zero, Number::ONE).into());
        let variables = Generators::from_iter(polynomial.0.keys().flat_map(generators));
        let inner = closure(case, variables.iter().flat_map(|it| operands(case, *it)));
        let mut choices = Vec::new();
        for &variable in variables.difference(&inner) {
            let Some((degree, leading, _)) = polynomial.split_leading(variable) else {
                continue;
            };
            // Grid values go first, since the signs of steps and parameters are what the facts speak of.
            let is_constant = !closure(case, [variable]).iter().any(|it| {
                matches!(*case.generator(*it), Generator::Node(id)
                    if matches!(writer.context.graph[id], Node::Value(_) | Node::Coordinate { .. }))
            });
            let size = leading.0.keys().map(|it| it.0.len()).sum::<usize>();
            let rank = (
                degree.max(Number::ONE),
                is_constant,
                size,
                usize::MAX - variable,
            );
            choices.push((rank, variable, leading));
        }
        choices.sort_by(|a, b| a.0.cmp(&b.0));
        all.extend(choices.into_iter().map(|it| (zero, it.1, it.2)));
    }
    all
}

fn solve(writer: &mut Writer, state: &mut State, among: &Generators) -> Result<bool> {
    for (zero, variable, _) in solvable(writer, &state.branch.case, among) {
        let (context, case) = (&mut writer.context, &state.branch.case);
        // A factor stands in a polynomial only under a root.
        let exponent = match *case.generator(variable) {
            Generator::Factor(_) => Number::ratio(1, 2),
            _ => Number::ONE,
        };
        let texts =
            name(context, case, zero).zip(text(context, case, Term::power(variable, exponent)));
        if writer.attempt(
            state,
            texts.map(|(zero, variable)| Step::Solve(zero, variable)),
        )? {
            return Ok(true);
        }
    }
    Ok(false)
}
