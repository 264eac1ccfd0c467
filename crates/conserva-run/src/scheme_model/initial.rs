//! The table `[initial]`.

use std::cell::RefCell;

use conserva_kernel::{FieldSchedule, Schedule, Space};
use conserva_solver::Initial;

use crate::input::array;
use crate::profile::{Place, places};
use crate::{Case, Data, Entry, Error, Points, Profile, Result, Settings, Warning};

/// A start that misses its boundary value by this fraction of the size of the data is a jump.
const JUMP: f64 = 0.01;

/// The initial value and rate of each field, or its first guess if the problem is `steady`.
/// A field that `[initial]` lacks is taken from `[exact]`.
pub(super) fn read<'a>(
    case: &'a Case,
    settings: &Settings,
    fields: &[&str],
    coordinates: &[&str],
    steady: bool,
) -> Result<Vec<InitialField<'a>>> {
    let rate_of = |field: &&str| format!("{field}_{}", coordinates[0]);
    let rates: Vec<String> = fields.iter().map(rate_of).collect();
    let mut keys = fields.to_vec();
    keys.extend(rates.iter().map(String::as_str).filter(|_| !steady));
    let initial = case.get("initial").only(&keys)?;
    let read = |entry: Entry<'a>| {
        let (entry, time) = array::with_time(entry)?;
        let data = Data::read_slab(&entry, settings, coordinates)?;
        Ok::<_, Error>(DataEntry {
            data,
            entry,
            time,
            axes: coordinates.len() - 1,
        })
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
                field: (*field).to_owned(),
                value,
                rate,
                is_exact,
            });
        }
    }
    Ok(starts)
}

/// The points of a field along each space axis.
pub(super) fn points(field: &FieldSchedule<Space>, settings: &Settings) -> Vec<Points> {
    let axes = settings.axes.iter().enumerate();
    axes.map(|(axis, grid)| match field.position[axis] {
        0.0 => grid.nodes(),
        position => Points {
            first: grid.start + position * grid.step(),
            ..grid.centres()
        },
    })
    .collect()
}

/// Puts each array on the points of its field, and at its time. `axes` are the names of the space axes.
pub(super) fn place_arrays(
    starts: &mut [InitialField<'_>],
    schedule: &Schedule<Space>,
    settings: &Settings,
    axes: &[&str],
) -> Result<()> {
    for field in &schedule.fields {
        let points = points(field, settings);
        let shape = Vec::from_iter(points.iter().map(|it| it.count));
        for start in starts.iter_mut().filter(|it| it.field == field.name) {
            let rate = start.rate.as_mut().map(|rate| (rate, 0.0));
            for (given, layer) in rate.into_iter().chain([(&mut start.value, field.time)]) {
                array::check_shape(&given.entry, &shape, axes)?;
                given.settle_time(layer * settings.step, &points, settings)?;
            }
        }
    }
    Ok(())
}

struct DataEntry<'a> {
    data: Data,
    entry: Entry<'a>,
    /// The key that says when an array holds.
    time: Option<Entry<'a>>,
    axes: usize,
}

impl DataEntry<'_> {
    /// An array holds at the start, or is the newest layer, which lies `offset` after it. Where those differ, it must say which.
    fn settle_time(&mut self, offset: f64, points: &[Points], settings: &Settings) -> Result<()> {
        let (Some(_), Data::Values(values)) = (self.entry.array(), &self.data) else {
            return Ok(());
        };
        let (start, layer) = (settings.start, settings.start + offset);
        let Some(key) = &self.time else {
            return match offset {
                0.0 => Ok(()),
                _ => Err(self.entry.error(format!(
                    "the field is staggered in time, so give the array as `values`, with its `time`: \
                     {start} for a profile at the start, or {layer} for a layer of an earlier run"
                ))),
            };
        };
        let given = settings.scope.number(key)?;
        let is_at = |time: f64| (given - time).abs() <= 1e-3 * settings.step.abs();
        if is_at(start) {
            return Ok(());
        }
        if !is_at(layer) {
            return Err(key.error(format!(
                "it is {given}, but the run starts at {start}, and the field's newest layer lies at {layer}"
            )));
        }
        let one_point = Points {
            first: 0.0,
            step: 1.0,
            count: 1,
        };
        self.data = Data::Frame(Profile {
            name: String::new(),
            time: offset,
            axes: match points {
                [] => vec![one_point],
                _ => points.to_vec(),
            },
            values: values.clone(),
            first_plane: 0,
        });
        Ok(())
    }

    /// The solver samples the data through closures, which leave their first error in `first_error`.
    fn at(&self, time: f64, place: Place, first_error: &RefCell<Option<Error>>) -> f64 {
        self.data
            .at(time, place, self.axes)
            .unwrap_or_else(|problem| {
                first_error
                    .borrow_mut()
                    .get_or_insert_with(|| self.entry.error(problem));
                f64::NAN
            })
    }
}

pub(super) struct InitialField<'a> {
    field: String,
    value: DataEntry<'a>,
    rate: Option<DataEntry<'a>>,
    /// Whether the value is the exact solution, which holds at every time even if it does not name it.
    is_exact: bool,
}

impl InitialField<'_> {
    pub fn field(&self) -> &str {
        &self.field
    }

    /// Its values at the points of a box.
    pub fn sample(&self, time: f64, axes: &[Points]) -> Result<Vec<f64>> {
        let DataEntry { data, entry, .. } = &self.value;
        let count: usize = axes.iter().map(|it| it.count).product();
        match data {
            Data::Values(values) if values.len() == count => Ok(values.clone()),
            Data::Values(values) => {
                Err(entry.error(format!("it has {} values for {count} points", values.len())))
            }
            _ => places(axes)
                .map(|place| {
                    data.at(time, place, axes.len())
                        .map_err(|it| entry.error(it))
                })
                .collect(),
        }
    }

    /// Joins the ends of a frame that covers one period of an axis. `jumps` holds the field's along each axis.
    pub fn wrap(&mut self, settings: &Settings, jumps: &[f64]) {
        let rate = self.rate.as_mut().map(|rate| (rate, 0.0));
        for (entry, share) in rate.into_iter().chain([(&mut self.value, 1.0)]) {
            for (axis, grid) in settings.axes.iter().enumerate().filter(|it| it.1.periodic) {
                if let Data::Frame(profile) = &mut entry.data
                    && (profile.axes[axis].step * profile.axes[axis].count as f64 / grid.length
                        - 1.0)
                        .abs()
                        < 1e-6
                {
                    profile.wrap(axis, share * jumps[axis]);
                }
            }
        }
    }

    /// Takes the rate from a formula that gives the field at every time, unless the case gives it.
    pub fn derive_rate(&mut self) {
        if let (Data::Formula(formula), None) = (&self.value.data, &self.rate)
            && (formula.reads(0) || self.is_exact)
        {
            self.rate = Some(DataEntry {
                data: Data::Formula(formula.derivative(0)),
                entry: self.value.entry.clone(),
                time: None,
                axes: self.value.axes,
            });
        }
    }

    /// How far from the start time its values lie.
    fn time_offset(&self) -> f64 {
        match &self.value.data {
            Data::Frame(profile) => profile.time,
            _ => 0.0,
        }
    }

    /// Refuses a frame that is staggered in time by another amount than the field's newest layer.
    pub fn check_time_offset(&self, own: f64) -> Result<()> {
        match self.time_offset() {
            given if given == 0.0 || (given - own).abs() <= 1e-6 * own.abs() => Ok(()),
            given => Err(self.value.entry.error(format!(
                "the file holds it at {given:.4e} from the time of its frame, and this run needs it at {own:.4e}; take the time step of the earlier run"
            ))),
        }
    }

    /// Warns if a field with a rate does not start at the value that is `prescribed` on the side at `position`.
    pub fn check_side(
        &self,
        settings: &Settings,
        along: usize,
        position: f64,
        prescribed: impl Fn(f64, Place) -> f64,
    ) {
        let (Some(_), start) = (&self.rate, settings.start) else {
            return;
        };
        // A slab of a frame does not reach every side.
        if matches!(self.value.data, Data::Frame(_)) && settings.ranks().are_several() {
            return;
        }
        let nodes = Vec::from_iter(settings.axes.iter().map(|grid| grid.nodes()));
        let value = |place: Place| match &self.value.data {
            // Values between the nodes have none on the side.
            Data::Values(values)
                if values.len() != nodes.iter().map(|it| it.count).product::<usize>() =>
            {
                f64::NAN
            }
            Data::Values(values) => {
                values[nodes
                    .iter()
                    .zip(place)
                    .fold(0, |number, (nodes, position)| {
                        let index = ((position - nodes.first) / nodes.step).round() as usize;
                        number * nodes.count + index.min(nodes.count - 1)
                    })]
            }
            data => data.at(start, place, nodes.len()).unwrap_or(0.0),
        };
        let mut samples = Vec::from_iter(nodes.iter().map(|own| {
            let stride = own.count.div_ceil(if nodes.len() == 1 { 100 } else { 12 });
            Points {
                step: own.step * stride as f64,
                count: own.count.div_ceil(stride),
                ..*own
            }
        }));
        let mut size = places(&samples).fold(0.0, |most, place| value(place).abs().max(most));
        (samples[along].first, samples[along].count) = (position, 1);
        let (mut initial, mut boundary) = (0.0, 0.0_f64);
        for place in places(&samples) {
            let times = (0..=100).map(|part| {
                start + f64::from(part) / 100.0 * settings.steps as f64 * settings.step
            });
            size = times.fold(size, |most, time| prescribed(time, place).abs().max(most));
            let own = (value(place), prescribed(start.next_up(), place));
            if (own.0 - own.1).abs() > (initial - boundary).abs() {
                (initial, boundary) = own;
            }
        }
        if (initial - boundary).abs() > JUMP * size.max(initial.abs()) {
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
        let at = move |time, place| self.value.at(time, place, first_error);
        let offset = self.time_offset();
        let initial = match &self.value.data {
            Data::Values(values) => Initial::values(values.clone()),
            Data::Formula(formula)
                if (formula.reads(0) || self.is_exact) && self.rate.is_none() =>
            {
                Initial::solution_at(at)
            }
            // Such a frame is the field's newest layer as it stands, and tells nothing of older ones.
            Data::Frame(_) if offset != 0.0 => Initial::solution_at(move |time, place| {
                if (time - start - offset).abs() > offset.abs() / 2.0 {
                    let problem = "the scheme reads several layers of it, and a frame holds one";
                    first_error
                        .borrow_mut()
                        .get_or_insert_with(|| self.value.entry.error(problem));
                }
                at(time, place)
            }),
            _ => Initial::profile_at(move |place| at(start, place)),
        };
        match &self.rate {
            None => initial,
            Some(DataEntry {
                data: Data::Values(values),
                ..
            }) => initial.with_rate_values(values.clone()),
            Some(rate) => initial.with_rate_at(move |place| rate.at(start, place, first_error)),
        }
    }
}
