//! One Newton iteration on a tridiagonal system, with the assembly fused into a partitioned solve.
//!
//! Each tile is eliminated as soon as it is assembled, in all lanes at once. The last unknowns of the chunks form a
//! small tridiagonal system of their own. On a periodic grid the first unknown is a parameter of that system, and the
//! first equation, which is set aside, then gives its value.

mod backward;
mod forward;
mod patch;
mod reduced;
mod sweeps;

use conserva_kernel::Block;

use backward::Backward;
use forward::eliminate;
use patch::{Patch, patches};
use reduced::Affine;
use sweeps::{Front, Lanes};

use super::convergence::{Convergence, Correction};
use super::rows::Rows;
use crate::SetupError;
use crate::mesh::{Buffer, LANES, Mesh, Team};
use crate::runtime::Growth;

const MAX_GROWTH: f64 = 1.0 + 1e-6;

/// Past this inverse of a pivot in the reduced system, a solve loses about four digits.
const ILL_CONDITIONED: f64 = 100.0;

#[derive(Default)]
struct Segment {
    front: Front,
    growth: Growth,
    /// For how many of its points the spike matters.
    coupled: usize,
    set_aside: [f64; 4],
    left: Lanes,
    last: Lanes,
    norms: [f64; 2],
}

pub(crate) struct Partition {
    segments: Vec<Segment>,
    /// `upper`, `value` and `spike` of every equation.
    arrays: [Buffer; 3],
    /// Fields that the step computes later. Their new layers stand in for the first of `arrays`, so that less memory
    /// has to stay in the caches.
    lenders: Vec<usize>,
    /// By ascending index.
    patches: Vec<(usize, Patch)>,
    /// For each chunk in the order of the grid: the upper coefficient and the solution of the reduced system.
    reduced: Vec<(f64, Affine)>,
}

impl Partition {
    /// Whether a block can be solved this way.
    pub fn suits(mesh: &Mesh, block: &Block, rows: &Rows) -> bool {
        block.is_tridiagonal() && mesh.layout.lanes == LANES && rows.offsets == [0]
    }

    /// `later` lists the fields that are computed after the block.
    pub fn new(mesh: &Mesh, rows: &Rows, later: &[usize]) -> Result<Self, SetupError> {
        let (layout, lenders) = (&mesh.layout, later[..later.len().min(2)].to_vec());
        let array = |place: usize| {
            Buffer::new(if place < lenders.len() {
                0
            } else {
                layout.len()
            })
        };
        Ok(Partition {
            segments: (0..layout.segments).map(|_| Segment::default()).collect(),
            arrays: [array(0)?, array(1)?, array(2)?],
            lenders,
            patches: patches(mesh, rows),
            reduced: vec![(0.0, [0.0; 2]); layout.segments * LANES],
        })
    }

    /// Corrects the iterate. Where the system is not diagonally dominant, nearly singular or not finite,
    /// it changes nothing and gives `None`.
    pub fn iterate(
        &mut self,
        mesh: &mut Mesh,
        team: &mut Team,
        block: &Block,
        convergence: &Convergence,
    ) -> Option<Correction> {
        self.exchange_lent_layers(mesh);
        let correction = self.solve(mesh, team, block, convergence);
        self.exchange_lent_layers(mesh);
        correction
    }

    fn exchange_lent_layers(&mut self, mesh: &mut Mesh) {
        for (array, field) in self.arrays.iter_mut().zip(&self.lenders) {
            std::mem::swap(array, &mut mesh.layers[*field][0]);
        }
    }

    fn solve(
        &mut self,
        mesh: &mut Mesh,
        team: &mut Team,
        block: &Block,
        convergence: &Convergence,
    ) -> Option<Correction> {
        let (shared, patches) = (&*mesh, &self.patches);
        let negligible = convergence.negligible_coupling();
        team.sweep(
            &shared.layout,
            &mut self.segments,
            &mut self.arrays,
            &|share| eliminate(shared, block, patches, negligible, share),
        );
        let stable = |segment: &Segment| segment.growth.coefficient <= MAX_GROWTH;
        if !self.segments.iter().all(stable) {
            return None;
        }
        let inverse_pivot = self.solve_reduced(mesh, negligible)?;
        let (level, layout, arrays) = (mesh.level, &mesh.layout, &self.arrays);
        let iterate = &mut mesh.layers[block.unknowns[0]][..1];
        team.sweep(layout, &mut self.segments, iterate, &|share| {
            let (start, segment) = (layout.start_of(share.rows.start), share.item);
            let rows = [
                &arrays[0][start..],
                &arrays[1][start..],
                &arrays[2][start..][..segment.coupled],
            ];
            let (ends, iterate) = ([&segment.left, &segment.last], &mut *share.arrays[0]);
            segment.norms = level.run(Backward {
                rows,
                ends,
                iterate,
            });
        });
        let largest = |of: fn(&Segment) -> f64| self.segments.iter().map(of).fold(0.0, f64::max);
        let residual = largest(|segment| segment.growth.residual.max(segment.set_aside[0].abs()));
        Some(Correction {
            size: Correction::relative(largest(|it| it.norms[0]), largest(|it| it.norms[1])),
            residual: residual * mesh.scale(block).abs(),
            ill_conditioned: inverse_pivot > ILL_CONDITIONED,
        })
    }
}
