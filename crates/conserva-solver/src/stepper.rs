//! The time loop.

use std::fmt;
use std::io::{self, Write};
use std::mem::{ManuallyDrop, take};
use std::ops::ControlFlow;

use conserva_kernel::{Companion, PerAxis};

use crate::error::Failure;
use crate::executor::Executor;
use crate::monitor::Monitor;
use crate::newton::{Hints, Step};
use crate::plan::{Damping, Plan};
use crate::state::write_numbers;
use crate::system::System;
use crate::{Balance, Cause, Field, Grid, Newton, State, StepError, steps_between};

/// A block that needs more iterations than this is too far from smooth in time for a quadratic guess.
const EASY_ITERATIONS: usize = 4;

/// Advances a scheme in time and monitors its conservation laws.
pub struct Stepper {
    pub(crate) system: System,
    pub(crate) executor: Executor,
    pub(crate) plan: ManuallyDrop<Plan>,
    pub(crate) monitors: Vec<Monitor>,
    pub(crate) newton: Newton,
    pub(crate) hints: Hints,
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
    /// Takes one step. After an error the stepper is as it was before.
    pub fn step(&mut self) -> Result<StepReport, StepError> {
        let report = self.solve_step()?;
        self.hints.hard =
            report.damped || report.iterations > EASY_ITERATIONS * self.plan.blocks().count();
        self.observe();
        Ok(report)
    }

    /// Lets `look` see the fields one step ahead, then takes that step back. Later steps are as they would have been.
    pub fn peek<T>(&mut self, look: impl FnOnce(&Stepper) -> T) -> Result<T, StepError> {
        let hints = self.hints;
        self.solve_step()?;
        let seen = look(self);
        self.system.abandon_step();
        self.hints = hints;
        Ok(seen)
    }

    /// Lets `look` see every field, in the order of their declaration, at the stepper's time if it has a layer there.
    ///
    /// With `Dp(u, t) = -F` and `F = 2 * u`, a step computes `F` from the old `u`, so `F` lags. Its present layer comes
    /// from trial steps, which are taken back. If one fails, `look` gets the newest layer that was reached.
    pub fn synchronized<T>(&mut self, mut look: impl FnMut(Field) -> T) -> Vec<T> {
        let lag = |time: f64| {
            if time.fract() == 0.0 {
                -time as usize
            } else {
                0
            }
        };
        let fields = &self.system.problem.schedule.fields[..self.fields().count()];
        let lags: Vec<usize> = fields.iter().map(|field| lag(field.time)).collect();
        let most = lags.iter().copied().max().unwrap_or(0);
        let (mut seen, mut taken) = (Vec::from_iter(lags.iter().map(|_| None)), 0);
        self.look_ahead(most, |stepper, has_failed| {
            for ((field, lag), seen) in stepper.fields().zip(&lags).zip(&mut seen) {
                if seen.is_none() && (has_failed || *lag == taken) {
                    *seen = Some(look(field));
                }
            }
            taken += 1;
        });
        seen.into_iter().flatten().collect()
    }

    /// Lets `look` see the stepper now and after each of so many trial steps, which are taken back.
    /// After one that fails it looks once more, and is told so.
    #[doc(hidden)]
    pub fn look_ahead(&mut self, steps: usize, mut look: impl FnMut(&Stepper, bool)) {
        look(self, false);
        if steps == 0 {
            return;
        }
        let (now, hints, monitors) = (self.system.snapshot(), self.hints, take(&mut self.monitors));
        for _ in 0..steps {
            let has_failed = self.step().is_err();
            look(self, has_failed);
            if has_failed {
                break;
            }
        }
        self.system.restore(&now);
        (self.hints, self.monitors) = (hints, monitors);
    }

    /// Computes the next layers.
    fn solve_step(&mut self) -> Result<StepReport, StepError> {
        let (system, executor) = (&mut self.system, &mut self.executor);
        // A communicator is called from this thread alone.
        let threaded = executor.partitioner.scratch.len() > 1 && system.problem.ranks.is_default();
        system.begin_step();
        let mut step = Step::new(system, executor, self.newton, self.hints);
        // Entering the pool once keeps its threads awake from one pass to the next.
        let outcome = if threaded {
            rayon_core::scope(|_| self.plan.take_step(&mut step))
        } else {
            self.plan.take_step(&mut step)
        };
        let (hints, iterations) = (step.hints, step.iterations);
        let damped = outcome.map_err(|failure| self.fail(failure))? == Damping::LineSearch;
        self.hints = hints;
        Ok(StepReport { iterations, damped })
    }

    /// Steps until the time is `end`, which must be a whole number of steps ahead. Reports all steps together.
    pub fn advance_to(&mut self, end: f64) -> Result<StepReport, StepError> {
        self.advance_with(end, |_, _| ControlFlow::Continue(()))
    }

    /// Like [`Stepper::advance_to`], but `hook` sees the stepper after each step, with that step's report, and can stop it.
    pub fn advance_with(
        &mut self,
        end: f64,
        mut hook: impl FnMut(&mut Stepper, StepReport) -> ControlFlow<()>,
    ) -> Result<StepReport, StepError> {
        let steps =
            steps_between(self.time(), end, self.time_step()).map_err(|error| StepError {
                time: end,
                cell: 0,
                position: None,
                equation: error.to_string(),
                residual: 0.0,
                cause: Cause::UnevenEnd,
            })?;
        let (last, mut all) = (self.steps() + steps, StepReport::default());
        while self.steps() < last {
            let report = self.step()?;
            all.iterations += report.iterations;
            all.damped |= report.damped;
            if hook(self, report).is_break() {
                break;
            }
        }
        Ok(all)
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.system.clock.time(0)
    }

    /// The steps taken since the start time.
    pub fn steps(&self) -> u64 {
        self.system.clock.steps
    }

    /// The time step.
    pub fn time_step(&self) -> f64 {
        self.system.clock.step
    }

    /// The grid.
    pub fn grid(&self) -> Grid {
        self.system.problem.grid
    }

    /// The newest layer of every field, in the order of their declaration. The rates that a method adds for equations
    /// of second order come last.
    pub fn fields(&self) -> impl Iterator<Item = Field<'_>> {
        let companions = self.system.problem.structure.companions.iter();
        let stages = companions.filter(|it| matches!(it, Companion::Stage(_)));
        self.with_stages()
            .take(self.system.storage.layers.len() - stages.count())
    }

    /// The fields, and then their values in the stages of a method.
    fn with_stages(&self) -> impl Iterator<Item = Field<'_>> {
        (0..self.system.storage.layers.len()).map(|field| Field::newest(&self.system, field))
    }

    /// The newest layer of one field.
    pub fn field(&self, name: &str) -> Option<Field<'_>> {
        self.fields().find(|field| field.name() == name)
    }

    /// The balance of each law. One that rests on equations of earlier steps appears once those have been taken.
    pub fn balances(&mut self) -> Vec<Balance> {
        let (monitors, scratch) = (self.monitors.iter(), self.executor.scratch());
        let balances = monitors.filter_map(|monitor| monitor.balance(&self.system, scratch));
        balances.collect()
    }

    /// What the total of a law has gained so far beside the inflow: for a balance, minus the sum of the terms that stand
    /// beside its divergence; for a dissipation law, what was dissipated, which is negative under `<=`.
    ///
    /// It is `None` for a conservation law.
    pub fn source(&self, law: &str) -> Option<f64> {
        self.monitors.iter().find(|it| it.name == law)?.source()
    }

    /// Whether it monitors a law. It cannot if the law holds an exact derivative, or if no point is left to check it at.
    #[doc(hidden)]
    pub fn is_monitored(&self, law: &str) -> bool {
        self.monitors.iter().any(|it| it.name == law)
    }

    /// A copy of the state, from which the run can be resumed. On several ranks it holds this rank's slab.
    pub fn state(&self) -> State {
        self.state_with(|layer| layer.to_vec())
    }

    /// Writes the bytes of the whole box's [`State`] to the first rank's `out`, without a copy of it on any rank.
    /// Only that rank hears of an error.
    pub fn write_state(&self, out: &mut dyn Write) -> io::Result<()> {
        let (problem, fields) = (&self.system.problem, Vec::from_iter(self.with_stages()));
        let outline = self.state_with(|_| Vec::new());
        problem.ranks.write_together(out, |out| {
            let mut nowhere = io::sink();
            let out = if problem.ranks.rank() == 0 {
                out
            } else {
                &mut nowhere
            };
            outline.write(out, |out, field, age| {
                out.write_all(&(problem.all_points(field).count() as u64).to_le_bytes())?;
                let values = fields[field]
                    .earlier(age)
                    .into_iter()
                    .flat_map(|it| it.iter());
                problem.ranks.funnel(out, |out| write_numbers(out, values))
            })
        })
    }

    fn state_with(&self, values: impl Fn(Field) -> Vec<f64>) -> State {
        let saved = |field: Field| {
            let layers = (0..).map_while(|age| field.earlier(age).map(&values));
            (field.name().to_owned(), layers.collect())
        };
        let params = self.system.evaluator.params();
        State {
            scheme: self.system.problem.schedule.name.clone(),
            grid: self.system.problem.grid,
            start_time: self.system.clock.start,
            time_step: self.system.clock.step,
            steps: self.steps(),
            hints: self.hints.to_words(),
            fields: self.with_stages().map(saved).collect(),
            laws: self
                .monitors
                .iter()
                .flat_map(|it| it.save(params))
                .collect(),
        }
    }

    pub(crate) fn observe(&mut self) {
        for monitor in &mut self.monitors {
            monitor.observe(&self.system, self.executor.scratch());
        }
    }

    /// Abandons the step in progress, and puts its failure into words.
    pub(crate) fn fail(&mut self, failure: Failure) -> StepError {
        let error = self.explain(failure);
        self.system.abandon_step();
        error
    }

    pub(crate) fn explain(&self, failure: Failure) -> StepError {
        let (schedule, grid) = (&self.system.problem.schedule, self.grid());
        let field = || &schedule.fields[failure.subject];
        let (equation, offset) = match failure.cause {
            Cause::Assumption => (
                &schedule.assumptions[failure.subject].text,
                PerAxis::default(),
            ),
            Cause::Boundary => (&field().name, field().position),
            _ => (&field().equation, field().position),
        };
        let mut equation = equation.clone();
        if grid.is_box() {
            equation += &self.system.problem.words_for(failure.point, offset);
        }
        StepError {
            time: self.time(),
            cell: failure.point.max(0) as usize,
            position: (grid.space_axes() == 1).then(|| grid.at(failure.point as f64 + offset[0])),
            equation,
            residual: failure.value,
            cause: failure.cause,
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
        f.debug_struct("Stepper")
            .field("scheme", &self.system.problem.schedule.name)
            .field("grid", &self.grid())
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
