//! The system that Newton's method solves, for tests and benchmarks.

use std::hint::black_box;

use crate::error::refuse;
use crate::executor::TileLoop;
use crate::linear::banded::Band;
use crate::newton::Step;
use crate::runtime::Outputs;
use crate::storage::Buffer;
use crate::{SetupError, Stepper};

/// The first implicit system of the coming step, at its first guess. Dropping it leaves the stepper as it was.
///
/// Its unknowns are ordered by point, and within a point as [`Linearization::unknowns`] lists them.
pub struct Linearization<'a> {
    stepper: &'a mut Stepper,
    band: Band,
    /// Every residual and entry on the whole grid, one after another, in the stepper's own layout.
    arrays: Buffer,
}

impl Stepper {
    /// The residuals and the Jacobian, with the boundary conditions, from which the next step would start.
    pub fn linearize(&mut self) -> Result<Linearization<'_>, SetupError> {
        let Some(equations) = self.plan.blocks().next() else {
            refuse!("the scheme is explicit, so a step solves no system");
        };
        if self.grid().is_box() {
            refuse!(
                "the grid is a box, and `linearize` gives the band matrix of a line; an `Operator` gives a sparse one"
            );
        }
        let mut band = Band::new(&self.system.problem, equations)?;
        self.system.begin_step();
        let mut step = Step::new(
            &mut self.system,
            &mut self.executor,
            self.newton,
            self.hints,
        );
        if let Err(failure) = self.plan.run_to_block(&mut step) {
            refuse!("{}", self.fail(failure));
        }
        self.system.linearize_conditions(&equations.block.unknowns);
        band.assemble(&self.system, self.executor.scratch(), equations);
        Ok(Linearization {
            stepper: self,
            band,
            arrays: Buffer::default(),
        })
    }
}

impl Linearization<'_> {
    /// The fields that are iterated on; the others of their block are eliminated.
    pub fn unknowns(&self) -> Vec<&str> {
        let (fields, unknowns) = (
            &self.stepper.system.problem.schedule.fields,
            &self.band.fields,
        );
        unknowns.iter().map(|it| &*fields[*it].name).collect()
    }

    /// The residuals. A point that a boundary condition prescribes has 0, and a row of the identity.
    pub fn residuals(&self) -> &[f64] {
        &self.band.rhs
    }

    /// The derivative of one residual by one unknown.
    pub fn entry(&self, row: usize, column: usize) -> f64 {
        let (half, size) = (self.band.half_width, self.band.rhs.len() as isize);
        let entries = &self.band.matrix[row * (2 * half + 1)..][..=2 * half];
        let periodic = self.stepper.system.problem.grid.periodic;
        let wrap = |at: isize| if periodic { at.rem_euclid(size) } else { at };
        (entries.iter().zip(row as isize - half as isize..))
            .filter(|(_, at)| wrap(*at) == column as isize)
            .map(|(entry, _)| entry)
            .sum()
    }

    /// Evaluates all residuals and entries again on one thread, with what is computed once per step, and stores them.
    #[doc(hidden)]
    pub fn evaluate(&mut self) -> Result<(), SetupError> {
        let (system, executor) = (&mut self.stepper.system, &mut self.stepper.executor);
        let Some(equations) = self.stepper.plan.blocks().next() else {
            return Ok(());
        };
        let (pass, layout) = (&equations.block.assemble, system.problem.layout);
        if self.arrays.is_empty() {
            self.arrays = Buffer::new(system.problem.schedule.outputs(pass) * layout.len())?;
        }
        executor.store_invariants(system, &equations.block.prepare);
        let mut tiles = TileLoop::new(system, executor.scratch(), pass);
        for rows in layout.tiles(0..layout.rows) {
            let arrays = &mut self.arrays[layout.start_of(rows.start)..];
            tiles.store(rows, Outputs::Strided(arrays, layout.len()));
        }
        black_box(&self.arrays);
        Ok(())
    }
}

impl Drop for Linearization<'_> {
    fn drop(&mut self) {
        self.stepper.system.abandon_step();
    }
}
