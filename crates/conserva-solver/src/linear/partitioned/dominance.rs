//! Tells whether the fields are coupled so weakly that they can be solved for one by one.
//!
//! If every row stays diagonally dominant with its entries for other fields magnified by `1 / CONTRACTION`, each sweep
//! shrinks the error by that factor at least. The Jacobian is then also regular if the part of each field is, which
//! the convergence of one right side would not show.

use super::jacobian::{Jacobian, diagonal};
use super::residual::Term;
use crate::runtime::{Real, Task};

const CONTRACTION: f64 = 0.25;

/// The test of one equation in one segment.
pub(super) struct IsDominant<'a> {
    pub jacobian: &'a Jacobian,
    pub segment: usize,
    pub field: usize,
    pub terms: &'a [Term],
}

impl Task for IsDominant<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Real>(self) -> bool {
        let IsDominant {
            jacobian,
            segment,
            field,
            terms,
        } = self;
        let Some(array) = jacobian.shape.array(diagonal(field)) else {
            return false;
        };
        let (matrix, mut excess) = (jacobian.segment(segment), V::splat(0.0));
        for (row, own) in jacobian.array(segment, array).iter().enumerate() {
            // The diagonal entry is among the terms too.
            let mut sum = V::splat(-2.0) * V::load(own).abs();
            for term in terms {
                let weight = if term.field == field {
                    1.0
                } else {
                    1.0 / CONTRACTION
                };
                sum = V::load(&matrix[term.entry + row])
                    .abs()
                    .mul_add(V::splat(weight), sum);
            }
            excess = excess.at_least(sum);
        }
        excess.largest() == 0.0
    }
}
