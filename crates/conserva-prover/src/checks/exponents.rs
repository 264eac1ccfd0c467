//! The graph takes an exponent such as `sqrt(2)^2` for the whole number that it rounds to. The algebra must agree.

use crate::algebra::zero::vanishes;
use crate::algebra::{Algebra, Result, Stop};
use crate::notation::messages::node_text;

/// Fails unless each exponent in doubt is shown to be its whole number.
pub fn confirm(algebra: &mut Algebra) -> Result<()> {
    for (exponent, whole) in algebra.graph.doubtful_exponents() {
        let gap = whole.map(|whole| algebra.graph.sub(exponent, whole));
        if !gap.map_or(Ok(false), |gap| vanishes(algebra, gap, &[]))? {
            return Err(Stop::Limit(format!(
                "it was not decided whether the exponent `{}` is a whole number",
                node_text(algebra, exponent)
            )));
        }
    }
    Ok(())
}
