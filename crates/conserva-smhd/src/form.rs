//! The two forms of the scheme.

use crate::bottom::{Bottom, Family};

/// The variables in which the scheme is written. Both give the same positions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Form {
    /// Position, velocity, depth and pressure on two layers. It solves for the velocity, and so loses the least to round-off.
    #[default]
    TwoLayer,
    /// The position alone, on three layers.
    ThreeLayer,
}

impl Form {
    pub(crate) fn scheme_name(self, bottom: &Bottom) -> String {
        let family = match bottom.family() {
            Family::Flat | Family::Incline { .. } if self == Self::TwoLayer => "Plane",
            Family::Flat => "Flat",
            Family::Incline { .. } => "Incline",
            Family::Parabola { .. } => "Parabola",
            Family::Curved => "Curved",
        };
        format!("{self:?}{family}")
    }
}
