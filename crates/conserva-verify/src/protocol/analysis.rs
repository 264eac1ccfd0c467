//! Consistency and linear stability of a scheme.

use conserva_syntax::{Comparison, Expr, Offset, Order, Scheme};
use serde::{Deserialize, Serialize};

/// What to linearise about, and the numbers for the stable region.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AnalysisRequest {
    /// A field's index and its background, in coordinates, steps and parameters. New constants such as `V` are
    /// parameters appended to the scheme. A field that is not listed is a constant named after it, such as `u0`.
    pub about: Vec<(usize, Expr)>,
    /// Values of parameters, steps and background constants by name. The rest take their defaults, or 1.
    pub values: Vec<(String, f64)>,
    /// Whether to sample the stable region.
    pub draws_region: bool,
}

/// The analysis of a scheme.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Analysis {
    /// One entry for each equation.
    pub equations: Vec<EquationAnalysis>,
    /// The von Neumann analysis, or why there is none.
    pub stability: Result<Stability, NoStability>,
}

/// Why there is no von Neumann analysis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum NoStability {
    /// The scheme cannot be linearised about this background, but might be about another.
    #[error("{0}")]
    Background(String),
    /// Any other reason.
    #[error("{0}")]
    Other(String),
}

/// Stencil and consistency of one equation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EquationAnalysis {
    /// Its name.
    pub name: String,
    /// Each field that it reads, with the shifts.
    pub stencil: Vec<(String, Vec<Offset>)>,
    /// The best expansion point, in steps from the node, one entry per axis.
    pub centre: Vec<Expr>,
    /// The differential expression that it tends to.
    pub limit: Option<Expr>,
    /// If the limit is that of one branch alone, the expressions that are compared with zero there.
    pub branch: Vec<(Expr, Comparison)>,
    /// The order along each axis.
    pub orders: Option<Vec<Order>>,
    /// The leading error terms.
    pub error: Option<Expr>,
    /// The orders and the leading error on solutions of the limit, where they were derived and differ.
    pub on_solutions: Option<(Vec<Order>, Expr)>,
    /// Why something above is missing, such as conditional consistency.
    pub note: Option<String>,
}

/// The von Neumann analysis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stability {
    /// The parameters that the expressions below add to the scheme, such as `g` and `theta`.
    pub new_params: Vec<String>,
    /// The background of each field.
    pub background: Vec<Expr>,
    /// The amplification polynomial.
    pub polynomial: Expr,
    /// What its new names mean.
    pub legend: String,
    /// Expressions that must not be negative if every root is to stay in the unit disc, and that suffice if they are
    /// positive. `None` if they were not derived, empty if the roots always stay there, and -1 alone if they never do.
    pub conditions: Option<Vec<Expr>>,
    /// The values used for the numbers below.
    pub values: Vec<(String, f64)>,
    /// The time step up to which the scheme is stable at those values.
    pub step_limit: StepLimit,
    /// The largest amplification over a plane of values, if it was asked for.
    pub region: Option<StableRegion>,
}

impl Stability {
    /// The analysed scheme with the new parameters, in whose names the expressions are.
    pub fn names(&self, scheme: &Scheme) -> Scheme {
        let mut scheme = scheme.clone();
        for name in &self.new_params {
            scheme.add_param(name);
        }
        scheme
    }
}

/// Where the first interval of stable time steps ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum StepLimit {
    /// Some mode grows however short the step is.
    Zero,
    /// Some mode grows just above this step, and none was found to grow below it.
    At(f64),
    /// No mode grows at any step tried.
    Unlimited,
    /// Why the limit was not found.
    NotFound(String),
}

/// Samples of the largest root's modulus over all wave numbers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StableRegion {
    /// The name and the samples of the horizontal axis.
    pub horizontal: (String, Vec<f64>),
    /// The name and the samples of the vertical axis.
    pub vertical: (String, Vec<f64>),
    /// One row for each vertical sample. Stable is exactly 1 or less; every entry is finite.
    pub growth: Vec<Vec<f64>>,
}
