//! Fills the first layers from initial data or from a saved state.

use conserva_kernel::Evolution;

use super::defined;
use super::startup::{self, Seed};
use crate::error::{refuse, short};
use crate::initial::{Data, Profile};
use crate::mesh::{Clock, Mask, Mesh, SmallestTerms};
use crate::{Field, Initial, SetupError, State, Stepper};

/// A polynomial through more layers than this would amplify their errors more than it gains.
const MAX_FOUND_LAYERS: usize = 6;

pub(super) fn begin(
    stepper: &mut Stepper,
    initial: Vec<Option<Initial>>,
) -> Result<(), SetupError> {
    let mesh = &mut stepper.mesh;
    let (evolutions, mut seeds) = (mesh.model.structure().evolutions, Vec::new());
    let unknown = (0..initial.len())
        .filter(|field| initial[*field].is_none())
        .collect();
    for (field, initial) in initial.into_iter().enumerate() {
        let evolution = evolutions.get(field).copied().unwrap_or_default();
        seeds.extend(fill(mesh, field, evolution, initial)?);
        mesh.ends[field].hold(&mesh.layers[field][0]);
    }
    mesh.update_constants();
    check_assumptions(stepper, seeds.is_empty())?;
    startup::find_layers(stepper, seeds)?;
    defined::fill(stepper, unknown)
}

/// Loads a field's layers. Where a profile stands in for layers at other times, it is given back to find them from.
fn fill(
    mesh: &mut Mesh,
    field: usize,
    evolution: Evolution,
    initial: Option<Initial>,
) -> Result<Option<Seed>, SetupError> {
    let schedule = mesh.schedule.fields[field].clone();
    let (name, needed) = (&schedule.name, schedule.depth.max(1));
    let Initial { data, rate } = match initial {
        Some(initial) => initial,
        None if schedule.depth == 0 => Initial::profile(|_| 0.0),
        None => refuse!("the field `{name}` has no initial data"),
    };
    match data {
        Data::Profile(_) if schedule.depth > MAX_FOUND_LAYERS => {
            refuse!(
                "the scheme reads {needed} layers of `{name}`, too many to find from one profile; give them all, as a function of time"
            )
        }
        Data::Profile(_) if evolution.derivative > 2 => {
            refuse!(
                "the scheme is of order {} in time, so a value and a rate do not determine `{name}`; give its layers, as a function of time",
                evolution.derivative
            )
        }
        Data::Profile(_) if evolution.derivative == 2 && rate.is_none() => {
            return Err(SetupError::MissingRate(name.clone()));
        }
        Data::Profile(profile) => {
            let value = sample(mesh, field, profile, "initial value")?;
            let rate = rate
                .map(|rate| sample(mesh, field, rate, "initial rate"))
                .transpose()?;
            (0..needed).try_for_each(|age| load(mesh, field, age, &value))?;
            let missing = schedule.depth > 1 || (schedule.depth == 1 && schedule.time != 0.0);
            return Ok(missing.then_some(Seed {
                field,
                value,
                rate,
                evolution,
            }));
        }
        _ if rate.is_some() => {
            refuse!("the initial layers of `{name}` are all given, so it takes no rate")
        }
        Data::Solution(solution) => {
            for age in 0..needed {
                let time = mesh.layer_time(field, age);
                let values = sample(
                    mesh,
                    field,
                    Profile::Function(Box::new(|s| solution(time, s))),
                    "initial value",
                )?;
                load(mesh, field, age, &values)?;
            }
        }
        Data::Layers(layers) if layers.len() < needed => {
            refuse!(
                "the scheme reads {needed} layers of `{name}`, but the initial data give {}",
                layers.len()
            )
        }
        Data::Layers(layers) => {
            for (age, layer) in layers.iter().enumerate().take(needed) {
                check_values(mesh, field, layer, "initial value")?;
                load(mesh, field, age, layer)?;
            }
        }
    }
    Ok(None)
}

fn sample(mesh: &Mesh, field: usize, profile: Profile, what: &str) -> Result<Vec<f64>, SetupError> {
    let view = Field {
        mesh,
        field,
        age: 0,
    };
    let values = match profile {
        Profile::Function(function) => (0..view.len())
            .map(|point| function(view.position(point)))
            .collect(),
        Profile::Values(values) => values,
    };
    check_values(mesh, field, &values, what)?;
    Ok(values)
}

fn check_values(mesh: &Mesh, field: usize, values: &[f64], what: &str) -> Result<(), SetupError> {
    let view = Field {
        mesh,
        field,
        age: 0,
    };
    let name = view.name();
    if values.len() != view.len() {
        refuse!(
            "`{name}` has {} points, but {} {what}s are given",
            view.len(),
            values.len()
        );
    }
    if let Some(cell) = values.iter().position(|value| !value.is_finite()) {
        refuse!(
            "the {what} of `{name}` is {}{}",
            values[cell],
            place(mesh, cell, view.position(cell))
        );
    }
    Ok(())
}

fn place(mesh: &Mesh, cell: usize, position: f64) -> String {
    if mesh.grid.spatial {
        format!(" at cell {cell} (position {})", short(position))
    } else {
        String::new()
    }
}

pub(super) fn load(
    mesh: &mut Mesh,
    field: usize,
    age: usize,
    values: &[f64],
) -> Result<(), SetupError> {
    mesh.load(field, age, values).map_err(|point| {
        let (side, time) = (
            if point == 0 { "left" } else { "right" },
            short(mesh.layer_time(field, age)),
        );
        let name = &mesh.schedule.fields[field].name;
        SetupError::Invalid(format!(
            "the {side} boundary condition of `{name}` has no finite value at time {time}"
        ))
    })
}

/// Checks the assumptions whose layers the initial data give. Until `complete`, only one layer of each field is real.
fn check_assumptions(stepper: &mut Stepper, complete: bool) -> Result<(), SetupError> {
    let mesh = &stepper.mesh;
    let given = |field: usize| {
        mesh.schedule.fields[field]
            .depth
            .min(if complete { usize::MAX } else { 1 })
    };
    let masks = mesh
        .schedule
        .assumptions
        .iter()
        .zip(&stepper.plan.assumptions)
        .map(|(assumption, mask)| {
            let known = assumption
                .reads
                .iter()
                .all(|read| read.age < given(read.field));
            known.then_some(mask)
        });
    let masks: Vec<Option<&Mask>> = masks.collect();
    let Err(failure) = stepper.crew.check(mesh, &|assumption| masks[assumption]) else {
        return Ok(());
    };
    let assumption = &mesh.schedule.assumptions[failure.subject];
    let (cell, text) = (failure.point as usize, &assumption.text);
    if assumption.reads.is_empty() {
        refuse!("the parameters, the steps or the grid break `assume {text}`");
    }
    refuse!(
        "the initial data break `assume {text}`{}",
        place(mesh, cell, mesh.grid.at(cell as f64))
    );
}

pub(super) fn resume(stepper: &mut Stepper, state: &State) -> Result<(), SetupError> {
    let mesh = &mut stepper.mesh;
    let names = mesh.schedule.fields.iter().map(|field| &field.name);
    if state.scheme != mesh.schedule.name || !names.eq(state.fields.iter().map(|(name, _)| name)) {
        refuse!(
            "the saved state is of a scheme `{}` with other fields or another name",
            state.scheme
        );
    }
    if state.grid != mesh.grid {
        let grid = state.grid;
        refuse!(
            "the saved state is on another grid: {} cells from {} to {}",
            grid.cells,
            grid.start,
            grid.end
        );
    }
    if state.time_step != mesh.clock.step {
        refuse!(
            "the saved state has the time step {}, and the laws need a uniform step",
            state.time_step
        );
    }
    if !state.start_time.is_finite() || state.steps >= 1 << 53 {
        refuse!("the time of the saved state is damaged");
    }
    let (start, steps, [rough, terms]) = (state.start_time, state.steps, state.hints);
    mesh.clock = Clock {
        start,
        steps,
        rough: rough != 0,
        smallest_terms: SmallestTerms::from_bits(terms),
        ..mesh.clock
    };
    for (field, (name, layers)) in state.fields.iter().enumerate() {
        let needed = mesh.valid_layers(field);
        let Some(layers) = layers.get(..needed) else {
            refuse!(
                "the saved state has {} layers of `{name}`, but this run needs {needed}",
                layers.len()
            );
        };
        for (age, layer) in layers.iter().enumerate() {
            check_values(mesh, field, layer, "saved value")?;
            load(mesh, field, age, layer)?;
        }
        mesh.ends[field].hold(&mesh.layers[field][0]);
    }
    mesh.update_constants();
    Ok(())
}

pub(super) fn resume_monitors(stepper: &mut Stepper, state: &State) -> Result<(), SetupError> {
    for monitor in &mut stepper.monitors {
        let saved = state.laws.iter().find(|(name, _)| *name == monitor.name);
        let record = saved.map_or(&[][..], |(_, record)| record);
        monitor.restore(&stepper.mesh, stepper.crew.worker(), record)?;
    }
    Ok(())
}
