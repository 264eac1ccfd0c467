//! Runs the passes of a model over the whole grid, on all threads.

mod closures;
mod partitioner;
mod sample;
mod scratch;
mod tile;
mod tile_loop;

use std::mem::{swap, take};
use std::ops::Range;

use conserva_kernel::{MAX_STORED, Pass};

pub(crate) use partitioner::{Chunk, Partitioner};
pub(crate) use sample::sample;
pub(crate) use scratch::Scratch;
pub(crate) use tile::Tile;
pub(crate) use tile_loop::TileLoop;

use crate::error::Failure;
use crate::runtime::{Outputs, Real, Summary, Task};
use crate::storage::{Buffer, Layout, Mask, Storage};
use crate::system::System;
use crate::{Cause, SetupError};

pub(crate) struct Executor {
    pub partitioner: Partitioner,
    /// The first failure in each segment.
    failures: Vec<Option<Failure>>,
    /// The arrays being written. They are taken out of the storage, so that the stages can read the rest of it.
    targets: [Buffer; MAX_STORED],
}

impl Executor {
    pub fn new(system: &System, threads: usize) -> Result<Self, SetupError> {
        let scratch = (0..threads).map(|_| Scratch::new(&system.problem, &*system.evaluator.model));
        Ok(Executor {
            partitioner: Partitioner::new(scratch.collect::<Result<_, _>>()?),
            failures: vec![None; system.problem.layout.segments],
            targets: Default::default(),
        })
    }

    /// The scratch memory for work on the calling thread.
    pub fn scratch(&mut self) -> &mut Scratch {
        &mut self.partitioner.scratch[0]
    }

    /// Does `work` on every segment, with so many targets.
    #[inline(always)]
    fn run(
        &mut self,
        layout: &Layout,
        targets: usize,
        work: &(impl Fn(Chunk<Option<Failure>>) + Sync),
    ) {
        let (failures, targets) = (&mut self.failures, &mut self.targets[..targets]);
        self.partitioner.sweep(layout, failures, targets, work);
    }

    /// Makes the new layers of `fields` the targets, or puts them back.
    #[inline(always)]
    fn swap_layers(&mut self, storage: &mut Storage, fields: &[usize]) {
        for (target, field) in self.targets.iter_mut().zip(fields) {
            swap(target, &mut storage.layers[*field][0]);
        }
    }

    /// Takes the leftmost failure of the last run.
    fn outcome(&mut self) -> Result<(), Failure> {
        if self.failures.iter().all(Option::is_none) {
            return Ok(());
        }
        let failures = self.failures.iter_mut().filter_map(Option::take);
        failures.min_by_key(|it| it.point).map_or(Ok(()), Err)
    }

    /// Writes the outputs of a pass to so many targets, `within` these rows. Where they are not known to be
    /// finite, `inspect` gets each output with its indices and values.
    #[inline(always)]
    fn write_targets(
        &mut self,
        system: &System,
        (pass, within): (&Pass, Range<usize>),
        targets: usize,
        inspect: impl Fn(usize, Range<usize>, &mut [f64]) -> Option<Failure> + Sync,
    ) {
        let layout = &system.problem.layout;
        self.run(layout, targets, &|chunk| {
            let mut tiles = TileLoop::new(system, chunk.scratch, pass);
            let own = chunk.rows.start.max(within.start)..chunk.rows.end.min(within.end);
            for rows in layout.stored_tiles(own, pass.len()) {
                let start = (rows.start - chunk.rows.start) * layout.lanes;
                let indices = layout.start_of(rows.start)..layout.start_of(rows.end);
                let summary = tiles.store(rows, Outputs::Separate(chunk.arrays, start));
                let has_closures = tiles.replace(&indices, |_, output, index, value| {
                    chunk.arrays[output][start + index - indices.start] = value;
                });
                if summary.is_some_and(Summary::is_finite) && !has_closures {
                    continue;
                }
                for (output, array) in chunk.arrays.iter_mut().enumerate() {
                    let values = &mut array[start..][..indices.len()];
                    if let Some(failure) = inspect(output, indices.clone(), values) {
                        chunk.item.get_or_insert(failure);
                    }
                }
            }
        });
    }

    /// Makes the outputs of a pass the new layers of `fields`. `masks` holds the points of each field's equation.
    pub fn store_layers(
        &mut self,
        system: &mut System,
        pass: &Pass,
        fields: &[usize],
        masks: &[Mask],
    ) -> Result<(), Failure> {
        self.swap_layers(&mut system.storage, fields);
        let Some(slab) = &system.problem.slab else {
            let rows = 0..system.problem.layout.rows;
            let outcome = self.write_layers(system, (pass, rows), fields, masks);
            self.swap_layers(&mut system.storage, fields);
            return outcome.and_then(|()| system.impose(fields));
        };
        // The planes that the neighbours need come first, and travel while the others are computed.
        let (edges, between) = slab.rows(&system.problem.layout);
        let [low, high] = edges.map(|rows| self.write_layers(system, (pass, rows), fields, masks));
        let mut targets = take(&mut self.targets);
        let layers = &mut targets[..fields.len()];
        let outcome = system.impose_on_slab(fields, layers, |system, layers| {
            self.targets[..fields.len()].swap_with_slice(layers);
            let inner = self.write_layers(system, (pass, between.clone()), fields, masks);
            self.targets[..fields.len()].swap_with_slice(layers);
            low.and(inner).and(high)
        });
        self.targets = targets;
        self.swap_layers(&mut system.storage, fields);
        outcome
    }

    /// Writes some rows of the targets, and fails where a value that counts is not finite.
    fn write_layers(
        &mut self,
        system: &System,
        rows: (&Pass, Range<usize>),
        fields: &[usize],
        masks: &[Mask],
    ) -> Result<(), Failure> {
        let (layout, instruction_set) = (&system.problem.layout, system.evaluator.instruction_set);
        self.write_targets(system, rows, fields.len(), |output, indices, values| {
            let (field, first) = (fields[output], indices.start);
            for index in masks[field].outside(indices) {
                values[index - first] = 0.0;
            }
            if instruction_set.run(Summary::of(values)).is_finite() {
                return None;
            }
            let place = values.iter().position(|value| !value.is_finite())?;
            let point = layout.point(first + place);
            Some(Failure::new(Cause::NotFinite, field, point, values[place]))
        });
        self.outcome()
    }

    /// Makes the outputs of a pass the hoisted invariants.
    pub fn store_invariants(&mut self, system: &mut System, pass: &Pass) {
        if pass.is_empty() {
            return;
        }
        let count = system.problem.schedule.outputs(pass);
        self.targets[..count].swap_with_slice(&mut system.storage.invariants[..count]);
        self.write_targets(
            system,
            (pass, 0..system.problem.layout.rows),
            count,
            |_, _, _| None,
        );
        let invariants = &mut system.storage.invariants;
        for (target, invariant) in self.targets[..count].iter_mut().zip(invariants) {
            system.problem.layout.fill_halos(target);
            swap(invariant, target);
        }
    }

    /// Computes the functions of the coordinates alone.
    pub fn store_steady(&mut self, system: &mut System) -> Result<(), SetupError> {
        system.set_steps(0);
        for stage in system.problem.structure.steady.clone() {
            self.targets[0] = Buffer::new(system.problem.layout.len())?;
            let rows = 0..system.problem.layout.rows;
            self.write_targets(system, (&(stage..stage + 1), rows), 1, |_, _, _| None);
            system.storage.steady.push(take(&mut self.targets[0]));
        }
        Ok(())
    }

    /// Checks the assumptions that `applies` selects, on the newest layers.
    pub fn check_assumptions(
        &mut self,
        system: &System,
        applies: impl Fn(usize) -> bool + Sync,
    ) -> Result<(), Failure> {
        let (problem, instruction_set) = (&system.problem, system.evaluator.instruction_set);
        let (schedule, layout) = (&problem.schedule, &problem.layout);
        if schedule.assumptions.is_empty() {
            return Ok(());
        }
        self.run(layout, 0, &|chunk| {
            let mut tiles = TileLoop::new(system, chunk.scratch, &schedule.check);
            *chunk.item = layout.tiles(chunk.rows).find_map(|rows| {
                let mut tile = tiles.tile(rows);
                let mut selected = (0..schedule.assumptions.len()).filter(|it| applies(*it));
                selected.find_map(|it| {
                    let (mask, bound) = (&problem.assumptions[it], schedule.assumptions[it].bound);
                    let (index, value) = tile.violation(instruction_set, it, mask, bound)?;
                    Some(Failure::new(
                        Cause::Assumption,
                        it,
                        layout.point(index),
                        value,
                    ))
                })
            });
        });
        problem.ranks.first_failure(self.outcome())
    }

    /// Sets a field's new layer to a sum of at most three layers before it, with these weights.
    pub fn predict(
        &mut self,
        system: &mut System,
        field: usize,
        weights: &[f64],
    ) -> Result<(), Failure> {
        self.swap_layers(&mut system.storage, &[field]);
        let (layout, layers) = (&system.problem.layout, &system.storage.layers[field]);
        let instruction_set = system.evaluator.instruction_set;
        self.run(layout, 1, &|Chunk { rows, arrays, .. }| {
            let start = layout.start_of(rows.start);
            let term = |age: usize| match weights.get(age) {
                Some(weight) => (*weight, &layers[age + 1][start..]),
                None => (0.0, &layers[1][start..]),
            };
            instruction_set.run(WeightedSum([term(0), term(1), term(2)], arrays[0]));
        });
        self.swap_layers(&mut system.storage, &[field]);
        system.impose(&[field])
    }
}

/// Three arrays with their weights, and the array that takes their sum.
struct WeightedSum<'a>([(f64, &'a [f64]); 3], &'a mut [f64]);

impl Task for WeightedSum<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let WeightedSum([(a, first), (b, second), (c, third)], target) = self;
        let (a, b, c, len) = (V::splat(a), V::splat(b), V::splat(c), target.len());
        let (first, second, third) = (&first[..len], &second[..len], &third[..len]);
        // It runs backwards, so that the start of the array is in the nearest cache for the next pass.
        for at in (0..len / V::LANES).rev().map(|vector| vector * V::LANES) {
            (a * V::load(&first[at..]) + b * V::load(&second[at..]) + c * V::load(&third[at..]))
                .store(&mut target[at..]);
        }
    }
}
