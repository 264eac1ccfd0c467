//! Uniform grids in space and time.

mod time;

pub use time::steps_between;
pub(crate) use time::{Clock, check_time_step};

use crate::SetupError;
use crate::error::refuse;

/// A uniform grid along the space axis, or a single point for a scheme without one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Grid {
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) cells: usize,
    pub(crate) periodic: bool,
    pub(crate) spatial: bool,
}

impl Grid {
    /// `cells` cells between two ends. A field has `cells + 1` points, or `cells` if it is staggered.
    pub fn new(start: f64, end: f64, cells: usize) -> Self {
        Grid {
            start,
            end,
            cells,
            periodic: false,
            spatial: true,
        }
    }

    /// `cells` cells on a circle, on which `end` is `start` again. Every field has `cells` points.
    pub fn periodic(start: f64, end: f64, cells: usize) -> Self {
        Grid {
            periodic: true,
            ..Grid::new(start, end, cells)
        }
    }

    /// The one point of a scheme that has only a time axis.
    pub fn point() -> Self {
        Grid {
            spatial: false,
            ..Grid::new(0.0, 1.0, 1)
        }
    }

    /// The coordinate of the first node.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// The coordinate of the last node.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// The width of a cell.
    pub fn step(&self) -> f64 {
        (self.end - self.start) / self.cells as f64
    }

    /// Whether it is a circle.
    pub fn is_periodic(&self) -> bool {
        self.periodic
    }

    /// Whether it is neither a circle nor a point.
    pub(crate) fn has_ends(&self) -> bool {
        self.spatial && !self.periodic
    }

    /// The coordinate this many steps from the start.
    pub(crate) fn at(&self, steps: f64) -> f64 {
        self.start + (self.end - self.start) * steps / self.cells as f64
    }

    /// How many points a field has that lives this far between two nodes.
    pub(crate) fn points(&self, position: f64) -> usize {
        self.cells + usize::from(self.has_ends() && position == 0.0)
    }

    pub(crate) fn check(&self, max_cells: usize) -> Result<(), SetupError> {
        let (start, end, cells) = (self.start, self.end, self.cells);
        if cells == 0 {
            refuse!("the grid has no cells");
        }
        // Past this, indices would no longer be exact as floats.
        let max_cells = max_cells.min(usize::MAX >> 12);
        if cells > max_cells {
            refuse!(
                "the grid has {cells} cells, more than the limit of {max_cells}; `max_cells` raises it"
            );
        }
        if !(self.step().is_finite() && self.step() > 0.0) {
            refuse!("the grid must end after it starts, but runs from {start} to {end}");
        }
        Ok(())
    }
}
