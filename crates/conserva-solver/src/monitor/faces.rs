//! The flux into the checked points.

use std::collections::BTreeSet;

use conserva_kernel::{Read, Space};

use super::checked::Checked;
use super::record::Sum;
use crate::executor::{Scratch, sample};
use crate::problem::Problem;
use crate::system::System;

/// The faces across one axis whose fluxes do not cancel in the sum of a law: those at which the weights change.
pub(super) struct Faces {
    flux: usize,
    /// The indices of this rank's points of them.
    indices: Vec<usize>,
    /// What the flux at each adds to the inflow.
    weights: Vec<f64>,
    /// Whether both sides are one face, which nothing crosses from outside.
    is_seam: bool,
    /// The share of a face that one point stands for.
    pub area: f64,
}

impl Faces {
    pub fn new(problem: &Problem, along: usize, flux: usize, checked: &Checked) -> Self {
        let (axis, points) = (&problem.axes[along], &checked.region[along]);
        let jumps = |read: Read<Space>| axis.ends[read.field].jump.is_some_and(|it| it != 0.0);
        let has_jump = problem.grid.is_box() && problem.schedule.reads(flux).any(jumps);
        let is_seam = !(axis.grid.has_ends() || has_jump);
        // A flux lives between its point and the next.
        let weight = |point| checked.weight_along(along, point);
        let outermost = BTreeSet::from([
            points.start - 1,
            points.start,
            points.end - 2,
            points.end - 1,
        ]);
        let changes = outermost
            .into_iter()
            .map(|it| (it, weight(it + 1) - weight(it)));
        let (mut indices, mut weights) = (Vec::new(), Vec::new());
        for (point, change) in changes.filter(|it| it.1 != 0.0) {
            let point = if is_seam { points.end - 1 } else { point };
            let face = problem.layout.own(&checked.region.section(along, point));
            for node in face.nodes() {
                let across = (0..problem.axes.len()).filter(|it| *it != along);
                let share: f64 = across
                    .map(|it| checked.weight_along(it, node[it]))
                    .product();
                indices.push(problem.layout.index_of(node));
                weights.push(change * share);
            }
        }
        Faces {
            flux,
            indices,
            weights,
            is_seam,
            area: problem.grid.cell_size() / axis.grid.step(),
        }
    }

    /// The sum of the flux inwards over this rank's points, and the size of its terms.
    pub fn inflow(&self, system: &System, scratch: &mut Scratch) -> [f64; 2] {
        let (mut inflow, mut size) = (Sum::default(), 0.0);
        sample(system, scratch, self.flux, &self.indices, |place, it| {
            inflow.add(self.weights[place] * it.value);
            size += self.weights[place].abs() * it.size;
        });
        [if self.is_seam { 0.0 } else { inflow.value() }, size]
    }
}
