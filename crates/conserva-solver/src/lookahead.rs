//! Brings the fields that lag by whole steps up to the stepper's time.

use std::mem::take;

use crate::mesh::Snapshot;
use crate::{Field, Stepper};

impl Stepper {
    /// Lets `look` see every field, in the order of their declaration, at the stepper's time if it has a layer there.
    ///
    /// With `Dp(u, t) = -F` and `F = 2 * u`, a step computes `F` from the old `u`, so `F` lags. Its present layer comes
    /// from trial steps, which are taken back. If one fails, `look` gets the newest layer that was reached.
    pub fn synchronized<T>(&mut self, mut look: impl FnMut(Field) -> T) -> Vec<T> {
        let fields = self.mesh.schedule.fields.iter();
        let lags: Vec<usize> = fields
            .map(|field| {
                if field.time.fract() == 0.0 {
                    -field.time as usize
                } else {
                    0
                }
            })
            .collect();
        let most = lags.iter().copied().max().unwrap_or(0);
        if most == 0 {
            return self.fields().map(look).collect();
        }
        let (now, monitors) = (Snapshot::of(&self.mesh), take(&mut self.monitors));
        let mut seen: Vec<Option<T>> = lags.iter().map(|_| None).collect();
        for taken in 0..=most {
            let stuck = taken > 0 && self.step().is_err();
            for ((field, lag), seen) in self.fields().zip(&lags).zip(&mut seen) {
                if seen.is_none() && (stuck || *lag == taken) {
                    *seen = Some(look(field));
                }
            }
            if stuck {
                break;
            }
        }
        now.restore(&mut self.mesh);
        self.monitors = monitors;
        seen.into_iter().flatten().collect()
    }
}
