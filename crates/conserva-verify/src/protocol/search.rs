//! Searches for conservation laws by the direct method, and for symmetries.

use conserva_syntax::{Claim, Expr, Law, Scheme};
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

/// The values of single parameters at which a search finds more laws than in general.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SpecialValues {
    /// Those that were found.
    pub values: Vec<SpecialValue>,
    /// The parameters that were not searched to the end, each with the reason.
    pub uncovered: Vec<(usize, String)>,
}

/// One such value, with its further laws.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SpecialValue {
    /// The parameter.
    pub param: usize,
    /// Its value, in the other parameters and the steps.
    pub value: Expr,
    /// The scheme with that value put in.
    pub scheme: Scheme,
    /// Further laws, each proved for that scheme.
    pub laws: Vec<FoundLaw>,
    /// How many more multipliers passed the numerical test there.
    pub not_shown: usize,
}

/// What a search for point symmetries found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FoundSymmetries {
    /// A basis, each member proved.
    pub symmetries: Vec<FoundSymmetry>,
    /// The space that was searched, in words.
    pub searched: String,
    /// The number of unknown coefficients.
    pub unknowns: usize,
    /// Whether the equations were found to be Euler–Lagrange equations.
    pub is_variational: bool,
    /// Generators that passed the numerical test but were not proved, each with the reason. They are `None` if their
    /// exact coefficients were not found.
    pub unproved: Vec<(Option<Claim>, String)>,
}

/// One symmetry that a search found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FoundSymmetry {
    /// Its statement, under a name that no claim of the scheme has.
    pub claim: Claim,
    /// For a variational scheme, what Noether's theorem makes of it.
    pub noether: Option<Noether>,
}

/// What a symmetry of a variational scheme gives.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Noether {
    /// It keeps the action, and its characteristic is the multiplier of this law.
    Law(Box<FoundLaw>),
    /// Likewise, but that law holds without the equations.
    TrivialLaw,
    /// Likewise, but that law was not proved, for this reason.
    Unproved(String),
    /// It keeps the action, but moves the mesh, and its characteristic is no multiplier.
    NoLaw,
    /// It changes the action.
    NotVariational,
}
