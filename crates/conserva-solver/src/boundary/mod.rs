//! Boundary conditions, and the ghost points that impose them.

mod condition;
mod ends;
mod faces;
mod ghost;
mod line;
mod rules;

pub use condition::Boundary;
pub(crate) use condition::{Data, Kind, Varying};
pub(crate) use ends::{Conditions, Ends};
pub(crate) use faces::FaceGhosts;
use line::LineGhosts;
pub(crate) use rules::{Fault, Filling, Layers, Role, Rules};

use crate::problem::Axis;
use crate::ranks::halo::Slab;
use crate::storage::Layout;

/// Gives the layers of one field their prescribed values and their ghosts, in a problem that needs no [`Rules`].
///
/// A condition without a finite value is an error, which holds its point.
pub(crate) enum GhostMap {
    Line(Box<LineGhosts>),
    Box(FaceGhosts),
}

impl GhostMap {
    pub fn new(axes: &[Axis], field: usize, layout: &Layout, slab: Option<&Slab>) -> Self {
        match axes {
            [axis] => GhostMap::Line(Box::new(LineGhosts::new(axis, field, layout))),
            _ => GhostMap::Box(FaceGhosts::new(axes, field, layout, slab)),
        }
    }

    /// Takes the values that `fixed` ends keep.
    pub fn set_initial(&mut self, layout: &Layout, layer: &[f64]) {
        match self {
            GhostMap::Line(line) => line.set_initial(layer),
            GhostMap::Box(faces) => faces.set_initial(layout, layer),
        }
    }

    /// Gives a new layer its prescribed points and its ghosts.
    #[inline]
    pub fn impose(&mut self, layout: &Layout, layer: &mut [f64], time: f64) -> Result<(), isize> {
        self.prescribe(layout, layer, time)?;
        self.fill(layout, layer, time)
    }

    /// Gives a new layer its prescribed points.
    #[inline]
    pub fn prescribe(
        &mut self,
        layout: &Layout,
        layer: &mut [f64],
        time: f64,
    ) -> Result<(), isize> {
        match self {
            GhostMap::Line(line) => line.prescribe(layer, time),
            GhostMap::Box(faces) => faces.prescribe(layout, layer, time)?,
        }
        Ok(())
    }

    /// Gives a layer its ghosts. The halos of a slab must have just been received.
    #[inline]
    pub fn fill(&mut self, layout: &Layout, layer: &mut [f64], time: f64) -> Result<(), isize> {
        match self {
            GhostMap::Line(line) => line.fill(layout, layer, time),
            GhostMap::Box(faces) => faces.fill(layout, layer, time),
        }
    }
}
