//! The table `[boundary]`.

use conserva_solver::{Boundary, Builder, OperatorBuilder};
use conserva_syntax::Scheme;

use super::initial::InitialField;
use crate::input::text::quoted;
use crate::profile::Place;
use crate::{Entry, Formula, Result, Scope, Settings};

type Constructor = fn() -> Boundary;

/// The conditions that a single word names.
const WORDS: [(&str, Constructor); 7] = [
    ("fixed", Boundary::fixed),
    ("even", Boundary::even),
    ("odd", Boundary::odd),
    ("free", Boundary::free),
    ("dirichlet", || Boundary::dirichlet(0.0)),
    ("neumann", || Boundary::neumann(0.0)),
    ("outflow", || Boundary::extrapolate(1)),
];

/// The keys of one end.
const CONDITIONS: [&str; 6] = [
    "dirichlet",
    "neumann",
    "second_derivative",
    "third_derivative",
    "extrapolate",
    "radiation",
];

/// The keys that may stand together, in that order.
const PAIRS: [[&str; 2]; 5] = [
    ["dirichlet", "neumann"],
    ["dirichlet", "second_derivative"],
    ["dirichlet", "extrapolate"],
    ["neumann", "third_derivative"],
    ["second_derivative", "third_derivative"],
];

/// A builder that takes boundary conditions.
pub(super) trait Bounded {
    fn jump_along(self, field: &str, axis: &str, jump: f64) -> Self;
    fn boundary_along(self, field: &str, axis: &str, left: Boundary, right: Boundary) -> Self;
}

macro_rules! bounded {
    ($($builder:ty),*) => {$(
        impl Bounded for $builder {
            fn jump_along(self, field: &str, axis: &str, jump: f64) -> Self {
                <$builder>::jump_along(self, field, axis, jump)
            }

            fn boundary_along(self, field: &str, axis: &str, left: Boundary, right: Boundary) -> Self {
                <$builder>::boundary_along(self, field, axis, left, right)
            }
        }
    )*};
}

bounded!(Builder<'_>, OperatorBuilder);

/// Gives the builder the conditions of the field that `entry` names, and warns where its `start` misses them.
pub(super) fn set<B: Bounded>(
    mut builder: B,
    entry: &Entry<'_>,
    settings: &Settings,
    (coordinates, fields): (&[&str], &[&str]),
    start: Option<&InitialField<'_>>,
) -> Result<B> {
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
            let position = ends[side];
            let side_of_grid = Side {
                scope,
                coordinates,
                fields,
                along,
                position,
            };
            side_of_grid.boundary(&sides[side])
        });
        builder = builder.boundary_along(field, name, left?, right?);
    }
    Ok(builder)
}

/// Each field whose conditions read another, with that one. Whatever is no formula is judged by [`set`].
pub(super) fn joined(table: &Entry<'_>, scope: &Scope, scheme: &Scheme) -> Vec<(usize, usize)> {
    let fields = scheme.fields.iter().map(|field| field.name.as_str());
    let names = Vec::from_iter(fields.chain(scheme.axes.iter().map(|axis| axis.name.as_str())));
    let (all, mut pairs) = (0..scheme.fields.len(), Vec::new());
    for own in all.clone() {
        let leaves = table.get(names[own]).leaves();
        for formula in leaves.iter().flat_map(|entry| scope.formula(entry, &names)) {
            let is_read = |it: &usize| formula.reads(*it) && scope.get(names[*it]).is_none();
            let read = all.clone().filter(|it| *it != own).filter(is_read);
            pairs.extend(read.map(|other| (own, other)));
        }
    }
    pairs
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
        entry.only(&[names, &["left", "right", "jump"], &CONDITIONS].concat())?;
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
        entry.only(&[&["left", "right"][..], &CONDITIONS].concat())?;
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

/// The side that lies at `position` along an axis, with the names that its formulas may use.
struct Side<'a> {
    scope: &'a Scope,
    coordinates: &'a [&'a str],
    fields: &'a [&'a str],
    along: usize,
    position: f64,
}

impl Side<'_> {
    fn boundary(&self, entry: &Entry<'_>) -> Result<Boundary> {
        if !entry.is_set() {
            return Ok(Boundary::free());
        }
        if !entry.is_table() {
            return Ok(entry.choice(&WORDS)?());
        }
        entry.only(&CONDITIONS)?;
        let keys = Vec::from_iter(CONDITIONS.into_iter().filter(|key| entry.get(key).is_set()));
        match keys[..] {
            [key @ ("dirichlet" | "neumann" | "extrapolate" | "radiation")] => {
                self.condition(&entry.get(key))
            }
            [first, second] if PAIRS.contains(&[first, second]) => {
                let first = self.condition(&entry.get(first))?;
                Ok(first.and(self.condition(&entry.get(second))?))
            }
            _ => {
                let pairs = PAIRS.map(|[first, second]| format!("`{first}` with `{second}`"));
                let given = match keys[..] {
                    [] => "it is empty".into(),
                    _ => format!("an end cannot take just {}", quoted(keys)),
                };
                Err(entry.error(format!(
                    "{given}; give either `dirichlet` or `neumann`, `extrapolate` or `radiation`, or a pair: {}",
                    pairs.join("; ")
                )))
            }
        }
    }

    /// What one of the [`CONDITIONS`] says.
    fn condition(&self, entry: &Entry<'_>) -> Result<Boundary> {
        match entry.name() {
            "radiation" => self.scope.positive(entry).map(Boundary::radiation),
            "extrapolate" => match entry.literal() {
                Some(degree @ 0.0..=8.0) if degree.fract() == 0.0 => {
                    Ok(Boundary::extrapolate(degree as usize))
                }
                _ => Err(entry.expected("a degree from 0 to 8")),
            },
            "dirichlet" => self.given(entry, Given::Value),
            "neumann" => self.given(entry, Given::Slope),
            "second_derivative" => Ok(self.given(entry, Given::Value)?.on_second_derivative()),
            _ => Ok(self.given(entry, Given::Slope)?.on_second_derivative()),
        }
    }

    /// The condition that a formula gives. A constant of the case hides a field of its name.
    fn given(&self, entry: &Entry<'_>, given: Given) -> Result<Boundary> {
        let (coordinates, position) = (self.coordinates, self.position);
        let fields = (self.fields.iter()).filter(|name| self.scope.get(name).is_none());
        let names = Vec::from_iter(coordinates.iter().chain(fields).copied());
        let formula = self.scope.formula(entry, &names)?;
        let read = Vec::from_iter((coordinates.len()..names.len()).filter(|it| formula.reads(*it)));
        if !read.is_empty() {
            let kind = match given {
                Given::Value => Boundary::odd(),
                Given::Slope => Boundary::even(),
            };
            let fields = read.iter().map(|it| names[*it].to_owned()).collect();
            return Ok(kind.reading(fields, of_fields(formula, coordinates.len(), read)));
        }
        let varies = (1..coordinates.len()).any(|it| it != 1 + self.along && formula.reads(it));
        let is_steady = !formula.reads(0);
        let at = move |time, place| formula.at_place(time, place);
        let boundary = match (given, varies) {
            (Given::Value, true) => Boundary::dirichlet_at(at),
            (Given::Slope, true) => Boundary::neumann_at(at),
            (Given::Value, false) => Boundary::dirichlet_with(move |time| at(time, [position; 3])),
            (Given::Slope, false) => Boundary::neumann_with(move |time| at(time, [position; 3])),
        };
        Ok(if is_steady {
            boundary.steady()
        } else {
            boundary
        })
    }
}

#[derive(Clone, Copy)]
enum Given {
    Value,
    Slope,
}

/// A formula with its derivatives by the fields. Its variables are so many coordinates and then fields, of which it
/// reads those at the positions `read`.
fn of_fields(
    formula: Formula,
    coordinates: usize,
    read: Vec<usize>,
) -> impl Fn(f64, Place, &[f64], &mut [f64]) -> f64 {
    let partials = Vec::from_iter(read.iter().map(|variable| formula.derivative(*variable)));
    move |time, place, fields, derivatives| {
        let mut variables = Vec::from_iter([time].into_iter().chain(place).take(coordinates));
        for (variable, value) in read.iter().zip(fields) {
            variables.resize(*variable, f64::NAN);
            variables.push(*value);
        }
        for (derivative, partial) in derivatives.iter_mut().zip(&partials) {
            *derivative = partial.at(&variables);
        }
        formula.at(&variables)
    }
}
