//! Fills the first layers from initial data or from a saved state.

use conserva_kernel::{Evolution, PerAxis};

use super::companions;
use super::conditions::check_coordinates;
use super::defined::{self, Constrained};
use super::startup::{self, StartData};
use crate::error::refuse;
use crate::grid::Place;
use crate::initial::{Data, Function, Profile};
use crate::newton::Hints;
use crate::system::System;
use crate::{Field, Grid, Initial, SetupError, State, Stepper};

/// A polynomial through more layers than this would amplify their errors more than it gains.
const MAX_FOUND_LAYERS: usize = 6;

pub(super) fn begin(
    stepper: &mut Stepper,
    mut initial: Vec<Option<Initial>>,
) -> Result<(), SetupError> {
    let system = &mut stepper.system;
    companions::share_initial(system, &mut initial)?;
    let (evolutions, mut incomplete) = (system.problem.structure.evolutions.clone(), Vec::new());
    let unknown: Vec<usize> = (0..initial.len())
        .filter(|field| initial[*field].is_none())
        .collect();
    let evolution = |field: usize| evolutions.get(field).copied().unwrap_or_default();
    let constrained = Constrained::new(&system.problem.schedule.fields, &unknown);
    for (field, initial) in initial.into_iter().enumerate() {
        incomplete.extend(fill(system, field, evolution(field), initial)?);
        system.keep_fixed_ends(field);
    }
    system.set_steps(0);
    companions::impose_at_start(system);
    constrained.solve(stepper)?;
    for &field in &unknown {
        if stepper.system.problem.schedule.fields[field].depth > 0 && !constrained.contains(field) {
            let profile = Initial::values(defined::profile(stepper, &unknown, field)?);
            incomplete.extend(fill(
                &mut stepper.system,
                field,
                evolution(field),
                Some(profile),
            )?);
        }
    }
    // The trial steps of a start-up read ghosts, which may need a field that has no data.
    let rules = stepper.system.problem.rules.iter();
    let is_read = (rules.flat_map(|it| it.reads())).any(|(_, read)| unknown.contains(&read.0));
    if is_read && !incomplete.is_empty() {
        defined::fill(stepper, unknown.clone())?;
    }
    // Until the missing layers are found, only the newest layer of each field holds real data.
    check_assumptions(stepper, if incomplete.is_empty() { usize::MAX } else { 1 })?;
    startup::find_layers(stepper, incomplete, constrained)?;
    defined::fill(stepper, unknown)
}

/// Loads a field's layers. Where a profile stands in for layers at other times, it is given back to find them from.
fn fill(
    system: &mut System,
    field: usize,
    evolution: Evolution,
    initial: Option<Initial>,
) -> Result<Option<StartData>, SetupError> {
    let schedule = system.problem.schedule.fields[field].clone();
    let (name, needed) = (&schedule.name, schedule.depth.max(1));
    let Initial { data, rate } = match initial {
        Some(initial) => initial,
        None => Initial::solution_at(|_, _: Place| 0.0),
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
            let value = sample(system, field, profile, "initial value")?;
            let rate = rate
                .map(|rate| sample(system, field, rate, "initial rate"))
                .transpose()?;
            (0..needed).try_for_each(|age| system.load(field, age, &value))?;
            let missing = schedule.depth > 1 || (schedule.depth == 1 && schedule.time != 0.0);
            return Ok(missing.then_some(StartData {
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
                let time = system.layer_time(field, age);
                let values = evaluate(system, field, &solution, time, "initial value")?;
                system.load(field, age, &values)?;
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
                let layer = own_values(system, field, layer, "initial value")?;
                system.load(field, age, layer)?;
            }
        }
    }
    Ok(None)
}

/// The newest layer that initial data give.
pub(super) fn newest(system: &System, field: usize, data: &Data) -> Result<Vec<f64>, SetupError> {
    let (what, time) = ("initial value", system.layer_time(field, 0));
    let values = match data {
        Data::Profile(Profile::Function(function)) | Data::Solution(function) => {
            return evaluate(system, field, function, time, what);
        }
        Data::Profile(Profile::Values(values)) => values.clone(),
        Data::Layers(layers) => layers.first().cloned().unwrap_or_default(),
    };
    checked(system, field, values, what)
}

fn sample(
    system: &System,
    field: usize,
    profile: Profile,
    what: &str,
) -> Result<Vec<f64>, SetupError> {
    match profile {
        Profile::Function(function) => evaluate(system, field, &function, 0.0, what),
        Profile::Values(values) => checked(system, field, values, what),
    }
}

/// A user's function at every point of a field.
fn evaluate(
    system: &System,
    field: usize,
    function: &Function,
    time: f64,
    what: &str,
) -> Result<Vec<f64>, SetupError> {
    let (grid, own) = (&system.problem.grid, &system.problem.schedule.fields[field]);
    let subject = format!("the {what} of `{}`", own.name);
    check_coordinates(grid, function.axes, &subject)?;
    let values = function.sample((grid, &system.problem.ranks), own, time);
    checked(system, field, values, what)
}

/// [`own_values`] of a vector.
fn checked(
    system: &System,
    field: usize,
    values: Vec<f64>,
    what: &str,
) -> Result<Vec<f64>, SetupError> {
    let own = own_values(system, field, &values, what)?;
    Ok(if own.len() < values.len() {
        own.to_vec()
    } else {
        values
    })
}

/// This rank's part of a layer, which is given whole or as that part. All ranks refuse what is wrong on one.
fn own_values<'a>(
    system: &System,
    field: usize,
    mut values: &'a [f64],
    what: &str,
) -> Result<&'a [f64], SetupError> {
    let problem = &system.problem;
    let (all, own) = (problem.all_points(field), problem.points(field));
    if values.len() == all.count() {
        values = &values[all.number(own.first()) as usize..][..own.count()];
    }
    (problem.ranks).agree(check_values(system, field, values, what).map(|()| values))
}

fn check_values(
    system: &System,
    field: usize,
    values: &[f64],
    what: &str,
) -> Result<(), SetupError> {
    let view = Field::newest(system, field);
    let name = view.name();
    if values.len() != view.len() {
        let (points, given) = (view.len(), values.len());
        refuse!("`{name}` has {points} points, but {given} {what}s are given");
    }
    if let Some(cell) = values.iter().position(|value| !value.is_finite()) {
        let problem = &system.problem;
        let node = problem
            .grid
            .nodes()
            .number(problem.points(field).node(cell));
        let place = problem.words_for(node, problem.schedule.fields[field].position);
        refuse!("the {what} of `{name}` is {}{place}", values[cell]);
    }
    Ok(())
}

/// Checks the assumptions that read only the initial data, and at most so many layers of a field.
fn check_assumptions(stepper: &mut Stepper, layers: usize) -> Result<(), SetupError> {
    let (system, schedule) = (&stepper.system, &stepper.system.problem.schedule);
    let applies = |assumption: usize| {
        let mut reads = schedule.assumptions[assumption].reads.iter();
        reads.all(|read| read.age < schedule.fields[read.field].depth.min(layers))
    };
    let Err(failure) = stepper.executor.check_assumptions(system, applies) else {
        return Ok(());
    };
    let assumption = &schedule.assumptions[failure.subject];
    let text = &assumption.text;
    if assumption.reads.is_empty() {
        refuse!("the parameters, the steps or the grid break `assume {text}`");
    }
    let place = system.problem.words_for(failure.point, PerAxis::default());
    refuse!("the initial data break `assume {text}`{place}");
}

pub(super) fn resume(stepper: &mut Stepper, state: &State) -> Result<(), SetupError> {
    let system = &mut stepper.system;
    let names = system
        .problem
        .schedule
        .fields
        .iter()
        .map(|field| &field.name);
    if state.scheme != system.problem.schedule.name
        || !names.eq(state.fields.iter().map(|(name, _)| name))
    {
        refuse!(
            "the saved state is of a scheme `{}` with other fields or another name",
            state.scheme
        );
    }
    if state.grid != system.problem.grid {
        let words = |it: Grid| format!("{} cells from {} to {}", it.cells, it.start, it.end);
        let axes = Vec::from_iter(state.grid.lines().map(words));
        refuse!("the saved state is on another grid: {}", axes.join(" by "));
    }
    if state.time_step != system.clock.step {
        refuse!(
            "the saved state has the time step {}, and the laws need a uniform step",
            state.time_step
        );
    }
    if !state.start_time.is_finite() || state.steps >= 1 << 53 {
        refuse!("the time of the saved state is damaged");
    }
    (system.clock.start, system.clock.steps) = (state.start_time, state.steps);
    stepper.hints = Hints::from_words(state.hints);
    for (field, (name, layers)) in state.fields.iter().enumerate() {
        let needed = system.valid_layers(field);
        let Some(layers) = layers.get(..needed) else {
            refuse!(
                "the saved state has {} layers of `{name}`, but this run needs {needed}",
                layers.len()
            );
        };
        for (age, layer) in layers.iter().enumerate() {
            let layer = own_values(system, field, layer, "saved value")?;
            system.load(field, age, layer)?;
        }
        system.keep_fixed_ends(field);
    }
    system.set_steps(state.steps);
    Ok(())
}
