//! Continuum limits.

use conserva_syntax::Expr;
use conserva_verify::Decision;

use super::undecided;
use crate::algebra::{Algebra, Result};

pub fn decide(_: &mut Algebra, _: usize, _: &Expr) -> Result<Decision> {
    Ok(undecided("limits are not decided", None))
}
