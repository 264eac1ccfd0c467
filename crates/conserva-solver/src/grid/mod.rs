//! Uniform grids in space and time.

mod region;
mod time;

use conserva_kernel::{MAX_SPACE_AXES, PerAxis};

pub(crate) use region::{Node, Points, Region};
pub use time::steps_between;
pub(crate) use time::{Clock, check_time_step};

use crate::SetupError;
use crate::error::refuse;

/// A coordinate along each axis; 0 along those that the grid lacks.
pub(crate) type Place = [f64; MAX_SPACE_AXES];

/// A place as a user's function takes it.
pub(crate) fn coordinates<const N: usize>(place: Place) -> [f64; N] {
    std::array::from_fn(|axis| place.get(axis).copied().unwrap_or(0.0))
}

/// A uniform grid: a line, a box of two or three lines, or a single point for a scheme without a space axis.
///
/// In a box, the methods that give one number describe the first axis, and [`Grid::axes`] gives each axis as a line.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Grid {
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) cells: usize,
    pub(crate) periodic: bool,
    pub(crate) spatial: bool,
    #[cfg_attr(feature = "serde", serde(default))]
    further: FurtherAxes,
}

/// The axes after the first.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct FurtherAxes {
    /// It also counts those that find no room, so that `build` can refuse them.
    count: usize,
    /// The start, the end, the cells and the periodicity of each.
    lines: [(f64, f64, usize, bool); MAX_SPACE_AXES - 1],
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
            further: FurtherAxes::default(),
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

    /// The box with the axes of this grid, and then those of `other`.
    ///
    /// ```
    /// # use conserva_solver::Grid;
    /// let channel = Grid::periodic(0.0, 4.0, 128).by(Grid::new(0.0, 1.0, 32));
    /// assert!(channel.axes().map(|axis| axis.cells()).eq([128, 32]));
    /// ```
    #[must_use]
    pub fn by(mut self, other: Grid) -> Self {
        if !self.spatial {
            return other;
        }
        for axis in other.axes() {
            if let Some(line) = self.further.lines.get_mut(self.further.count) {
                *line = (axis.start, axis.end, axis.cells, axis.periodic);
            }
            self.further.count += 1;
        }
        self
    }

    /// Each space axis as a line.
    pub fn axes(&self) -> impl Iterator<Item = Grid> + Clone + use<> {
        self.lines().take(self.space_axes())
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

    /// Like [`Grid::axes`], but a point counts as a line of one cell.
    pub(crate) fn lines(&self) -> impl Iterator<Item = Grid> + Clone + use<> {
        let first = Grid {
            further: FurtherAxes::default(),
            ..*self
        };
        let further = self.further.lines.into_iter().take(self.further.count);
        std::iter::once(first).chain(further.map(|(start, end, cells, periodic)| Grid {
            periodic,
            ..Grid::new(start, end, cells)
        }))
    }

    pub(crate) fn space_axes(&self) -> usize {
        usize::from(self.spatial) + self.further.count
    }

    pub(crate) fn is_box(&self) -> bool {
        self.further.count > 0
    }

    /// The cells of the whole box.
    pub(crate) fn total_cells(&self) -> usize {
        (self.lines()).fold(1, |cells, line| cells.saturating_mul(line.cells))
    }

    /// The length, area or volume of a cell.
    pub(crate) fn cell_size(&self) -> f64 {
        self.lines().map(|line| line.step()).product()
    }

    /// Whether it is neither a circle nor a point.
    pub(crate) fn has_ends(&self) -> bool {
        self.spatial && !self.periodic
    }

    /// The coordinate this many steps from the start.
    pub(crate) fn at(&self, steps: f64) -> f64 {
        self.start + (self.end - self.start) * steps / self.cells as f64
    }

    /// The place of a point of a field that lives this far between the nodes.
    pub(crate) fn place(&self, node: Node, position: PerAxis<f64>) -> Place {
        let mut place = Place::default();
        for (axis, line) in self.lines().enumerate() {
            place[axis] = line.at(node[axis] as f64 + position[axis]);
        }
        place
    }

    /// Its nodes.
    pub(crate) fn nodes(&self) -> Region {
        (self.lines().map(|line| 0..line.points(0.0) as isize)).collect()
    }

    /// How many points a field has that lives this far between two nodes.
    pub(crate) fn points(&self, position: f64) -> usize {
        self.cells + usize::from(self.has_ends() && position == 0.0)
    }

    pub(crate) fn check(&self, max_cells: usize) -> Result<(), SetupError> {
        let cells = self.total_cells();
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
        for line in self.lines() {
            let (start, end) = (line.start, line.end);
            if !(line.step().is_finite() && line.step() > 0.0) {
                refuse!("the grid must end after it starts, but runs from {start} to {end}");
            }
        }
        Ok(())
    }
}
