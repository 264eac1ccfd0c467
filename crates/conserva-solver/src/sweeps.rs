//! Repeats the parts of a step while a boundary condition reads a field that a later part computes.
//!
//! The values that are read too early are guessed, and Anderson's method moves the guess until the step gives it back.

use std::collections::BTreeSet;

use conserva_kernel::{Action, Read, Shift, Space};

use crate::Cause;
use crate::error::Failure;
use crate::newton::{Anderson, Step};
use crate::problem::Problem;
use crate::system::System;

const MAX_SWEEPS: usize = 100;
/// The defect, relative to its field, that is down to rounding.
const SOLVED: f64 = 4.0 * f64::EPSILON;
/// A defect below this is the noise of the solves, if it has failed to halve in [`STALLS`] sweeps.
const NOISE: f64 = 1e-10;
const STALLS: usize = 3;

#[derive(Default)]
pub(crate) struct Sweeps {
    /// The field and the index of each value that is read too early.
    early: Vec<(usize, usize)>,
    /// Whether an equation of the same step can depend on them.
    matter: bool,
}

impl Sweeps {
    pub fn new(problem: &Problem, actions: &[Action<Space>]) -> Self {
        let place = |field| actions.iter().position(|it| it.fields().contains(&field));
        let (mut early, mut readers) = (BTreeSet::new(), BTreeSet::new());
        for (reader, (field, age, index)) in problem.rules.iter().flat_map(|it| it.reads()) {
            readers.insert(reader);
            let is_later = place(reader).is_some_and(|own| place(field) > Some(own));
            if is_later && age == 0 && !problem.is_frozen(field) {
                early.insert((field, index));
            }
        }
        let fields = problem.schedule.fields.iter().map(|it| &it.reads);
        let closures = (problem.structure.closures.iter()).map(|it| (it.field, &it.reads));
        let matter = fields.enumerate().chain(closures).any(|(own, reads)| {
            let is_other = |it: &&Read<Space>| (it.field, it.shift) != (own, Shift::ZERO);
            let mut others = reads.iter().filter(is_other);
            others.any(|read| read.age == 0 && readers.contains(&read.field))
        });
        Sweeps {
            early: early.into_iter().collect(),
            matter,
        }
    }

    fn values(&self, system: &System, age: usize) -> Vec<f64> {
        let value = |&(field, index): &(usize, usize)| system.storage.layers[field][age][index];
        self.early.iter().map(value).collect()
    }

    fn set(&self, system: &mut System, guess: &[f64]) {
        for (&(field, index), value) in self.early.iter().zip(guess) {
            system.storage.layers[field][0][index] = *value;
        }
    }

    /// Takes the values of the layers before for the first guess, and gives them.
    pub fn guess_earlier(&self, system: &mut System) -> Vec<f64> {
        let guess = self.values(system, 1);
        self.set(system, &guess);
        guess
    }

    /// Calls `sweep`, which runs all parts of the step, as often as is needed.
    pub fn run(
        &self,
        step: &mut Step,
        mut sweep: impl FnMut(&mut Step) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (mut guess, mut anderson) = (self.guess_earlier(step.system), Anderson::default());
        let (mut least, mut stalls, mut sweeps) = (f64::INFINITY, 0, 0);
        loop {
            sweep(step)?;
            if self.early.is_empty() || !self.matter {
                return Ok(());
            }
            let reached = self.values(step.system, 0).into_iter().zip(&guess);
            let defect = Vec::from_iter(reached.map(|(reached, guess)| reached - guess));
            let (size, worst) = self.largest(step.system, &defect);
            stalls = if size < least / 2.0 { 0 } else { stalls + 1 };
            (least, sweeps) = (least.min(size), sweeps + 1);
            if size <= SOLVED.max(step.settings.tolerance) || (stalls >= STALLS && size <= NOISE) {
                return Ok(());
            }
            if sweeps == MAX_SWEEPS || size.is_infinite() {
                let (field, index) = self.early[worst];
                let point = step.system.problem.layout.point(index);
                return Err(Failure::new(
                    Cause::NoConvergence,
                    field,
                    point,
                    defect[worst],
                ));
            }
            // The method takes half of a defect.
            guess = anderson.next(&guess, defect.iter().map(|it| 2.0 * it).collect());
            self.set(step.system, &guess);
        }
    }

    /// The largest defect relative to the size of its field, and its position. It is infinite if one has no value.
    fn largest(&self, system: &System, defect: &[f64]) -> (f64, usize) {
        let (problem, mut largest, mut place) = (&system.problem, (0.0, 0), 0);
        for own in self.early.chunk_by(|a, b| a.0 == b.0) {
            let (layer, points) = (
                &system.storage.layers[own[0].0][0],
                problem.points(own[0].0),
            );
            let values = problem.layout.indices(&points).map(|it| layer[it].abs());
            let scale = values.fold(f64::MIN_POSITIVE, f64::max);
            for _ in own {
                let size = match defect[place].is_finite() {
                    true => (defect[place].abs() / scale).min(f64::MAX),
                    false => f64::INFINITY,
                };
                if size > largest.0 {
                    largest = (size, place);
                }
                place += 1;
            }
        }
        largest
    }
}
