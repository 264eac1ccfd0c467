//! Finds the layers that a scheme reads before its start time, or between whole steps.
//!
//! With `m` such layers, they must lie on the polynomial in time through the initial value, its rate if that is given,
//! and the first `m` layers that the scheme computes from them. For a three-layer scheme this is the usual start
//! `u[1] - u[-1] = 2 tau rate`, or `u[1] + u[-1] = 2 u` without a rate. It needs nothing but trial steps.
//!
//! A polynomial through `k` computed layers keeps the order `k + 1`, so a scheme of higher order takes more than `m`.

use conserva_kernel::Evolution;

use super::anderson::Anderson;
use super::start::load;
use crate::error::refuse;
use crate::{Field, SetupError, Stepper};

const MAX_TRIALS: usize = 40;
/// The layers count as found when their defect has fallen by this factor; the rest is far below the scheme's error.
const ENOUGH: f64 = 1e-4;

/// A field's data at the start time.
pub(super) struct Seed {
    pub field: usize,
    pub value: Vec<f64>,
    pub rate: Option<Vec<f64>>,
    pub evolution: Evolution,
}

/// A seed with the times of its layers, in steps from the start.
struct Sought {
    seed: Seed,
    /// The age and the time of each missing layer.
    missing: Vec<(usize, f64)>,
    /// The step that computes each layer of the polynomial, and that layer's time.
    computed: Vec<(u64, f64)>,
    /// The time of the newest layer.
    time: f64,
    /// A power of two near its values, which makes the fields comparable.
    scale: f64,
}

struct Search<'a> {
    stepper: &'a mut Stepper,
    sought: Vec<Sought>,
    /// The layers of every field before the first trial.
    given: Vec<(String, Vec<Vec<f64>>)>,
}

pub(super) fn find_layers(stepper: &mut Stepper, seeds: Vec<Seed>) -> Result<(), SetupError> {
    if seeds.is_empty() {
        return Ok(());
    }
    let sought = seeds
        .into_iter()
        .map(|seed| Sought::new(stepper, seed))
        .collect();
    let mut search = Search {
        given: stepper.state().fields,
        stepper,
        sought,
    };
    let guess = search.first_guess();
    search.check_orders(&guess)?;
    let plain: Vec<_> = search.sought.iter().map(|it| it.computed.clone()).collect();
    search.sought.iter_mut().for_each(Sought::refine);
    if !search.sought.iter().map(|it| &it.computed).eq(&plain) {
        if let Ok(layers) = search.solve(guess.clone()) {
            return search.reset(&layers);
        }
        // Rough data may not allow more than the plain start, and have no order to keep.
        for (sought, plain) in search.sought.iter_mut().zip(plain) {
            sought.computed = plain;
        }
    }
    let layers = search.solve(guess)?;
    search.reset(&layers)
}

/// The first steps of a field whose newest layer is at `time`, with the times that they reach, but for the start time.
fn nodes(time: f64, count: usize) -> Vec<(u64, f64)> {
    let steps = (1..).map(|step| (step, time + step as f64));
    steps.filter(|node| node.1 != 0.0).take(count).collect()
}

impl Sought {
    fn new(stepper: &Stepper, seed: Seed) -> Self {
        let field = &stepper.mesh.schedule.fields[seed.field];
        let missing: Vec<_> = (0..field.depth)
            .map(|age| (age, field.time - age as f64))
            .filter(|it| it.1 != 0.0)
            .collect();
        let largest = |values: &[f64]| {
            values
                .iter()
                .fold(0.0f64, |largest, value| largest.max(value.abs()))
        };
        let size = largest(&seed.value)
            .max(seed.rate.as_deref().map_or(0.0, largest) * stepper.time_step());
        let scale = if size.is_normal() {
            size.log2().ceil().exp2()
        } else {
            1.0
        };
        Sought {
            computed: nodes(field.time, missing.len()),
            time: field.time,
            missing,
            scale,
            seed,
        }
    }

    fn len(&self) -> usize {
        self.missing.len() * self.seed.value.len()
    }

    /// Asks for what the scheme's evolution allows: the initial value itself if a step computes it, or else a
    /// polynomial that keeps the scheme's order.
    fn refine(&mut self) {
        let Evolution {
            derivative,
            accuracy,
        } = self.seed.evolution;
        self.computed = if derivative == 1 && self.missing == [(0, -1.0)] {
            vec![(1, 0.0)]
        } else {
            nodes(
                self.time,
                self.missing.len().max(accuracy.saturating_sub(1)),
            )
        };
    }

    /// Appends how far the missing layers lie from where the `computed` ones would put them.
    fn defect(&self, missing: &[f64], computed: &[Vec<f64>], step: f64, out: &mut Vec<f64>) {
        if self.computed == [(1, 0.0)] {
            let pairs = self.seed.value.iter().zip(&computed[0]);
            return out.extend(pairs.map(|(given, reached)| 2.0 * (given - reached) / self.scale));
        }
        let start = out.len();
        self.extrapolate(computed, step, out);
        // Each further layer of the polynomial about doubles how fast the defect changes.
        let share = 0.5f64.powi((self.computed.len() - self.missing.len()) as i32);
        for (defect, layer) in out[start..].iter_mut().zip(missing) {
            *defect = share * (*defect - layer);
        }
    }

    /// The line through the initial value and rate, `time` steps on.
    fn line(&self, point: usize, time: f64, step: f64) -> f64 {
        self.seed.value[point]
            + self
                .seed
                .rate
                .as_ref()
                .map_or(0.0, |rate| rate[point] * time * step)
    }

    /// The polynomial at the missing layers, in units of the scale.
    fn extrapolate(&self, layers: &[Vec<f64>], step: f64, out: &mut Vec<f64>) {
        let contact = if self.seed.rate.is_some() { 2 } else { 1 };
        for &(_, time) in &self.missing {
            // Lagrange's weights for the departure from the line, which vanishes at 0 to the order of contact.
            let weight = |&(_, node): &(u64, f64)| {
                let others = self.computed.iter().filter(|other| other.1 != node);
                others.fold((time / node).powi(contact), |weight, other| {
                    weight * (time - other.1) / (node - other.1)
                })
            };
            let weights: Vec<f64> = self.computed.iter().map(weight).collect();
            out.extend((0..self.seed.value.len()).map(|point| {
                let terms = weights.iter().zip(layers).zip(&self.computed);
                let bend: f64 = terms
                    .map(|((weight, layer), node)| {
                        weight * (layer[point] - self.line(point, node.1, step))
                    })
                    .sum();
                (self.line(point, time, step) + bend) / self.scale
            }));
        }
    }
}

impl Search<'_> {
    /// All missing layers in one vector, each on its line.
    fn first_guess(&self) -> Vec<f64> {
        let mut layers = Vec::new();
        self.sought
            .iter()
            .for_each(|sought| sought.extrapolate(&[], self.stepper.time_step(), &mut layers));
        layers
    }

    /// The missing layers, by iteration from a guess.
    fn solve(&mut self, mut layers: Vec<f64>) -> Result<Vec<f64>, SetupError> {
        let mut anderson = Anderson::default();
        let (mut best, mut first, mut idle) = ((f64::INFINITY, layers.clone()), None, 0);
        for _ in 0..MAX_TRIALS {
            let defect = self.defect(&layers)?;
            let size = defect
                .iter()
                .fold(0.0f64, |size, value| size.max(value.abs()));
            let enough = ENOUGH * *first.get_or_insert(size) + 1e-12;
            idle = if size < best.0 / 2.0 { 0 } else { idle + 1 };
            if size < best.0 {
                best = (size, layers.clone());
            }
            if size <= 4.0 * f64::EPSILON || (idle >= 3 && best.0 <= enough) {
                break;
            }
            layers = anderson.next(&layers, defect);
        }
        if best.0 > ENOUGH * first.unwrap_or(0.0) + 1e-12 {
            refuse!(
                "the layers before the start time were not found; use a smaller time step, or give them as initial data"
            );
        }
        Ok(best.1)
    }

    /// Puts the stepper at the start time with these missing layers.
    fn reset(&mut self, mut layers: &[f64]) -> Result<(), SetupError> {
        for sought in &self.sought {
            for &(age, _) in &sought.missing {
                let layer = &mut self.given[sought.seed.field].1[age];
                let (own, rest) = layers.split_at(layer.len());
                layer
                    .iter_mut()
                    .zip(own)
                    .for_each(|(value, own)| *value = own * sought.scale);
                layers = rest;
            }
        }
        let mesh = &mut self.stepper.mesh;
        (mesh.clock.steps, mesh.clock.rough) = (0, false);
        mesh.update_constants();
        for (field, (_, layers)) in self.given.iter().enumerate() {
            layers
                .iter()
                .enumerate()
                .try_for_each(|(age, layer)| load(mesh, field, age, layer))?;
        }
        Ok(())
    }

    /// The layers that the polynomials pass through, computed from these missing ones.
    fn trial(&mut self, layers: &[f64]) -> Result<Vec<Vec<Vec<f64>>>, SetupError> {
        self.reset(layers)?;
        let mut computed = vec![Vec::new(); self.sought.len()];
        let steps = self
            .sought
            .iter()
            .flat_map(|sought| &sought.computed)
            .map(|(step, _)| *step)
            .max();
        for step in 1..=steps.unwrap_or(0) {
            self.stepper.step().map_err(|error| {
                SetupError::Invalid(format!(
                    "while finding the layers before the start, {error}"
                ))
            })?;
            for (sought, computed) in self.sought.iter().zip(&mut computed) {
                if sought.computed.iter().any(|(own, _)| *own == step) {
                    computed.push(
                        Field {
                            mesh: &self.stepper.mesh,
                            field: sought.seed.field,
                            age: 0,
                        }
                        .to_vec(),
                    );
                }
            }
        }
        Ok(computed)
    }

    /// How far the missing layers lie from the polynomials that they lead to.
    fn defect(&mut self, layers: &[f64]) -> Result<Vec<f64>, SetupError> {
        let (computed, mut defect) = (self.trial(layers)?, Vec::with_capacity(layers.len()));
        for (sought, computed) in self.sought.iter().zip(&computed) {
            let missing = &layers[defect.len()..];
            sought.defect(missing, computed, self.stepper.time_step(), &mut defect);
        }
        Ok(defect)
    }

    /// Tilts each field's missing layers along a line in time. An equation of second order carries the line on, so it
    /// needs a rate. One that mirrors the line, as leapfrog does, cannot be fitted to a rate and needs none.
    fn check_orders(&mut self, layers: &[f64]) -> Result<(), SetupError> {
        const TILT: f64 = 1e-6;
        let (level, mut start) = (self.trial(layers)?, 0);
        for (index, level) in level.iter().enumerate() {
            let (sought, mut tilted) = (&self.sought[index], layers.to_vec());
            let points = sought.seed.value.len();
            for (layer, (_, time)) in tilted[start..].chunks_mut(points).zip(&sought.missing) {
                layer.iter_mut().for_each(|value| *value += TILT * time);
            }
            let line = TILT * sought.computed[0].1 * sought.scale;
            start += sought.len();
            let moved = self.trial(&tilted)?;
            let mut shares: Vec<f64> = moved[index][0]
                .iter()
                .zip(&level[0])
                .map(|(a, b)| (a - b) / line)
                .collect();
            let carried = *shares.select_nth_unstable_by(points / 2, f64::total_cmp).1;
            let seed = &mut self.sought[index].seed;
            if (carried - 1.0).abs() < 0.2 && seed.rate.is_none() {
                return Err(SetupError::MissingRate(self.given[seed.field].0.clone()));
            }
            if (carried + 1.0).abs() < 0.2 && seed.evolution.derivative < 2 {
                seed.rate = None;
            }
        }
        Ok(())
    }
}
