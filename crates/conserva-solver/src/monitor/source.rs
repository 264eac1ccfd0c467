//! What changes a total beside the inflow: the source of a balance, or the production of a dissipation law.

use conserva_kernel::LawRole;

use super::density::Density;
use super::record::Sum;
use crate::executor::Scratch;
use crate::system::System;

/// How the gain of a step is known.
pub(super) enum Source {
    /// A balance writes its terms.
    Written(Density),
    /// Whatever else changed the total of a dissipation law, if that has this sign.
    Signed(f64),
}

/// The running sums of a [`Source`].
#[derive(Clone, Copy, Default)]
pub(super) struct Gains {
    /// What the total has gained.
    pub all: Sum,
    /// The share of it that lies outside the checked points, and is thus no reaction of the boundary.
    pub unchecked: Sum,
    /// The time integral of the size of the source's terms.
    pub absolute: f64,
    /// The changes of the wrong sign, which stay in the drift.
    pub refused: f64,
}

impl Source {
    /// That of a law whose density has this role, and which may have terms beside its divergence.
    pub fn new(role: LawRole, written: Option<Density>) -> Option<Self> {
        match role {
            LawRole::Falling => Some(Self::Signed(-1.0)),
            LawRole::Rising => Some(Self::Signed(1.0)),
            _ => written.map(Self::Written),
        }
    }

    /// Adds the last step to the gains. `drift` gives what the law fails by without it.
    pub fn add_step(
        &self,
        gains: &mut Gains,
        system: &System,
        scratch: &mut Scratch,
        drift: impl FnOnce(&mut Scratch) -> f64,
    ) {
        match self {
            Self::Written(terms) => {
                let (totals, step) = (terms.totals(system, scratch), system.clock.step);
                gains.all.add(-step * totals.all);
                gains.unchecked.add(-step * totals.unchecked);
                gains.absolute += step * totals.absolute;
            }
            Self::Signed(sign) => match drift(scratch) - gains.refused {
                change if change * sign >= 0.0 => gains.all.add(change),
                change => gains.refused += change,
            },
        }
    }
}

impl Gains {
    pub fn to_numbers(self) -> Vec<f64> {
        let Self { all, unchecked, .. } = self;
        vec![
            all.sum,
            all.error,
            unchecked.sum,
            unchecked.error,
            self.absolute,
            self.refused,
        ]
    }

    pub fn from_numbers(numbers: &[f64]) -> Option<Self> {
        let [sum, error, outer, outer_error, absolute, refused] = numbers.try_into().ok()?;
        Some(Self {
            all: Sum { sum, error },
            unchecked: Sum {
                sum: outer,
                error: outer_error,
            },
            absolute,
            refused,
        })
    }
}
