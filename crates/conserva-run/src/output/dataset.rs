//! Frames as labelled arrays in memory, under the names that `results.nc` has.

use super::layout::Layout;
use crate::{Frame, Result, Run};

/// The frames, the laws and the totals of a run.
#[derive(Clone, Debug)]
pub struct Dataset {
    /// The time, unless the problem is steady, and the positions along each space axis.
    pub coordinates: Vec<Variable>,
    /// The fields, and then the derived outputs.
    pub profiles: Vec<Variable>,
    /// The total, the inflow, the drift and any source of each law, and then the case's totals.
    pub series: Vec<Variable>,
}

/// One array of a [`Dataset`].
#[derive(Clone, Debug)]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// The words that the case gives it.
    pub label: String,
    /// The unit that the case gives it.
    pub unit: Option<String>,
    /// The coordinate along each of its axes: the time, and then those in space in the scheme's order.
    pub dimensions: Vec<String>,
    /// How far its values lie from the time of their frame.
    pub time_offset: f64,
    /// The last axis runs fastest.
    pub values: Vec<f64>,
}

impl Dataset {
    /// `last` is the frame that the run has reached. A steady problem keeps no other.
    pub(crate) fn new(run: &Run, earlier: &[Frame], last: &Frame) -> Result<Self> {
        let layout = Layout::new(run, &last.profiles);
        let time = (!run.description.steady).then_some(&layout.time);
        let earlier = earlier
            .iter()
            .filter(|it| time.is_some() && it.step < last.step);
        let frames = Vec::from_iter(earlier.chain([last]));
        let variable = |name: &String, dimensions: Vec<&String>, values| Variable {
            name: name.clone(),
            label: run.labels.text(name),
            unit: run.labels.unit(name).map(str::to_owned),
            dimensions: dimensions.into_iter().cloned().collect(),
            time_offset: 0.0,
            values,
        };
        let over_time = |name: &String, value: &dyn Fn(&Frame) -> f64| {
            let values = frames.iter().map(|frame| value(frame)).collect();
            variable(name, Vec::from_iter(time), values)
        };

        let mut coordinates = Vec::from_iter(time.map(|name| over_time(name, &|it| it.time)));
        for own in &layout.coordinates {
            let positions = own.points.iter().collect();
            coordinates.push(variable(&own.name, vec![&own.name], positions));
        }
        let mut profiles = Vec::new();
        for (index, profile) in last.profiles.iter().enumerate() {
            let mut values = Vec::new();
            (values.try_reserve_exact(frames.len() * profile.values.len())).map_err(|_| {
                run.case
                    .error("there is no memory for a copy of the frames")
            })?;
            (frames.iter()).for_each(|it| values.extend_from_slice(&it.profiles[index].values));
            let space = layout.dimensions[index].iter();
            let space = space.map(|it| &layout.coordinates[*it].name);
            let offset = time.map_or(0.0, |_| profile.time - run.time());
            profiles.push(Variable {
                // Late in a run, the two times may differ by their rounding alone.
                time_offset: if offset.abs() < 1e-6 * run.settings.step {
                    0.0
                } else {
                    offset
                },
                ..variable(
                    &profile.name,
                    time.into_iter().chain(space).collect(),
                    values,
                )
            });
        }
        let mut series = Vec::new();
        for (law, columns) in &layout.laws {
            let parts: [fn(&Frame, &str) -> Option<f64>; 4] = [
                |frame, law| Some(frame.balance(law)?.total),
                |frame, law| Some(frame.inflow(frame.balance(law)?)),
                |frame, law| Some(frame.balance(law)?.drift()),
                |frame, law| frame.sources.get(law).copied(),
            ];
            for (name, part) in columns.iter().zip(parts) {
                series.push(over_time(name, &|frame| {
                    part(frame, law).unwrap_or(f64::NAN)
                }));
            }
        }
        for (index, name) in layout.totals.iter().enumerate() {
            series.push(over_time(name, &|frame| frame.totals[index].1));
        }
        Ok(Self {
            coordinates,
            profiles,
            series,
        })
    }
}
