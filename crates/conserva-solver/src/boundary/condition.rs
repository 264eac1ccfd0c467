//! The boundary conditions that a user can set.

use std::fmt;
use std::sync::Arc;

/// The condition on one field at one end of the grid.
///
/// Values beyond the end are reflections of those inside, so the conditions are of second order, suit any stencil,
/// and enter the Jacobian exactly. For a staggered field the end lies half a step beyond its last point.
#[derive(Clone, Default)]
pub struct Boundary {
    pub(crate) kind: Kind,
    /// `None` stands for zero.
    value: Option<Data>,
}

type Data = Arc<dyn Fn(f64) -> f64 + Send + Sync>;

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
        Self::new(Kind::Dirichlet, Some(Arc::new(value)))
    }

    /// The field has this derivative at the end. At both ends it is taken along the axis, not outwards.
    pub fn neumann(derivative: f64) -> Self {
        Self::constant(Kind::Neumann, derivative)
    }

    /// The field's derivative at the end is this function of time.
    pub fn neumann_with(derivative: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::Neumann, Some(Arc::new(derivative)))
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
        Self::new(Kind::Fixed, None)
    }

    fn new(kind: Kind, value: Option<Data>) -> Self {
        Boundary { kind, value }
    }

    fn constant(kind: Kind, value: f64) -> Self {
        Self::new(kind, (value != 0.0).then(|| Arc::new(move |_| value) as _))
    }

    /// Whether it is known to give no data of its own: it is free, even or odd.
    pub(crate) fn is_homogeneous(&self) -> bool {
        self.value.is_none() && self.kind != Kind::Fixed
    }

    #[inline]
    pub(crate) fn value(&self, time: f64) -> f64 {
        self.value.as_ref().map_or(0.0, |value| value(time))
    }
}

impl fmt::Debug for Boundary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind.fmt(f)
    }
}
