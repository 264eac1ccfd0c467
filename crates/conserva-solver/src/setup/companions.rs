//! The conditions and the first values of the fields that a time integrator adds to a scheme.

use std::sync::Arc;

use conserva_kernel::{Companion, Schedule, Space, Structure};

use super::start;
use crate::boundary::{self, Conditions, Kind};
use crate::grid::{Clock, Place};
use crate::initial::{Data, Profile};
use crate::system::System;
use crate::{Boundary, Initial, SetupError};

/// Each added field, with what it is.
fn of(structure: &Structure, fields: usize) -> impl Iterator<Item = (usize, Companion)> {
    (fields - structure.companions.len()..).zip(structure.companions.iter().copied())
}

/// A stage has the conditions of its field, and a rate their derivatives in time.
pub(super) fn share_conditions(
    (schedule, structure): (&Schedule<Space>, &Structure),
    fields: &mut [Conditions],
    clock: Clock,
) -> Result<(), SetupError> {
    let names = Vec::from_iter(schedule.fields.iter().map(|it| it.name.as_str()));
    for (field, companion) in of(structure, fields.len()) {
        match companion {
            Companion::Rate(own) => {
                for (side, outwards) in fields[own].sides.iter_mut().zip([-1.0, 1.0]) {
                    if let (Kind::Radiation, boundary::Data::Constant(speed)) =
                        (side.kind, &side.data)
                        && *speed > 0.0
                    {
                        let factor = -outwards / speed;
                        let slope =
                            move |_, _: [f64; 3], [rate]: [f64; 1]| (factor * rate, [factor]);
                        *side = Boundary::neumann_of([names[field]], slope);
                    }
                }
                let rate_of = |name: &str| {
                    let mut all = of(structure, names.len());
                    let rate =
                        all.find(|it| matches!(it.1, Companion::Rate(own) if names[own] == name));
                    rate.map(|it| names[it.0].to_owned())
                };
                for side in 0..2 {
                    let condition = &fields[own].sides[side];
                    let implied = of_rate(condition, &rate_of, clock);
                    // A condition that is given for the rate stays.
                    if fields[field].sides[side].kind != Kind::Free {
                        continue;
                    }
                    if implied.is_none() && condition.kind == Kind::Dirichlet {
                        let problem = format!(
                            "reads a field whose rate the method does not hold; give `{}` its own",
                            names[field]
                        );
                        return Err(refusal(names[own], side, &problem));
                    }
                    fields[field].sides[side] = implied.unwrap_or_default();
                }
            }
            Companion::Stage(own) => {
                if let Some(side) = fields[own]
                    .sides
                    .iter()
                    .position(|it| it.kind == Kind::Radiation)
                {
                    let problem = "is `radiation`, which under a method needs a positive speed and an equation of second order in time; write a closure, or extrapolate";
                    return Err(refusal(names[own], side, problem));
                }
                fields[field] = fields[own].clone();
                // A stage's fields follow each other in the order of the scheme's.
                for side in &mut fields[field].sides {
                    read_stage(side, &names, field - own);
                }
            }
        }
    }
    Ok(())
}

/// Makes a condition read the fields that lie `distance` after those that it names.
fn read_stage(condition: &mut Boundary, names: &[&str], distance: usize) {
    if let boundary::Data::Coupled(coupled) = &mut condition.data {
        for name in &mut coupled.fields {
            let own = names.iter().position(|it| it == name);
            if let Some(stage) = own.and_then(|it| names.get(it + distance)) {
                *name = (*stage).to_owned();
            }
        }
    }
    (condition.others.iter_mut()).for_each(|it| read_stage(it, names, distance));
}

fn refusal(field: &str, side: usize, problem: &str) -> SetupError {
    SetupError::Condition {
        field: field.to_owned(),
        end: ["the left end", "the right end"][side].to_owned(),
        problem: problem.to_owned(),
    }
}

/// The condition that one on a field implies for its rate, unless it reads a field that has no rate.
fn of_rate(
    condition: &Boundary,
    rate_of: &impl Fn(&str) -> Option<String>,
    clock: Clock,
) -> Option<Boundary> {
    use boundary::Data::*;
    let data = match condition.data.clone() {
        Uniform(value) => Uniform(Arc::new(move |time| slope(&*value, time, clock))),
        Varying(varying) if !varying.steady => {
            let value = varying.function;
            let function = Arc::new(move |time, place| slope(&|it| value(it, place), time, clock));
            Varying(boundary::Varying {
                function,
                ..varying
            })
        }
        Coupled(mut coupled) => {
            let rates = coupled.fields.iter().map(|it| rate_of(it));
            let (rates, own) = (rates.collect::<Option<Vec<_>>>()?, coupled.function);
            coupled.fields.extend(rates);
            // The chain rule. Its derivatives by the fields themselves are left out, which only slows Newton's method.
            coupled.function = Arc::new(
                move |time, place: Place, inputs: &[f64], derivatives: &mut [f64]| {
                    let (values, rates) = inputs.split_at(inputs.len() / 2);
                    let (by_values, by_rates) = derivatives.split_at_mut(values.len());
                    by_values.fill(0.0);
                    own(time, place, values, by_rates);
                    let at = |time| own(time, place, values, &mut vec![0.0; values.len()]);
                    let terms = by_rates.iter().zip(rates).map(|(slope, rate)| slope * rate);
                    slope(&at, time, clock) + terms.sum::<f64>()
                },
            );
            Coupled(coupled)
        }
        _ => Zero,
    };
    let others = condition
        .others
        .iter()
        .map(|it| of_rate(it, rate_of, clock));
    Some(Boundary {
        kind: match condition.kind {
            Kind::Fixed => Kind::Dirichlet,
            kind => kind,
        },
        data,
        others: others.collect::<Option<_>>()?,
    })
}

/// A derivative of sixth order from values just before `time`, which lie within the step of every stage. At the start
/// they follow it, since data need not exist earlier.
fn slope(value: &dyn Fn(f64) -> f64, time: f64, clock: Clock) -> f64 {
    const WEIGHTS: [f64; 6] = [360.0, -450.0, 400.0, -225.0, 72.0, -10.0];
    let gap = clock.step
        / if time < clock.start + clock.step / 5.0 {
            32.0
        } else {
            -32.0
        };
    let first = value(time);
    let gains = (1..).map(|count| value(time + f64::from(count) * gap) - first);
    let terms = WEIGHTS
        .iter()
        .zip(gains)
        .map(|(weight, gain)| weight * gain);
    terms.sum::<f64>() / (60.0 * gap)
}

/// A method takes a prescribed value to hold from the start, also where the initial data miss it.
pub(super) fn impose_at_start(system: &mut System) {
    let (clock, fields) = (system.clock, &system.problem.schedule.fields);
    let own = (0..fields.len()).filter(|it| fields[*it].depth > 0 && fields[*it].time == 0.0);
    let own = Vec::from_iter(own.filter(|_| !system.problem.structure.companions.is_empty()));
    if own.is_empty() {
        return;
    }
    // Conditions are imposed on the new layers of a step.
    system.clock.start -= clock.step;
    system.set_steps(1);
    // One that has no value has been refused, or fails the first step.
    let _ = system.impose(&own);
    system.clock = clock;
    system.set_steps(0);
}

/// An error with the names of the scheme's fields in place of those of their stages.
pub(super) fn in_own_names(error: SetupError, stages: &[(String, String)]) -> SetupError {
    let renamed = |text: String| {
        let replace = |text: String, (stage, own): &(String, String)| text.replace(stage, own);
        stages.iter().rev().fold(text, replace)
    };
    match error {
        SetupError::Invalid(text) => SetupError::Invalid(renamed(text)),
        SetupError::Condition {
            field,
            end,
            problem,
        } => SetupError::Condition {
            field: renamed(field),
            end,
            problem: renamed(problem),
        },
        other => other,
    }
}

/// The name of each field of a stage, with that of the field that it stands for.
pub(super) fn stage_names(
    schedule: &Schedule<Space>,
    structure: &Structure,
) -> Vec<(String, String)> {
    let name = |field: usize| schedule.fields[field].name.clone();
    let pair = |(field, companion)| match companion {
        Companion::Stage(own) => Some((name(field), name(own))),
        Companion::Rate(_) => None,
    };
    of(structure, schedule.fields.len())
        .filter_map(pair)
        .collect()
}

/// A rate starts as it is given with its field. A stage starts as its field, which is Newton's first guess.
pub(super) fn share_initial(
    system: &System,
    initial: &mut [Option<Initial>],
) -> Result<(), SetupError> {
    for (field, companion) in of(&system.problem.structure, initial.len()) {
        let (Companion::Stage(own) | Companion::Rate(own)) = companion;
        let Some(given) = &mut initial[own] else {
            continue;
        };
        initial[field] = Some(match companion {
            Companion::Stage(_) => Initial::values(start::newest(system, own, &given.data)?),
            Companion::Rate(_) => {
                let name = &system.problem.schedule.fields[own].name;
                let rate: Option<Profile> = given.rate.take();
                Initial::of(Data::Profile(
                    rate.ok_or_else(|| SetupError::MissingRate(name.clone()))?,
                ))
            }
        });
    }
    Ok(())
}
