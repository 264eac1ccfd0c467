//! The residual of a scheme on a whole grid, and its derivatives, for other solvers.

mod builder;
mod code;
mod numbering;
mod pattern;
mod runs;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use conserva_kernel::{Action, Block, Signature, Space};

pub use builder::OperatorBuilder;
pub use code::{Code, Residuals};
use numbering::{Held, Numbering};
pub use pattern::{By, Order, Pattern};
use runs::{Run, Runs};

use crate::SetupError;
use crate::boundary::{GhostMap, Kind};
use crate::error::refuse;
use crate::executor::{Executor, TileLoop};
use crate::grid::coordinates;
use crate::model::find;
use crate::system::System;

/// A scheme on a grid with its boundary conditions, as a function `R(time, arrays)` over plain slices.
///
/// An array holds all points of one field after another, in the order of their declaration and of
/// [`Field::to_vec`](crate::Field::to_vec). So does the residual, whose row for a prescribed point is its condition.
///
/// | Scheme | `arrays` | `time` |
/// | --- | --- | --- |
/// | Steady | `[u]` | Any |
/// | A time step | `[new, old, older, ...]` | That which the step reaches |
/// | With `D` in time | `[u, du/dt, ...]` | That of `u` |
///
/// No evaluation allocates. `assume` statements are not checked, and a result is NaN where the scheme has no value.
pub struct Operator {
    system: System,
    executor: Executor,
    signature: Signature,
    numbering: Numbering,
    /// Where the residuals go.
    rows: Runs,
    /// For each field, what its conditions make of the ghosts of a rate.
    rate_ghosts: Vec<GhostMap>,
    /// Its patterns share it.
    identity: Arc<()>,
}

impl Operator {
    /// The length of each array and of the residual.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.numbering.len()
    }

    /// How many arrays it takes.
    pub fn arrays(&self) -> usize {
        self.system.problem.schedule.plans.len() - 2
    }

    /// The part of an array that holds a field.
    pub fn range(&self, field: &str) -> Result<Range<usize>, SetupError> {
        Ok(self.numbering.range(self.field(field)?))
    }

    /// The coordinates of each point of a field, as in `for [x, y] in operator.places("u")?`.
    pub fn places<const N: usize>(&self, field: &str) -> Result<Vec<[f64; N]>, SetupError> {
        let (problem, field) = (&self.system.problem, self.field(field)?);
        let place = |node| {
            problem
                .grid
                .place(node, problem.schedule.fields[field].position)
        };
        Ok(problem
            .points(field)
            .nodes()
            .map(place)
            .map(coordinates)
            .collect())
    }

    /// The parameters, in the order of their declaration.
    pub fn params(&self) -> &[f64] {
        self.system.evaluator.params()
    }

    /// Changes the parameters. Patterns stay valid.
    pub fn set_params(&mut self, params: &[f64]) -> Result<(), SetupError> {
        check_len("the list of parameters", params, self.params().len())?;
        if params == self.params() {
            return Ok(());
        }
        let system = &mut self.system;
        system
            .evaluator
            .set_params(&system.problem.schedule, params)?;
        system.storage.steady.clear();
        self.executor.store_steady(system)
    }

    /// The places of the entries of a derivative. Make it once, and use it for every evaluation.
    pub fn pattern(&self, by: By, order: Order) -> Result<Pattern, SetupError> {
        Pattern::new(self, by, order)
    }

    /// Writes the residual.
    pub fn residual(
        &mut self,
        time: f64,
        arrays: &[&[f64]],
        residual: &mut [f64],
    ) -> Result<(), SetupError> {
        self.evaluate(None, time, arrays, Some(residual), |_, _| ())
    }

    /// Writes the value of each entry of a pattern.
    pub fn jacobian(
        &mut self,
        pattern: &Pattern,
        time: f64,
        arrays: &[&[f64]],
        values: &mut [f64],
    ) -> Result<(), SetupError> {
        self.store(pattern, time, arrays, None, values)
    }

    /// Does the work of [`Operator::residual`] and [`Operator::jacobian`] in one pass over the grid.
    pub fn linearize(
        &mut self,
        pattern: &Pattern,
        time: f64,
        arrays: &[&[f64]],
        residual: &mut [f64],
        values: &mut [f64],
    ) -> Result<(), SetupError> {
        self.store(pattern, time, arrays, Some(residual), values)
    }

    /// Writes the product of a derivative and a vector, without storing the matrix.
    pub fn product(
        &mut self,
        pattern: &Pattern,
        time: f64,
        arrays: &[&[f64]],
        vector: &[f64],
        product: &mut [f64],
    ) -> Result<(), SetupError> {
        check_len("the vector", vector, pattern.columns())?;
        check_len("the product", product, pattern.rows())?;
        product.fill(0.0);
        let multiply = |run: &Run, source: &[f64]| {
            run.multiply(source, (vector, run.column), (product, run.row))
        };
        self.evaluate(Some(pattern), time, arrays, None, multiply)
    }

    /// Like [`Operator::product`] with the transposed matrix, as an adjoint needs.
    pub fn transposed_product(
        &mut self,
        pattern: &Pattern,
        time: f64,
        arrays: &[&[f64]],
        vector: &[f64],
        product: &mut [f64],
    ) -> Result<(), SetupError> {
        check_len("the vector", vector, pattern.rows())?;
        check_len("the product", product, pattern.columns())?;
        product.fill(0.0);
        let multiply = |run: &Run, source: &[f64]| {
            run.multiply(source, (vector, run.row), (product, run.column))
        };
        self.evaluate(Some(pattern), time, arrays, None, multiply)
    }

    fn store(
        &mut self,
        pattern: &Pattern,
        time: f64,
        arrays: &[&[f64]],
        residual: Option<&mut [f64]>,
        values: &mut [f64],
    ) -> Result<(), SetupError> {
        check_len("the list of entries", values, pattern.indices().len())?;
        self.evaluate(Some(pattern), time, arrays, residual, |run, source| {
            run.store(source, values)
        })
    }

    /// Runs over the grid, and gives `take` each run of the pattern with what it reads.
    fn evaluate(
        &mut self,
        pattern: Option<&Pattern>,
        time: f64,
        arrays: &[&[f64]],
        mut residual: Option<&mut [f64]>,
        mut take: impl FnMut(&Run, &[f64]),
    ) -> Result<(), SetupError> {
        if pattern.is_some_and(|it| !Arc::ptr_eq(&it.operator, &self.identity)) {
            refuse!("the pattern belongs to another operator");
        }
        self.load(time, arrays)?;
        if let Some(residual) = &mut residual {
            check_len("the residual", residual, self.len())?;
            for held in &self.numbering.held {
                residual[held.number] = self.condition(held, arrays);
            }
        }
        let pass = self
            .block(pattern.map_or(0, |it| it.plan))?
            .assemble
            .clone();
        TileLoop::new(&self.system, self.executor.scratch(), &pass).for_each(|tile| {
            if let Some(residual) = &mut residual {
                self.rows
                    .visit(&tile, |run, source| run.store(source, residual));
            }
            if let Some(pattern) = pattern {
                pattern.runs.visit(&tile, &mut take);
            }
        });
        for run in pattern.iter().flat_map(|it| &it.conditions) {
            take(run, &[1.0]);
        }
        Ok(())
    }

    /// Copies the arrays to the layers, and fills in their ghosts.
    fn load(&mut self, time: f64, arrays: &[&[f64]]) -> Result<(), SetupError> {
        if arrays.len() != self.arrays() {
            refuse!(
                "the operator takes {}, but got {}",
                self.arrays_in_words(),
                arrays.len()
            );
        }
        if !time.is_finite() {
            refuse!("the time must be a finite number, but is {time}");
        }
        self.system.clock.start = time;
        self.system.set_steps(0);
        for (age, array) in arrays.iter().enumerate() {
            check_len("an array", array, self.len())?;
            for field in 0..self.system.storage.layers.len() {
                let system = &mut self.system;
                if age > system.problem.schedule.fields[field].depth {
                    continue;
                }
                system.copy_in(field, age, &array[self.numbering.range(field)]);
                let (at, layout) = (system.layer_time(field, age), system.problem.layout);
                let (ghosts, layer) = (
                    &mut system.problem.ghosts[field],
                    &mut system.storage.layers[field][age],
                );
                let filled = match age {
                    0 => {
                        ghosts.set_initial(&layout, layer);
                        ghosts.impose(&layout, layer, at)
                    }
                    _ if self.signature.has_rates => {
                        self.rate_ghosts[field].fill(&layout, layer, at)
                    }
                    _ => ghosts.fill(&layout, layer, at),
                };
                // A line also reports the caller's own value at a held end, which may be NaN in a trial.
                if let Err(point) = filled
                    && (system.problem.grid.is_box() || array.iter().all(|it| it.is_finite()))
                {
                    return Err(system.boundary_error(field, point, at));
                }
            }
        }
        Ok(())
    }

    /// The residual of a prescribed point.
    fn condition(&self, held: &Held, arrays: &[&[f64]]) -> f64 {
        let value = |array: usize| arrays[array][held.number];
        match held.kind {
            Kind::Fixed if self.signature.has_rates => value(1),
            Kind::Fixed => value(0) - value(1),
            _ => value(0) - self.system.storage.layers[held.field][0][held.index],
        }
    }

    /// The derivative of [`Operator::condition`] by the value in one array.
    fn condition_slope(&self, held: &Held, array: usize) -> Option<f64> {
        match (held.kind, array) {
            (Kind::Fixed, _) if self.signature.has_rates => (array == 1).then_some(1.0),
            (Kind::Fixed, 1) => Some(-1.0),
            _ => (array == 0).then_some(1.0),
        }
    }

    fn field(&self, name: &str) -> Result<usize, SetupError> {
        let fields = self.system.problem.schedule.fields.iter();
        find("field", name, fields.map(|field| &*field.name))
    }

    fn block(&self, plan: usize) -> Result<&Block<Space>, SetupError> {
        match self.system.problem.schedule.plans[plan].actions.first() {
            Some(Action::Implicit(block)) => Ok(block),
            _ => refuse!(
                "this derivative is too long to be compiled; an `Interpreted` kernel from `lower_residuals` has it"
            ),
        }
    }

    fn arrays_in_words(&self) -> String {
        match (self.arrays(), self.signature.has_rates) {
            (1, _) => "1 array, the values".into(),
            (count, true) => format!("{count} arrays, the values and their rates"),
            (count, false) => format!("{count} arrays, the new layer and those before it"),
        }
    }
}

fn check_len(what: &str, values: &[f64], len: usize) -> Result<(), SetupError> {
    if values.len() != len {
        refuse!("{what} must hold {len} numbers, but holds {}", values.len());
    }
    Ok(())
}

impl fmt::Debug for Operator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Operator")
            .field("scheme", &self.system.problem.schedule.name)
            .field("grid", &self.system.problem.grid)
            .finish_non_exhaustive()
    }
}
