//! Keeps the layers, the boundary values and the model's constants at the time of the clock.

use std::collections::BTreeSet;
use std::mem::take;

use conserva_kernel::{PerAxis, Schedule, Space, Structure};

use crate::boundary::{Fault, Filling, GhostMap, Layers};
use crate::error::{Failure, short};
use crate::evaluator::Evaluator;
use crate::grid::Clock;
use crate::problem::{Geometry, Problem};
use crate::ranks::halo;
use crate::runtime::InstructionSet;
use crate::storage::{Buffer, Layout, Storage, grow, layers_read};
use crate::{Cause, Grid, Model, SetupError};

/// A problem with its solution so far.
pub(crate) struct System {
    pub problem: Problem,
    pub evaluator: Evaluator,
    pub storage: Storage,
    pub clock: Clock,
    pub messages: halo::Buffers,
}

/// A copy of the layers and the clock, to return to after trial steps.
pub(crate) struct Snapshot {
    clock: Clock,
    /// The layers of each field by age, with their ghosts.
    pub layers: Vec<Vec<Vec<f64>>>,
}

impl System {
    /// Claims the layers, which hold zeros. The instruction set is the widest that the model may use.
    pub fn new(
        (model, widest): (Box<dyn Model>, InstructionSet),
        (schedule, structure): (Schedule<Space>, Structure),
        grid: Grid,
        geometry: Geometry,
        clock: Clock,
    ) -> Result<Self, SetupError> {
        let instruction_set = match geometry.layout.lanes {
            1 => InstructionSet::SCALAR,
            _ => widest,
        };
        let mut system = System {
            evaluator: Evaluator::new(model, instruction_set, &schedule, &grid, clock.step)?,
            storage: Storage::new(&schedule, &grid, &geometry.layout)?,
            problem: Problem::new(schedule, structure, grid, geometry, clock.step)?,
            clock,
            messages: halo::Buffers::default(),
        };
        // A resumed run computes the ghosts of its earlier layers again, from the fields that their conditions read.
        let problem = &system.problem;
        let reads = problem.rules.iter().flat_map(|rules| rules.reads());
        for (own, field, age) in BTreeSet::from_iter(reads.map(|(own, it)| (own, it.0, it.1))) {
            let count = layers_read(&problem.schedule, own) + age + 1;
            grow(
                &mut system.storage.layers[field],
                count,
                problem.layout.len(),
            )?;
        }
        Ok(system)
    }

    /// Sets the clock to so many steps after its start.
    pub fn set_steps(&mut self, steps: u64) {
        self.clock.steps = steps;
        self.evaluator.set_time(self.clock.time(0));
    }

    /// Moves on by one step, whose layers are still to be computed.
    pub fn begin_step(&mut self) {
        self.storage.rotate();
        self.set_steps(self.clock.steps + 1);
    }

    /// Undoes [`System::begin_step`].
    pub fn abandon_step(&mut self) {
        self.storage.rotate_back();
        self.set_steps(self.clock.steps - 1);
    }

    pub fn snapshot(&self) -> Snapshot {
        let layers = self.storage.layers.iter().enumerate();
        let layers = layers.map(|(field, layers)| {
            let valid = &layers[..self.valid_layers(field)];
            valid.iter().map(|layer| layer.to_vec()).collect()
        });
        Snapshot {
            clock: self.clock,
            layers: layers.collect(),
        }
    }

    pub fn restore(&mut self, snapshot: &Snapshot) {
        for (layers, saved) in self.storage.layers.iter_mut().zip(&snapshot.layers) {
            for (layer, saved) in layers.iter_mut().zip(saved) {
                layer.copy_from_slice(saved);
            }
        }
        self.clock = snapshot.clock;
        self.set_steps(self.clock.steps);
    }

    pub fn layer_time(&self, field: usize, age: usize) -> f64 {
        self.clock
            .layer_time(&self.problem.schedule.fields[field], age)
    }

    /// How many layers of a field hold values after so many steps.
    fn layers_after(&self, field: usize, steps: u64) -> usize {
        let given = self.problem.schedule.fields[field].depth.max(1) as u64;
        (given + steps).min(self.storage.layers[field].len() as u64 - 1) as usize
    }

    /// How many layers of a field hold values between steps.
    pub fn valid_layers(&self, field: usize) -> usize {
        self.layers_after(field, self.clock.steps)
    }

    /// How many layers of a field come before the step in progress.
    pub fn earlier_layers(&self, field: usize) -> usize {
        self.layers_after(field, self.clock.steps - 1)
    }

    /// Whether the step in progress has every layer that an assumption reads.
    pub fn can_check(&self, assumption: usize) -> bool {
        let mut reads = self.problem.schedule.assumptions[assumption].reads.iter();
        reads.all(|read| read.age <= self.earlier_layers(read.field))
    }

    /// Applies the boundary conditions to the newest layers of these fields. One that reads the solution may leave NaN,
    /// since a line search can step back from that.
    pub fn impose(&mut self, fields: &[usize]) -> Result<(), Failure> {
        if self.problem.rules.is_some() {
            return failure(
                self.apply_rules(fields, 0.0)
                    .filter(|it| !it.reads_solution),
            );
        }
        if self.problem.slab.is_some() {
            let mut layers = Vec::from_iter(
                fields
                    .iter()
                    .map(|it| take(&mut self.storage.layers[*it][0])),
            );
            let outcome = self.impose_on_slab(fields, &mut layers, |_, _| Ok(()));
            for (field, layer) in fields.iter().zip(layers) {
                self.storage.layers[*field][0] = layer;
            }
            return outcome;
        }
        fields.iter().try_for_each(|&field| {
            let (time, layer) = (
                self.layer_time(field, 0),
                &mut self.storage.layers[field][0],
            );
            let imposed = self.problem.ghosts[field].impose(&self.problem.layout, layer, time);
            imposed.map_err(|point| Failure::new(Cause::Boundary, field, point, f64::NAN))
        })
    }

    /// Likewise for `layers` that are out of the storage, with the halos. Only the planes that the neighbours need must be
    /// computed already: `interior` does the rest while those travel. All ranks get the same outcome.
    pub fn impose_on_slab(
        &mut self,
        fields: &[usize],
        layers: &mut [Buffer],
        mut interior: impl FnMut(&System, &mut [Buffer]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let mut outcome = Ok(());
        // A condition without a value fails again below.
        _ = self.on_ghosts(fields, layers, GhostMap::prescribe);
        let (mut messages, problem) = (take(&mut self.messages), &self.problem);
        if let Some(slab) = &problem.slab {
            let place = (&problem.ranks, &problem.layout);
            slab.exchange(place, layers, &mut messages, |layers| {
                outcome = interior(self, layers)
            });
        }
        self.messages = messages;
        let outcome = outcome
            .and(self.on_ghosts(fields, layers, GhostMap::prescribe))
            .and(self.on_ghosts(fields, layers, GhostMap::fill));
        self.problem.ranks.first_failure(outcome)
    }

    fn on_ghosts(
        &mut self,
        fields: &[usize],
        layers: &mut [Buffer],
        apply: impl Fn(&mut GhostMap, &Layout, &mut [f64], f64) -> Result<(), isize>,
    ) -> Result<(), Failure> {
        fields.iter().zip(layers).try_for_each(|(&field, layer)| {
            let (time, problem) = (self.layer_time(field, 0), &mut self.problem);
            let applied = apply(&mut problem.ghosts[field], &problem.layout, layer, time);
            applied.map_err(|point| Failure::new(Cause::Boundary, field, point, f64::NAN))
        })
    }

    /// Likewise at the end of a step, where every condition must have a value. Only rules need it.
    pub fn impose_finally(&mut self, fields: &[usize]) -> Result<(), Failure> {
        failure(self.apply_rules(fields, 0.0))
    }

    /// Imposes the conditions, with each that reads the solution moved by this fraction of the size of its terms.
    pub fn disturb_conditions(&mut self, fields: &[usize], fraction: f64) {
        self.apply_rules(fields, fraction);
    }

    /// The age of each field's oldest layer, in the step in progress.
    fn oldest_layers(&self) -> Vec<usize> {
        let fields = 0..self.storage.layers.len();
        fields.map(|field| self.earlier_layers(field)).collect()
    }

    /// What the rules do with each field in a step, if they fill these.
    fn fillings(&self, fields: &[usize]) -> Vec<Option<Filling>> {
        let filling = |field| Filling {
            prescribes: !self.problem.is_frozen(field),
            time: self.layer_time(field, 0),
        };
        let all = 0..self.storage.layers.len();
        all.map(|it| fields.contains(&it).then(|| filling(it)))
            .collect()
    }

    fn apply_rules(&mut self, fields: &[usize], disturbance: f64) -> Option<Fault> {
        let (oldest, fillings) = (self.oldest_layers(), self.fillings(fields));
        let layers = Layers::new(&mut self.storage, 0, &oldest);
        (self.problem.rules.as_mut()?).fill(&self.problem.layout, layers, &fillings, disturbance)
    }

    /// Takes the derivatives of these fields' conditions at the current iterate.
    #[inline]
    pub fn linearize_conditions(&mut self, fields: &[usize]) {
        let has_rules = self.problem.rules.is_some();
        let given = has_rules.then(|| (self.oldest_layers(), self.fillings(fields)));
        if let Some((rules, (oldest, fillings))) = self.problem.rules.as_mut().zip(given) {
            rules.linearize(Layers::new(&mut self.storage, 0, &oldest), &fillings);
        }
    }

    /// Between steps, brings the ghosts of all layers up to date with the fields that their conditions read. It fails if
    /// one that a step reads has no value.
    pub fn refresh_ghosts(&mut self) -> Result<(), SetupError> {
        if self.problem.rules.is_none() {
            return Ok(());
        }
        let (fields, mut outcome) = (0..self.storage.layers.len(), Ok(()));
        let oldest = Vec::from_iter(fields.clone().map(|field| self.valid_layers(field) - 1));
        for age in 0..=oldest.iter().copied().max().unwrap_or(0) {
            let fillings = Vec::from_iter(fields.clone().map(|field| {
                let (prescribes, time) = (false, self.layer_time(field, age));
                (age <= oldest[field]).then_some(Filling { prescribes, time })
            }));
            let (layers, problem) = (
                Layers::new(&mut self.storage, age, &oldest),
                &mut self.problem,
            );
            let fault = (problem.rules.as_mut())
                .and_then(|it| it.fill(&problem.layout, layers, &fillings, 0.0));
            if let Some(it) = fault.filter(|it| age < problem.schedule.fields[it.field].depth) {
                let time = self.layer_time(it.field, age);
                outcome = outcome.and(Err(self.boundary_error(it.field, it.point, time)));
            }
        }
        outcome
    }

    /// Overwrites a layer with one value for each point, and fills in its ghosts.
    pub fn load(&mut self, field: usize, age: usize, values: &[f64]) -> Result<(), SetupError> {
        self.copy_in(field, age, values);
        if self.problem.rules.is_some() {
            // A condition may read a field that is still to be loaded, so only the last refresh can fail.
            _ = self.refresh_ghosts();
            return Ok(());
        }
        let (time, problem) = (self.layer_time(field, age), &mut self.problem);
        let layer = &mut self.storage.layers[field][age];
        if let Some(slab) = &problem.slab {
            let (place, layers) = (
                (&problem.ranks, &problem.layout),
                std::slice::from_mut(layer),
            );
            slab.exchange(place, layers, &mut self.messages, |_| {});
        }
        let filled = problem.ghosts[field].fill(&problem.layout, layer, time);
        (self.problem.ranks).agree(filled.map_err(|point| self.boundary_error(field, point, time)))
    }

    /// Overwrites the points of a layer, and leaves its ghosts.
    pub fn copy_in(&mut self, field: usize, age: usize, mut values: &[f64]) {
        let layer = &mut self.storage.layers[field][age];
        for run in self.problem.layout.runs(&self.problem.points(field)) {
            let own;
            (own, values) = values.split_at(run.len);
            match run.step {
                1 => layer[run.start..][..run.len].copy_from_slice(own),
                _ => run
                    .indices()
                    .zip(own)
                    .for_each(|(index, value)| layer[index] = *value),
            }
        }
    }

    /// Says that a field's condition has no value at a point.
    pub fn boundary_error(&self, field: usize, point: isize, time: f64) -> SetupError {
        let (problem, time) = (&self.problem, short(time));
        let name = &problem.schedule.fields[field].name;
        let (side, place) = match (problem.grid.is_box(), point) {
            (true, _) => ("", problem.words_for(point, PerAxis::default())),
            (false, 0) => (" left", String::new()),
            (false, _) => (" right", String::new()),
        };
        SetupError::Invalid(format!(
            "the{side} boundary condition of `{name}` has no finite value{place} at time {time}"
        ))
    }

    /// Takes the values that the `fixed` ends of a field keep from its newest layer.
    pub fn keep_fixed_ends(&mut self, field: usize) {
        let layer = &self.storage.layers[field][0];
        self.problem.ghosts[field].set_initial(&self.problem.layout, layer);
        if let Some(rules) = &mut self.problem.rules {
            rules.set_initial(field, layer);
        }
    }
}

fn failure(fault: Option<Fault>) -> Result<(), Failure> {
    let failure = |it: Fault| Failure::new(Cause::Boundary, it.field, it.point, f64::NAN);
    fault.map(failure).map_or(Ok(()), Err)
}
