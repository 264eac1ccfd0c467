//! Builds an operator, and refuses what has no residual.

use std::sync::Arc;

use super::numbering::Numbering;
use super::{Operator, Residuals};
use crate::boundary::{Conditions, GhostMap, Kind};
use crate::error::refuse;
use crate::executor::Executor;
use crate::grid::{Clock, check_time_step};
use crate::placement::Placement;
use crate::problem::Problem;
use crate::runtime::InstructionSet;
use crate::setup::{DEFAULT_MAX_CELLS, Sides, check_axes};
use crate::system::System;
use crate::{Boundary, Grid, Model, SetupError};

/// The settings of an [`Operator`]. Names and values are checked by [`OperatorBuilder::build`].
#[must_use]
pub struct OperatorBuilder {
    model: Box<dyn Model>,
    grid: Grid,
    time_step: Option<f64>,
    sides: Sides,
    max_cells: usize,
}

impl Operator {
    /// Begins to set up the residual of a scheme on `grid`. If the grid has as many axes as the scheme, and the first is
    /// not named `t`, the problem is steady.
    pub fn builder(scheme: impl Residuals, grid: Grid) -> OperatorBuilder {
        OperatorBuilder {
            model: Box::new(scheme).model(grid.space_axes()),
            grid,
            time_step: None,
            sides: Sides::default(),
            max_cells: DEFAULT_MAX_CELLS,
        }
    }
}

impl OperatorBuilder {
    /// The time step, if the scheme depends on one.
    pub fn time_step(mut self, time_step: f64) -> Self {
        self.time_step = Some(time_step);
        self
    }

    /// As [`Builder::boundary`](crate::Builder::boundary).
    pub fn boundary(mut self, field: &str, left: Boundary, right: Boundary) -> Self {
        self.sides.set(field, None, [left, right]);
        self
    }

    /// As [`Builder::boundary_along`](crate::Builder::boundary_along).
    pub fn boundary_along(
        mut self,
        field: &str,
        axis: &str,
        left: Boundary,
        right: Boundary,
    ) -> Self {
        self.sides.set(field, Some(axis), [left, right]);
        self
    }

    /// As [`Builder::jump`](crate::Builder::jump).
    pub fn jump(mut self, field: &str, jump: f64) -> Self {
        self.sides.set_jump(field, None, jump);
        self
    }

    /// As [`Builder::jump_along`](crate::Builder::jump_along).
    pub fn jump_along(mut self, field: &str, axis: &str, jump: f64) -> Self {
        self.sides.set_jump(field, Some(axis), jump);
        self
    }

    /// As [`Builder::max_cells`](crate::Builder::max_cells).
    pub fn max_cells(self, max_cells: usize) -> Self {
        OperatorBuilder { max_cells, ..self }
    }

    /// Checks the settings and claims the memory.
    pub fn build(self) -> Result<Operator, SetupError> {
        let (schedule, structure, grid) =
            (self.model.schedule(), self.model.structure(), self.grid);
        let name = &schedule.name;
        let Some(signature) = structure.signature else {
            refuse!(
                "the kernel of `{name}` is that of a step; an operator takes one from `lower_residuals`"
            );
        };
        grid.check(self.max_cells)?;
        if grid.space_axes() == schedule.space_axes() + 1 {
            refuse!(
                "the grid has an axis for the time of `{name}`; a steady scheme has no axis named `t`, and no `D`"
            );
        }
        check_axes(&schedule, &grid)?;
        if signature.needs_time_step && self.time_step.is_none() {
            refuse!(
                "the scheme `{name}` takes its first axis for the time, and needs a `time_step`"
            );
        }
        let (start, step, steps) = (0.0, self.time_step.unwrap_or(1.0), 0);
        check_time_step(step)?;
        let conditions = self.sides.by_axis(&schedule, &structure, &grid)?;
        for (field, own) in conditions.iter().flat_map(|axis| axis.iter().enumerate()) {
            if !own.sides.iter().all(Boundary::is_plain) {
                refuse!(
                    "an operator takes one value or slope at each end, which reads no field; the condition of `{}` needs a stepper",
                    schedule.fields[field].name
                );
            }
        }
        let of_rates = conditions
            .iter()
            .map(|axis| axis.iter().map(Conditions::homogeneous).collect());
        let alone = (&grid, &crate::Ranks::default());
        let axes = Problem::geometry(&schedule, &structure, alone, of_rates.collect())?.axes;
        let geometry = Problem::geometry(&schedule, &structure, alone, conditions)?;
        let fields = 0..if signature.has_rates {
            schedule.fields.len()
        } else {
            0
        };
        let rate_ghosts = fields
            .map(|field| GhostMap::new(&axes, field, &geometry.layout, None))
            .collect();
        let model = (self.model, InstructionSet::best());
        let mut system = System::new(
            model,
            (schedule, structure),
            grid,
            geometry,
            Clock { start, step, steps },
        )?;
        let placement = Placement::new(&system.problem, system.clock)?;
        if signature.has_rates {
            check_rates(&system.problem, &placement)?;
        }
        let mut executor = Executor::new(&system, 1)?;
        executor.store_steady(&mut system)?;
        let numbering = Numbering::new(&system.problem, placement);
        let operator = Operator {
            rows: numbering.residuals(&system.problem)?,
            system,
            executor,
            signature,
            numbering,
            rate_ghosts,
            identity: Arc::default(),
        };
        let mut fixed = operator
            .numbering
            .held
            .iter()
            .filter(|it| it.kind == Kind::Fixed);
        if let (1, Some(held)) = (operator.arrays(), fixed.next()) {
            let name = &operator.system.problem.schedule.fields[held.field].name;
            refuse!(
                "a `fixed` end of `{name}` keeps an earlier value, and the scheme has none; use `dirichlet`"
            );
        }
        Ok(operator)
    }
}

/// The ghost of a rate would need the derivative of its end's data, which a closure does not give.
fn check_rates(problem: &Problem, placement: &Placement) -> Result<(), SetupError> {
    for (along, axis) in problem.axes.iter().enumerate() {
        for (own, mask) in axis.fields.iter().zip(&placement.masks) {
            for read in own.reads.iter().filter(|read| read.age > 0) {
                let (ends, points) = (&axis.ends[read.field], &mask.region[along]);
                let reached =
                    [points.start, points.end - 1].map(|point| point + read.shift as isize);
                let varies = |side: &usize| {
                    !((0..ends.len).contains(&reached[*side])
                        || ends.held[*side]
                        || ends.sides[*side].is_steady())
                };
                if let Some(side) = (0..2).find(varies) {
                    refuse!(
                        "the equation `{}` reads the rate of `{}` beyond {}, so the data there must not change in time; give a number, or in Rust mark the function with `Boundary::steady`",
                        own.equation,
                        axis.fields[read.field].name,
                        axis.end(side)
                    );
                }
            }
        }
    }
    Ok(())
}
