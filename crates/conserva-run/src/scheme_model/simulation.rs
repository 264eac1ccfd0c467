//! A stepper as the simulation of a run.

use conserva_solver::{Balance, Stepper};

use crate::{Error, Profile, Result, Simulation};

pub(super) struct Stepping {
    pub stepper: Stepper,
    /// Whether its one step solves a steady problem.
    pub steady: bool,
}

impl Simulation for Stepping {
    fn step(&mut self) -> Result<usize> {
        match self.stepper.step() {
            Ok(report) => Ok(report.iterations),
            Err(error) if self.steady => Err(Error::Step(format!("{error:#}"))),
            Err(error) => Err(Error::Step(error.to_string())),
        }
    }

    fn profiles(&mut self) -> Vec<Profile> {
        let steps = Vec::from_iter(self.stepper.grid().axes().map(|axis| axis.step()));
        self.stepper
            .synchronized(|field| Profile::of(&field, &steps))
    }

    fn balances(&mut self) -> Vec<Balance> {
        self.stepper.balances()
    }

    fn source(&self, law: &str) -> Option<f64> {
        self.stepper.source(law)
    }

    fn save(&self) -> Vec<u8> {
        self.stepper.state().to_bytes()
    }
}
