//! Looks at the residuals of the current iterate.

use super::Implicit;
use crate::Cause;
use crate::error::Failure;
use crate::mesh::{Mesh, Worker};

impl Implicit {
    /// The sum of the squared residuals, up to a constant factor.
    pub(super) fn residual_norm(&self, mesh: &Mesh, worker: &mut Worker) -> f64 {
        let mut sum = 0.0;
        mesh.visit(worker, &self.block.assemble, |mut tile| {
            for (row, mask) in self.rows.masks.iter().enumerate() {
                sum += tile
                    .masked(row, mask, 0.0)
                    .iter()
                    .map(|residual| residual * residual)
                    .sum::<f64>();
            }
        });
        sum
    }

    /// A failure at the first residual that is not finite, or else at the largest.
    pub(super) fn failure(&self, mesh: &Mesh, worker: &mut Worker, cause: Cause) -> Failure {
        let mut worst = Failure {
            cause,
            subject: self.block.unknowns[0],
            point: self.rows.masks[0].points.start,
            value: 0.0,
        };
        let rank = |value: f64| {
            if value.is_finite() {
                value.abs()
            } else {
                f64::INFINITY
            }
        };
        mesh.visit(worker, &self.block.assemble, |mut tile| {
            for (row, mask) in self.rows.masks.iter().enumerate() {
                for (index, &value) in tile.indices.clone().zip(tile.masked(row, mask, 0.0)) {
                    let earlier = || !value.is_finite() && mesh.layout.point(index) < worst.point;
                    if rank(value) > rank(worst.value) || earlier() {
                        worst = Failure {
                            cause,
                            subject: self.block.unknowns[row],
                            point: mesh.layout.point(index),
                            value,
                        };
                    }
                }
            }
        });
        worst.value *= mesh.scale(&self.block);
        worst
    }
}
