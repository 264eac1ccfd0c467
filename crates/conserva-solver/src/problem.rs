//! The discrete problem: a scheme on a grid, with its boundary conditions.

use conserva_kernel::{Read, Schedule};

use crate::Grid;
use crate::boundary::GhostMap;
use crate::storage::{Layout, Mask, Points};

/// What is computed where. It holds no values of fields, and steps do not change it.
pub(crate) struct Problem {
    pub schedule: Schedule,
    pub grid: Grid,
    pub layout: Layout,
    /// One for each field.
    pub ghosts: Vec<GhostMap>,
    /// The points at which each assumption has a value.
    pub assumptions: Vec<Mask>,
}

impl Problem {
    pub fn new(schedule: Schedule, grid: Grid, layout: Layout, ghosts: Vec<GhostMap>) -> Self {
        let mut problem = Problem {
            schedule,
            grid,
            layout,
            ghosts,
            assumptions: Vec::new(),
        };
        for assumption in &problem.schedule.assumptions {
            let points = problem.within(&assumption.reads, |ghosts| 0..ghosts.len);
            problem.assumptions.push(Mask::new(&layout, points));
        }
        problem
    }

    /// The points at which all these reads fall within `range` of their field.
    pub fn within(&self, reads: &[Read], range: impl Fn(&GhostMap) -> Points) -> Points {
        let all = 0..self.grid.points(0.0) as isize;
        if self.grid.periodic {
            return all;
        }
        reads.iter().fold(all, |points, read| {
            let (range, shift) = (range(&self.ghosts[read.field]), read.shift as isize);
            let end = points.end.min(range.end - shift).max(0);
            points.start.max(range.start - shift).min(end)..end
        })
    }
}
