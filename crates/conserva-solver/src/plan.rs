//! The actions of one time step, chosen to suit the grid and its boundary conditions.

use conserva_kernel::{Action, Block, Pass, Space};

use crate::equations::Equations;
use crate::error::Failure;
use crate::newton::{BlockSolver, Step, extrapolate, extrapolated_layers};
use crate::placement::Placement;
use crate::problem::Problem;
use crate::storage::{Mask, grow, reads_coordinate};
use crate::sweeps::Sweeps;
use crate::system::System;
use crate::{Cause, SetupError};

/// How Newton's method takes its corrections.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Damping {
    None,
    LineSearch,
}

enum Part {
    Explicit(Vec<usize>, Pass),
    Implicit(Box<BlockSolver>),
}

#[derive(Default)]
pub(crate) struct Plan {
    parts: Vec<Part>,
    sweeps: Sweeps,
    /// The fields that the parts compute.
    fields: Vec<usize>,
    /// The points at which each field's equation is imposed.
    pub masks: Vec<Mask>,
}

impl Plan {
    /// The fastest of the schedule's plans that suits the problem. It adds the arrays that it needs to the storage.
    pub fn new(system: &mut System) -> Result<Self, SetupError> {
        let problem = &system.problem;
        let placement = Placement::new(problem, system.clock)?;
        let suits = |actions: &&Vec<Action<Space>>| {
            let mut eliminated = blocks(actions).flat_map(|block| &block.eliminated);
            eliminated.all(|field| may_eliminate(problem, &placement, *field))
        };
        let mut plans = problem.schedule.plans.iter().map(|plan| &plan.actions);
        let actions = plans.find(suits).cloned().unwrap_or_default();
        let (len, plan) = (problem.layout.len(), Self::of(system, &actions, placement)?);
        for block in blocks(&actions) {
            for &field in &block.unknowns {
                let layers = &mut system.storage.layers[field];
                grow(layers, extrapolated_layers(block) + 1, len)?;
            }
        }
        Ok(plan)
    }

    /// A plan of these actions. It adds their hoisted invariants to the storage.
    pub fn of(
        system: &mut System,
        actions: &[Action<Space>],
        placement: Placement,
    ) -> Result<Self, SetupError> {
        let (problem, mut parts) = (&system.problem, Vec::new());
        for (place, action) in actions.iter().enumerate() {
            parts.push(match action {
                Action::Explicit(fields, pass) => Part::Explicit(fields.clone(), pass.clone()),
                Action::Implicit(block) => {
                    let count = problem.schedule.outputs(&block.prepare);
                    let grown = grow(&mut system.storage.invariants, count, problem.layout.len());
                    problem.ranks.agree(grown)?;
                    let later = actions[place + 1..].iter().flat_map(Action::fields);
                    let later = later.copied().collect();
                    let equations = Equations::new(problem, block.clone(), &placement, later);
                    Part::Implicit(Box::new(BlockSolver::new(problem, equations)?))
                }
            });
        }
        Ok(Plan {
            parts,
            sweeps: Sweeps::new(problem, actions),
            fields: actions.iter().flat_map(Action::fields).copied().collect(),
            masks: placement.masks,
        })
    }

    /// The blocks that Newton's method solves.
    pub fn blocks(&self) -> impl Iterator<Item = &Equations> {
        self.parts.iter().filter_map(|part| match part {
            Part::Implicit(solver) => Some(&solver.equations),
            Part::Explicit(..) => None,
        })
    }

    /// Computes the newest layers and checks the assumptions on them, with damping if it fails without.
    pub fn take_step(&mut self, step: &mut Step) -> Result<Damping, Failure> {
        let implicit = self.blocks().next().is_some();
        let mut attempt = |damping| {
            self.run(step, damping)?;
            let (system, executor) = (&*step.system, &mut *step.executor);
            executor.check_assumptions(system, |it| system.can_check(it))?;
            Ok::<_, Failure>(damping)
        };
        let first = match attempt(Damping::None) {
            Err(failure) if implicit => failure,
            outcome => return outcome,
        };
        // An assumption has no value if a field in it has none. The first attempt names that field's equation.
        attempt(Damping::LineSearch).map_err(|second| match (first.cause, second.cause) {
            (Cause::NotFinite, Cause::Assumption) if second.value.is_nan() => first,
            _ => second,
        })
    }

    /// Computes the newest layers.
    pub fn run(&mut self, step: &mut Step, damping: Damping) -> Result<(), Failure> {
        let mut sweep = |step: &mut Step| {
            (self.parts.iter_mut()).try_for_each(|part| match (part, damping) {
                (Part::Explicit(fields, pass), _) => {
                    (step.executor).store_layers(step.system, pass, fields, &self.masks)
                }
                (Part::Implicit(solver), Damping::None) => solver.solve(step),
                (Part::Implicit(solver), Damping::LineSearch) => solver.solve_damped(step),
            })
        };
        if step.system.problem.rules.is_none() {
            return sweep(step);
        }
        self.sweeps.run(step, sweep)?;
        step.system.impose_finally(&self.fields)
    }

    /// Runs up to the first block, and leaves that at its first guess.
    pub fn run_to_block(&self, step: &mut Step) -> Result<(), Failure> {
        self.sweeps.guess_earlier(step.system);
        for part in &self.parts {
            match part {
                Part::Explicit(fields, pass) => {
                    (step.executor).store_layers(step.system, pass, fields, &self.masks)?
                }
                Part::Implicit(solver) => return extrapolate(step, &solver.equations.block),
            }
        }
        Ok(())
    }
}

fn blocks(actions: &[Action<Space>]) -> impl Iterator<Item = &Block<Space>> {
    actions.iter().filter_map(|action| match action {
        Action::Implicit(block) => Some(block),
        Action::Explicit(..) => None,
    })
}

/// An eliminated field follows its equation wherever it is read, which must not override a boundary condition.
/// No plan for a box eliminates a field. Beside rules none is, since a condition may read any field.
fn may_eliminate(problem: &Problem, placement: &Placement, field: usize) -> bool {
    let (schedule, axis) = (&problem.schedule, &problem.axes[0]);
    if problem.rules.is_some() {
        return false;
    }
    if axis.grid.periodic {
        // A coordinate does not wrap around, so the equation could give a ghost another value than its source.
        return !blocks(&schedule.plans[0].actions)
            .flat_map(|block| block.prepare.clone().chain(block.assemble.clone()))
            .any(|stage| reads_coordinate(&schedule.stages[stage], 0));
    }
    let (free, mut readers) = (
        &axis.ends[field].free,
        axis.fields.iter().zip(&placement.masks),
    );
    placement.swaps.is_empty()
        && readers.all(|(reader, mask)| {
            let points = &mask.region[0];
            (reader.reads.iter())
                .filter(|read| read.field == field && read.age == 0)
                .map(|read| read.shift as isize)
                .all(|shift| points.start + shift >= free.start && points.end + shift <= free.end)
        })
}
