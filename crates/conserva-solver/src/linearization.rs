//! The system that Newton's method solves, for tests and benchmarks.

use std::hint::black_box;

use crate::mesh::{Buffer, Clock, Walk};
use crate::newton::Band;
use crate::runtime::Outputs;
use crate::{SetupError, Stepper};

/// The first implicit system of the coming step, at its first guess. Dropping it leaves the stepper as it was.
///
/// Its unknowns are ordered by point, and within a point as [`Linearization::unknowns`] lists them.
pub struct Linearization<'a> {
    stepper: &'a mut Stepper,
    before: Clock,
    band: Band,
    /// Every residual and entry on the whole grid, one after another, in the stepper's own layout.
    arrays: Buffer,
}

impl Stepper {
    /// The residuals and the Jacobian, with the boundary conditions, from which the next step would start.
    pub fn linearize(&mut self) -> Result<Linearization<'_>, SetupError> {
        let explicit =
            || SetupError::Invalid("the scheme is explicit, so a step solves no system".into());
        let implicit = self.plan.blocks().next().ok_or_else(explicit)?;
        let band = Band::new(&self.mesh, &implicit.block, &implicit.rows)?;
        let before = self.mesh.clock;
        self.mesh.begin_step();
        let mut linearization = Linearization {
            stepper: self,
            before,
            band,
            arrays: Buffer::default(),
        };
        let Stepper {
            mesh, crew, plan, ..
        } = &mut *linearization.stepper;
        if let Err(failure) = plan.run_to_block(mesh, crew) {
            return Err(SetupError::Invalid(
                linearization.stepper.describe(failure).to_string(),
            ));
        }
        if let Some(implicit) = plan.blocks().next() {
            linearization
                .band
                .assemble(mesh, crew.worker(), &implicit.block, &implicit.rows);
        }
        Ok(linearization)
    }
}

impl Linearization<'_> {
    /// The fields that are iterated on; the others of their block are eliminated.
    pub fn unknowns(&self) -> Vec<&str> {
        let unknowns = self
            .stepper
            .plan
            .blocks()
            .take(1)
            .flat_map(|implicit| &implicit.block.unknowns);
        unknowns
            .map(|field| &*self.stepper.mesh.schedule.fields[*field].name)
            .collect()
    }

    /// The residuals. A point that a boundary condition prescribes has 0, and a row of the identity.
    pub fn residuals(&self) -> &[f64] {
        &self.band.rhs
    }

    /// The derivative of one residual by one unknown.
    pub fn entry(&self, row: usize, column: usize) -> f64 {
        let (half, size) = (self.band.half_width, self.band.rhs.len() as isize);
        let entries = self.band.matrix[row * (2 * half + 1)..][..=2 * half]
            .iter()
            .zip(row as isize - half as isize..);
        let wrap = |at: isize| {
            if self.stepper.mesh.grid.periodic {
                at.rem_euclid(size)
            } else {
                at
            }
        };
        entries
            .filter(|(_, at)| wrap(*at) == column as isize)
            .map(|(entry, _)| entry)
            .sum()
    }

    /// Evaluates all residuals and entries again on one thread, with what is computed once per step, and stores them.
    #[doc(hidden)]
    pub fn evaluate(&mut self) -> Result<(), SetupError> {
        let Stepper {
            mesh, crew, plan, ..
        } = &mut *self.stepper;
        let Some(implicit) = plan.blocks().next() else {
            return Ok(());
        };
        let (pass, layout) = (&implicit.block.assemble, mesh.layout);
        if self.arrays.is_empty() {
            self.arrays = Buffer::new(mesh.schedule.outputs(pass) * layout.len())?;
        }
        crew.keep(mesh, &implicit.block.prepare);
        let mut walk = Walk::new(mesh, crew.worker(), pass);
        for rows in layout.tiles(0..layout.rows) {
            let arrays = &mut self.arrays[layout.start_of(rows.start)..];
            walk.store(rows, Outputs::Strided(arrays, layout.len()));
        }
        black_box(&self.arrays);
        Ok(())
    }
}

impl Drop for Linearization<'_> {
    fn drop(&mut self) {
        self.stepper.mesh.abandon_step(self.before);
    }
}
