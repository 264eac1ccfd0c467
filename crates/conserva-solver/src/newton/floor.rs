//! Tells when the residuals are down to their rounding errors, so that no iteration can improve them.

use conserva_kernel::{Block, Real};

use super::Rows;
use crate::mesh::{Mesh, Worker};

/// The rounding error of a residual, as a share of the size of its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A row whose own terms all vanish still takes up noise from the solve, so it is allowed this share of the rounding
/// error of its equation's largest row.
const NOISE: f64 = 1e-6;

/// For each equation: how far a residual exceeds its own rounding error, and the largest size of terms.
pub(super) struct Floor(Vec<[f64; 2]>);

impl Floor {
    pub fn new(block: &Block) -> Self {
        Floor(vec![[0.0; 2]; block.unknowns.len()])
    }

    pub fn is_reached(
        &mut self,
        mesh: &Mesh,
        worker: &mut Worker,
        block: &Block,
        rows: &Rows,
    ) -> bool {
        self.0.fill([0.0; 2]);
        let mut finite = !block.floor.is_empty();
        mesh.visit(worker, &block.floor, |mut tile| {
            for (row, (mask, [excess, largest])) in rows.masks.iter().zip(&mut self.0).enumerate() {
                tile.masked(2 * row, mask, 0.0);
                tile.masked(2 * row + 1, mask, 0.0);
                for (residual, size) in tile.output(2 * row).iter().zip(tile.output(2 * row + 1)) {
                    finite &= (residual + size).is_finite();
                    (*excess, *largest) = (
                        excess.at_least(residual.abs() - ROUNDING * size),
                        largest.at_least(*size),
                    );
                }
            }
        });
        finite
            && self
                .0
                .iter()
                .all(|[excess, largest]| *excess <= ROUNDING * NOISE * largest)
    }
}
