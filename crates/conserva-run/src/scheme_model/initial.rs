//! The table `[initial]`.

use std::cell::RefCell;

use conserva_solver::Initial;

use crate::{Case, Data, Entry, Error, Mesh, Result, SchemeModel, Scope, Settings, Warning};

/// A start that misses its boundary value by this share of the size of the data is a jump.
const JUMP: f64 = 0.01;

impl SchemeModel {
    /// The initial value and rate of each field. A field that `[initial]` lacks is taken from `[exact]`.
    pub(super) fn initial_data<'a>(
        &self,
        case: &'a Case,
        scope: &Scope,
        coordinates: &[&str],
    ) -> Result<Vec<Start<'a>>> {
        let fields = self.field_names();
        let rates: Vec<String> = fields
            .iter()
            .map(|field| format!("{field}_{}", coordinates[0]))
            .collect();
        let keys: Vec<&str> = fields
            .iter()
            .copied()
            .chain(rates.iter().map(String::as_str))
            .collect();
        let initial = case.get("initial").only(&keys)?;
        let read = |entry: &Entry<'a>| {
            Ok(Given {
                data: Data::read(entry, scope, coordinates)?,
                entry: entry.clone(),
            })
        };
        let mut starts = Vec::new();
        for (field, rate) in fields.iter().zip(&rates) {
            let rate = (initial.get(rate).is_set() && !fields.contains(&rate.as_str()))
                .then(|| read(&initial.get(rate)))
                .transpose()?;
            let value = [initial.get(field), case.get("exact").get(field)]
                .into_iter()
                .find(Entry::is_set);
            if value.is_some() || rate.is_some() {
                starts.push(Start {
                    is_exact: !initial.get(field).is_set(),
                    value: read(&value.unwrap_or(initial.get(field)))?,
                    rate,
                });
            }
        }
        Ok(starts)
    }
}

struct Given<'a> {
    data: Data,
    entry: Entry<'a>,
}

impl Given<'_> {
    /// The solver samples the data through closures, which leave their first error in `fault`.
    fn at(&self, time: f64, position: f64, fault: &RefCell<Option<Error>>) -> f64 {
        self.data.at(time, position).unwrap_or_else(|problem| {
            fault
                .borrow_mut()
                .get_or_insert_with(|| self.entry.error(problem));
            f64::NAN
        })
    }
}

pub(super) struct Start<'a> {
    value: Given<'a>,
    rate: Option<Given<'a>>,
    /// Whether the value is the exact solution, which holds at every time even if it does not name it.
    is_exact: bool,
}

impl Start<'_> {
    pub fn field(&self) -> &str {
        self.value.entry.name()
    }

    /// Warns if a field with a rate does not start at the value that is `held` at the end `position`.
    pub fn check_end(
        &self,
        settings: &Settings,
        mesh: Mesh,
        position: f64,
        held: impl Fn(f64) -> f64,
    ) {
        let (Some(_), start) = (&self.rate, settings.start) else {
            return;
        };
        let value = |position: f64| match &self.value.data {
            // Values between the nodes have none at the end.
            Data::Values(values) if values.len() == mesh.cells => f64::NAN,
            Data::Values(values) => {
                let place = (position - mesh.start) / mesh.length * (values.len() as f64 - 1.0);
                values.get(place.round() as usize).copied().unwrap_or(0.0)
            }
            data => data.at(start, position).unwrap_or(0.0),
        };
        let shares = (0..=100).map(|count| f64::from(count) / 100.0);
        let sizes = shares.map(|share| {
            let later = held(start + share * settings.steps as f64 * settings.step);
            later
                .abs()
                .max(value(mesh.start + share * mesh.length).abs())
        });
        let (initial, boundary) = (value(position), held(start.next_up()));
        if (initial - boundary).abs() > JUMP * sizes.fold(0.0, f64::max) {
            settings.scope.warn(Warning::JumpAtStart {
                field: self.field().into(),
                position,
                initial,
                boundary,
            });
        }
    }

    pub fn initial<'a>(&'a self, start: f64, fault: &'a RefCell<Option<Error>>) -> Initial<'a> {
        let initial = match &self.value.data {
            Data::Values(values) => Initial::values(values.clone()),
            Data::Formula(formula)
                if (formula.reads(0) || self.is_exact) && self.rate.is_none() =>
            {
                Initial::solution(|time, position| self.value.at(time, position, fault))
            }
            _ => Initial::profile(move |position| self.value.at(start, position, fault)),
        };
        match &self.rate {
            None => initial,
            Some(Given {
                data: Data::Values(values),
                ..
            }) => initial.with_rate_values(values.clone()),
            Some(rate) => initial.with_rate(move |position| rate.at(start, position, fault)),
        }
    }
}
