//! Initial data that a builder can take to another thread, whatever their closures hold.
//!
//! A closure need not be `Send`, so it is sampled as soon as it is given. It is kept only if a later setting can call for
//! other samples, and then only its own thread may call or drop it.

use conserva_kernel::{FieldSchedule, Space};
use send_wrapper::SendWrapper;

use crate::error::refuse;
use crate::grid::Clock;
use crate::initial::{Data, Function, Profile};
use crate::{Grid, Initial, Ranks, SetupError};

pub(super) struct Sampled<'a> {
    samples: Option<Samples>,
    original: Option<SendWrapper<Initial<'a>>>,
}

/// What an [`Initial`] gives, without its closures.
struct Samples {
    data: Values,
    rate: Option<Vec<f64>>,
    /// The start time, if they depend on it.
    start: Option<f64>,
}

enum Values {
    Profile(Vec<f64>),
    Layers(Vec<Vec<f64>>),
}

impl<'a> Sampled<'a> {
    /// Without a `field` its closures are left for [`Sampled::initial`].
    pub fn new(
        initial: Initial<'a>,
        field: Option<&FieldSchedule<Space>>,
        grid: (&Grid, &Ranks),
        clock: Clock,
    ) -> Self {
        let sample = |function: &Function, age: usize| {
            let field = field.filter(|_| function.axes >= grid.0.space_axes())?;
            Some(function.sample(grid, field, clock.layer_time(field, age)))
        };
        let profile = |profile: &Profile| match profile {
            Profile::Values(values) => Some(values.clone()),
            Profile::Function(function) => sample(function, 0),
        };
        let samples = || {
            let (data, start) = match &initial.data {
                Data::Profile(own) => (Values::Profile(profile(own)?), None),
                Data::Layers(layers) => (Values::Layers(layers.clone()), None),
                Data::Solution(function) => {
                    let layers = (0..field?.depth.max(1)).map(|age| sample(function, age));
                    (
                        Values::Layers(layers.collect::<Option<_>>()?),
                        Some(clock.start),
                    )
                }
            };
            let rate = initial
                .rate
                .as_ref()
                .map_or(Some(None), |rate| profile(rate).map(Some))?;
            Some(Samples { data, rate, start })
        };
        let samples = samples();
        let is_final = samples.as_ref().is_some_and(|it| it.start.is_none());
        Sampled {
            samples,
            original: (!is_final).then(|| SendWrapper::new(initial)),
        }
    }

    /// The data of the field with this name, for a run that starts at `start`.
    pub fn initial(mut self, name: &str, start: f64) -> Result<Initial<'a>, SetupError> {
        let is_current = |samples: &Samples| samples.start.is_none_or(|own| own == start);
        if let Some(Samples { data, rate, .. }) = self.samples.take().filter(is_current) {
            let mut initial = match data {
                Values::Profile(values) => Initial::values(values),
                Values::Layers(layers) => Initial::layers(layers),
            };
            initial.rate = rate.map(Profile::Values);
            return Ok(initial);
        }
        match self.original.take_if(|it| it.valid()) {
            Some(original) => Ok(original.take()),
            None => refuse!(
                "the function that gives `{name}` cannot be called on another thread; set `start_time` before `initial`, or give values"
            ),
        }
    }

    /// The same data, sampled for another start time if this thread may do so.
    pub fn moved(
        mut self,
        field: Option<&FieldSchedule<Space>>,
        grid: (&Grid, &Ranks),
        clock: Clock,
    ) -> Self {
        match self.original.take_if(|it| it.valid()) {
            Some(original) => Sampled::new(original.take(), field, grid, clock),
            None => self,
        }
    }
}

impl Drop for Sampled<'_> {
    fn drop(&mut self) {
        std::mem::forget(self.original.take_if(|it| !it.valid()));
    }
}
