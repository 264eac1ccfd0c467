//! What the boundary conditions make of a field's ends: which points are unknown, and what lies beyond them.

use conserva_kernel::FieldSchedule;

use super::condition::{Boundary, Kind};
use crate::error::refuse;
use crate::storage::{Layout, Points};
use crate::{Grid, SetupError};

/// The value of a ghost is `sign * source + weight * given`, where `given` is its end's value, derivative or jump.
#[derive(Clone, Copy, Debug)]
struct Ghost {
    /// Its own index, and that of the point which it reflects or repeats.
    index: usize,
    source: usize,
    sign: f64,
    weight: f64,
    side: usize,
}

/// The two ends of one field. In each pair the left one comes first.
pub(crate) struct GhostMap {
    /// The number of points.
    pub len: isize,
    /// The points that an equation determines.
    pub free: Points,
    pub sides: [Boundary; 2],
    /// What a periodic field gains in one period.
    jump: Option<f64>,
    staggered: bool,
    /// The index of each end's point, if the condition prescribes it.
    prescribed: [Option<usize>; 2],
    /// The initial values of those points.
    initial: [f64; 2],
    ghosts: Vec<Ghost>,
    /// For each end: the index of its point, and of those beyond it that nothing depends on. They get its value, which
    /// is harmless.
    padding: [(usize, Vec<usize>); 2],
}

impl GhostMap {
    /// Refuses conditions that do not suit the field or the grid.
    pub fn new(
        field: &FieldSchedule,
        grid: &Grid,
        layout: &Layout,
        sides: [Boundary; 2],
        jump: Option<f64>,
    ) -> Result<Self, SetupError> {
        if jump.is_some_and(|jump| !grid.periodic || !jump.is_finite()) {
            let name = &field.name;
            refuse!("the jump of `{name}` needs a periodic grid and a finite value");
        }
        if sides.iter().any(|side| side.kind != Kind::Free) {
            check_reflection(field, grid, layout)?;
        }
        let (len, staggered) = (grid.points(field.position) as isize, field.position != 0.0);
        let [left, right] = (sides.each_ref())
            .map(|side| side.kind == Kind::Fixed || (side.kind == Kind::Dirichlet && !staggered));
        let [first, last] = [0, len - 1].map(|point| layout.index(point));
        let mut map = GhostMap {
            len,
            free: isize::from(left)..len - isize::from(right),
            sides,
            jump: grid.periodic.then_some(jump.unwrap_or(0.0)),
            staggered,
            prescribed: [left.then_some(first), right.then_some(last)],
            initial: [0.0; 2],
            ghosts: Vec::new(),
            padding: [(first, Vec::new()), (last, Vec::new())],
        };
        // An equation on the last node reads a staggered field one point farther than its own equation does.
        let read = -(layout.halo as isize)..(grid.points(0.0) + layout.halo) as isize;
        for point in (layout.points().start..0).chain(len..layout.points().end) {
            let (index, side) = (layout.index(point), usize::from(point >= 0));
            if !(read.contains(&point) && map.covers(point)) {
                map.padding[side].1.push(index);
                continue;
            }
            let (source, sign) = map.source(point);
            let weight = match map.sides[side].kind {
                _ if grid.periodic => point.div_euclid(len) as f64,
                Kind::Neumann => (point - source) as f64 * grid.step(),
                _ => 2.0,
            };
            let source = layout.index(source);
            map.ghosts.push(Ghost {
                index,
                source,
                sign,
                weight,
                side,
            });
        }
        Ok(map)
    }

    /// The point from which a point takes its value, and the sign with which it does.
    fn source(&self, point: isize) -> (isize, f64) {
        if self.jump.is_some() || (0..self.len).contains(&point) {
            return (point.rem_euclid(self.len), 1.0);
        }
        let side = usize::from(point >= 0);
        let between = isize::from(self.staggered && self.prescribed[side].is_none());
        let source = [-between, 2 * (self.len - 1) + between][side] - point;
        let is_even = self.sides[side].kind == Kind::Neumann;
        (source, if is_even { 1.0 } else { -1.0 })
    }

    /// Whether the field has a value at this point.
    pub fn covers(&self, point: isize) -> bool {
        self.jump.is_some()
            || (0..self.len).contains(&point)
            || self.sides[usize::from(point >= 0)].kind != Kind::Free
    }

    /// The free point on which the value at this point depends, and the derivative by it.
    pub fn unknown(&self, point: isize) -> Option<(isize, f64)> {
        let (source, sign) = self.source(point);
        (self.covers(point) && self.free.contains(&source)).then_some((source, sign))
    }

    /// Adds to the free points of `layer` the linear interpolant of `layer - factor * previous` at the prescribed ends.
    pub fn interpolate_end_changes(
        &self,
        layout: &Layout,
        layer: &mut [f64],
        previous: &[f64],
        factor: f64,
    ) {
        let change = |index: usize| layer[index] - factor * previous[index];
        let [left, right] = self.prescribed.map(|end| end.map_or(0.0, change));
        for point in self.free.clone() {
            layer[layout.index(point)] +=
                left + (right - left) * point as f64 / (self.len - 1).max(1) as f64;
        }
    }

    /// Takes the values that `fixed` ends keep.
    pub fn set_initial(&mut self, layer: &[f64]) {
        self.initial = self.prescribed.map(|end| end.map_or(0.0, |it| layer[it]));
    }

    /// Gives a new layer its prescribed points, ghosts and halos. Fails with the point whose condition is not finite.
    #[inline]
    pub fn impose(&self, layout: &Layout, layer: &mut [f64], time: f64) -> Result<(), isize> {
        for (side, index) in self.prescribed.iter().enumerate() {
            if let Some(index) = *index {
                layer[index] = match self.sides[side].kind {
                    Kind::Fixed => self.initial[side],
                    _ => self.sides[side].value(time),
                };
            }
        }
        self.fill(layout, layer, time)
    }

    /// Like [`GhostMap::impose`], but the layer keeps all of its own points.
    #[inline]
    pub fn fill(&self, layout: &Layout, layer: &mut [f64], time: f64) -> Result<(), isize> {
        let given = [self.given(0, layer, time), self.given(1, layer, time)];
        for ghost in &self.ghosts {
            layer[ghost.index] =
                ghost.sign * layer[ghost.source] + ghost.weight * given[ghost.side];
        }
        for (end, padding) in &self.padding {
            let value = layer[*end];
            padding.iter().for_each(|index| layer[*index] = value);
        }
        layout.fill_halos(layer);
        let bad = given.iter().position(|value| !value.is_finite());
        bad.map_or(Ok(()), |side| Err([0, self.len - 1][side]))
    }

    /// An end's value, derivative or jump.
    #[inline(always)]
    fn given(&self, side: usize, layer: &[f64], time: f64) -> f64 {
        match (self.jump, self.prescribed[side]) {
            (Some(jump), _) => jump,
            (None, Some(index)) => layer[index],
            (None, None) => self.sides[side].value(time),
        }
    }
}

/// Refuses a field that does not have a point to reflect for each of its ghosts.
fn check_reflection(field: &FieldSchedule, grid: &Grid, layout: &Layout) -> Result<(), SetupError> {
    let (name, position) = (&field.name, field.position);
    if !grid.has_ends() {
        refuse!("`{name}` has a boundary condition, but the grid has no ends");
    }
    if position != 0.0 && position != 0.5 {
        refuse!(
            "`{name}` lives neither on the nodes nor midway between them, so it cannot be reflected in an end"
        );
    }
    let least = layout.halo + 2 * usize::from(position != 0.0);
    if grid.cells < least {
        refuse!(
            "the grid needs at least {least} cells for this stencil and the boundary conditions of `{name}`"
        );
    }
    Ok(())
}
