//! Follows the balance of each conservation law.
//!
//! The total is the density summed over the whole grid. Summed over the *checked* points, the law says that their
//! density changes by the flux through the outer faces; the drift is what that fails by. Those are all points but
//! the ones at which a boundary condition or a closure takes the place of an equation, and what those gain is the boundary's reaction.

mod checked;
mod density;
mod faces;
mod record;
mod region;
mod source;

use conserva_kernel::{LawRole, LawSchedule, MAX_SPACE_AXES, Schedule, Space};

use checked::Checked;
use density::Density;
use faces::Faces;
pub(crate) use record::Sum;
use record::{Record, Sums};
use region::LawReads;
use source::{Gains, Source};

use crate::SetupError;
use crate::error::refuse;
use crate::executor::Scratch;
use crate::grid::Region;
use crate::problem::Problem;
use crate::storage::Mask;
use crate::system::System;

/// The balance of one law since its monitor began.
#[derive(Clone, Debug, PartialEq)]
pub struct Balance {
    /// The law's name.
    pub name: String,
    /// The density summed over the grid, times the size of a cell.
    pub total: f64,
    /// The total at the beginning.
    pub initial: f64,
    /// What has come in since then: the flux through the ends, and the reaction at prescribed values.
    /// For a balance or a dissipation law it includes the [source](crate::Stepper::source).
    pub inflow: f64,
    /// The size of the terms: those of the density over the grid, and those of the fluxes so far.
    pub scale: f64,
}

impl Balance {
    /// What the law fails by: round-off alone, if the scheme's equations were solved to round-off.
    /// For a dissipation law it is the sum of the steps' changes of the wrong sign.
    pub fn drift(&self) -> f64 {
        self.total - self.initial - self.inflow
    }

    /// The drift as a fraction of the size of the terms.
    pub fn relative_drift(&self) -> f64 {
        if self.drift() == 0.0 {
            0.0
        } else {
            self.drift() / self.scale
        }
    }
}

pub(crate) struct Monitor {
    pub name: String,
    law: Vec<LawSchedule<Space>>,
    density: Density,
    source: Option<Source>,
    gains: Gains,
    faces: Vec<Faces>,
    /// The step from which the law holds and its layers exist.
    first_step: u64,
    sums: Sums,
}

impl Monitor {
    /// A monitor for each law, unless the grid is too small to check it at any point. `equations` holds the points at
    /// which each field's equation is imposed, and `start` is the step from which they are.
    pub fn all(problem: &Problem, equations: &[Mask], start: u64) -> Vec<Self> {
        let entries = problem.schedule.laws.iter().enumerate();
        let entries = Vec::from_iter(entries.map(|(at, it)| (it, problem.structure.law_role(at))));
        let laws = entries.chunk_by(|(a, _), (b, _)| a.flux == b.flux && a.name == b.name);
        laws.filter_map(|parts| Monitor::new(problem, parts, equations, start))
            .collect()
    }

    fn new(
        problem: &Problem,
        parts: &[(&LawSchedule<Space>, LawRole)],
        equations: &[Mask],
        start: u64,
    ) -> Option<Self> {
        let [law, written] = &[false, true].map(|is_source| {
            let own = parts
                .iter()
                .filter(|it| (it.1 == LawRole::Source) == is_source);
            Vec::from_iter(own.map(|it| it.0.clone()))
        });
        let reads = |along| reads(problem, law, written, along);
        let checked = problem.axes.iter().enumerate().map(|(along, axis)| {
            // A law says nothing of a closure.
            let own = |(field, it): (usize, &Mask)| axis.between_closures(field, &it.region[along]);
            let equations = Vec::from_iter(equations.iter().enumerate().map(own));
            region::checked(axis, &equations, &reads(along))
        });
        let region = Some(Region::from_iter(checked)).filter(|it| !it.is_empty())?;
        let checked = match parts[0].1 {
            LawRole::Falling | LawRole::Rising => Checked::as_density(problem, law, region),
            LawRole::Density | LawRole::Source => Checked::evenly(region),
        };
        let faces = |along| Faces::new(problem, along, law[0].flux[along], &checked);
        Some(Monitor {
            name: law[0].name.clone(),
            law: law.to_vec(),
            density: Density::new(problem, law, &checked),
            source: Source::new(
                parts[0].1,
                (!written.is_empty()).then(|| Density::new(problem, written, &checked)),
            ),
            gains: Gains::default(),
            faces: (0..problem.grid.space_axes()).map(faces).collect(),
            first_step: start + delay(&problem.schedule, &reads(0)),
            sums: Sums::default(),
        })
    }

    /// Takes in the newest layers.
    pub fn observe(&mut self, system: &System, scratch: &mut Scratch) {
        let (clock, sums) = (system.clock, &mut self.sums);
        if clock.steps == self.first_step {
            sums.initial = self.density.totals(system, scratch);
        }
        if clock.steps > self.first_step {
            let mut fluxes = [[0.0; 2]; MAX_SPACE_AXES];
            for (faces, flux) in self.faces.iter().zip(&mut fluxes) {
                *flux = faces.inflow(system, scratch);
            }
            system.problem.ranks.sum(fluxes.as_flattened_mut());
            for (faces, [inflow, size]) in self.faces.iter().zip(fluxes) {
                (sums.through_faces).add(clock.step * faces.area * inflow);
                sums.absolute_flux += clock.step * faces.area * size;
            }
        }
        if let Some(source) = self
            .source
            .as_ref()
            .filter(|_| clock.steps > self.first_step)
        {
            let mut gains = self.gains;
            let drift =
                |scratch: &mut Scratch| self.balance(system, scratch).map_or(0.0, |it| it.drift());
            source.add_step(&mut gains, system, scratch, drift);
            self.gains = gains;
        }
    }

    /// What the total has gained from the source, if the law has one.
    pub fn source(&self) -> Option<f64> {
        self.source.as_ref().map(|_| self.gains.all.value())
    }

    pub fn balance(&self, system: &System, scratch: &mut Scratch) -> Option<Balance> {
        let has_begun = system.clock.steps >= self.first_step;
        let now = has_begun.then(|| self.density.totals(system, scratch))?;
        let (initial, gains) = (self.sums.initial, self.gains);
        let reaction = now.unchecked - initial.unchecked - gains.unchecked.value();
        Some(Balance {
            name: self.name.clone(),
            total: now.all,
            initial: initial.all,
            inflow: self.sums.through_faces.value() + reaction + gains.all.value(),
            scale: now.absolute.max(initial.absolute) + self.sums.absolute_flux + gains.absolute,
        })
    }

    /// The name under which its gains are saved. No law can have it.
    fn name_of_gains(&self) -> String {
        format!("source of {}", self.name)
    }

    /// Its entries in a saved state of a run with these parameters.
    pub fn save(&self, params: &[f64]) -> Vec<(String, Vec<f64>)> {
        let record = Record {
            sums: self.sums,
            first_step: Some(self.first_step),
            params,
        };
        let mut entries = vec![(self.name.clone(), record.to_numbers())];
        entries.extend(
            self.source()
                .map(|_| (self.name_of_gains(), self.gains.to_numbers())),
        );
        entries
    }

    /// Goes on from its entry among the `saved` ones. The system must hold the layers that were saved with them.
    pub fn restore(
        &mut self,
        system: &System,
        scratch: &mut Scratch,
        saved: &[(String, Vec<f64>)],
    ) -> Result<(), SetupError> {
        let entry = |name: &str| saved.iter().find(|it| it.0 == name).map(|it| &it.1[..]);
        let gains = match self.source {
            Some(_) => entry(&self.name_of_gains()).and_then(Gains::from_numbers),
            None => Some(Gains::default()),
        };
        let Some((record, gains)) = entry(&self.name).and_then(Record::from_numbers).zip(gains)
        else {
            refuse!(
                "the saved state has no balance of the law `{}`; use `restart`, or resume without monitors",
                self.name
            );
        };
        (self.sums, self.gains) = (record.sums, gains);
        let Some(first_step) = record.first_step else {
            self.migrate(system, scratch);
            // Version 0.1.0 may have found another density, whose drift says nothing of this one's.
            if system.problem.structure.found_laws.contains(&self.name) {
                let drift = self.balance(system, scratch).map_or(0.0, |it| it.drift());
                match system.problem.grid.has_ends() {
                    true => self.sums.through_faces.add(drift),
                    false => self.sums.initial.all += drift,
                }
            }
            return Ok(());
        };
        self.first_step = first_step;
        let params = system.evaluator.params();
        if record.params.len() != params.len() {
            refuse!("the saved state is of a scheme with other parameters");
        }
        if let Some(it) = (0..params.len()).find(|it| record.params[*it] != params[*it]) {
            refuse!(
                "the state was saved with `{}` = {}, not {}, so its balances do not carry over; `restart` begins new ones",
                system.problem.schedule.params[it].name,
                record.params[it],
                params[it]
            );
        }
        Ok(())
    }

    /// Converts sums whose faces lie around [`region::interior`]. The initial total and the drift carry over.
    fn migrate(&mut self, system: &System, scratch: &mut Scratch) {
        let (problem, saved) = (&system.problem, self.sums);
        (self.sums.initial.unchecked, self.sums.through_faces) = (0.0, Sum::default());
        if !problem.grid.has_ends() || system.clock.steps < self.first_step {
            return;
        }
        let (now, initial) = (self.density.totals(system, scratch), saved.initial);
        let interior = region::interior(&problem.axes[0], &reads(problem, &self.law, &[], 0));
        let old = Density::new(
            problem,
            &self.law,
            &Checked::evenly(Region::from_iter([interior])),
        );
        let outside = old.totals(system, scratch).unchecked;
        let drift =
            now.all - outside - (initial.all - initial.unchecked) - saved.through_faces.value();
        self.sums.initial.unchecked = now.unchecked;
        self.sums.through_faces.add(now.all - initial.all - drift);
    }
}

fn reads(
    problem: &Problem,
    law: &[LawSchedule<Space>],
    source: &[LawSchedule<Space>],
    along: usize,
) -> LawReads {
    let of = |stage| (problem.schedule.reads(stage)).map(move |read| read.along(along));
    let others = (0..problem.axes.len()).filter(|axis| *axis != along);
    let across = others
        .map(|axis| law[0].flux[axis])
        .chain(source.iter().map(|it| it.density));
    LawReads {
        density: law.iter().flat_map(|part| of(part.density)).collect(),
        flux: of(law[0].flux[along]).collect(),
        across: across.flat_map(of).collect(),
    }
}

/// How many steps pass before a law holds.
///
/// A density that reaches as far back as a field's own equation rests on that equation at an earlier step,
/// which initial data need not satisfy. A flux only needs its layers to exist.
fn delay(Schedule { fields, .. }: &Schedule<Space>, law: &LawReads) -> u64 {
    let own_depth = |field: usize| {
        let own = fields[field].reads.iter().filter(|it| it.field == field);
        own.map(|read| read.age).max().unwrap_or(0)
    };
    let density = law
        .density
        .iter()
        .map(|read| (read.age + 1).saturating_sub(own_depth(read.field)));
    let flux = (law.flux.iter().chain(&law.across))
        .map(|read| read.age.saturating_sub(fields[read.field].depth.max(1)));
    density.chain(flux).max().unwrap_or(0) as u64
}
