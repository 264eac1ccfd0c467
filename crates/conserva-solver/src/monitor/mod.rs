//! Follows the balance of each conservation law.
//!
//! The total is the density summed over the whole grid. Summed over the *checked* points, the law says that their
//! density changes by the flux through the two outer faces; the drift is what that fails by. Those are all points but
//! the ones at which a boundary condition takes the place of an equation, and what those gain is the boundary's reaction.

mod record;
mod region;

use conserva_kernel::{FieldSchedule, LawSchedule, Read};

use record::{Record, Sum, Sums, Totals};

use crate::SetupError;
use crate::error::refuse;
use crate::executor::{Scratch, TileLoop, sample};
use crate::problem::Problem;
use crate::storage::{Mask, Points};
use crate::system::System;

/// The balance of one law since its monitor began.
#[derive(Clone, Debug, PartialEq)]
pub struct Balance {
    /// The law's name.
    pub name: String,
    /// The density summed over the grid, times the cell width.
    pub total: f64,
    /// The total at the beginning.
    pub initial: f64,
    /// What has come in since then: the flux through the ends, and the reaction at prescribed values.
    pub inflow: f64,
    /// The size of the terms: those of the density over the grid, and those of the fluxes so far.
    pub scale: f64,
}

impl Balance {
    /// What the law fails by: round-off alone, if the scheme's equations were solved to round-off.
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

/// The terms of a density that are centred at one place, such as the nodes or the cells.
struct Part {
    stage: usize,
    /// The points at which it is summed.
    mask: Mask,
    /// Those that lie on an end, and count half.
    on_ends: Vec<isize>,
}

impl Part {
    fn new(problem: &Problem, stage: usize) -> Self {
        let reads: Vec<Read> = problem.schedule.reads(stage).collect();
        let (centred, mut on_ends) = region::centred_inside(problem, &reads);
        let points = region::readable(problem, &reads, centred);
        on_ends.retain(|point| points.contains(point));
        let mask = Mask::new(&problem.layout, points);
        Part {
            stage,
            mask,
            on_ends,
        }
    }

    fn at(&self, system: &System, scratch: &mut Scratch, point: isize) -> f64 {
        let index = system.problem.layout.index(point);
        sample(system, scratch, self.stage, index).value
    }
}

pub(crate) struct Monitor {
    pub name: String,
    parts: Vec<Part>,
    flux: usize,
    checked: Points,
    /// The indices of the two faces around the checked points.
    faces: [usize; 2],
    /// The step from which the law holds and its layers exist.
    first_step: u64,
    sums: Sums,
}

impl Monitor {
    /// A monitor for each law, unless the grid is too small to check it at any point. `equations` holds the points at
    /// which each field's equation is imposed, and `start` is the step from which they are.
    pub fn all(problem: &Problem, equations: &[Mask], start: u64) -> Vec<Self> {
        let laws = (problem.schedule.laws).chunk_by(|a, b| a.flux == b.flux && a.name == b.name);
        laws.filter_map(|parts| Monitor::new(problem, parts, equations, start))
            .collect()
    }

    fn new(problem: &Problem, law: &[LawSchedule], equations: &[Mask], start: u64) -> Option<Self> {
        let parts: Vec<Part> = law
            .iter()
            .map(|it| Part::new(problem, it.density))
            .collect();
        let (density, flux) = reads(problem, &parts, law[0].flux);
        let checked = region::checked(problem, equations, &density, &flux);
        (!checked.is_empty()).then(|| Monitor {
            name: law[0].name.clone(),
            parts,
            flux: law[0].flux,
            faces: match problem.grid.has_ends() {
                true => [checked.start, checked.end],
                // On a periodic grid both faces are the same one, and nothing crosses it from outside.
                false => [checked.end; 2],
            }
            .map(|point| problem.layout.index(point - 1)),
            checked,
            first_step: start + delay(&problem.schedule.fields, &density, &flux),
            sums: Sums::default(),
        })
    }

    /// Takes in the newest layers.
    pub fn observe(&mut self, system: &System, scratch: &mut Scratch) {
        let clock = system.clock;
        if clock.steps == self.first_step {
            self.sums.initial = self.totals(system, scratch);
        } else if clock.steps > self.first_step && system.problem.grid.spatial {
            let [left, right] = self.faces.map(|it| sample(system, scratch, self.flux, it));
            let sums = &mut self.sums;
            sums.through_faces
                .add(clock.step * (left.value - right.value));
            sums.absolute_flux += clock.step * (left.size + right.size);
        }
    }

    pub fn balance(&self, system: &System, scratch: &mut Scratch) -> Option<Balance> {
        let now = (system.clock.steps >= self.first_step).then(|| self.totals(system, scratch))?;
        let initial = self.sums.initial;
        Some(Balance {
            name: self.name.clone(),
            total: now.all,
            initial: initial.all,
            inflow: self.sums.through_faces.value() + (now.unchecked - initial.unchecked),
            scale: now.absolute.max(initial.absolute) + self.sums.absolute_flux,
        })
    }

    /// Its entry in a saved state of a run with these parameters.
    pub fn save(&self, params: &[f64]) -> (String, Vec<f64>) {
        let record = Record {
            sums: self.sums,
            first_step: Some(self.first_step),
            params,
        };
        (self.name.clone(), record.to_numbers())
    }

    /// Goes on from its entry among the `saved` ones. The system must hold the layers that were saved with them.
    pub fn restore(
        &mut self,
        system: &System,
        scratch: &mut Scratch,
        saved: &[(String, Vec<f64>)],
    ) -> Result<(), SetupError> {
        let own = saved.iter().find(|(name, _)| *name == self.name);
        let Some(record) = own.and_then(|(_, numbers)| Record::from_numbers(numbers)) else {
            refuse!(
                "the saved state has no balance of the law `{}`; use `restart`, or resume without monitors",
                self.name
            );
        };
        self.sums = record.sums;
        let Some(first_step) = record.first_step else {
            self.migrate(system, scratch);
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
        let (density, flux) = reads(problem, &self.parts, self.flux);
        let (now, initial) = (self.totals(system, scratch), saved.initial);
        let outside = self.outside(system, scratch, &region::interior(problem, &density, &flux));
        let drift =
            now.all - outside - (initial.all - initial.unchecked) - saved.through_faces.value();
        self.sums.initial.unchecked = now.unchecked;
        self.sums.through_faces.add(now.all - initial.all - drift);
    }

    fn totals(&self, system: &System, scratch: &mut Scratch) -> Totals {
        let (mut lanes, mut absolute) = ([Sum::default(); 8], 0.0);
        for part in &self.parts {
            TileLoop::new(system, scratch, &(part.stage..part.stage + 1)).for_each(|mut tile| {
                for values in tile.masked(0, &part.mask, 0.0).chunks(lanes.len()) {
                    for (sum, value) in lanes.iter_mut().zip(values) {
                        sum.add(*value);
                    }
                }
                absolute += tile.masked(1, &part.mask, 0.0).iter().sum::<f64>();
            });
            for &point in &part.on_ends {
                lanes[0].add(-part.at(system, scratch, point) / 2.0);
            }
        }
        let mut all = Sum::default();
        for lane in lanes {
            all.add(lane.sum);
            all.add(lane.error);
        }
        Totals {
            all: all.value() * system.problem.grid.step(),
            unchecked: self.outside(system, scratch, &self.checked),
            absolute: absolute * system.problem.grid.step(),
        }
    }

    /// By how much the total exceeds the plain sum over `points`. They differ only near the ends.
    fn outside(&self, system: &System, scratch: &mut Scratch, points: &Points) -> f64 {
        let mut sum = 0.0;
        for part in &self.parts {
            let (own, mut density) = (&part.mask.points, |point| part.at(system, scratch, point));
            sum += beyond(own, points).map(&mut density).sum::<f64>();
            sum -= beyond(points, own).map(&mut density).sum::<f64>();
            sum -= part.on_ends.iter().copied().map(density).sum::<f64>() / 2.0;
        }
        sum * system.problem.grid.step()
    }
}

/// What a law's density reads, and what its flux does.
fn reads(problem: &Problem, parts: &[Part], flux: usize) -> (Vec<Read>, Vec<Read>) {
    let density = parts.iter().flat_map(|it| problem.schedule.reads(it.stage));
    (density.collect(), problem.schedule.reads(flux).collect())
}

/// The points that are not among `others`.
fn beyond(points: &Points, others: &Points) -> impl Iterator<Item = isize> + use<> {
    let after = points.start.max(others.end).max(others.start)..points.end;
    (points.start..points.end.min(others.start)).chain(after)
}

/// How many steps pass before a law holds.
///
/// A density that reaches as far back as a field's own equation rests on that equation at an earlier step,
/// which initial data need not satisfy. A flux only needs its layers to exist.
fn delay(fields: &[FieldSchedule], density: &[Read], flux: &[Read]) -> u64 {
    let own_depth = |field: usize| {
        let own = fields[field].reads.iter().filter(|it| it.field == field);
        own.map(|read| read.age).max().unwrap_or(0)
    };
    let density = density
        .iter()
        .map(|read| (read.age + 1).saturating_sub(own_depth(read.field)));
    let flux = flux
        .iter()
        .map(|read| read.age.saturating_sub(fields[read.field].depth.max(1)));
    density.chain(flux).max().unwrap_or(0) as u64
}
