//! The scratch memory of one thread.

use conserva_kernel::{Action, Pass};

use super::sample::BATCH;
use crate::problem::Problem;
use crate::storage::Buffer;
use crate::{Model, SetupError};

#[cfg_attr(test, derive(Default))]
pub(crate) struct Scratch {
    /// The outputs of the stages of a pass, on one tile.
    pub(super) locals: Buffer,
    /// For the interpreter.
    pub(super) registers: Buffer,
    /// The outputs of a closure's stage at one point.
    pub(super) closure: Vec<f64>,
}

impl Scratch {
    /// Enough for any pass of the problem.
    pub fn new(problem: &Problem, model: &dyn Model) -> Result<Self, SetupError> {
        let schedule = &problem.schedule;
        let actions = schedule.plans.iter().flat_map(|plan| &plan.actions);
        let passes = actions.flat_map(|action| match action {
            Action::Explicit(_, pass) => vec![pass],
            Action::Implicit(it) => vec![&it.prepare, &it.assemble, &it.floor, &it.guards],
        });
        let outputs = |pass: &Pass| pass.clone().map(|it| schedule.stages[it].outputs).sum();
        let counts = passes.chain([&schedule.check]).map(outputs);
        // A law's stage has two outputs.
        let locals = counts.fold(2, usize::max);
        let inputs = schedule.stages.iter().map(|stage| stage.inputs.len());
        let samples = (inputs.max().unwrap_or(0) + 2) * BATCH;
        let closures = (problem.replacements.iter()).map(|it| schedule.stages[it.stage].outputs);
        Ok(Scratch {
            closure: vec![0.0; closures.max().unwrap_or(0)],
            locals: Buffer::new(samples.max(locals * problem.layout.tile_len()))?,
            registers: Buffer::new(model.scratch())?,
        })
    }
}
