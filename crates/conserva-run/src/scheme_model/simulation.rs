//! A stepper as the simulation of a run.

use std::io::{self, Write};

use conserva_solver::{Balance, Stepper};

use crate::profile::Place;
use crate::{Error, Profile, Result, Simulation};

pub(super) struct Stepping {
    pub stepper: Stepper,
    /// Whether its one step solves a steady problem.
    pub steady: bool,
    /// What each field gains in one period of each axis.
    pub jumps: Vec<(String, Place)>,
}

impl Stepping {
    fn space_steps(&self) -> Vec<f64> {
        self.stepper.grid().axes().map(|axis| axis.step()).collect()
    }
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
        let steps = self.space_steps();
        self.stepper
            .synchronized(|field| Profile::of(&field, &steps))
    }

    fn layers(&mut self, wanted: &[(usize, f64)]) -> Vec<Option<Profile>> {
        let (now, step, steps) = (
            self.stepper.time(),
            self.stepper.time_step(),
            self.space_steps(),
        );
        // How many steps the newest layer of a field lies after a wanted one.
        let age = |stepper: &Stepper, &(field, time): &(usize, f64)| {
            let newest = stepper.fields().nth(field)?;
            Some(((newest.time() - now) / step - time).round() as i64)
        };
        let ahead = wanted.iter().filter_map(|it| age(&self.stepper, it)).min();
        let mut found = vec![None; wanted.len()];
        self.stepper
            .look_ahead(-ahead.unwrap_or(0).min(0) as usize, |stepper, _| {
                for (wanted, found) in wanted.iter().zip(&mut found).filter(|it| it.1.is_none()) {
                    let age = age(stepper, wanted).and_then(|it| usize::try_from(it).ok());
                    let layer = age.and_then(|it| stepper.fields().nth(wanted.0)?.earlier(it));
                    *found = layer.map(|it| Profile::of(&it, &steps));
                }
            });
        found
    }

    fn jumps(&self, profile: &str) -> Place {
        let own = self.jumps.iter().find(|it| it.0 == profile);
        own.map_or_else(Place::default, |it| it.1)
    }

    fn balances(&mut self) -> Vec<Balance> {
        self.stepper.balances()
    }

    fn is_monitored(&self, law: &str) -> bool {
        self.stepper.is_monitored(law)
    }

    fn source(&self, law: &str) -> Option<f64> {
        self.stepper.source(law)
    }

    fn save(&self) -> Vec<u8> {
        self.stepper.state().to_bytes()
    }

    fn write_state(&self, out: &mut dyn Write) -> io::Result<()> {
        self.stepper.write_state(out)
    }
}
