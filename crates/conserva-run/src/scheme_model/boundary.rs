//! The table `[boundary]`.

use conserva_solver::Boundary;

use crate::{Entry, Result, Scope};

type Constructor = fn() -> Boundary;

/// The conditions that a single word names.
const WORDS: [(&str, Constructor); 6] = [
    ("fixed", Boundary::fixed),
    ("even", Boundary::even),
    ("odd", Boundary::odd),
    ("free", Boundary::free),
    ("dirichlet", || Boundary::dirichlet(0.0)),
    ("neumann", || Boundary::neumann(0.0)),
];

pub(super) fn jump(entry: &Entry<'_>, scope: &Scope) -> Result<f64> {
    match entry.text() {
        Ok("periodic") => Ok(0.0),
        _ if entry.get("jump").is_set() => scope.number(&entry.only(&["jump"])?.get("jump")),
        _ => {
            Err(entry
                .error("the grid is periodic, so a field takes no condition but `{ jump = ... }`"))
        }
    }
}

/// The entries of the left and the right end, which are one and the same unless the case tells them apart.
pub(super) fn sides<'a>(entry: &Entry<'a>) -> Result<[Entry<'a>; 2]> {
    if entry.text().is_ok_and(|word| word == "periodic") || entry.get("jump").is_set() {
        return Err(entry.error("this needs a periodic grid: write `periodic = true` under [grid]"));
    }
    if entry.is_table() {
        entry.only(&["left", "right", "dirichlet", "neumann"])?;
    }
    if entry.get("left").is_set() || entry.get("right").is_set() {
        let entry = entry.only(&["left", "right"])?;
        return Ok([entry.get("left"), entry.get("right")]);
    }
    Ok([entry.clone(), entry.clone()])
}

/// The value at an end as a function of time, if the condition prescribes one that may differ from the initial data.
pub(super) fn dirichlet_value(
    entry: &Entry<'_>,
    scope: &Scope,
    coordinates: &[&str],
    position: f64,
) -> Option<impl Fn(f64) -> f64> {
    let formula = match entry.text() {
        Ok("odd" | "dirichlet") => None,
        _ => Some(scope.formula(&entry.get("dirichlet"), coordinates).ok()?),
    };
    Some(move |time| formula.as_ref().map_or(0.0, |it| it.at(&[time, position])))
}

pub(super) fn boundary(
    entry: &Entry<'_>,
    scope: &Scope,
    coordinates: &[&str],
    position: f64,
) -> Result<Boundary> {
    if !entry.is_set() {
        return Ok(Boundary::free());
    }
    if !entry.is_table() {
        return Ok(entry.choice(&WORDS)?());
    }
    let [condition] = &entry.only(&["dirichlet", "neumann"])?.children()?[..] else {
        return Err(entry.error("give either `dirichlet` or `neumann`"));
    };
    let formula = scope.formula(condition, coordinates)?;
    let value = move |time| formula.at(&[time, position]);
    Ok(if condition.name() == "dirichlet" {
        Boundary::dirichlet_with(value)
    } else {
        Boundary::neumann_with(value)
    })
}
