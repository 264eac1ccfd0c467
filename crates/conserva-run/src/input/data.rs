//! Values that a case gives as a formula, as a column of a CSV file, or as a frame of an earlier result.

use std::iter::zip;

use super::table::{Interpolation, Table};
use super::{Entry, Formula, Scope, array, csv, netcdf, text};
use crate::profile::Place;
use crate::{Points, Profile, Result, Settings, Warning};

const LARGEST_FILE_MIB: usize = 1024;

const TABLE_KEYS: [&str; 5] = ["csv", "column", "at", "decimal", "interpolation"];

/// Reads the columns that the keys `headings` of a table such as `{ csv = "data.csv", column = "u" }` name.
fn columns(entry: &Entry<'_>, scope: &Scope, headings: &[&str]) -> Result<Vec<Vec<f64>>> {
    let file = entry.get("csv");
    let source =
        text::read(&file.path()?, LARGEST_FILE_MIB).map_err(|problem| file.error(problem))?;
    let heading = |key: &&str| match entry.get(key) {
        given if !given.is_set() && *key == "column" => Ok(entry.name()),
        given => given.text(),
    };
    let names = headings.iter().map(heading).collect::<Result<Vec<_>>>()?;
    let decimal = entry
        .get("decimal")
        .optional(|mark| mark.choice(&[(".", '.'), (",", ',')]))?;
    let read = csv::columns(source.text(), &names, decimal).map_err(|(line, problem)| {
        let line = line.map(|line| format!(":{line}")).unwrap_or_default();
        entry.error(format!("{}{line}: {problem}", source.name()))
    })?;
    if let Some(line) = read.short_from {
        scope.warn(Warning::ShortRow {
            file: file.text()?.to_owned(),
            line,
        });
    }
    Ok(read.values)
}

/// The function through the columns `at` and `column`. `default` holds unless the case gives `interpolation`.
fn table(entry: &Entry<'_>, scope: &Scope, default: Interpolation) -> Result<Table> {
    let kinds = [
        ("spline", Interpolation::Spline),
        ("linear", Interpolation::Linear),
        ("constant", Interpolation::Constant),
    ];
    let interpolation = entry
        .get("interpolation")
        .optional(|kind| kind.choice(&kinds))?;
    let (positions, values) = knots(entry, scope)?;
    let table = Table::new(positions, values, interpolation.unwrap_or(default));
    if let Some(point) = table.overshoot() {
        scope.warn(Warning::Overshoot {
            key: entry.key(),
            position: point.position,
            value: point.value,
            least: point.least,
            greatest: point.greatest,
        });
    }
    Ok(table)
}

/// The columns `at` and `column`, in the order of increasing `at`.
fn knots(entry: &Entry<'_>, scope: &Scope) -> Result<(Vec<f64>, Vec<f64>)> {
    let (columns, holder) = match array::columns(entry)? {
        Some(columns) => (columns, "table"),
        None => (columns(entry, scope, &["at", "column"])?, "file"),
    };
    let (positions, values) = (columns[0].len(), columns[1].len());
    if positions != values || positions < 2 {
        return Err(entry.error(format!(
            "the {holder} has {positions} positions and {values} values; it needs two or more pairs"
        )));
    }
    let mut pairs = Vec::from_iter(zip(columns[0].clone(), columns[1].clone()));
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    match pairs.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => {
            Err(entry.error(format!("the {holder} has the position {} twice", pair[0].0)))
        }
        None => Ok(pairs.into_iter().unzip()),
    }
}

impl Scope {
    /// Reads a number, a formula, or one cell of a CSV file.
    pub(crate) fn number_or_cell(&self, entry: &Entry<'_>) -> Result<f64> {
        if !entry.is_table() {
            return self.number(entry);
        }
        entry.only(&["csv", "column", "row", "decimal"])?;
        let values = columns(entry, self, &["column"])?.remove(0);
        let row = entry
            .get("row")
            .optional(Entry::count)?
            .or((values.len() == 1).then_some(1));
        let value = row.and_then(|row| values.get(row as usize - 1).copied());
        value.ok_or_else(|| {
            entry.error(format!(
                "choose a value of the column with `row`, from 1 to {}",
                values.len()
            ))
        })
    }
}

/// The values of a field.
#[derive(Clone, Debug)]
pub enum Data {
    /// A formula in time and position.
    Formula(Formula),
    /// One value for each point of the grid.
    Values(Vec<f64>),
    /// Values at positions of their own.
    Table(Table),
    /// A frame of an earlier result. Its `time` is how far its values lie from the time of that frame.
    Frame(Profile),
}

impl Data {
    /// Reads a formula in `coordinates`, of which time is the first, or data from a file.
    pub fn read(entry: &Entry<'_>, scope: &Scope, coordinates: &[&str]) -> Result<Self> {
        if !entry.is_table() {
            return Ok(Self::Formula(scope.formula(entry, coordinates)?));
        }
        if let Some(values) = array::values(entry)? {
            return Ok(Self::Values(values));
        }
        if entry.get("netcdf").is_set() {
            return netcdf::frame(entry, scope, &coordinates[1..], None).map(Self::Frame);
        }
        let entry = entry.only(&[&TABLE_KEYS[..], &["netcdf"]].concat())?;
        if entry.get("at").is_set() || entry.get("interpolation").is_set() {
            if coordinates.len() > 2 {
                return Err(entry.error(
                    "a table has positions along one axis; in a box, give one row for each point, or a NetCDF file",
                ));
            }
            table(&entry, scope, Interpolation::Linear).map(Self::Table)
        } else {
            Ok(Self::Values(columns(&entry, scope, &["column"])?.remove(0)))
        }
    }

    /// Likewise for this rank's slab, outside which a frame has no values.
    pub(crate) fn read_slab(
        entry: &Entry<'_>,
        settings: &Settings,
        coordinates: &[&str],
    ) -> Result<Self> {
        if !(settings.ranks().are_several() && entry.is_table() && settings.axes.len() > 1) {
            return Self::read(entry, &settings.scope, coordinates);
        }
        if !entry.get("netcdf").is_set() {
            return Err(entry.error("every rank would read a whole CSV file; on several ranks give a formula or a NetCDF file"));
        }
        let nodes = settings.axes[0].nodes();
        let planes = settings.slabs.planes(&nodes);
        let span = [planes.start, planes.end].map(|it| nodes.at(it));
        netcdf::frame(entry, &settings.scope, &coordinates[1..], Some(span)).map(Self::Frame)
    }

    /// The value at a place in so many axes, or what is wrong there. Values without positions have none.
    pub(crate) fn at(&self, time: f64, place: Place, axes: usize) -> Result<f64, String> {
        let words = || Vec::from_iter(place[..axes.max(1)].iter().map(f64::to_string)).join(", ");
        let value = match self {
            Self::Formula(formula) => formula.at_place(time, place),
            Self::Values(_) => return Err("name the column of the positions with `at`".to_owned()),
            Self::Table(table) => table.covered(place[0])?,
            Self::Frame(profile) => {
                // The points of a staggered field end before the side.
                let mut pairs = profile.axes.iter().zip(place);
                let reach = |axis: &Points| axis.first - axis.step..=axis.last() + axis.step;
                if !pairs.all(|(axis, position)| reach(axis).contains(&position)) {
                    return Err(format!(
                        "the file's grid does not reach position {}",
                        words()
                    ));
                }
                profile.interpolate(&place, 2)
            }
        };
        match value.is_finite() {
            true => Ok(value),
            false => Err(format!(
                "it has no finite value at position {}, time {time}",
                words()
            )),
        }
    }

    /// One value for each of the points. Errors stand at `entry`.
    pub fn sample(&self, entry: &Entry<'_>, time: f64, points: Points) -> Result<Vec<f64>> {
        array::check_shape(entry, &[points.count], &[])?;
        match self {
            Self::Values(values) if values.len() == points.count => Ok(values.clone()),
            Self::Values(values) => Err(entry.error(format!(
                "the column has {} values for {} points; to interpolate, name the column of the positions with `at`",
                values.len(),
                points.count
            ))),
            _ => points.iter().map(|position| self.at(time, [position, 0.0, 0.0], 1).map_err(|problem| entry.error(problem))).collect(),
        }
    }
}

/// A function of one variable: a formula, or a table.
#[derive(Clone, Debug)]
pub struct Curve(Shape);

#[derive(Clone, Debug)]
enum Shape {
    /// A formula and its first two derivatives.
    Formula(Box<[Formula; 3]>),
    Table(Table),
}

impl Curve {
    /// Reads a formula in `variable`, or the columns `at` and `column` of a file.
    pub fn read(entry: &Entry<'_>, scope: &Scope, variable: &str) -> Result<Self> {
        if entry.is_table() {
            let table = table(&entry.only(&TABLE_KEYS)?, scope, Interpolation::Spline)?;
            return Ok(Self(Shape::Table(table)));
        }
        let formula = scope.formula(entry, &[variable])?;
        let first = formula.derivative(0);
        let second = first.derivative(0);
        Ok(Self(Shape::Formula(Box::new([formula, first, second]))))
    }

    /// Its derivative of this order at `x`; order 0 is the value. A formula has orders up to 2.
    pub fn derivative(&self, order: u8, x: f64) -> f64 {
        match &self.0 {
            Shape::Formula(formulas) => formulas
                .get(usize::from(order))
                .map_or(f64::NAN, |formula| formula.at(&[x])),
            Shape::Table(table) => table.derivative(order, x),
        }
    }
}
