//! Looks for one small change that makes a refuted law true.
//! Each change is tested at a few points before it is checked.

use conserva_calculus::{Id, Node};
use conserva_syntax::{Claim, Divergence, DivergenceTerm, Expr, ExprKind, Law, Scheme, Statement};
use conserva_verify::Repair;
use conserva_verify::criterion::difference;
use conserva_verify::witness::{Point, Solutions, generic_points, may_be_nonzero};
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::mutation::{Change, Mutant, alternatives, mutants};
use crate::algebra::{Algebra, Result};
use crate::checks::simple_fraction;
use crate::notation::build::{along, negated, times};
use crate::searches::claim;

const MAX_REPAIRS: usize = 3;
const POINTS: usize = 3;

/// A mutant of a whole statement.
struct Variant {
    change: Change,
    part: [Expr; 2],
    statement: Statement,
}

/// The repairs of a statement, best first.
pub fn repairs(algebra: &mut Algebra, claim: &Claim, statement: &Statement) -> Result<Vec<Repair>> {
    let original = defect(algebra, statement);
    let points = match statement {
        Statement::LawOnSolutions(_) => {
            let mut solutions = Solutions::around(&mut algebra.graph, &[original], POINTS)?;
            (0..POINTS)
                .filter_map(|_| solutions.next_approximate())
                .collect()
        }
        _ => generic_points(&mut algebra.graph, &[original], POINTS)?,
    };
    let mut variants = variants(&algebra.graph.scheme(), statement);
    // A wrong factor is best corrected in a number that is already there.
    variants.sort_by_key(|variant| {
        (
            variant.change,
            variant.change == Change::Factor
                && !matches!(variant.part[0].kind, ExprKind::Number(_)),
        )
    });
    let (mut repairs, mut seen) = (Vec::new(), Vec::new());
    for variant in variants.into_iter().take_while(|_| !points.is_empty()) {
        let Some(variant) = with_factor(algebra, variant, &points) else {
            continue;
        };
        let node = defect(algebra, &variant.statement);
        if points
            .iter()
            .all(|point| !may_be_nonzero(point.evaluate(&mut algebra.graph, &[node])[0]))
            && let fingerprint = fingerprint(algebra, &variant.statement)?
            && !seen
                .iter()
                .any(|other: &f64| (other - fingerprint).abs() <= 1e-9 * fingerprint.abs())
        {
            seen.push(fingerprint);
            repairs.extend(proved(algebra, claim, &variant));
        }
        if repairs.len() == MAX_REPAIRS {
            break;
        }
    }
    Ok(repairs)
}

/// What vanishes if the statement is true, for a law with `0` on the right only on solutions.
fn defect(algebra: &mut Algebra, statement: &Statement) -> Id {
    let graph = &mut algebra.graph;
    match statement {
        Statement::LawOnSolutions(divergence) => graph.divergence(divergence),
        Statement::LawOfMultipliers(combination) => {
            let right = graph.flatten(combination);
            let parts = graph.euler(right);
            graph.sum(parts)
        }
        _ => difference(graph, statement).unwrap_or(Id::ONE),
    }
}

/// The size of one side at a fixed point, by which changes that come to the same law are recognised.
fn fingerprint(algebra: &mut Algebra, statement: &Statement) -> Result<f64> {
    let side = match statement {
        Statement::Law(Law { divergence, .. }) | Statement::LawOnSolutions(divergence) => {
            algebra.graph.divergence(divergence)
        }
        Statement::LawOfMultipliers(combination) => algebra.graph.flatten(combination),
        _ => Id::ZERO,
    };
    Ok(
        Point::fixed(&algebra.graph).evaluate(&mut algebra.graph, &[side])[0]
            .middle()
            .abs(),
    )
}

fn variants(scheme: &Scheme, statement: &Statement) -> Vec<Variant> {
    let of_right = |right: &Expr, lift: &dyn Fn(Expr) -> Statement| {
        let lifted = |mutant: Mutant| Variant {
            change: mutant.change,
            part: mutant.part,
            statement: lift(mutant.whole),
        };
        Vec::from_iter(mutants(scheme, right).into_iter().map(lifted))
    };
    match statement {
        Statement::Law(law) => {
            let both = |divergence, combination| {
                Statement::Law(Law {
                    divergence,
                    combination,
                })
            };
            let mut all = of_right(&law.combination, &|it| both(law.divergence.clone(), it));
            let with_left = |it| both(it, law.combination.clone());
            all.extend(of_left(scheme, &law.divergence, &with_left));
            all
        }
        Statement::LawOnSolutions(divergence) => {
            of_left(scheme, divergence, &Statement::LawOnSolutions)
        }
        Statement::LawOfMultipliers(combination) => {
            of_right(combination, &Statement::LawOfMultipliers)
        }
        _ => Vec::new(),
    }
}

fn of_left(
    scheme: &Scheme,
    divergence: &Divergence,
    lift: &dyn Fn(Divergence) -> Statement,
) -> Vec<Variant> {
    let mut all = Vec::new();
    for (index, term) in divergence.terms.iter().enumerate() {
        let mut push = |change, part, edit: &dyn Fn(&mut DivergenceTerm)| {
            let mut changed = divergence.clone();
            edit(&mut changed.terms[index]);
            all.push(Variant {
                change,
                part,
                statement: lift(changed),
            });
        };
        let written = |operator| along(operator, term.operand.clone(), term.axis);
        push(Change::Sign, [term.operator; 2].map(written), &|term| {
            term.factor = negated(term.factor.clone())
        });
        for operator in alternatives(term.operator) {
            push(
                Change::Replacement,
                [written(term.operator), written(operator)],
                &|term| term.operator = operator,
            );
        }
        for it in mutants(scheme, &term.operand) {
            push(it.change, it.part, &|term| term.operand = it.whole.clone());
        }
    }
    all
}

/// Settles the unknown number of a change of factor, taking the defect to be linear in it.
fn with_factor(algebra: &mut Algebra, mut variant: Variant, points: &[Point]) -> Option<Variant> {
    if variant.change != Change::Factor {
        return Some(variant);
    }
    let (node, unknown) = (
        defect(algebra, &variant.statement),
        algebra.graph.insert(Node::Argument(0)),
    );
    let at = |algebra: &mut Algebra, number: &BigRational| {
        let number = algebra.graph.number(number.clone());
        let node = algebra.graph.substitute(node, &[(unknown, number)]);
        points[0].evaluate(&mut algebra.graph, &[node])[0]
    };
    let two = BigRational::from_integer(2.into());
    let [unchanged, doubled, halved] =
        [BigRational::one(), two.clone(), two.recip()].map(|number| at(algebra, &number).middle());
    // In a divisor, it is linear in the reciprocal.
    let zero = |other: f64| 1.0 - unchanged / (other - unchanged);
    let mut numbers = [zero(doubled), 1.0 / zero(halved)]
        .into_iter()
        .filter_map(simple_fraction);
    let number = numbers.find(|number| {
        !number.is_zero() && !number.abs().is_one() && !may_be_nonzero(at(algebra, number))
    })?;
    fill(&mut variant.part[1], &number);
    let (left, right) = match &mut variant.statement {
        Statement::Law(law) => (Some(&mut law.divergence), Some(&mut law.combination)),
        Statement::LawOnSolutions(divergence) => (Some(divergence), None),
        Statement::LawOfMultipliers(combination) => (None, Some(combination)),
        _ => (None, None),
    };
    let terms = left.into_iter().flat_map(|left| &mut left.terms);
    for expr in terms.map(|term| &mut term.operand).chain(right) {
        fill(expr, &number);
    }
    Some(variant)
}

/// Puts `number` in place of the unknown factor.
fn fill(expr: &mut Expr, number: &BigRational) {
    match &expr.kind {
        ExprKind::Product(factors) if matches!(factors[..], [ref first, _] if first.expr.kind == ExprKind::Argument(0)) =>
        {
            *expr = match &factors[1].expr.kind {
                ExprKind::Number(own) => ExprKind::Number(own * number).into(),
                _ => times(
                    ExprKind::Number(number.clone()).into(),
                    factors[1].expr.clone(),
                ),
            };
        }
        _ => expr.for_each_child_mut(|child| fill(child, number)),
    }
}

/// The repair, if the prover accepts the variant as a law that needs the scheme.
fn proved(algebra: &mut Algebra, claim: &Claim, variant: &Variant) -> Option<Repair> {
    let conclusion = claim::decide(algebra, &variant.statement).ok()?;
    let law = conclusion.nontrivial_law()?;
    let scheme = algebra.graph.scheme();
    let [old, new] = variant.part.each_ref().map(|part| scheme.show(part));
    let mut change = match variant.change {
        Change::Sign => format!("flip the sign of `{old}`"),
        _ => format!("write `{new}` for `{old}`"),
    };
    if matches!(
        (&claim.statement, &variant.statement),
        (Statement::Law(_), Statement::LawOnSolutions(_))
    ) {
        change += &format!(
            "; the right side is then `{}`",
            scheme.show(&law.combination)
        );
    }
    Some(Repair { change, law })
}
