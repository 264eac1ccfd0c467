//! The conditions and the first values of the fields that a time integrator adds to a scheme.

use conserva_kernel::{Companion, Structure};

use super::start;
use crate::boundary::Conditions;
use crate::initial::{Data, Profile};
use crate::system::System;
use crate::{Initial, SetupError};

/// Each added field, with what it is.
fn of(structure: &Structure, fields: usize) -> impl Iterator<Item = (usize, Companion)> {
    (fields - structure.companions.len()..).zip(structure.companions.iter().copied())
}

/// A stage has the conditions of its field, and a rate their derivatives in time.
pub(super) fn share_conditions(structure: &Structure, fields: &mut [Conditions], step: f64) {
    for (field, companion) in of(structure, fields.len()) {
        fields[field] = match companion {
            Companion::Stage(own) => fields[own].clone(),
            Companion::Rate(own) => Conditions {
                sides: fields[own].sides.clone().map(|it| it.rate(step)),
                jump: None,
            },
        };
    }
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
