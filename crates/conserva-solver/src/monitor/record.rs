//! A monitor's running sums in a saved state.

use conserva_kernel::Read;

use super::{Monitor, Sum, Totals, region};
use crate::SetupError;
use crate::error::refuse;
use crate::mesh::{Mesh, Points, Worker};

impl Monitor {
    /// The running sums, the first step, and the parameters for which they hold.
    pub fn record(&self, mesh: &Mesh) -> Vec<f64> {
        let (initial, faces) = (self.initial, self.through_faces);
        let sums = [
            initial.all,
            initial.unchecked,
            initial.absolute,
            faces.sum,
            faces.error,
            self.absolute_flux,
            self.first_step as f64,
        ];
        [&sums, mesh.params()].concat()
    }

    /// Goes on from a record. The mesh must hold the layers that were saved with it.
    pub fn restore(
        &mut self,
        mesh: &Mesh,
        worker: &mut Worker,
        record: &[f64],
    ) -> Result<(), SetupError> {
        let Some((sums, rest)) = record.split_first_chunk() else {
            refuse!(
                "the saved state has no balance of the law `{}`; use `restart`, or resume without monitors",
                self.name
            );
        };
        let [all, unchecked, absolute, sum, error, absolute_flux] = *sums;
        self.initial = Totals {
            all,
            unchecked,
            absolute,
        };
        (self.through_faces, self.absolute_flux) = (Sum { sum, error }, absolute_flux);
        let [first_step, params @ ..] = rest else {
            self.migrate(mesh, worker);
            return Ok(());
        };
        self.first_step = *first_step as u64;
        if params.len() != mesh.params().len() {
            refuse!("the saved state is of a scheme with other parameters");
        }
        let mut pairs = params.iter().zip(mesh.params()).zip(&mesh.schedule.params);
        if let Some(((saved, own), param)) = pairs.find(|((saved, own), _)| saved != own) {
            refuse!(
                "the state was saved with `{}` = {saved}, not {own}, so its balances do not carry over; `restart` begins new ones",
                param.name
            );
        }
        Ok(())
    }

    /// Converts a record of six numbers, whose faces lie around [`Monitor::interior`]. The initial total and the drift
    /// carry over.
    fn migrate(&mut self, mesh: &Mesh, worker: &mut Worker) {
        let saved = (self.initial, std::mem::take(&mut self.through_faces));
        self.initial.unchecked = 0.0;
        if !mesh.has_ends() || mesh.clock.steps < self.first_step {
            return;
        }
        let now = self.totals(mesh, worker);
        let interior = now.all - self.outside(mesh, worker, &self.interior(mesh));
        let drift = interior - (saved.0.all - saved.0.unchecked) - saved.1.value();
        self.initial.unchecked = now.unchecked;
        self.through_faces.add(now.all - self.initial.all - drift);
    }

    /// The points at which the law reads free values alone, without the end nodes.
    fn interior(&self, mesh: &Mesh) -> Points {
        let parts = self.parts.iter().map(|part| part.stage);
        let density: Vec<Read> = parts.flat_map(|stage| mesh.schedule.reads(stage)).collect();
        let flux: Vec<Read> = mesh.schedule.reads(self.flux).collect();
        let points = mesh.within(density.iter().copied(), |ends| 0..ends.len);
        let free = mesh.ends.iter().fold(points.clone(), |all, ends| {
            all.start.max(ends.free.start)..all.end.min(ends.free.end)
        });
        let exact = mesh.within(region::stencil(&density, &flux), |_| free.clone());
        let halved = isize::from(points.len() > mesh.grid.cells);
        exact.start.max(free.start).max(halved)..exact.end.min(free.end).min(points.end - halved)
    }
}
