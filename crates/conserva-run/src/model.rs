//! What a run asks of a model.

use std::fs::File;
use std::io::{self, BufReader, Write};

use conserva_solver::Balance;
use conserva_verify::Verdict;

use crate::{Case, Description, Profile, Result, Settings};

/// Something that a case file can run: a scheme file, or a model with its own keys.
pub trait Model: Send + Sync {
    /// The keys that it reads at the top level of a case, besides those that every case has.
    fn keys(&self) -> &[&str];

    /// What it is, for reports.
    fn describe(&self, case: &Case) -> Result<Description>;

    /// The laws that it claims but does not monitor, with their verdicts. Those that an attribute expects are left out.
    fn unproved_laws(&self) -> &[(String, Verdict)] {
        &[]
    }

    /// Sets a run up, from the initial data or from what [`Simulation::save`] gave.
    fn start(
        &self,
        case: &Case,
        settings: &Settings,
        saved: Option<&[u8]>,
    ) -> Result<Box<dyn Simulation>>;

    /// Likewise on [several ranks](Settings::ranks), which all succeed or all fail. Each reads its own part of `saved`.
    fn start_on_ranks(
        &self,
        case: &Case,
        _settings: &Settings,
        _saved: Option<BufReader<File>>,
    ) -> Result<Box<dyn Simulation>> {
        Err(case.get("model").error("this model runs on one rank only"))
    }
}

/// A model's solution, as it advances in time.
pub trait Simulation {
    /// Takes one step and returns the number of Newton iterations. After a failure the state is unchanged.
    fn step(&mut self) -> Result<usize>;

    /// The current values. Names, order and points are the same at every step, and asking changes no later step.
    fn profiles(&mut self) -> Vec<Profile>;

    /// For each pair, the profile with that index so many steps after the time reached, if the model can give it.
    fn layers(&mut self, wanted: &[(usize, f64)]) -> Vec<Option<Profile>> {
        vec![None; wanted.len()]
    }

    /// What a profile gains in one period of each space axis.
    fn jumps(&self, _profile: &str) -> [f64; 3] {
        [0.0; 3]
    }

    /// The exact values at the profile's points and time, if the model knows them.
    fn exact(&self, _profile: &Profile) -> Option<Vec<f64>> {
        None
    }

    /// The balance of each monitored law.
    fn balances(&mut self) -> Vec<Balance>;

    /// Whether a law of its description is monitored, now or from a later step.
    fn is_monitored(&self, _law: &str) -> bool {
        true
    }

    /// What the total of a balance or a dissipation law has gained from its source.
    fn source(&self, _law: &str) -> Option<f64> {
        None
    }

    /// All that is needed to continue bit for bit.
    fn save(&self) -> Vec<u8>;

    /// Writes that for the whole grid. On several ranks it is the first one's `out` that gets it.
    fn write_state(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(&self.save())
    }
}
