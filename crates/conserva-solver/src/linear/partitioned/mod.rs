//! A solve of banded and block systems in all lanes at once, which checks its own answer.
//!
//! It is a partition method. The interior of each subdomain is eliminated without pivoting, on the sparsity
//! pattern of the block. The separators then form a small band matrix, which is solved with pivoting.
//!
//! That order of pivots can be unstable, and an interior can be singular although the whole matrix is not. So a solution
//! counts only if its backward error, taken with the Jacobian itself, is small. If refinement does not get there, or the
//! matrix may be singular, the solver declines.

mod dominance;
mod eliminate;
mod ends;
mod factors;
mod iteration;
mod jacobian;
mod lanes;
mod pattern;
mod probe;
mod reduced;
mod residual;
mod segment;
mod spikes;
mod subdomain;
mod substitute;
#[cfg(test)]
mod tests;

use dominance::IsDominant;
use iteration::Iteration;
pub(super) use iteration::Splitting;
use jacobian::{Patch, Shape};
use lanes::{Processor, rows, rows_mut};

use super::condition::{self, ILL_CONDITIONED, SUSPECT};
use super::solver::{Accuracy, Correction, LinearSolver, Norms};
use crate::SetupError;
use crate::equations::Equations;
use crate::error::Failure;
use crate::executor::Executor;
use crate::problem::Problem;
use crate::runtime::{Real, Task};
use crate::storage::{LANES, Lanes, zeros};
use crate::system::System;

/// A lane must be this many times as long as its separator, or the reduced system takes most of the work.
const LEAST_LENGTH: usize = 8;
/// With fewer fields than this, factoring them together is the faster way.
const LEAST_FIELDS_TO_SPLIT: usize = 6;

pub(super) struct PartitionedBand {
    iteration: Iteration,
    patches: Vec<Patch>,
    /// Scratch memory for estimating the condition.
    probes: [Vec<f64>; 2],
    /// Whether each segment lets the fields be solved for one by one.
    dominant: Vec<bool>,
}

impl PartitionedBand {
    /// Whether a block can be solved this way.
    pub fn suits(problem: &Problem, equations: &Equations, splitting: Splitting) -> bool {
        let (shape, layout) = (ends::shape(problem, equations), &problem.layout);
        let shifts = shape
            .entries
            .iter()
            .map(|it| it.shift.unsigned_abs() as usize);
        let reach = shifts.fold(1, usize::max);
        let is_shifted = equations.offsets.iter().any(|offset| offset[0] != 0);
        let mut unknowns = equations.block.unknowns.iter();
        // The first lane starts with ghosts, and must hold a whole separator after them.
        let least_rows = (LEAST_LENGTH * reach).max(layout.halo + reach);
        layout.lanes == LANES
            && layout.rows >= least_rows
            && reach <= layout.halo
            && (equations.swaps.is_empty() || !is_shifted)
            && !unknowns.any(|it| problem.is_frozen(*it))
            && (splitting == Splitting::None || shape.fields >= LEAST_FIELDS_TO_SPLIT)
    }

    pub fn new(
        problem: &Problem,
        equations: &Equations,
        splitting: Splitting,
    ) -> Result<Self, SetupError> {
        let shape = ends::shape(problem, equations);
        let patches = ends::patches(problem, equations, &shape);
        Self::with_shape(shape, patches, splitting)
    }

    fn with_shape(
        shape: Shape,
        patches: Vec<Patch>,
        splitting: Splitting,
    ) -> Result<Self, SetupError> {
        let len = shape.fields * shape.layout.len();
        Ok(PartitionedBand {
            patches,
            probes: [zeros(len)?, zeros(len)?],
            dominant: vec![false; shape.layout.segments],
            iteration: Iteration::new(shape, splitting)?,
        })
    }

    /// Solves the assembled system, and gives its amplification of rounding errors, or declines it.
    fn solve(&mut self, processor: &mut Processor, negligible: f64, step: u64) -> Option<f64> {
        if self.iteration.splitting == Splitting::ByField && !self.is_dominant(processor) {
            return None;
        }
        let iteration = &mut self.iteration;
        iteration.factor(processor, negligible);
        if condition::is_due(step)
            && condition::is_doubtful(&mut (&mut *iteration, &mut *processor), &mut self.probes)
        {
            return None;
        }
        let amplification = iteration.solve(processor, None, negligible)?;
        (amplification <= SUSPECT).then_some(amplification)
    }

    fn is_dominant(&mut self, processor: &mut Processor) -> bool {
        let Iteration {
            jacobian, terms, ..
        } = &self.iteration;
        processor.sweep(
            &jacobian.shape.layout,
            &mut self.dominant,
            |set, segment, dominant| {
                let mut equations = terms.iter().enumerate();
                *dominant = equations.all(|(field, terms)| {
                    set.run_on_rows(IsDominant {
                        jacobian,
                        segment,
                        field,
                        terms,
                    })
                });
            },
        );
        !self.dominant.contains(&false)
    }

    /// Subtracts the solution from the iterate, and gives [`Correction::size`].
    fn update(&self, system: &mut System, equations: &Equations) -> f64 {
        let layout = &system.problem.layout;
        let arrays = self.iteration.solution.chunks_exact(layout.len());
        let unknowns = equations.block.unknowns.iter().zip(&equations.offsets);
        let sizes = unknowns.zip(arrays).map(|((field, offset), array)| {
            let iterate = rows_mut(&mut system.storage.layers[*field][0]);
            let norms = system.evaluator.instruction_set.run_on_rows(Subtract {
                correction: &rows(array)[layout.halo.wrapping_add_signed(-offset[0])..],
                iterate: &mut iterate[layout.halo..][..layout.rows],
            });
            norms.relative()
        });
        sizes.fold(0.0, f64::max)
    }
}

impl LinearSolver for PartitionedBand {
    fn correct(
        &mut self,
        system: &mut System,
        executor: &mut Executor,
        equations: &Equations,
        Accuracy { negligible, .. }: Accuracy,
    ) -> Result<Option<Correction>, Failure> {
        let (jacobian, partitioner) = (&mut self.iteration.jacobian, &mut executor.partitioner);
        jacobian.assemble(system, partitioner, &equations.block);
        self.patches.iter().for_each(|patch| jacobian.apply(*patch));
        let mut processor = Processor {
            partitioner,
            instruction_set: system.evaluator.instruction_set,
        };
        let amplification = self.solve(&mut processor, negligible, system.clock.steps);
        Ok(amplification.map(|amplification| Correction {
            size: self.update(system, equations),
            error: 0.0,
            may_hide_error: false,
            residual: f64::INFINITY,
            ill_conditioned: amplification > ILL_CONDITIONED,
        }))
    }
}

struct Subtract<'a> {
    correction: &'a [Lanes],
    iterate: &'a mut [Lanes],
}

impl Task for Subtract<'_> {
    type Output = Norms;

    #[inline(always)]
    fn run<V: Real>(self) -> Norms {
        let mut norms = Norms::<V>::none();
        for (iterate, correction) in self.iterate.iter_mut().zip(self.correction) {
            let change = V::load(correction);
            let value = V::load(iterate) - change;
            value.store(iterate);
            norms.include(change, value);
        }
        norms.join_lanes()
    }
}
