//! A backtracking line search: a correction is halved until the assumptions hold and the residual falls.

use conserva_kernel::{Block, Bound, Space};

use super::convergence::Status;
use super::step::Step;
use crate::Cause;
use crate::equations::Equations;
use crate::error::Failure;
use crate::executor::{Scratch, TileLoop};
use crate::linear::SolverChain;
use crate::system::System;

/// In one iteration a quantity that is assumed positive keeps at least this fraction of its value.
const LEAST_FRACTION: f64 = 0.1;
/// A correction is halved at most this often to keep the assumptions and the residual finite.
const MAX_HALVINGS: i32 = 60;
/// It is halved at most this often to make the residual fall; at a kink no length does.
const DESCENT_HALVINGS: i32 = 6;

#[derive(Default)]
pub(super) struct LineSearch {
    /// The layer of each unknown at the last accepted iterate.
    layers: Vec<Vec<f64>>,
    /// The value of each assumption there, indexed like a layer.
    margins: Vec<Vec<f64>>,
    /// The norm of the residual there.
    pub residual_norm: f64,
    /// How often the correction has been halved in the latest search.
    halvings: i32,
    /// The first violation of an assumption in that search.
    pub violation: Option<Failure>,
}

impl LineSearch {
    /// Begins a search from the current iterate.
    pub fn begin(&mut self, step: &mut Step, block: &Block<Space>) {
        let (system, scratch) = (&*step.system, step.executor.scratch());
        (self.halvings, self.violation) = (0, None);
        self.layers.resize(block.unknowns.len(), Vec::new());
        for (copy, field) in self.layers.iter_mut().zip(&block.unknowns) {
            system.storage.layers[*field][0].clone_into(copy);
        }
        let zeros = || vec![0.0; system.problem.layout.len()];
        self.margins.resize_with(block.guarded.len(), zeros);
        TileLoop::new(system, scratch, &block.guards).for_each(|tile| {
            for (output, margins) in self.margins.iter_mut().enumerate() {
                margins[tile.indices.clone()].copy_from_slice(tile.output(output));
            }
        });
    }

    /// Whether the trial iterate keeps its distance from violating each assumption.
    pub fn is_feasible(&mut self, step: &mut Step, block: &Block<Space>) -> bool {
        let scratch = step.executor.scratch();
        let found = violation(step.system, scratch, block, Some(&self.margins));
        self.violation = self.violation.or(found);
        found.is_none()
    }

    /// Accepts a feasible trial iterate whose residual has fallen. Any finite residual will do after many halvings, and
    /// while the iteration refines rows that the norm does not see.
    pub fn accepts(&mut self, step: &mut Step, equations: &Equations, status: Status) -> bool {
        let norm = equations.residual_norm(step.system, step.executor.scratch());
        let is_lenient = status == Status::Refine || self.halvings >= DESCENT_HALVINGS;
        let accepted = norm < self.residual_norm || (is_lenient && norm.is_finite());
        if accepted {
            self.residual_norm = norm;
        }
        accepted
    }

    /// Returns to the iterate at which the search began.
    pub fn undo(&self, step: &mut Step, block: &Block<Space>) {
        for (copy, field) in self.layers.iter().zip(&block.unknowns) {
            step.system.storage.layers[*field][0].copy_from_slice(copy);
        }
    }

    /// Tries a half of the correction, a quarter, and so on. If none is accepted, the iterate stays as it is.
    pub fn backtrack(
        &mut self,
        step: &mut Step,
        equations: &Equations,
        linear: &SolverChain,
        status: Status,
    ) -> Result<(), Failure> {
        let block = &equations.block;
        while self.halvings < MAX_HALVINGS {
            self.halvings += 1;
            let (problem, storage) = (&step.system.problem, &mut step.system.storage);
            let length = 0.5f64.powi(self.halvings);
            linear.subtract(problem, storage, length);
            step.system.impose(&block.unknowns)?;
            if self.is_feasible(step, block) && self.accepts(step, equations, status) {
                break;
            }
            self.undo(step, block);
        }
        Ok(())
    }
}

/// Where the current iterate violates an assumption, or keeps too little of the positive `margins` of an earlier one.
pub(super) fn violation(
    system: &System,
    scratch: &mut Scratch,
    block: &Block<Space>,
    margins: Option<&[Vec<f64>]>,
) -> Option<Failure> {
    let problem = &system.problem;
    let found = TileLoop::new(system, scratch, &block.guards).find_map(|mut tile| {
        let assumptions = block.guarded.iter().enumerate();
        let mut checked = assumptions.filter(|(_, it)| system.can_check(**it));
        checked.find_map(|(output, &assumption)| {
            let bound = problem.schedule.assumptions[assumption].bound;
            let margins = margins.filter(|_| bound == Bound::Positive);
            let violates = |&(index, &value): &(usize, &f64)| {
                !bound.holds(value)
                    || margins.is_some_and(|it| value < LEAST_FRACTION * it[output][index])
            };
            let indices = tile.indices.clone();
            let values = tile.masked(output, &problem.assumptions[assumption], f64::INFINITY);
            let (index, &value) = indices.zip(values).find(violates)?;
            let point = problem.layout.point(index);
            Some(Failure::new(Cause::Assumption, assumption, point, value))
        })
    });
    problem.ranks.first_failure(found.map_or(Ok(()), Err)).err()
}
