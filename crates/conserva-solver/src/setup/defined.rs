//! Gives a field that needs no initial data the value that its equation defines at the start time.

use std::mem::replace;

use conserva_kernel::Action;

use crate::mesh::{Clock, Mesh, Points, Snapshot};
use crate::plan::Plan;
use crate::{SetupError, Stepper};

/// Fills the `unknown` fields. One that is defined by layers before the start, such as `Dm(u, t)`, takes its value
/// after the first step.
pub(super) fn fill(stepper: &mut Stepper, mut unknown: Vec<usize>) -> Result<(), SetupError> {
    let (fields, mut late) = (&stepper.mesh.schedule.fields, Vec::new());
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
            let layers = late.iter().map(|field| &ahead.mesh.layers[*field][0]);
            layers.map(|layer| layer.to_vec()).collect()
        };
        // If it fails, so will the first real step, which reports it.
        let layers = stepper.peek(copy).unwrap_or_default();
        for (field, layer) in late.iter().zip(layers) {
            stepper.mesh.layers[*field][0].copy_from_slice(&layer);
        }
    }
    Ok(())
}

/// Solves for the `wanted` fields with all others frozen. A field whose equation has no solution stays as it is.
fn solve(stepper: &mut Stepper, wanted: &[usize]) -> Result<(), SetupError> {
    let Stepper {
        mesh, crew, newton, ..
    } = stepper;
    let actions = mesh.schedule.plans.last().map(|plan| plan.actions.clone());
    let mut actions: Vec<Action> = actions.unwrap_or_default();
    actions.retain(|action| action.fields().iter().any(|field| wanted.contains(field)));
    if actions.is_empty() {
        return Ok(());
    }
    let mut start = Snapshot::of(mesh);
    // A frozen field has no free point.
    let free = mesh.ends.iter_mut().enumerate().map(|(field, ends)| {
        let left = if wanted.contains(&field) {
            ends.free.clone()
        } else {
            0..0
        };
        replace(&mut ends.free, left)
    });
    let free: Vec<Points> = free.collect();
    for action in actions {
        let mut plan = Plan::of_action(mesh, &action)?;
        pose(mesh);
        let mut run = |damped| plan.run_parts(mesh, crew, *newton, damped, &mut 0);
        if run(false).or_else(|_| run(true)).is_ok() {
            for &field in action.fields().iter().filter(|it| wanted.contains(it)) {
                start.newest(field).copy_from_slice(&mesh.layers[field][0]);
            }
        }
        start.restore(mesh);
    }
    for (ends, free) in mesh.ends.iter_mut().zip(free) {
        ends.free = free;
    }
    Ok(())
}

/// Makes it look as if a step to the start time were in progress, after a past in which nothing has changed.
fn pose(mesh: &mut Mesh) {
    for layers in &mut mesh.layers {
        if let [newest, earlier @ ..] = &mut layers[..] {
            earlier
                .iter_mut()
                .for_each(|layer| layer.copy_from_slice(newest));
        }
    }
    mesh.clock = Clock {
        start: mesh.clock.time(1),
        steps: 1,
        rough: true,
        ..mesh.clock
    };
}
