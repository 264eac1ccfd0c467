//! Values that a case gives as a formula or as a column of a CSV file.

use super::spline::{Spline, interval};
use super::{Entry, Formula, Scope, csv, text};
use crate::{Points, Result};

const LARGEST_FILE_MIB: usize = 1024;

/// Reads the columns that the keys `headings` of a table such as `{ csv = "data.csv", column = "u" }` name.
fn columns(entry: &Entry<'_>, headings: &[&str]) -> Result<Vec<Vec<f64>>> {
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
    csv::columns(source.text(), &names, decimal).map_err(|(line, problem)| {
        let line = line.map(|line| format!(":{line}")).unwrap_or_default();
        entry.error(format!("{}{line}: {problem}", source.name()))
    })
}

/// The columns `at` and `column`, in the order of increasing `at`.
fn knots(entry: &Entry<'_>) -> Result<(Vec<f64>, Vec<f64>)> {
    let columns = columns(entry, &["at", "column"])?;
    let (positions, values) = (columns[0].len(), columns[1].len());
    if positions != values || positions < 2 {
        return Err(entry.error(format!(
            "the file has {positions} positions and {values} values; it needs two or more pairs"
        )));
    }
    let mut pairs: Vec<(f64, f64)> = columns[0]
        .iter()
        .copied()
        .zip(columns[1].iter().copied())
        .collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    match pairs.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(entry.error(format!("the file has the position {} twice", pair[0].0))),
        None => Ok(pairs.into_iter().unzip()),
    }
}

impl Scope {
    /// Reads a number, a formula, or one cell of a CSV file.
    pub(crate) fn number_or_cell(&self, entry: &Entry<'_>) -> Result<f64> {
        if !entry.is_table() {
            return self.number(entry);
        }
        let values = columns(
            &entry.clone().only(&["csv", "column", "row", "decimal"])?,
            &["column"],
        )?
        .remove(0);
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
    /// Increasing positions and their values, with straight lines between them.
    Knots(Vec<f64>, Vec<f64>),
}

impl Data {
    /// Reads a formula in `coordinates`, of which time is the first, or a column.
    pub fn read(entry: &Entry<'_>, scope: &Scope, coordinates: &[&str]) -> Result<Self> {
        if !entry.is_table() {
            return Ok(Self::Formula(scope.formula(entry, coordinates)?));
        }
        if entry
            .clone()
            .only(&["csv", "column", "at", "decimal"])?
            .get("at")
            .is_set()
        {
            knots(entry).map(|(positions, values)| Self::Knots(positions, values))
        } else {
            Ok(Self::Values(columns(entry, &["column"])?.remove(0)))
        }
    }

    /// The value at any point, or what is wrong there. Values without positions have none.
    pub(crate) fn at(&self, time: f64, position: f64) -> Result<f64, String> {
        match self {
            Self::Formula(formula) => Some(formula.at(&[time, position]))
                .filter(|value| value.is_finite())
                .ok_or_else(|| {
                    format!("it has no finite value at position {position}, time {time}")
                }),
            Self::Values(_) => Err("name the column of the positions with `at`".to_owned()),
            Self::Knots(positions, values) => {
                let (first, last) = (positions[0], positions[positions.len() - 1]);
                let slack = 1e-6 * (last - first);
                if position < first - slack || position > last + slack {
                    return Err(format!(
                        "the file covers positions from {first} to {last}, and the grid needs {position}"
                    ));
                }
                let i = interval(positions, position);
                let part =
                    ((position - positions[i]) / (positions[i + 1] - positions[i])).clamp(0.0, 1.0);
                Ok((1.0 - part) * values[i] + part * values[i + 1])
            }
        }
    }

    /// One value for each of the points. Errors stand at `entry`.
    pub fn sample(&self, entry: &Entry<'_>, time: f64, points: Points) -> Result<Vec<f64>> {
        match self {
            Self::Values(values) if values.len() == points.count => Ok(values.clone()),
            Self::Values(values) => Err(entry.error(format!(
                "the column has {} values for {} points; to interpolate, name the column of the positions with `at`",
                values.len(),
                points.count
            ))),
            _ => points.iter().map(|position| self.at(time, position).map_err(|problem| entry.error(problem))).collect(),
        }
    }
}

/// A smooth function of one variable: a formula, or the cubic spline through a table.
#[derive(Clone, Debug)]
pub struct Curve(Shape);

#[derive(Clone, Debug)]
enum Shape {
    /// A formula and its first two derivatives.
    Formula(Box<[Formula; 3]>),
    Spline(Spline),
}

impl Curve {
    /// Reads a formula in `variable`, or the columns `at` and `column` of a file.
    pub fn read(entry: &Entry<'_>, scope: &Scope, variable: &str) -> Result<Self> {
        if entry.is_table() {
            let (positions, values) =
                knots(&entry.clone().only(&["csv", "column", "at", "decimal"])?)?;
            return Ok(Self(Shape::Spline(Spline::new(positions, values))));
        }
        let formula = scope.formula(entry, &[variable])?;
        let slope = formula.derivative(0);
        let curvature = slope.derivative(0);
        Ok(Self(Shape::Formula(Box::new([formula, slope, curvature]))))
    }

    /// Its derivative of this order at `x`; order 0 is the value. A formula has orders up to 2.
    pub fn derivative(&self, order: u8, x: f64) -> f64 {
        match &self.0 {
            Shape::Formula(formulas) => formulas
                .get(usize::from(order))
                .map_or(f64::NAN, |formula| formula.at(&[x])),
            Shape::Spline(spline) => spline.derivative(order, x),
        }
    }
}
