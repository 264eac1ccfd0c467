//! Boundary conditions.

use std::fmt;
use std::sync::Arc;

/// The condition on one field at one end of the grid.
///
/// Values beyond the end are reflections of those inside, so the conditions are of second order, suit any stencil,
/// and enter the Jacobian exactly. For a staggered field the end lies half a step beyond its last point.
#[derive(Clone, Default)]
pub struct Boundary {
    pub(crate) kind: Kind,
    value: Option<Arc<dyn Fn(f64) -> f64 + Send + Sync>>,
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
        Boundary {
            kind: Kind::Dirichlet,
            value: Some(Arc::new(value)),
        }
    }

    /// The field has this slope at the end. It is the derivative along the axis at both ends, not the outward one.
    pub fn neumann(slope: f64) -> Self {
        Self::constant(Kind::Neumann, slope)
    }

    /// The field's slope at the end is this function of time.
    pub fn neumann_with(slope: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Boundary {
            kind: Kind::Neumann,
            value: Some(Arc::new(slope)),
        }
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
        Boundary {
            kind: Kind::Fixed,
            value: None,
        }
    }

    fn constant(kind: Kind, value: f64) -> Self {
        let value = (value != 0.0).then(|| Arc::new(move |_| value) as _);
        Boundary { kind, value }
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
