//! Shortens Newton's corrections so that the assumptions stay true.

use conserva_kernel::{Block, Bound};

use crate::Cause;
use crate::error::Failure;
use crate::mesh::{Mask, Mesh, Worker};

/// In one iteration a positive quantity keeps at least this share of its value.
const KEPT_SHARE: f64 = 0.1;

/// The last accepted iterate.
#[derive(Default)]
pub(super) struct Anchor {
    /// The layer of each unknown.
    layers: Vec<Vec<f64>>,
    /// The value of each guard, indexed like a layer.
    guards: Vec<Vec<f64>>,
}

impl Anchor {
    /// Makes the current iterate the anchor.
    pub fn set(&mut self, mesh: &Mesh, worker: &mut Worker, block: &Block) {
        self.layers.resize(block.unknowns.len(), Vec::new());
        for (copy, field) in self.layers.iter_mut().zip(&block.unknowns) {
            mesh.layers[*field][0].clone_into(copy);
        }
        self.guards
            .resize_with(block.guarded.len(), || vec![0.0; mesh.layout.len()]);
        mesh.visit(worker, &block.guards, |tile| {
            for (output, guard) in self.guards.iter_mut().enumerate() {
                guard[tile.indices.clone()].copy_from_slice(tile.output(output));
            }
        });
    }

    /// Returns to it.
    pub fn restore(&self, mesh: &mut Mesh, block: &Block) {
        for (copy, field) in self.layers.iter().zip(&block.unknowns) {
            mesh.layers[*field][0].copy_from_slice(copy);
        }
    }
}

/// Where the current iterate breaks an assumption, or has come much closer to doing so than the anchor.
pub(super) fn breach(
    mesh: &Mesh,
    worker: &mut Worker,
    block: &Block,
    masks: &[Mask],
    anchor: Option<&Anchor>,
) -> Option<Failure> {
    mesh.find(worker, &block.guards, |mut tile| {
        block
            .guarded
            .iter()
            .enumerate()
            .filter(|(_, subject)| mesh.can_check(**subject))
            .find_map(|(output, &subject)| {
                let (bound, indices) = (
                    mesh.schedule.assumptions[subject].bound,
                    tile.indices.clone(),
                );
                let values = tile.masked(output, &masks[subject], f64::INFINITY);
                let anchor = anchor.filter(|_| bound == Bound::Positive);
                let too_small = |index: usize, value| {
                    anchor.is_some_and(|it| value < KEPT_SHARE * it.guards[output][index])
                };
                let (index, &value) = indices
                    .zip(values)
                    .find(|(index, value)| !bound.holds(**value) || too_small(*index, **value))?;
                Some(Failure {
                    cause: Cause::Assumption,
                    subject,
                    point: mesh.layout.point(index),
                    value,
                })
            })
    })
}
