//! Hands the solver's systems to the check that no solutions were lost.

use std::collections::BTreeSet;

use conserva_verify::coverage::lost_solution;

use super::System;
use crate::algebra::{Result, Stop};
use crate::design::ring::{Ring, Role};
use crate::design::sparse::Sparse;

/// Fails if a solution of `given` is found that solves none of the systems `found`.
pub fn confirm(ring: &Ring, given: &System, found: &[System]) -> Result<()> {
    let variables = BTreeSet::from_iter(given.equations.iter().flat_map(Sparse::variables));
    let has = |role| variables.iter().any(|it| ring.role(*it) == role);
    // Floats know no relation between constants, and cannot tell whether a coefficient depends on them.
    if !variables.iter().all(|it| ring.is_leaf(*it))
        || (has(Role::Coefficient) && has(Role::Constant))
    {
        return Ok(());
    }
    let found = Vec::from_iter(found.iter().map(|system| {
        let pivots = system.pivots[given.pivots.len()..].iter();
        Vec::from_iter(
            pivots
                .map(|it| it.equation())
                .chain(system.equations.clone()),
        )
    }));
    let nonzero = Vec::from_iter(given.nonzero.iter().cloned());
    match lost_solution(&given.equations, &nonzero, |it| ring.is_unknown(it), &found) {
        Some(_) => Err(Stop::Limit(
            "Newton's method found a solution that the exact search lacks".into(),
        )),
        None => Ok(()),
    }
}
