//! Gives a field that needs no initial data the values that its equation defines.

use conserva_kernel::{Action, FieldSchedule, Read, Space};

use crate::error::{Failure, Reason, refuse};
use crate::grid::Points;
use crate::newton::Step;
use crate::placement::Placement;
use crate::plan::{Damping, Plan};
use crate::system::{Snapshot, System};
use crate::{Field, SetupError, Stepper};

/// The fields without initial data that a step reads on earlier layers, such as a stream function, with those that
/// their equations read. Each of their layers is solved from the other fields at that time.
#[derive(Clone, Default)]
pub(super) struct Constrained(Vec<usize>);

/// The `unknown` fields that have to be solved for to get one of them, if its equation defines it and all that they
/// read `suits`.
fn needed(
    fields: &[FieldSchedule<Space>],
    unknown: &[usize],
    field: usize,
    suits: impl Fn(&Read<Space>) -> bool,
) -> Option<Vec<usize>> {
    let (mut needed, mut next) = (vec![field], 0);
    while let Some(&own) = needed.get(next) {
        let reads = &fields[own].reads;
        reads.iter().find(|read| read.field == own)?;
        for read in reads {
            match unknown.contains(&read.field) {
                true if read.age > 0 => return None,
                true if !needed.contains(&read.field) => needed.push(read.field),
                false if !suits(read) => return None,
                _ => {}
            }
        }
        next += 1;
    }
    Some(needed)
}

/// The value of a field at the start time, from its equation, for a start-up to find its layers from.
pub(super) fn profile(
    stepper: &mut Stepper,
    unknown: &[usize],
    field: usize,
) -> Result<Vec<f64>, SetupError> {
    let fields = &stepper.system.problem.schedule.fields;
    let time = fields[field].time;
    let is_at_start =
        |read: &Read<Space>| fields[read.field].time == 0.0 && -(read.age as f64) == time;
    let Some(needed) = needed(fields, unknown, field, is_at_start) else {
        refuse!("the field `{}` has no initial data", fields[field].name);
    };
    let failure = solve(stepper, &needed, Layers::AtRest { lag: -time })?;
    check(stepper, failure)?;
    Ok(Field::newest(&stepper.system, field).to_vec())
}

fn check(stepper: &Stepper, failure: Option<Failure>) -> Result<(), SetupError> {
    if let Some(error) = failure.map(|failure| stepper.explain(failure)) {
        refuse!(
            "the initial data do not give the fields that have none{}",
            Reason(&error)
        );
    }
    Ok(())
}

impl Constrained {
    /// Those of the `unknown` fields, which have no data, for which the others have all the layers.
    pub fn new(fields: &[FieldSchedule<Space>], unknown: &[usize]) -> Self {
        let each = unknown.iter().filter_map(|&field| {
            let oldest = fields[field].depth.checked_sub(1)?;
            let is_stored =
                |read: &Read<Space>| read.age + oldest < fields[read.field].depth.max(1);
            needed(fields, unknown, field, is_stored)
        });
        Constrained(each.flatten().collect())
    }

    pub fn contains(&self, field: usize) -> bool {
        self.0.contains(&field)
    }

    /// Solves for all their layers at the start time.
    pub fn solve(&self, stepper: &mut Stepper) -> Result<(), SetupError> {
        let fields = &stepper.system.problem.schedule.fields;
        let depth = self.0.iter().map(|field| fields[*field].depth).max();
        for age in 0..depth.unwrap_or(0) {
            let failure = solve(stepper, &self.0, Layers::From(age))?;
            check(stepper, failure)?;
        }
        Ok(())
    }
}

/// Fills the `unknown` fields of which no earlier layer is read. One that is defined by layers before the start, such as
/// `Dm(u, t)`, or only by the equations of others, as a pressure is, takes its value after the first step.
pub(super) fn fill(stepper: &mut Stepper, mut unknown: Vec<usize>) -> Result<(), SetupError> {
    let (fields, mut late) = (&stepper.system.problem.schedule.fields, Vec::new());
    unknown.retain(|field| fields[*field].depth == 0);
    while let Some(place) = unknown.iter().position(|field| {
        let reads = || fields[*field].reads.iter();
        reads().any(|read| read.age > 0 || late.contains(&read.field))
            || reads().all(|read| read.field != *field)
    }) {
        late.push(unknown.remove(place));
    }
    // A field that lags has no layer to show until the first step.
    late.retain(|field| fields[*field].time > -1.0);
    // No step reads these values, so a field whose equation has no solution may stay as it is.
    solve(stepper, &unknown, Layers::AtRest { lag: 0.0 })?;
    if !late.is_empty() {
        let copy = |ahead: &Stepper| -> Vec<_> {
            let layers = late
                .iter()
                .map(|field| &ahead.system.storage.layers[*field][0]);
            layers.map(|layer| layer.to_vec()).collect()
        };
        // If it fails, so will the first real step, which reports it.
        let layers = stepper.peek(copy).unwrap_or_default();
        for (field, layer) in late.iter().zip(layers) {
            stepper.system.storage.layers[*field][0].copy_from_slice(&layer);
        }
        _ = stepper.system.refresh_ghosts();
    }
    Ok(())
}

/// What the equations read when they are solved at the start.
#[derive(Clone, Copy)]
enum Layers {
    /// The newest layer, in place of every earlier one. The clock is so many steps ahead.
    AtRest { lag: f64 },
    /// The layer of this age as the new one, and those before it.
    From(usize),
}

/// Solves for one layer of the `wanted` fields with all others frozen, and gives the first failure.
fn solve(
    stepper: &mut Stepper,
    wanted: &[usize],
    layers: Layers,
) -> Result<Option<Failure>, SetupError> {
    let (system, executor) = (&mut stepper.system, &mut stepper.executor);
    let plan = system.problem.schedule.plans.last();
    let mut actions: Vec<Action<Space>> = plan.map(|it| it.actions.clone()).unwrap_or_default();
    actions.retain(|action| action.fields().iter().any(|field| wanted.contains(field)));
    if actions.is_empty() {
        return Ok(None);
    }
    let (mut start, mut failure) = (system.snapshot(), None);
    let ends = &mut system.problem.axes[0].ends;
    let free: Vec<Points> = ends.iter().map(|it| it.free.clone()).collect();
    for field in (0..free.len()).filter(|field| !wanted.contains(field)) {
        ends[field].freeze();
    }
    let mut solved = Vec::new();
    // Conditions that read other fields may join the actions, unless one would overwrite a field that is frozen.
    let is_safe = |action: &Action<Space>| match action {
        Action::Explicit(fields, _) => fields.iter().all(|field| wanted.contains(field)),
        Action::Implicit(_) => true,
    };
    let is_joined = system.problem.rules.is_some() && actions.iter().all(is_safe);
    for action in actions.chunks(if is_joined { actions.len() } else { 1 }) {
        let plan = Plan::of(system, action, Placement::own(&system.problem));
        let mut plan = system.problem.ranks.agree(plan)?;
        let age = begin_step(system, &start, layers, &solved);
        let mut step = Step::new(system, executor, stepper.newton, stepper.hints);
        step.hints.hard = true;
        let outcome = plan.run(&mut step, Damping::None);
        match outcome.or_else(|_| plan.run(&mut step, Damping::LineSearch)) {
            Err(own) => failure = failure.or(Some(own)),
            Ok(()) => {
                let fields = action.iter().flat_map(Action::fields);
                for &field in fields.filter(|it| wanted.contains(it)) {
                    let layer = system.storage.layers[field][0].to_vec();
                    start.layers[field]
                        .iter_mut()
                        .skip(age)
                        .take(1)
                        .for_each(|it| it.clone_from(&layer));
                    solved.push((field, layer));
                }
            }
        }
        system.restore(&start);
    }
    for (ends, free) in system.problem.axes[0].ends.iter_mut().zip(free) {
        ends.free = free;
    }
    _ = system.refresh_ghosts();
    Ok(failure)
}

/// Begins a step whose new layers are those of one age at the start, or the `solved` ones. It gives that age.
fn begin_step(
    system: &mut System,
    start: &Snapshot,
    layers: Layers,
    solved: &[(usize, Vec<f64>)],
) -> usize {
    let (newest, pace, lag) = match layers {
        Layers::AtRest { lag } => (0, 0, lag),
        Layers::From(age) => (age, 1, 0.0),
    };
    for (own, saved) in system.storage.layers.iter_mut().zip(&start.layers) {
        for (age, layer) in own.iter_mut().enumerate() {
            layer.copy_from_slice(&saved[(newest + pace * age).min(saved.len() - 1)]);
        }
    }
    for (field, layer) in solved {
        system.storage.layers[*field][0].copy_from_slice(layer);
    }
    system.clock.start = system.clock.time(newest + 1) + lag * system.clock.step;
    system.set_steps(1);
    newest
}
