//! Initial data.

use std::fmt;

use conserva_kernel::{FieldSchedule, Space};

use crate::grid::{Place, Region, coordinates};
use crate::{Grid, Ranks};

/// How one field starts.
///
/// A scheme may need layers before the start time or between whole steps. [`Initial::solution`] and
/// [`Initial::layers`] give them outright. From a profile the stepper finds them by trial steps: they are chosen to lie
/// on the polynomial in time through the profile, its rate if that is given, and the first computed layers.
pub struct Initial<'a> {
    pub(crate) data: Data<'a>,
    pub(crate) rate: Option<Profile<'a>>,
}

pub(crate) enum Data<'a> {
    Profile(Profile<'a>),
    Solution(Function<'a>),
    Layers(Vec<Vec<f64>>),
}

pub(crate) enum Profile<'a> {
    Function(Function<'a>),
    Values(Vec<f64>),
}

/// A function of the time and the place.
pub(crate) struct Function<'a> {
    /// How many coordinates it takes.
    pub axes: usize,
    pub at: Box<dyn Fn(f64, Place) -> f64 + 'a>,
}

impl<'a> Function<'a> {
    fn new<const N: usize>(function: impl Fn(f64, [f64; N]) -> f64 + 'a) -> Self {
        Function {
            axes: N,
            at: Box::new(move |time, place| function(time, coordinates(place))),
        }
    }

    /// Its value at every point of a field that this rank holds.
    pub fn sample(
        &self,
        (grid, ranks): (&Grid, &Ranks),
        field: &FieldSchedule<Space>,
        time: f64,
    ) -> Vec<f64> {
        let lines = grid.lines().zip(field.position.0);
        let points: Region = lines
            .map(|(line, position)| 0..line.points(position) as isize)
            .collect();
        let planes = ranks.planes(grid.cells, points[0].len());
        (points.with(0, planes.start as isize..planes.end as isize))
            .nodes()
            .map(|node| (self.at)(time, grid.place(node, field.position)))
            .collect()
    }
}

impl<'a> Initial<'a> {
    pub(crate) fn of(data: Data<'a>) -> Self {
        Initial { data, rate: None }
    }

    /// The field at the start time, as a function of position.
    pub fn profile(profile: impl Fn(f64) -> f64 + 'a) -> Self {
        Self::profile_at(move |[position]| profile(position))
    }

    /// Like [`Initial::profile`] in a box, as in `Initial::profile_at(|[x, y]| x * y)`.
    pub fn profile_at<const N: usize>(profile: impl Fn([f64; N]) -> f64 + 'a) -> Self {
        let function = Function::new(move |_, place| profile(place));
        Self::of(Data::Profile(Profile::Function(function)))
    }

    /// The field at the start time, one value for each of its points. In a box the last axis runs fastest.
    pub fn values(values: Vec<f64>) -> Self {
        Self::of(Data::Profile(Profile::Values(values)))
    }

    /// A function of time and position, sampled on every layer at that layer's own time.
    pub fn solution(solution: impl Fn(f64, f64) -> f64 + 'a) -> Self {
        Self::solution_at(move |time, [position]| solution(time, position))
    }

    /// Like [`Initial::solution`] in a box.
    pub fn solution_at<const N: usize>(solution: impl Fn(f64, [f64; N]) -> f64 + 'a) -> Self {
        Self::of(Data::Solution(Function::new(solution)))
    }

    /// The layers themselves, the newest first. Those that the scheme does not read are ignored.
    pub fn layers(layers: Vec<Vec<f64>>) -> Self {
        Self::of(Data::Layers(layers))
    }

    /// Adds the time derivative to a profile, which an equation of second order in time needs.
    pub fn with_rate(self, rate: impl Fn(f64) -> f64 + 'a) -> Self {
        self.with_rate_at(move |[position]| rate(position))
    }

    /// Like [`Initial::with_rate`] in a box.
    pub fn with_rate_at<const N: usize>(self, rate: impl Fn([f64; N]) -> f64 + 'a) -> Self {
        let function = Function::new(move |_, place| rate(place));
        Initial {
            rate: Some(Profile::Function(function)),
            ..self
        }
    }

    /// Like [`Initial::with_rate`], from one value for each point.
    pub fn with_rate_values(self, rates: Vec<f64>) -> Self {
        Initial {
            rate: Some(Profile::Values(rates)),
            ..self
        }
    }
}

impl fmt::Debug for Initial<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Initial").finish_non_exhaustive()
    }
}
