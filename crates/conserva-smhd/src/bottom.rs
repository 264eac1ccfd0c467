//! The shapes of the bottom.

use std::fmt;
use std::sync::Arc;

/// The function `b(x)`, whose slope is the force on the fluid. It is minus twice the bottom's height.
#[derive(Clone, Default)]
pub enum Bottom {
    /// `b = 0`.
    #[default]
    Flat,
    /// `b = slope x`.
    Inclined {
        /// The constant force.
        slope: f64,
    },
    /// `b = curvature (x - centre)² / 2`.
    Parabolic {
        /// Positive for a hill, and negative for a basin.
        curvature: f64,
        /// The position of the vertex.
        centre: f64,
        /// Which of the paper's two schemes to use.
        approximation: Approximation,
    },
    /// `b = scale ln(x + shift)`.
    Logarithmic {
        /// The factor.
        scale: f64,
        /// How far left of `x = 0` the singularity lies.
        shift: f64,
    },
    /// Any smooth `b`, as the function that gives its derivative of order 0, 1 or 2 at `x`.
    Custom(Arc<dyn Fn(u8, f64) -> f64 + Send + Sync>),
}

/// How a scheme approximates the force of a parabolic bottom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Approximation {
    /// By the mean of the next and the last layer, as the paper's runs do. It keeps mass and energy.
    #[default]
    Averaged,
    /// With the factor `2 (cosh(w tau) - 1) / tau²`, or `cos` in a basin. It keeps two more laws and their symmetries.
    Invariant,
}

impl Bottom {
    /// The derivative of `b` of order 0, 1 or 2.
    pub fn derivative(&self, order: u8, x: f64) -> f64 {
        match (self, order) {
            (Self::Flat, _) => 0.0,
            (Self::Inclined { slope }, 0) => slope * x,
            (Self::Inclined { slope }, 1) => *slope,
            (Self::Inclined { .. }, _) => 0.0,
            (
                Self::Parabolic {
                    curvature, centre, ..
                },
                _,
            ) => match order {
                0 => curvature * (x - centre).powi(2) / 2.0,
                1 => curvature * (x - centre),
                _ => *curvature,
            },
            (Self::Logarithmic { scale, shift }, 0) => scale * (x + shift).ln(),
            (Self::Logarithmic { scale, shift }, 1) => scale / (x + shift),
            (Self::Logarithmic { scale, shift }, _) => -scale / (x + shift).powi(2),
            (Self::Custom(b), _) => b(order, x),
        }
    }

    /// The force that the scheme with this time step exerts on fluid at rest.
    pub(crate) fn force(&self, x: f64, step: f64) -> f64 {
        match self.family() {
            Family::Parabola { sign, w, centre } => {
                let half = w * step / 2.0;
                sign * (2.0 * if sign > 0.0 { half.sinh() } else { half.sin() } / step).powi(2)
                    * (x - centre)
            }
            _ => self.derivative(1, x),
        }
    }

    pub(crate) fn family(&self) -> Family {
        match *self {
            Self::Flat => Family::Flat,
            Self::Inclined { slope } => Family::Incline { slope },
            Self::Parabolic {
                curvature,
                centre,
                approximation: Approximation::Invariant,
            } => Family::Parabola {
                sign: curvature.signum(),
                w: curvature.abs().sqrt(),
                centre,
            },
            _ => Family::Curved,
        }
    }
}

/// Which scheme serves a bottom, with that scheme's parameters.
#[derive(Clone, Copy)]
pub(crate) enum Family {
    Flat,
    Incline { slope: f64 },
    Parabola { sign: f64, w: f64, centre: f64 },
    Curved,
}

impl fmt::Debug for Bottom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flat => write!(f, "b = 0"),
            Self::Inclined { slope } => write!(f, "b = {slope} x"),
            Self::Parabolic {
                curvature,
                centre,
                approximation,
            } => write!(f, "b = {curvature} (x - {centre})^2 / 2, {approximation:?}"),
            Self::Logarithmic { scale, shift } => write!(f, "b = {scale} ln(x + {shift})"),
            Self::Custom(_) => write!(f, "b = b(x)"),
        }
    }
}
