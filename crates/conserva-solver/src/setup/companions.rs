//! The conditions and the first values of the fields that a time integrator adds to a scheme.

use std::sync::Arc;

use conserva_kernel::{Companion, Schedule, Space, Structure};

use super::start;
use crate::boundary::{self, Conditions, Kind};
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
    step: f64,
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
                fields[field].sides = (fields[own].sides.each_ref()).map(|it| of_rate(it, step));
            }
            Companion::Stage(own) => {
                if let Some(side) = fields[own]
                    .sides
                    .iter()
                    .position(|it| it.kind == Kind::Radiation)
                {
                    return Err(SetupError::Condition {
                        field: names[own].to_owned(),
                        end: ["the left end", "the right end"][side].to_owned(),
                        problem: "is `radiation`, which under a method needs a positive speed and an equation of second order in time; write a closure, or extrapolate".to_owned(),
                    });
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

/// The condition that one on a field implies for its rate. One that reads the solution leaves the rate free.
fn of_rate(condition: &Boundary, step: f64) -> Boundary {
    use boundary::Data::*;
    if condition
        .conditions()
        .any(|it| matches!(it.data, Coupled(_)))
    {
        return Boundary::free();
    }
    let data = match condition.data.clone() {
        Uniform(value) => Uniform(Arc::new(move |time| slope(&*value, time, step))),
        Varying(varying) if !varying.steady => {
            let value = varying.function;
            let function = Arc::new(move |time, place| slope(&|it| value(it, place), time, step));
            Varying(boundary::Varying {
                function,
                ..varying
            })
        }
        _ => Zero,
    };
    Boundary {
        kind: if condition.kind == Kind::Fixed {
            Kind::Dirichlet
        } else {
            condition.kind
        },
        data,
        others: condition
            .others
            .iter()
            .map(|it| of_rate(it, step))
            .collect(),
    }
}

/// A derivative of sixth order from values within a step after `time`, since data need not exist before the start.
fn slope(value: &dyn Fn(f64) -> f64, time: f64, step: f64) -> f64 {
    const WEIGHTS: [f64; 6] = [360.0, -450.0, 400.0, -225.0, 72.0, -10.0];
    let (gap, first) = (step / 8.0, value(time));
    let gains = (1..).map(|count| value(time + f64::from(count) * gap) - first);
    WEIGHTS
        .iter()
        .zip(gains)
        .map(|(weight, gain)| weight * gain)
        .sum::<f64>()
        / (60.0 * gap)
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
