//! Dissipation laws. A side that is left open is searched for, and the law then checked as if it were written.

mod multipliers;
mod potential;
mod production;

use conserva_calculus::{Id, Signs};
use conserva_syntax::{Dissipation, Divergence, Expr, Law, Statement};
use conserva_verify::Decision;
use conserva_verify::criterion::{WRONG_SIGN, claimed_signs, excess, reads_coordinates};
use conserva_verify::stencil_context::facts;
use conserva_verify::witness::{Evidence, periodic_violation, sample_solutions};

use super::fluxes::{rebuild, shortened};
use crate::algebra::{Algebra, Policy, Result, guarded};
use crate::checks::proof::squares_modulo_shifts;
use crate::checks::{Conclusion, continuity, inequality, refuted, undecided};
use production::{anchors, centred, summed_by_parts};

/// Solutions that are looked at for one on which the left side has the wrong sign.
const SOLUTIONS: usize = 24;

/// A way to guess the production of a right side.
type Guess<'a> = &'a dyn Fn(&mut Algebra) -> Result<Option<Id>>;

pub fn decide(
    algebra: &mut Algebra,
    statement: &Statement,
    law: &Dissipation,
) -> Result<Conclusion> {
    match (&law.divergence, &law.combination) {
        (None, Some(right)) => with_found_left(algebra, statement, right),
        (Some(left), None) => with_found_right(algebra, statement, left),
        _ => inequality::decide_law(algebra, statement),
    }
}

/// The conclusion on the law with these sides, if it is proved. A side of our own making refutes nothing.
fn proved_with(
    algebra: &mut Algebra,
    statement: &Statement,
    divergence: &Divergence,
    combination: &Expr,
) -> Option<Conclusion> {
    let whole = statement.with_sides(Law {
        divergence: divergence.clone(),
        combination: combination.clone(),
    });
    guarded(|| inequality::decide_law(algebra, &whole))
        .ok()
        .filter(Conclusion::is_proved)
}

fn with_found_right(
    algebra: &mut Algebra,
    statement: &Statement,
    divergence: &Divergence,
) -> Result<Conclusion> {
    let left = algebra.graph.divergence(divergence);
    if let Some(verdict) = continuity::obstacle(algebra, left)? {
        return Ok(verdict.into());
    }
    for combination in multipliers::candidates(algebra, left) {
        if let Some(conclusion) = proved_with(algebra, statement, divergence, &combination) {
            return Ok(conclusion);
        }
    }
    // A conservation law dissipates too.
    if let Ok(Decision::Proved { law: Some(law), .. }) =
        guarded(|| super::open_law::decide_on_solutions(algebra, divergence))
        && let Some(conclusion) = proved_with(algebra, statement, divergence, &law.combination)
    {
        return Ok(conclusion);
    }
    let excess = excess(&mut algebra.graph, left, claimed_signs(statement));
    Ok(match sample_solutions(&mut algebra.graph, excess, SOLUTIONS)? {
        Evidence::Against(witness) => refuted(WRONG_SIGN, witness),
        _ => undecided(
            "no multipliers were found, and no solution on which the left side has the other sign",
            Some("write the right side".into()),
        ),
    }
    .into())
}

fn with_found_left(
    algebra: &mut Algebra,
    statement: &Statement,
    combination: &Expr,
) -> Result<Conclusion> {
    let (right, signs) = (algebra.graph.flatten(combination), claimed_signs(statement));
    if let Some(verdict) = continuity::obstacle(algebra, right)? {
        return Ok(verdict.into());
    }
    let rest = summed_by_parts(&mut algebra.graph, right);
    let [first, second] = anchors(&algebra.graph, rest);
    let guesses: [Guess; 4] = [
        &|_| Ok(Some(Id::ZERO)),
        &|algebra| centred(algebra, rest, first),
        &|algebra| as_squares(algebra, rest, signs),
        &|algebra| centred(algebra, rest, second),
    ];
    if let Some((witness, reason)) = periodic_violation(&mut algebra.graph, right, signs) {
        // A right side that is itself a divergence may need a density with a coordinate.
        let whole = guarded(|| divergence_of(algebra, right)).ok().flatten();
        let proved = whole.and_then(|it| proved_with(algebra, statement, &it, combination));
        return Ok(proved.unwrap_or_else(|| refuted(reason, witness).into()));
    }
    for guess in guesses {
        let Ok(Some(found)) =
            guarded(|| guess(algebra)?.map_or(Ok(None), |it| left_side(algebra, right, it)))
        else {
            continue;
        };
        if let Some(conclusion) = proved_with(algebra, statement, &found, combination) {
            let shorter = shortened(algebra, &found, combination).filter(|it| *it != found);
            let shorter = shorter.and_then(|it| proved_with(algebra, statement, &it, combination));
            return Ok(shorter.unwrap_or(conclusion));
        }
    }
    let reason = "no density and fluxes were found, and no periodic grid function on which the right side sums to the other sign";
    Ok(undecided(reason, Some("write the left side".into())).into())
}

/// The divergence that `right` is without `production`. It reads a coordinate only if `right` does.
fn left_side(algebra: &mut Algebra, right: Id, production: Id) -> Result<Option<Divergence>> {
    let root = algebra.graph.sub(right, production);
    let found = divergence_of(algebra, root)?;
    Ok(found.filter(|found| {
        let left = algebra.graph.divergence(found);
        reads_coordinates(&algebra.graph, &[right]) || !reads_coordinates(&algebra.graph, &[left])
    }))
}

fn divergence_of(algebra: &mut Algebra, root: Id) -> Result<Option<Divergence>> {
    for policy in Policy::all_for(&algebra.graph, &[root]) {
        if let Some(found) = rebuild(algebra, root, policy)? {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

/// A sum of squares, or its negative, that differs from `rest` by a divergence.
fn as_squares(algebra: &mut Algebra, rest: Id, signs: Signs) -> Result<Option<Id>> {
    let graph = &mut algebra.graph;
    let sign = graph.integer(if signs == Signs::NONPOSITIVE { 1 } else { -1 });
    let (root, given) = (graph.mul(sign, rest), facts(graph, &[rest])?);
    let squares = squares_modulo_shifts(graph, root, given, algebra.budget);
    Ok(squares.map(|it| graph.mul(sign, it)))
}
