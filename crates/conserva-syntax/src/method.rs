//! The time integrators of semi-discrete schemes.

use serde::{Deserialize, Serialize};

/// A Runge–Kutta method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// The classical explicit method of four stages.
    Rk4,
    /// Shu and Osher's explicit method of three stages, which preserves strong stability.
    Ssprk3,
    /// The implicit midpoint rule.
    Midpoint,
    /// The implicit Gauss method of two stages.
    Gauss4,
}

impl Method {
    /// Each method with its name in schemes and cases.
    pub const ALL: [(&str, Self); 4] = [
        ("rk4", Self::Rk4),
        ("ssprk3", Self::Ssprk3),
        ("midpoint", Self::Midpoint),
        ("gauss4", Self::Gauss4),
    ];

    /// Its name in schemes and cases.
    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }

    /// Its order in the time step.
    pub fn order(self) -> u32 {
        match self {
            Self::Midpoint => 2,
            Self::Ssprk3 => 3,
            Self::Rk4 | Self::Gauss4 => 4,
        }
    }

    /// Whether its stages are solved together.
    pub fn is_implicit(self) -> bool {
        matches!(self, Self::Midpoint | Self::Gauss4)
    }
}
