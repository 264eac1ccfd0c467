//! The schemes that meet the claims of a problem with unknowns.

use conserva_syntax::{Assumption, Expr, Scheme};
use serde::{Deserialize, Serialize};

/// What a design found. No claim has been certified yet.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Designs {
    /// The number of unknowns, with the coefficients of `approx`.
    pub unknowns: usize,
    /// What narrowed the search, each as a clause.
    pub covered: Vec<String>,
    /// The real families, the largest first.
    pub families: Vec<Design>,
    /// Solutions of the conditions that do not count, each with the reason.
    pub left_out: Vec<(Design, String)>,
    /// Why there may be further families.
    pub unsolved: Vec<String>,
}

/// One family of schemes. Its expressions are in the names of its own scheme.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Design {
    /// The problem with the values put in. The free unknowns are its last parameters.
    pub scheme: Scheme,
    /// The names of the free unknowns.
    pub free: Vec<String>,
    /// The name and the value of each other declared unknown.
    pub values: Vec<(String, Expr)>,
    /// The text and the value of each `approx`.
    pub approximations: Vec<(String, Expr)>,
    /// What the values need in order to exist. The scheme assumes it.
    pub conditions: Vec<Assumption>,
}

impl Design {
    /// Its values in one line.
    pub fn describe(&self) -> String {
        let values = self.values.iter().chain(&self.approximations);
        let values = values.map(|(name, value)| format!("{name} = {}", self.scheme.show(value)));
        let free = self.free.iter().map(|name| format!("{name} free"));
        Vec::from_iter(values.chain(free)).join(", ")
    }
}
