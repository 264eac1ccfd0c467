//! Gives a field that needs no initial data the value that its equation defines at the start time.

use conserva_kernel::{Action, Space};

use crate::grid::Points;
use crate::newton::Step;
use crate::placement::Placement;
use crate::plan::{Damping, Plan};
use crate::system::System;
use crate::{SetupError, Stepper};

/// Fills the `unknown` fields. One that is defined by layers before the start, such as `Dm(u, t)`, takes its value
/// after the first step.
pub(super) fn fill(stepper: &mut Stepper, mut unknown: Vec<usize>) -> Result<(), SetupError> {
    let (fields, mut late) = (&stepper.system.problem.schedule.fields, Vec::new());
    while let Some(place) = unknown.iter().position(|field| {
        let mut reads = fields[*field].reads.iter();
        reads.any(|read| read.age > 0 || late.contains(&read.field))
    }) {
        late.push(unknown.remove(place));
    }
    // A field that lags has no layer to show until the first step.
    late.retain(|field| fields[*field].time > -1.0);
    solve(stepper, &unknown)?;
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
    }
    Ok(())
}

/// Solves for the `wanted` fields with all others frozen. A field whose equation has no solution stays as it is.
fn solve(stepper: &mut Stepper, wanted: &[usize]) -> Result<(), SetupError> {
    let (system, executor) = (&mut stepper.system, &mut stepper.executor);
    let actions = system
        .problem
        .schedule
        .plans
        .last()
        .map(|plan| plan.actions.clone());
    let mut actions: Vec<Action<Space>> = actions.unwrap_or_default();
    actions.retain(|action| action.fields().iter().any(|field| wanted.contains(field)));
    if actions.is_empty() {
        return Ok(());
    }
    let mut start = system.snapshot();
    // A frozen field has no free point.
    let ends = &mut system.problem.axes[0].ends;
    let free: Vec<Points> = ends.iter().map(|it| it.free.clone()).collect();
    for field in (0..free.len()).filter(|field| !wanted.contains(field)) {
        ends[field].free = 0..0;
    }
    for action in actions.chunks(1) {
        let mut plan = Plan::of(system, action, Placement::own(&system.problem))?;
        begin_step_from_rest(system);
        let mut step = Step::new(system, executor, stepper.newton, stepper.hints);
        step.hints.hard = true;
        let mut solves = |damping| plan.run(&mut step, damping).is_ok();
        if solves(Damping::None) || solves(Damping::LineSearch) {
            for &field in action[0].fields().iter().filter(|it| wanted.contains(it)) {
                start.layers[field][0].copy_from_slice(&system.storage.layers[field][0]);
            }
        }
        system.restore(&start);
    }
    for (ends, free) in system.problem.axes[0].ends.iter_mut().zip(free) {
        ends.free = free;
    }
    Ok(())
}

/// Begins a step that ends at the start time, from earlier layers that all equal the newest.
fn begin_step_from_rest(system: &mut System) {
    for layers in &mut system.storage.layers {
        if let [newest, earlier @ ..] = &mut layers[..] {
            earlier.iter_mut().for_each(|it| it.copy_from_slice(newest));
        }
    }
    (system.clock.start, system.clock.steps) = (system.clock.time(1), 1);
}
