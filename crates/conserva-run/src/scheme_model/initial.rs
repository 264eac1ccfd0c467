//! The table `[initial]`.

use std::cell::RefCell;

use conserva_solver::Initial;

use crate::{Case, Data, Entry, Error, Result, Scope, Settings, SpaceGrid, Warning};

/// A start that misses its boundary value by this fraction of the size of the data is a jump.
const JUMP: f64 = 0.01;

/// The initial value and rate of each field. A field that `[initial]` lacks is taken from `[exact]`.
pub(super) fn read<'a>(
    case: &'a Case,
    scope: &Scope,
    fields: &[&str],
    coordinates: &[&str],
) -> Result<Vec<InitialField<'a>>> {
    let rate_of = |field: &&str| format!("{field}_{}", coordinates[0]);
    let rates: Vec<String> = fields.iter().map(rate_of).collect();
    let mut keys = fields.to_vec();
    keys.extend(rates.iter().map(String::as_str));
    let initial = case.get("initial").only(&keys)?;
    let read = |entry: Entry<'a>| {
        let data = Data::read(&entry, scope, coordinates)?;
        Ok::<_, Error>(DataEntry { data, entry })
    };
    let mut starts = Vec::new();
    for (field, rate) in fields.iter().zip(&rates) {
        let has_rate = initial.get(rate).is_set() && !fields.contains(&rate.as_str());
        let rate = has_rate.then(|| read(initial.get(rate))).transpose()?;
        let (given, exact) = (initial.get(field), case.get("exact").get(field));
        let is_exact = !given.is_set() && exact.is_set();
        if given.is_set() || is_exact || has_rate {
            let value = read(if is_exact { exact } else { given })?;
            starts.push(InitialField {
                value,
                rate,
                is_exact,
            });
        }
    }
    Ok(starts)
}

struct DataEntry<'a> {
    data: Data,
    entry: Entry<'a>,
}

impl DataEntry<'_> {
    /// The solver samples the data through closures, which leave their first error in `first_error`.
    fn at(&self, time: f64, position: f64, first_error: &RefCell<Option<Error>>) -> f64 {
        self.data.at(time, position).unwrap_or_else(|problem| {
            first_error
                .borrow_mut()
                .get_or_insert_with(|| self.entry.error(problem));
            f64::NAN
        })
    }
}

pub(super) struct InitialField<'a> {
    value: DataEntry<'a>,
    rate: Option<DataEntry<'a>>,
    /// Whether the value is the exact solution, which holds at every time even if it does not name it.
    is_exact: bool,
}

impl InitialField<'_> {
    pub fn field(&self) -> &str {
        self.value.entry.name()
    }

    /// Warns if a field with a rate does not start at the value that is `prescribed` at the end `position`.
    pub fn check_end(
        &self,
        settings: &Settings,
        grid: SpaceGrid,
        position: f64,
        prescribed: impl Fn(f64) -> f64,
    ) {
        let (Some(_), start) = (&self.rate, settings.start) else {
            return;
        };
        let value = |position: f64| match &self.value.data {
            // Values between the nodes have none at the end.
            Data::Values(values) if values.len() == grid.cells => f64::NAN,
            Data::Values(values) => {
                let place = (position - grid.start) / grid.length * (values.len() as f64 - 1.0);
                values.get(place.round() as usize).copied().unwrap_or(0.0)
            }
            data => data.at(start, position).unwrap_or(0.0),
        };
        let fractions = (0..=100).map(|count| f64::from(count) / 100.0);
        let sizes = fractions.map(|fraction| {
            let later = prescribed(start + fraction * settings.steps as f64 * settings.step);
            later
                .abs()
                .max(value(grid.start + fraction * grid.length).abs())
        });
        let (initial, boundary) = (value(position), prescribed(start.next_up()));
        if (initial - boundary).abs() > JUMP * sizes.fold(0.0, f64::max) {
            settings.scope.warn(Warning::JumpAtStart {
                field: self.field().into(),
                position,
                initial,
                boundary,
            });
        }
    }

    pub fn initial<'a>(
        &'a self,
        start: f64,
        first_error: &'a RefCell<Option<Error>>,
    ) -> Initial<'a> {
        let initial = match &self.value.data {
            Data::Values(values) => Initial::values(values.clone()),
            Data::Formula(formula)
                if (formula.reads(0) || self.is_exact) && self.rate.is_none() =>
            {
                Initial::solution(|time, position| self.value.at(time, position, first_error))
            }
            _ => Initial::profile(move |position| self.value.at(start, position, first_error)),
        };
        match &self.rate {
            None => initial,
            Some(DataEntry {
                data: Data::Values(values),
                ..
            }) => initial.with_rate_values(values.clone()),
            Some(rate) => initial.with_rate(move |position| rate.at(start, position, first_error)),
        }
    }
}
