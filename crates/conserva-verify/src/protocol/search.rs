//! Searches for conservation laws by the direct method.

use conserva_syntax::{Expr, Law};
use serde::{Deserialize, Serialize};

/// The space of multipliers to search. Each equation gets a multiplier from it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Search {
    /// Linear combinations of these expressions.
    Basis(Vec<Expr>),
    /// Polynomials in grid values and coordinates.
    Family(Family),
}

/// A family of polynomial multipliers. What is `None` is chosen from the scheme.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Family {
    /// The lowest and highest shift along each axis.
    pub stencil: Option<Vec<(i32, i32)>>,
    /// The highest degree in the grid values.
    pub degree: Option<u32>,
    /// The highest degree in the coordinates.
    pub coordinate_degree: Option<u32>,
}

/// What a search found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Findings {
    /// The independent nontrivial laws, each proved.
    pub laws: Vec<FoundLaw>,
    /// The space that was searched, in words.
    pub searched: String,
    /// The number of unknown coefficients.
    pub unknowns: usize,
    /// Multipliers left out because they vanish on solutions, or differ from those shown by one that does.
    pub trivial: Vec<Vec<Expr>>,
    /// Multipliers that passed the numerical test but were not proved, each with the reason. They are empty if
    /// their exact coefficients were not found.
    pub unproved: Vec<(Vec<Expr>, String)>,
}

/// One law that a search found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FoundLaw {
    /// A name that no claim of the scheme has.
    pub name: String,
    /// The multiplier of each equation.
    pub multipliers: Vec<Expr>,
    /// The law with both of its sides.
    pub law: Law,
}
