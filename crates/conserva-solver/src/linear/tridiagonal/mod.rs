//! A tridiagonal solve without pivoting, fused with the assembly and with the update of the iterate.
//!
//! It is a partition method: each lane of each segment is a *subdomain* of consecutive equations. A tile is eliminated
//! as soon as it is assembled, in all lanes at once. The last unknowns of the subdomains form a small tridiagonal system
//! of their own. On a periodic grid the first unknown is a parameter of that system, and the first equation, which is
//! set aside, then gives its value.

mod backward;
mod forward;
mod patch;
mod reduced;
mod sweeps;

use backward::Backward;
use patch::{Patch, patches};
use reduced::ReducedSystem;
use sweeps::Segment;

use super::solver::{Accuracy, Correction, LinearSolver, Norms};
use crate::SetupError;
use crate::equations::Equations;
use crate::error::Failure;
use crate::executor::{Executor, Partitioner};
use crate::problem::Problem;
use crate::storage::{Buffer, LANES, Layout, Storage};
use crate::system::System;

/// Past this size of an eliminated row's coefficients, the matrix is not diagonally dominant and needs pivoting.
const MAX_GROWTH: f64 = 1.0 + 1e-6;
/// Past this inverse of a pivot in the reduced system, a solve loses about four digits.
const ILL_CONDITIONED: f64 = 100.0;

pub(super) struct FusedTridiagonal {
    segments: Vec<Segment>,
    /// `upper`, `value` and `spike` of every equation.
    arrays: [Buffer; 3],
    /// The fields whose new layers stand in for the first of `arrays`, so that less memory has to stay in the caches.
    borrowed: Vec<usize>,
    /// By ascending index.
    patches: Vec<(usize, Patch)>,
    reduced: ReducedSystem,
}

impl FusedTridiagonal {
    /// Whether a block can be solved this way.
    pub fn suits(layout: &Layout, equations: &Equations) -> bool {
        equations.block.is_tridiagonal() && layout.lanes == LANES && equations.offsets[0][0] == 0
    }

    pub fn new(problem: &Problem, equations: &Equations) -> Result<Self, SetupError> {
        let layout = &problem.layout;
        let borrowed: Vec<usize> = equations.later.iter().copied().take(2).collect();
        let mut arrays: [Buffer; 3] = Default::default();
        for array in &mut arrays[borrowed.len()..] {
            *array = Buffer::new(layout.len())?;
        }
        Ok(FusedTridiagonal {
            segments: (0..layout.segments).map(|_| Segment::default()).collect(),
            arrays,
            borrowed,
            patches: patches(problem, equations),
            reduced: ReducedSystem::new(layout),
        })
    }

    /// Takes the borrowed buffers, or puts them back.
    fn swap_borrowed(&mut self, storage: &mut Storage) {
        for (array, field) in self.arrays.iter_mut().zip(&self.borrowed) {
            std::mem::swap(array, &mut storage.layers[*field][0]);
        }
    }

    /// Declines a system that is not diagonally dominant, nearly singular or not finite.
    fn solve(
        &mut self,
        system: &mut System,
        partitioner: &mut Partitioner,
        equations: &Equations,
        negligible: f64,
    ) -> Option<Correction> {
        let (problem, instruction_set) = (&system.problem, system.evaluator.instruction_set);
        let (layout, block, segments) = (&problem.layout, &equations.block, &mut self.segments);
        partitioner.sweep(layout, segments, &mut self.arrays, &|chunk| {
            forward::eliminate(system, block, &self.patches, negligible, chunk)
        });
        let stable = |segment: &Segment| segment.growth.coefficient <= MAX_GROWTH;
        if !segments.iter().all(stable) {
            return None;
        }
        let (reduced, arrays) = (&mut self.reduced, &self.arrays);
        let inverse_pivot =
            reduced.solve(problem, instruction_set, segments, arrays, negligible)?;
        let iterate = &mut system.storage.layers[block.unknowns[0]][..1];
        partitioner.sweep(layout, segments, iterate, &|chunk| {
            let (start, segment) = (layout.start_of(chunk.rows.start), chunk.item);
            let spike = &arrays[2][start..][..segment.coupled];
            segment.norms = instruction_set.run(Backward {
                rows: [&arrays[0][start..], &arrays[1][start..], spike],
                left: &segment.left,
                last: &segment.last,
                iterate: &mut *chunk.arrays[0],
            });
        });
        let (mut norms, mut residual) = (Norms::default(), 0.0f64);
        for segment in segments {
            norms.include(segment.norms.change, segment.norms.value);
            residual = residual.max(segment.growth.residual.max(segment.set_aside[0].abs()));
        }
        Some(Correction {
            size: norms.relative(),
            error: 0.0,
            may_hide_error: false,
            residual: residual * system.evaluator.scale(block).abs(),
            ill_conditioned: inverse_pivot > ILL_CONDITIONED,
        })
    }
}

impl LinearSolver for FusedTridiagonal {
    fn correct(
        &mut self,
        system: &mut System,
        executor: &mut Executor,
        equations: &Equations,
        Accuracy { negligible, .. }: Accuracy,
    ) -> Result<Option<Correction>, Failure> {
        self.swap_borrowed(&mut system.storage);
        let correction = self.solve(system, &mut executor.partitioner, equations, negligible);
        self.swap_borrowed(&mut system.storage);
        Ok(correction)
    }
}
