//! Passes over the whole grid, on all threads.

use std::mem::swap;
use std::ops::Range;

use conserva_kernel::{MAX_STORED, Pass};

use super::{Buffer, Mask, Mesh, Share, Team, Walk, Worker};
use crate::error::Failure;
use crate::runtime::{Outputs, Real, Summary, Task};
use crate::{Cause, SetupError};

/// The threads' scratch memory, and what they report.
pub(crate) struct Crew {
    pub team: Team,
    /// The first failure in each segment.
    failures: Vec<Option<Failure>>,
    /// The arrays being written, which are out of the mesh while stages read it.
    targets: [Buffer; MAX_STORED],
}

impl Crew {
    pub fn new(mesh: &Mesh, threads: usize) -> Result<Self, SetupError> {
        Ok(Crew {
            team: Team::new(
                (0..threads)
                    .map(|_| mesh.worker())
                    .collect::<Result<_, _>>()?,
            ),
            failures: vec![None; mesh.layout.segments],
            targets: Default::default(),
        })
    }

    /// The scratch memory for work on one thread.
    pub fn worker(&mut self) -> &mut Worker {
        &mut self.team.workers[0]
    }

    /// Does `work` on every segment, with so many targets.
    #[inline(always)]
    fn run(
        &mut self,
        mesh: &Mesh,
        targets: usize,
        work: &(impl Fn(Share<Option<Failure>>) + Sync),
    ) {
        self.team.sweep(
            &mesh.layout,
            &mut self.failures,
            &mut self.targets[..targets],
            work,
        );
    }

    /// Makes the new layers of `fields` the targets, or puts them back.
    #[inline(always)]
    fn exchange_layers(&mut self, mesh: &mut Mesh, fields: &[usize]) {
        for (target, field) in self.targets.iter_mut().zip(fields) {
            swap(target, &mut mesh.layers[*field][0]);
        }
    }

    /// Takes the leftmost failure of the last run.
    fn outcome(&mut self) -> Result<(), Failure> {
        if self.failures.iter().all(Option::is_none) {
            return Ok(());
        }
        let failures = self.failures.iter_mut().filter_map(Option::take);
        failures
            .min_by_key(|failure| failure.point)
            .map_or(Ok(()), Err)
    }

    /// Writes the outputs of a pass to so many targets. Where they are not known to be finite, `inspect` gets each
    /// output with its indices and values.
    #[inline(always)]
    fn write_targets(
        &mut self,
        mesh: &Mesh,
        pass: &Pass,
        targets: usize,
        inspect: impl Fn(usize, Range<usize>, &mut [f64]) -> Option<Failure> + Sync,
    ) {
        let layout = &mesh.layout;
        self.run(mesh, targets, &|share| {
            let mut walk = Walk::new(mesh, share.worker, pass);
            for rows in layout.runs(share.rows.clone(), pass.len()) {
                let start = (rows.start - share.rows.start) * layout.lanes;
                let indices = layout.start_of(rows.start)..layout.start_of(rows.end);
                let summary = walk.store(rows, Outputs::Separate(share.arrays, start));
                if summary.is_some_and(Summary::is_finite) {
                    continue;
                }
                for (output, array) in share.arrays.iter_mut().enumerate() {
                    let values = &mut array[start..][..indices.len()];
                    if let Some(failure) = inspect(output, indices.clone(), values) {
                        share.item.get_or_insert(failure);
                    }
                }
            }
        });
    }

    /// Makes the outputs of a pass the new layers of `fields`.
    pub fn store(
        &mut self,
        mesh: &mut Mesh,
        pass: &Pass,
        fields: &[usize],
        masks: &[Mask],
    ) -> Result<(), Failure> {
        self.exchange_layers(mesh, fields);
        let shared = &*mesh;
        self.write_targets(shared, pass, fields.len(), |output, indices, values| {
            let (field, first) = (fields[output], indices.start);
            for index in masks[field].outside(indices) {
                values[index - first] = 0.0;
            }
            if shared.level.run(Summary::of(values)).is_finite() {
                return None;
            }
            let place = values.iter().position(|value| !value.is_finite())?;
            Some(Failure {
                cause: Cause::NotFinite,
                subject: field,
                point: shared.layout.point(first + place),
                value: values[place],
            })
        });
        self.exchange_layers(mesh, fields);
        self.outcome()?;
        fields.iter().try_for_each(|field| mesh.impose(*field))
    }

    /// Makes the outputs of a pass the kept arrays.
    pub fn keep(&mut self, mesh: &mut Mesh, pass: &Pass) {
        if pass.is_empty() {
            return;
        }
        let count = mesh.schedule.outputs(pass);
        self.targets[..count].swap_with_slice(&mut mesh.kept[..count]);
        self.write_targets(mesh, pass, count, |_, _, _| None);
        for (kept, target) in mesh.kept.iter_mut().zip(&mut self.targets[..count]) {
            mesh.layout.fill_halos(target);
            swap(kept, target);
        }
    }

    /// Checks the assumptions on the newest layers, each at the points that `mask` gives for it.
    pub fn check<'m>(
        &mut self,
        mesh: &Mesh,
        mask: &(impl Fn(usize) -> Option<&'m Mask> + Sync),
    ) -> Result<(), Failure> {
        if mesh.schedule.assumptions.is_empty() {
            return Ok(());
        }
        self.run(mesh, 0, &|Share {
                                worker, rows, item, ..
                            }| {
            let mut walk = Walk::new(mesh, worker, &mesh.schedule.check);
            *item =
                mesh.layout.tiles(rows).find_map(|rows| {
                    let mut tile = walk.tile(rows);
                    mesh.schedule.assumptions.iter().enumerate().find_map(
                        |(subject, assumption)| {
                            let (index, value) =
                                tile.breach(mesh.level, subject, mask(subject)?, assumption.bound)?;
                            Some(Failure {
                                cause: Cause::Assumption,
                                subject,
                                point: mesh.layout.point(index),
                                value,
                            })
                        },
                    )
                });
        });
        self.outcome()
    }

    /// Sets a field's new layer to a sum of the layers before it, with these weights.
    pub fn predict(
        &mut self,
        mesh: &mut Mesh,
        field: usize,
        weights: &[f64],
    ) -> Result<(), Failure> {
        self.exchange_layers(mesh, &[field]);
        let (shared, layers) = (&*mesh, &mesh.layers[field]);
        self.run(shared, 1, &|Share { rows, arrays, .. }| {
            let start = shared.layout.start_of(rows.start);
            let term = |age: usize| {
                weights
                    .get(age)
                    .map_or((0.0, &layers[1][start..]), |weight| {
                        (*weight, &layers[age + 1][start..])
                    })
            };
            shared
                .level
                .run(Blend([term(0), term(1), term(2)], arrays[0]));
        });
        self.exchange_layers(mesh, &[field]);
        mesh.impose(field)
    }
}

struct Blend<'a>([(f64, &'a [f64]); 3], &'a mut [f64]);

impl Task for Blend<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        let Blend([(a, first), (b, second), (c, third)], target) = self;
        let (a, b, c, len) = (V::splat(a), V::splat(b), V::splat(c), target.len());
        let (first, second, third) = (&first[..len], &second[..len], &third[..len]);
        // Going down, it ends where the next pass starts, which is then in the nearest cache.
        for at in (0..len / V::LANES).rev().map(|vector| vector * V::LANES) {
            (a * V::load(&first[at..]) + b * V::load(&second[at..]) + c * V::load(&third[at..]))
                .store(&mut target[at..]);
        }
    }
}
