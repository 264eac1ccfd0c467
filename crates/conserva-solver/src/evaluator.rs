//! A model with the constants that its stages read.

use conserva_kernel::{Block, Schedule, Space};

use crate::error::refuse;
use crate::runtime::{Env, InstructionSet};
use crate::{Grid, Model, SetupError};

pub(crate) struct Evaluator {
    pub model: Box<dyn Model>,
    pub instruction_set: InstructionSet,
    /// The parameters, the steps, the time, and the constants derived from them.
    constants: Vec<f64>,
    param_count: usize,
    first_derived: usize,
}

impl Evaluator {
    /// The derived constants have no values until [`Evaluator::set_time`] is called.
    pub fn new(
        model: Box<dyn Model>,
        instruction_set: InstructionSet,
        schedule: &Schedule<Space>,
        grid: &Grid,
        time_step: f64,
    ) -> Result<Self, SetupError> {
        let mut constants = model.params()?;
        check_params(schedule, &constants)?;
        constants.push(time_step);
        constants.extend(grid.axes().map(|axis| axis.step()));
        let first_derived = constants.len() + 1;
        constants.resize(first_derived + schedule.constants, 0.0);
        Ok(Evaluator {
            model,
            instruction_set,
            constants,
            param_count: schedule.params.len(),
            first_derived,
        })
    }

    /// Derives the constants for a time.
    pub fn set_time(&mut self, time: f64) {
        let (constants, derived) = self.constants.split_at_mut(self.first_derived);
        constants[self.first_derived - 1] = time;
        let env = Env {
            constants,
            functions: &*self.model,
        };
        self.model.derive_constants(&env, derived);
    }

    pub fn env(&self) -> Env<'_> {
        Env {
            constants: &self.constants,
            functions: &*self.model,
        }
    }

    /// The values of the parameters.
    pub fn params(&self) -> &[f64] {
        &self.constants[..self.param_count]
    }

    /// The derived constants follow at the next [`Evaluator::set_time`].
    pub fn set_params(
        &mut self,
        schedule: &Schedule<Space>,
        params: &[f64],
    ) -> Result<(), SetupError> {
        check_params(schedule, params)?;
        self.constants[..self.param_count].copy_from_slice(params);
        Ok(())
    }

    /// The factor that turns what a block assembles into its residuals and their derivatives.
    pub fn scale(&self, block: &Block<Space>) -> f64 {
        block.scale.map_or(1.0, |constant| self.constants[constant])
    }
}

fn check_params(schedule: &Schedule<Space>, params: &[f64]) -> Result<(), SetupError> {
    if let Some(bad) = params.iter().position(|value| !value.is_finite()) {
        let (name, value) = (&schedule.params[bad].name, params[bad]);
        refuse!("the parameter `{name}` must be a finite number, but is {value}");
    }
    Ok(())
}
