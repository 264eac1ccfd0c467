//! The time loop.

use std::fmt;
use std::mem::{ManuallyDrop, take};

use crate::error::Failure;
use crate::mesh::{Crew, Mesh};
use crate::monitor::Monitor;
use crate::plan::Plan;
use crate::{Balance, Builder, Cause, Field, Grid, Model, Newton, State, StepError, steps_between};

/// A block that needs more iterations than this is too far from smooth in time for a quadratic guess.
const EASY_ITERATIONS: usize = 4;

/// Advances a scheme in time and monitors its conservation laws.
pub struct Stepper {
    pub(crate) mesh: Mesh,
    pub(crate) crew: Crew,
    pub(crate) plan: ManuallyDrop<Plan>,
    pub(crate) monitors: Vec<Monitor>,
    pub(crate) newton: Newton,
}

/// What a step took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StepReport {
    /// The Newton iterations, in all attempts; 0 for an explicit scheme.
    pub iterations: usize,
    /// Whether full corrections failed, so that the step was taken again with damping.
    pub damped: bool,
}

impl Stepper {
    /// Begins to set up a run of `model` on `grid`.
    pub fn builder<'a>(model: impl Model, grid: Grid, time_step: f64) -> Builder<'a> {
        Builder::new(Box::new(model), grid, time_step)
    }

    /// Takes one step. After an error the stepper is as it was before.
    pub fn step(&mut self) -> Result<StepReport, StepError> {
        let report = self.solve_step()?;
        self.mesh.clock.rough =
            report.damped || report.iterations > EASY_ITERATIONS * self.plan.blocks().count();
        self.observe();
        Ok(report)
    }

    /// Lets `look` see the fields one step ahead, then takes that step back. Later steps are as they would have been.
    pub fn peek<T>(&mut self, look: impl FnOnce(&Stepper) -> T) -> Result<T, StepError> {
        let before = self.mesh.clock;
        self.solve_step()?;
        let seen = look(self);
        self.mesh.abandon_step(before);
        Ok(seen)
    }

    /// Computes the next layers.
    fn solve_step(&mut self) -> Result<StepReport, StepError> {
        let Stepper {
            mesh,
            crew,
            plan,
            newton,
            ..
        } = self;
        let before = mesh.clock;
        let (threaded, mut report) = (crew.team.workers.len() > 1, StepReport::default());
        mesh.begin_step();
        let mut attempts = || {
            let first = match plan.run(mesh, crew, *newton, false, &mut report.iterations) {
                Err(failure) if plan.blocks().next().is_some() => failure,
                outcome => return outcome,
            };
            report.damped = true;
            let outcome = plan.run(mesh, crew, *newton, true, &mut report.iterations);
            // An assumption has no value if a field in it has none. The first attempt names that field's equation.
            outcome.map_err(|second| match (first.cause, second.cause) {
                (Cause::NotFinite, Cause::Assumption) if second.value.is_nan() => first,
                _ => second,
            })
        };
        // Entering the pool once keeps its threads awake from one pass to the next.
        let outcome = if threaded {
            rayon_core::scope(|_| attempts())
        } else {
            attempts()
        };
        outcome.map(|()| report).map_err(|failure| {
            let error = self.describe(failure);
            self.mesh.abandon_step(before);
            error
        })
    }

    /// Steps until the time is `end`, which must be a whole number of steps ahead. Reports all steps together.
    pub fn advance_to(&mut self, end: f64) -> Result<StepReport, StepError> {
        let steps =
            steps_between(self.time(), end, self.time_step()).map_err(|error| StepError {
                time: end,
                cell: 0,
                position: None,
                equation: error.to_string(),
                residual: 0.0,
                cause: Cause::UnevenEnd,
            })?;
        (0..steps).try_fold(StepReport::default(), |all, _| {
            let StepReport { iterations, damped } = self.step()?;
            Ok(StepReport {
                iterations: all.iterations + iterations,
                damped: all.damped || damped,
            })
        })
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.mesh.clock.time(0)
    }

    /// The steps taken since the start time.
    pub fn steps(&self) -> u64 {
        self.mesh.clock.steps
    }

    /// The time step.
    pub fn time_step(&self) -> f64 {
        self.mesh.clock.step
    }

    /// The grid.
    pub fn grid(&self) -> Grid {
        self.mesh.grid
    }

    /// The newest layer of every field, in the order of their declaration.
    pub fn fields(&self) -> impl Iterator<Item = Field<'_>> {
        (0..self.mesh.layers.len()).map(|field| Field {
            mesh: &self.mesh,
            field,
            age: 0,
        })
    }

    /// The newest layer of one field.
    pub fn field(&self, name: &str) -> Option<Field<'_>> {
        self.fields().find(|field| field.name() == name)
    }

    /// The balance of each law. One that rests on equations of earlier steps appears once those have been taken.
    pub fn balances(&mut self) -> Vec<Balance> {
        let worker = self.crew.worker();
        self.monitors
            .iter()
            .filter_map(|monitor| monitor.balance(&self.mesh, worker))
            .collect()
    }

    /// A copy of the state, from which the run can be resumed.
    pub fn state(&self) -> State {
        let layers = |field: Field| {
            (0..)
                .map_while(|age| field.earlier(age))
                .map(|layer| layer.to_vec())
                .collect()
        };
        State {
            scheme: self.mesh.schedule.name.clone(),
            grid: self.mesh.grid,
            start_time: self.mesh.clock.start,
            time_step: self.mesh.clock.step,
            steps: self.steps(),
            hints: [
                self.mesh.clock.rough.into(),
                self.mesh.clock.smallest_terms.to_bits(),
            ],
            fields: self
                .fields()
                .map(|field| (field.name().to_owned(), layers(field)))
                .collect(),
            laws: self
                .monitors
                .iter()
                .map(|monitor| (monitor.name.clone(), monitor.record(&self.mesh)))
                .collect(),
        }
    }

    pub(crate) fn observe(&mut self) {
        let worker = self.crew.worker();
        self.monitors
            .iter_mut()
            .for_each(|monitor| monitor.observe(&self.mesh, worker));
    }

    pub(crate) fn describe(
        &self,
        Failure {
            cause,
            subject,
            point,
            value,
        }: Failure,
    ) -> StepError {
        let Mesh { schedule, grid, .. } = &self.mesh;
        let (equation, position) = match cause {
            Cause::Assumption => (&schedule.assumptions[subject].text, 0.0),
            Cause::Boundary => (
                &schedule.fields[subject].name,
                schedule.fields[subject].position,
            ),
            _ => (
                &schedule.fields[subject].equation,
                schedule.fields[subject].position,
            ),
        };
        StepError {
            time: self.time(),
            cell: point.max(0) as usize,
            position: grid.spatial.then(|| grid.at(point as f64 + position)),
            equation: equation.clone(),
            residual: value,
            cause,
        }
    }
}

// Dropping the plan here keeps the long code for it out of every build of a user's crate.
impl Drop for Stepper {
    #[inline(never)]
    fn drop(&mut self) {
        drop(take(&mut *self.plan));
    }
}

impl fmt::Debug for Stepper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scheme, grid) = (&self.mesh.schedule.name, &self.mesh.grid);
        f.debug_struct("Stepper")
            .field("scheme", scheme)
            .field("grid", grid)
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
