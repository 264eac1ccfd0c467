//! The table `[boundary]`.

use conserva_solver::{Boundary, Builder};

use super::initial::InitialField;
use crate::profile::Place;
use crate::{Entry, Result, Scope, Settings};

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

/// Gives the builder the conditions of the field that `entry` names, and warns where its `start` misses them.
pub(super) fn set<'a>(
    mut builder: Builder<'a>,
    entry: &Entry<'_>,
    settings: &Settings,
    coordinates: &[&str],
    start: Option<&InitialField<'_>>,
) -> Result<Builder<'a>> {
    let (field, scope) = (entry.name(), &settings.scope);
    for (along, entry) in by_axis(entry, settings, &coordinates[1..])? {
        let (grid, name) = (settings.axes[along], coordinates[1 + along]);
        if grid.periodic {
            builder = builder.jump_along(field, name, jump(&entry, scope)?);
            continue;
        }
        let table = if coordinates.len() > 2 {
            format!("in `grid.{name}`")
        } else {
            "under [grid]".into()
        };
        let (sides, ends) = (sides(&entry, &table)?, [grid.start, grid.end()]);
        let [left, right] = [0, 1].map(|side| {
            if let Some((start, value)) =
                start.zip(dirichlet_value(&sides[side], scope, coordinates))
            {
                start.check_side(settings, along, ends[side], value);
            }
            boundary(&sides[side], scope, coordinates, along, ends[side])
        });
        builder = builder.boundary_along(field, name, left?, right?);
    }
    Ok(builder)
}

/// The jump along each axis of the field that `entry` names.
pub(super) fn jumps(entry: &Entry<'_>, settings: &Settings, names: &[&str]) -> Result<Vec<f64>> {
    let mut jumps = vec![0.0; names.len()];
    let parts = entry.optional(|entry| by_axis(entry, settings, names))?;
    for (along, entry) in parts
        .iter()
        .flatten()
        .filter(|it| settings.axes[it.0].periodic)
    {
        jumps[*along] = jump(entry, &settings.scope)?;
    }
    Ok(jumps)
}

/// The axes that a field's entry speaks of, each with its part of the entry.
fn by_axis<'a>(
    entry: &Entry<'a>,
    settings: &Settings,
    names: &[&str],
) -> Result<Vec<(usize, Entry<'a>)>> {
    let all = 0..names.len();
    match names.len() {
        0 => return Err(entry.error("the scheme has no space axis")),
        1 => return Ok(vec![(0, entry.clone())]),
        _ => {}
    }
    if names.iter().any(|name| entry.get(name).is_set()) {
        entry.only(names)?;
        let parts = all.map(|along| (along, entry.get(names[along])));
        return Ok(parts.filter(|(_, part)| part.is_set()).collect());
    }
    if entry.is_table() {
        entry.only(&[names, &["left", "right", "dirichlet", "neumann", "jump"]].concat())?;
    }
    let has_jump = entry.get("jump").is_set();
    let periodic = has_jump || entry.text().is_ok_and(|word| word == "periodic");
    let mut suited = Vec::from_iter(all.filter(|along| settings.axes[*along].periodic == periodic));
    if has_jump && suited.len() > 1 {
        let (field, axis) = (entry.name(), names[suited[0]]);
        return Err(entry.error(format!(
            "name the axis of the jump, as in `{field}.{axis} = {{ jump = 1 }}`"
        )));
    }
    // If no axis suits it, the first says why.
    suited.resize(suited.len().max(1), 0);
    Ok(suited
        .into_iter()
        .map(|along| (along, entry.clone()))
        .collect())
}

fn jump(entry: &Entry<'_>, scope: &Scope) -> Result<f64> {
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
fn sides<'a>(entry: &Entry<'a>, table: &str) -> Result<[Entry<'a>; 2]> {
    if entry.text().is_ok_and(|word| word == "periodic") || entry.get("jump").is_set() {
        return Err(entry.error(format!(
            "this needs a periodic grid: write `periodic = true` {table}"
        )));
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

/// The value on a side as a function of time and place, if the condition prescribes one that may differ from the initial data.
fn dirichlet_value(
    entry: &Entry<'_>,
    scope: &Scope,
    coordinates: &[&str],
) -> Option<impl Fn(f64, Place) -> f64> {
    let formula = match entry.text() {
        Ok("odd" | "dirichlet") => None,
        _ => Some(scope.formula(&entry.get("dirichlet"), coordinates).ok()?),
    };
    Some(move |time, place| formula.as_ref().map_or(0.0, |it| it.at_place(time, place)))
}

/// The condition on the side that lies at `position` along an axis.
fn boundary(
    entry: &Entry<'_>,
    scope: &Scope,
    coordinates: &[&str],
    along: usize,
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
    let varies = (1..coordinates.len()).any(|axis| axis != 1 + along && formula.reads(axis));
    let (is_steady, is_value) = (!formula.reads(0), condition.name() == "dirichlet");
    let at = move |time, place| formula.at_place(time, place);
    let boundary = match (is_value, varies) {
        (true, true) => Boundary::dirichlet_at(at),
        (false, true) => Boundary::neumann_at(at),
        (true, false) => Boundary::dirichlet_with(move |time| at(time, [position; 3])),
        (false, false) => Boundary::neumann_with(move |time| at(time, [position; 3])),
    };
    Ok(if is_steady {
        boundary.steady()
    } else {
        boundary
    })
}
