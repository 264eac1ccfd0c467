//! Exact conditions for all roots of a polynomial to lie in the closed unit disc, after Schur, Cohn and Miller.

use conserva_calculus::{Condition, Id, Node, Signs};
use conserva_syntax::{Elementary, Expr};

use super::modes::Modes;
use crate::algebra::zero::follows;
use crate::algebra::{Algebra, Fraction, Poly, Result, Stop};
use crate::notation::Notation;

/// Each round squares the coefficients; past this many terms the conditions are of no use to a reader.
const MAX_TERMS: usize = 600;

/// Expressions that must not be negative at any angle, for coefficients by rising powers.
pub fn conditions(
    algebra: &mut Algebra,
    modes: &Modes,
    mut polynomial: Vec<Fraction>,
) -> Result<Vec<Fraction>> {
    let mut found = Vec::new();
    while polynomial.len() > 1 {
        if polynomial
            .iter()
            .any(|coefficient| coefficient.len() > MAX_TERMS)
        {
            return Err(Stop::Limit("the conditions are too long".into()));
        }
        let degree = polynomial.len() - 1;
        let mirrored = polynomial
            .iter()
            .rev()
            .map(|c| modes.conjugate(algebra, c))
            .collect::<Result<Vec<_>>>()?;
        // With p* the mirrored polynomial, (p*(0) p − p(0) p*) / g has one degree less.
        let lower = (1..=degree)
            .map(|k| algebra.reduce(&mirrored[0] * &polynomial[k] - &polynomial[0] * &mirrored[k]));
        let lower = lower.collect::<Result<Vec<_>>>()?;
        match lower.iter().rposition(|coefficient| !coefficient.is_zero()) {
            // The roots are symmetric about the circle, so they lie on it exactly if those of p' lie in the disc.
            None => {
                polynomial = (1..=degree)
                    .map(|k| &polynomial[k] * Fraction::from(k as i64))
                    .collect()
            }
            Some(top) if top + 1 == degree => {
                let margin = modes.parts(algebra, &lower[top])?[0].clone();
                found.extend(without_angles(algebra, modes, &margin)?);
                polynomial = lower;
            }
            // The product of the roots has modulus 1, so one is outside unless they are symmetric.
            Some(top) => {
                let size = &lower[top] * modes.conjugate(algebra, &lower[top])?;
                found.push(-modes.parts(algebra, &size)?[0].clone());
                break;
            }
        }
    }
    Ok(found)
}

/// The factors that decide the sign, if any do; a negative number if it is never met.
fn essential(algebra: &mut Algebra, condition: &Fraction) -> Option<Fraction> {
    if condition.is_zero() {
        return None;
    }
    let factors = algebra.factor(condition);
    let mut product = Fraction::from(if num_traits::Signed::is_negative(&factors.number) {
        -1
    } else {
        1
    });
    for (factor, _) in factors.powers.iter().filter(|(_, power)| power % 2 != 0) {
        product = match signs_at_all_angles(algebra, factor) {
            signs if signs.within(Signs::NONNEGATIVE) => product,
            signs if signs.within(Signs::NONPOSITIVE) => -product,
            _ => product * Fraction::from(factor),
        };
    }
    Some(product).filter(|product| algebra.signs(product).meets(Signs::NEGATIVE))
}

/// The signs of a factor; one that is linear in a cosine lies between its values at the ends.
fn signs_at_all_angles(algebra: &mut Algebra, factor: &Poly) -> Signs {
    let is_cosine = |variable: &usize| {
        matches!(
            *algebra.definition(*variable),
            Node::Call(Elementary::Cos, _)
        )
    };
    let linear = factor
        .variables()
        .into_iter()
        .filter(is_cosine)
        .map(|cosine| factor.by_powers_of(cosine));
    let Some([(constant, _), (coefficient, 1)]) = linear
        .filter_map(|powers| <[_; 2]>::try_from(powers).ok())
        .find(|powers| powers[1].1 == 1)
    else {
        return algebra.signs(&factor.into());
    };
    let ends = [1, -1].map(|cosine| {
        signs_at_all_angles(
            algebra,
            &(Fraction::from(&constant) + Fraction::from(&coefficient) * Fraction::from(cosine))
                .numerator(),
        )
    });
    (ends[0] + ends[1]) | Signs::ZERO
}

/// A condition that is linear in a cosine, or in its square, holds at every angle if it holds at the ends.
fn without_angles(
    algebra: &mut Algebra,
    modes: &Modes,
    condition: &Fraction,
) -> Result<Vec<Fraction>> {
    let Some(condition) = essential(algebra, condition) else {
        return Ok(Vec::new());
    };
    let poly = condition.numerator();
    let of_angle = |variable: usize, function| match *algebra.definition(variable) {
        Node::Call(own, angle) => {
            own == function
                && matches!(algebra.graph[angle], Node::Param(index) if modes.angles.contains(&index))
        }
        _ => false,
    };
    let has_sine = poly
        .variables()
        .into_iter()
        .any(|variable| of_angle(variable, Elementary::Sin));
    let cosines = poly
        .variables()
        .into_iter()
        .filter(|variable| of_angle(*variable, Elementary::Cos) && !has_sine);
    let mut expansions = cosines.map(|cosine| poly.by_powers_of(cosine));
    let Some(powers) =
        expansions.find(|powers| matches!(powers[..], [(_, 0), (_, 1 | 2)] | [(_, 1 | 2)]))
    else {
        return Ok(vec![condition]);
    };
    let at = |cosine: i64| {
        powers
            .iter()
            .map(|(part, power): &(Poly, u16)| {
                Fraction::from(part) * Fraction::from(cosine.pow((*power).into()))
            })
            .sum()
    };
    let other_end = if powers[powers.len() - 1].1 == 1 {
        -1
    } else {
        0
    };
    Ok([
        without_angles(algebra, modes, &at(1))?,
        without_angles(algebra, modes, &at(other_end))?,
    ]
    .concat())
}

/// Each condition that does not follow from the others; -1 alone if one is never met.
pub fn written(algebra: &mut Algebra, conditions: Vec<Fraction>) -> Vec<Expr> {
    let mut all: Vec<(Id, Expr)> = Vec::new();
    for condition in &conditions {
        let Some(condition) = essential(algebra, condition) else {
            continue;
        };
        let (test, expr) = (
            algebra.node_of(&condition),
            Notation::plain().factored(algebra, &condition),
        );
        if condition.as_number().is_some() {
            return vec![Expr::integer(-1)];
        }
        if all.iter().all(|known| known.0 != test) {
            all.push((test, expr));
        }
    }
    let holds = |(test, _): &(Id, Expr)| Condition {
        test: *test,
        signs: Signs::NONNEGATIVE,
    };
    for index in (0..all.len()).rev() {
        let mut others: Vec<Condition> = all.iter().map(holds).collect();
        let own = others.remove(index);
        if !others.is_empty() && follows(algebra, own, &others).unwrap_or(false) {
            all.remove(index);
        }
    }
    all.into_iter().map(|(_, expr)| expr).collect()
}
