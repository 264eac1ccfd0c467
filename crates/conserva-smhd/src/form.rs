//! The variants of the scheme: its two forms, and its two magnetic terms.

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

/// The layers on which the magnetic term is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MagneticTerm {
    /// The middle one, as in the paper.
    Explicit,
    /// All three, with the weights 1/4, 1/2 and 1/4.
    Implicit,
}

impl Form {
    pub(crate) fn scheme_name(self, term: MagneticTerm, bottom: &Bottom) -> String {
        let family = match bottom.family() {
            Family::Flat | Family::Incline { .. } if self == Self::TwoLayer => "Plane",
            Family::Flat => "Flat",
            Family::Incline { .. } => "Incline",
            Family::Parabola { .. } => "Parabola",
            Family::Curved => "Curved",
        };
        match term {
            MagneticTerm::Explicit => format!("{self:?}{family}"),
            MagneticTerm::Implicit => format!("Implicit{self:?}{family}"),
        }
    }
}
