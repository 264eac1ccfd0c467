//! The points over which a law is summed, and the weight of each.

use conserva_kernel::{LawSchedule, MAX_SPACE_AXES, Space};

use super::region::centred_inside;
use crate::grid::{Node, Region};
use crate::problem::Problem;

pub(super) struct Checked {
    pub region: Region,
    /// Those that count in full. Along each axis on which a point lies outside them, it counts half.
    pub full: Region,
}

impl Checked {
    /// Every point counts in full. Where a law is an equality, its weights make no difference to the inflow.
    pub fn evenly(region: Region) -> Self {
        let full = region.clone();
        Checked { region, full }
    }

    /// A point counts half where the density is centred on a side. So what a dissipation law loses there counts as
    /// much in its source as in its total.
    pub fn as_density(problem: &Problem, law: &[LawSchedule<Space>], region: Region) -> Self {
        let full = problem.axes.iter().enumerate().map(|(along, axis)| {
            let reads = law.iter().flat_map(|it| problem.schedule.reads(it.density));
            let reads = Vec::from_iter(reads.map(|it| it.along(along)));
            let ((_, on_ends), points) = (centred_inside(axis, &reads), &region[along]);
            let is_halved = |point| isize::from(on_ends.contains(&point));
            points.start + is_halved(points.start)..points.end - is_halved(points.end - 1)
        });
        let full = full.collect();
        Checked { region, full }
    }

    pub fn weight(&self, node: Node) -> f64 {
        let along = |axis: usize| self.weight_along(axis, node[axis]);
        (0..MAX_SPACE_AXES).map(along).product()
    }

    /// The factor that one axis gives the weight of a point.
    pub fn weight_along(&self, axis: usize, point: isize) -> f64 {
        let counts = |region: &Region| f64::from(region[axis].contains(&point));
        (counts(&self.region) + counts(&self.full)) / 2.0
    }
}
