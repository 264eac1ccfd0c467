//! Holds a verdict against the evaluator.

use std::cmp::Ordering;

use conserva_syntax::{Comparison, Divergence, Expr, Law, Offset, Scheme, Statement};
use conserva_verify::{Decision, Witness};

use crate::evaluate::Place;
use crate::jet::{Jet, Value};
use crate::number::{Fault, Number};
use crate::point::{ORIGIN, Point, number};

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
        (Statement::Identity(left, right) | Statement::Inequality(left, _, right), _) => {
            Ok(place.value(left)?.sub(&place.value(right)?))
        }
        (Statement::Law(law), _) => of_law(&law.divergence, &law.combination),
        (Statement::LawOnSolutions(left), Some(law)) => of_law(left, &law.combination),
        (Statement::LawOnSolutions(left), None) => place.divergence(left),
        (Statement::LawOfMultipliers(right), Some(law)) => of_law(&law.divergence, right),
        (Statement::Balance { law, source }, _) => {
            Ok(of_law(&law.divergence, &law.combination)?.add(&place.value(source)?))
        }
        (Statement::Dissipation(written), _) => {
            let left = written
                .divergence
                .as_ref()
                .or(found.map(|it| &it.divergence));
            let right = written
                .combination
                .as_ref()
                .or(found.map(|it| &it.combination));
            of_law(
                left.ok_or(Fault::Unsure)?,
                right.unwrap_or(&Expr::integer(0)),
            )
        }
        _ => Err(Fault::Unsure),
    }
}

/// Whether the claim holds where its left side minus its right is `difference`. `None` if round-off hides that.
fn holds(statement: &Statement, difference: Number) -> Option<bool> {
    let test = match statement.comparison() {
        None => Ordering::is_eq,
        Some(Comparison::Less) => Ordering::is_lt,
        Some(Comparison::LessEqual) => Ordering::is_le,
        Some(Comparison::Greater) => Ordering::is_gt,
        Some(Comparison::GreaterEqual) => Ordering::is_ge,
        Some(Comparison::NotEqual) => Ordering::is_ne,
    };
    difference.sign().ok().map(test)
}

fn judge_proof(scheme: &Scheme, statement: &Statement, found: Option<&Law>) -> Finding {
    let is_open = statement.is_law() && statement.law().is_none();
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
        if holds(statement, difference.number()) == Some(false) {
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
    if let (Statement::Dissipation(_), (None, Some(right))) = (statement, statement.written_sides())
    {
        return judge_periodic(scheme, statement, right, point);
    }
    check_margin(scheme, &point, witness.on_solutions)?;
    let place = Place::new(scheme, &point);
    match statement {
        Statement::LawOfMultipliers(right) => return Ok(is_no_divergence(scheme, right, point)),
        _ if matches!(statement.written_sides(), (Some(_), None)) && !witness.on_solutions => {
            return Err("the witness is no solution".to_owned());
        }
        _ => {}
    }
    let difference = match difference(&place, statement, None) {
        Ok(difference) => difference.number(),
        Err(Fault::Undefined) => return Err("the claim is not defined at the witness".to_owned()),
        Err(_) => return Ok(false),
    };
    if holds(statement, difference) == Some(true) {
        return Err("the claim holds at the witness".to_owned());
    }
    if number(&witness.difference.to_string())
        .is_some_and(|stated| stated.sub(difference).is_surely_nonzero())
    {
        return Err(format!("the difference at the witness is {difference:?}"));
    }
    Ok(holds(statement, difference) == Some(false))
}

/// The witness is one period of a grid function without derivatives. Any left side sums to zero over it.
fn judge_periodic(
    scheme: &Scheme,
    statement: &Statement,
    right: &Expr,
    mut point: Point,
) -> Finding {
    let cell = point.given.clone();
    let period: Offset =
        std::array::from_fn(|axis| cell.keys().map(|it| it.1[axis] + 1).max().unwrap_or(1));
    for (shift, field) in
        window(scheme, 8).flat_map(|at| scheme.fields.iter().map(move |it| (at, it)))
    {
        let wrapped = std::array::from_fn(|axis| shift[axis].rem_euclid(period[axis]));
        if let Some(value) = cell.get(&(field.name.clone(), wrapped, ORIGIN)) {
            point
                .given
                .insert((field.name.clone(), shift, ORIGIN), *value);
        }
        for jet in window(scheme, 2).filter(|it| *it > ORIGIN) {
            point
                .given
                .insert((field.name.clone(), shift, jet), Number::whole(0));
        }
    }
    check_margin(scheme, &point, false)?;
    let mut inside =
        window(scheme, 4).filter(|at| at.iter().zip(period).all(|it| (0..it.1).contains(it.0)));
    let place = Place::new(scheme, &point);
    let rest = inside.try_fold(Jet::whole(0), |sum, at| {
        place.moved(at).value(right).map(|it| sum.sub(&it))
    });
    match rest.map(|it| holds(statement, it.number())) {
        Ok(Some(true)) => Err("the total over a period has the right sign".to_owned()),
        Err(Fault::Undefined) => Err("the claim is not defined at the witness".to_owned()),
        found => Ok(matches!(found, Ok(Some(false)))),
    }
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
