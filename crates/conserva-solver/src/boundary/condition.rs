//! The boundary conditions that a user can set.

use std::fmt;
use std::sync::Arc;

use crate::grid::{Place, coordinates};

/// The condition on one field at one end of a line, or on one side of a box.
///
/// Values beyond the end are reflections of those inside, so the conditions are of second order, suit any stencil,
/// and enter the Jacobian exactly. For a staggered field the end lies half a step beyond its last point.
#[derive(Clone, Default)]
pub struct Boundary {
    pub(crate) kind: Kind,
    pub(crate) data: Data,
}

/// The value or the derivative that a condition gives.
#[derive(Clone, Default)]
pub(crate) enum Data {
    #[default]
    Zero,
    Constant(f64),
    Uniform(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
    Varying(Varying),
}

/// A function of the time and of the place on a side.
#[derive(Clone)]
pub(crate) struct Varying {
    pub function: Arc<dyn Fn(f64, Place) -> f64 + Send + Sync>,
    /// How many coordinates it takes.
    pub axes: usize,
    /// Whether it is known not to depend on the time.
    pub steady: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    #[default]
    Free,
    Dirichlet,
    Neumann,
    Fixed,
}

impl Boundary {
    /// No condition: the field's equation holds up to the end, and nothing may read the field beyond it.
    pub fn free() -> Self {
        Self::default()
    }

    /// The field has this value at the end.
    pub fn dirichlet(value: f64) -> Self {
        Self::constant(Kind::Dirichlet, value)
    }

    /// The field's value at the end is this function of time.
    pub fn dirichlet_with(value: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::Dirichlet, Data::Uniform(Arc::new(value)))
    }

    /// The field's value on a side is this function of the time and the coordinates, such as `|t, [x, y]| t * y`.
    pub fn dirichlet_at<const N: usize>(
        value: impl Fn(f64, [f64; N]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self::varying(Kind::Dirichlet, value)
    }

    /// The field has this derivative at the end. At both ends it is taken along the axis, not outwards.
    pub fn neumann(derivative: f64) -> Self {
        Self::constant(Kind::Neumann, derivative)
    }

    /// The field's derivative at the end is this function of time.
    pub fn neumann_with(derivative: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::Neumann, Data::Uniform(Arc::new(derivative)))
    }

    /// The field's derivative across a side is this function of the time and the coordinates.
    pub fn neumann_at<const N: usize>(
        derivative: impl Fn(f64, [f64; N]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self::varying(Kind::Neumann, derivative)
    }

    /// The field is mirrored in the end, as a density is in a wall.
    pub fn even() -> Self {
        Self::neumann(0.0)
    }

    /// The field is mirrored with its sign changed, as a velocity is in a wall.
    pub fn odd() -> Self {
        Self::dirichlet(0.0)
    }

    /// The field's last point keeps its initial value.
    pub fn fixed() -> Self {
        Self::new(Kind::Fixed, Data::Zero)
    }

    /// Promises that its function does not depend on the time, so that it is sampled once.
    #[must_use]
    pub fn steady(mut self) -> Self {
        match &mut self.data {
            Data::Varying(varying) => varying.steady = true,
            Data::Uniform(value) => self.data = Data::Constant(value(0.0)),
            Data::Zero | Data::Constant(_) => {}
        }
        self
    }

    /// Whether its data are known not to depend on the time.
    pub(crate) fn is_steady(&self) -> bool {
        !matches!(
            self.data,
            Data::Uniform(_) | Data::Varying(Varying { steady: false, .. })
        )
    }

    fn new(kind: Kind, data: Data) -> Self {
        Boundary { kind, data }
    }

    fn constant(kind: Kind, value: f64) -> Self {
        match value {
            0.0 => Self::new(kind, Data::Zero),
            _ => Self::new(kind, Data::Constant(value)),
        }
    }

    fn varying<const N: usize>(
        kind: Kind,
        function: impl Fn(f64, [f64; N]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let varying = Varying {
            function: Arc::new(move |time, place| function(time, coordinates(place))),
            axes: N,
            steady: false,
        };
        Self::new(kind, Data::Varying(varying))
    }

    /// The condition that it implies for the field's time derivative, in a run with this time step.
    pub(crate) fn rate(self, step: f64) -> Self {
        let kind = match self.kind {
            Kind::Fixed => Kind::Dirichlet,
            kind => kind,
        };
        let data = match self.data {
            Data::Uniform(value) => Data::Uniform(Arc::new(move |time| slope(&*value, time, step))),
            Data::Varying(varying) if !varying.steady => {
                let value = varying.function;
                let function =
                    Arc::new(move |time, place| slope(&|it| value(it, place), time, step));
                Data::Varying(Varying {
                    function,
                    ..varying
                })
            }
            _ => Data::Zero,
        };
        Self::new(kind, data)
    }

    /// The same condition at the end of a line that has this coordinate.
    pub(crate) fn at_end(self, end: f64) -> Self {
        let Data::Varying(Varying {
            function, steady, ..
        }) = self.data
        else {
            return self;
        };
        let uniform = move |time| function(time, [end, 0.0, 0.0]);
        let boundary = Self::new(self.kind, Data::Uniform(Arc::new(uniform)));
        if steady { boundary.steady() } else { boundary }
    }

    /// Whether it is known to give no data of its own: it is free, even or odd.
    pub(crate) fn is_homogeneous(&self) -> bool {
        matches!(self.data, Data::Zero) && self.kind != Kind::Fixed
    }

    /// What it gives all along its side; 0 if that varies.
    #[inline]
    pub(crate) fn value(&self, time: f64) -> f64 {
        match &self.data {
            Data::Constant(value) => *value,
            Data::Uniform(value) => value(time),
            Data::Zero | Data::Varying(_) => 0.0,
        }
    }
}

/// A derivative of sixth order from values within a step after `time`, since data need not exist before the start.
fn slope(value: &dyn Fn(f64) -> f64, time: f64, step: f64) -> f64 {
    const WEIGHTS: [f64; 6] = [360.0, -450.0, 400.0, -225.0, 72.0, -10.0];
    let (gap, first) = (step / 8.0, value(time));
    let gains = (1..).map(|count| value(time + f64::from(count) * gap) - first);
    WEIGHTS
        .iter()
        .zip(gains)
        .map(|(weight, gain)| weight * gain)
        .sum::<f64>()
        / (60.0 * gap)
}

impl fmt::Debug for Boundary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind.fmt(f)
    }
}
