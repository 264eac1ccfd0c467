//! Holds a verdict against the evaluator.

use conserva_syntax::{Divergence, Expr, Law, Offset, Scheme, Statement};
use conserva_verify::{Decision, Witness};

use crate::evaluate::Place;
use crate::jet::{Jet, Value};
use crate::number::{Fault, Number};
use crate::point::{Point, number};

/// How many drawn points test a proved claim.
const POINTS: u64 = 36;

/// Whether the evaluator could positively confirm a verdict, or else why the verdict is wrong.
pub type Finding = Result<bool, String>;

pub fn judge(scheme: &Scheme, statement: &Statement, decision: &Decision) -> Finding {
    match decision {
        Decision::Undecided { .. } => Ok(false),
        Decision::Proved { law, .. } => judge_proof(scheme, statement, law.as_ref()),
        Decision::Refuted {
            witness: Some(witness),
            ..
        } => judge_witness(scheme, statement, witness),
        Decision::Refuted { .. } if matches!(statement, Statement::Order { .. }) => Ok(false),
        Decision::Refuted { .. } => Err("refuted without a witness".to_owned()),
    }
}

/// Left minus right, where a side that the claim leaves open is taken from the law that was found.
fn difference(place: &Place<'_>, statement: &Statement, found: Option<&Law>) -> Value {
    let of_law =
        |left: &Divergence, right: &Expr| Ok(place.divergence(left)?.sub(&place.value(right)?));
    match (statement, found) {
        (Statement::Identity(left, right), _) => Ok(place.value(left)?.sub(&place.value(right)?)),
        (Statement::Law(law), _) => of_law(&law.divergence, &law.combination),
        (Statement::LawOnSolutions(left), Some(law)) => of_law(left, &law.combination),
        (Statement::LawOnSolutions(left), None) => place.divergence(left),
        (Statement::LawOfMultipliers(right), Some(law)) => of_law(&law.divergence, right),
        _ => Err(Fault::Unsure),
    }
}

fn judge_proof(scheme: &Scheme, statement: &Statement, found: Option<&Law>) -> Finding {
    let is_open = matches!(
        statement,
        Statement::LawOnSolutions(_) | Statement::LawOfMultipliers(_)
    );
    if is_open && found.is_none() {
        return Err("proved without the side that was to be found".to_owned());
    }
    let mut confirmed = false;
    for seed in 0..POINTS {
        let point = Point::drawn(scheme, seed);
        let place = Place::new(scheme, &point);
        let Ok(difference) = difference(&place, statement, found) else {
            continue;
        };
        let meets = |place: Place<'_>| {
            scheme
                .assumptions
                .iter()
                .all(|a| place.meets(a) == Ok(true))
        };
        if difference.number().is_surely_nonzero() {
            if window(scheme, 3).all(|shift| meets(place.moved(shift))) {
                return Err(format!(
                    "proved, but the sides differ by {difference:?} at point {seed}"
                ));
            }
            continue;
        }
        let on_solutions = found.map(|law| place.with_equations_as_zero().value(&law.combination));
        if let Some(Ok(rest)) = on_solutions
            && rest.number().is_surely_nonzero()
        {
            return Err(
                "proved with a right side that does not vanish with the equations".to_owned(),
            );
        }
        confirmed = true;
    }
    Ok(confirmed)
}

fn judge_witness(scheme: &Scheme, statement: &Statement, witness: &Witness) -> Finding {
    let point = Point::of_witness(scheme, witness);
    check_margin(scheme, &point, witness.on_solutions)?;
    let place = Place::new(scheme, &point);
    match statement {
        Statement::LawOfMultipliers(right) => return Ok(is_no_divergence(scheme, right, point)),
        Statement::LawOnSolutions(_) if !witness.on_solutions => {
            return Err("the witness is no solution".to_owned());
        }
        _ => {}
    }
    let difference = match difference(&place, statement, None) {
        Ok(difference) => difference.number(),
        Err(Fault::Undefined) => return Err("the claim is not defined at the witness".to_owned()),
        Err(_) => return Ok(false),
    };
    if difference.sign().is_ok_and(|sign| sign.is_eq()) {
        return Err("the claim holds at the witness".to_owned());
    }
    if number(&witness.difference.to_string())
        .is_some_and(|stated| stated.sub(difference).is_surely_nonzero())
    {
        return Err(format!("the difference at the witness is {difference:?}"));
    }
    Ok(difference.is_surely_nonzero())
}

/// Each shift of an assumption that the witness covers must hold, and on solutions each shift of an equation.
fn check_margin(scheme: &Scheme, point: &Point, on_solutions: bool) -> Result<(), String> {
    if scheme.axes.iter().any(|axis| {
        !point
            .constant(&axis.step, true)
            .sign()
            .is_ok_and(|s| s.is_gt())
    }) {
        return Err("a step of the witness is not positive".to_owned());
    }
    let point = Point {
        closed: true,
        ..point.clone()
    };
    for shift in window(scheme, if scheme.axes.len() > 2 { 2 } else { 5 }) {
        let place = Place::new(scheme, &point).moved(shift);
        let breaks =
            |assumption| matches!(place.meets(assumption), Ok(false) | Err(Fault::Undefined));
        // An assumption on coordinates alone can be evaluated anywhere, but binds only where the witness lies.
        let is_covered = point.given.keys().any(|key| key.1 == shift);
        if is_covered && scheme.assumptions.iter().any(breaks) {
            return Err(format!("the witness breaks an assumption at {shift:?}"));
        }
        for equation in scheme.equations.iter().filter(|_| on_solutions) {
            if place
                .value(&equation.expr)
                .is_ok_and(|residual| residual.number().is_surely_nonzero())
            {
                return Err(format!(
                    "the witness breaks `{}` at {shift:?}",
                    equation.name
                ));
            }
        }
    }
    Ok(())
}

/// The sum of a divergence over the grid does not depend on any one value inside.
fn is_no_divergence(scheme: &Scheme, expr: &Expr, witness: Point) -> bool {
    let points = std::iter::once(witness).chain((0..6).map(|seed| Point::drawn(scheme, seed)));
    let depends_on = |point: &Point, field| {
        let place = Place::new(scheme, point);
        let total = window(scheme, 6).try_fold(Jet::whole(0), |sum, shift| {
            place
                .moved(shift)
                .sensitivity(expr, field)
                .map(|term| sum.add(&term))
        });
        total
            .map(|total| total.number())
            .is_ok_and(Number::is_surely_nonzero)
    };
    points
        .into_iter()
        .any(|point| (0..scheme.fields.len()).any(|field| depends_on(&point, field)))
}

/// Every shift of at most `radius` steps along each axis.
fn window(scheme: &Scheme, radius: i32) -> impl Iterator<Item = Offset> {
    let (axes, side) = (scheme.axes.len() as u32, 2 * radius + 1);
    (0..side.pow(axes)).map(move |index| {
        std::array::from_fn(|axis| match axis as u32 {
            axis if axis < axes => index / side.pow(axis) % side - radius,
            _ => 0,
        })
    })
}
