//! What the boundary conditions make of a field's ends: which points are unknown, and what lies beyond them.

use super::layout::{Layout, Points};
use crate::boundary::Kind;
use crate::{Boundary, Grid};

/// A point beyond an end: `sign * source + weight * given`, where `given` is that end's value, slope or jump.
#[derive(Clone, Copy, Debug)]
struct Image<P> {
    source: P,
    sign: f64,
    weight: f64,
    side: usize,
}

pub(crate) struct Ends {
    /// The number of points.
    pub len: isize,
    /// The points that an equation determines.
    pub free: Points,
    pub sides: [Boundary; 2],
    /// What a periodic field gains in one period.
    jump: Option<f64>,
    staggered: bool,
    step: f64,
    /// The index of each end's point, if the condition prescribes it.
    pinned: [Option<usize>; 2],
    /// The initial values of those points.
    held: [f64; 2],
    ghosts: Vec<(usize, Image<usize>)>,
    /// For each end: the index of its point, and of those beyond it that nothing depends on. They get its value, which
    /// is harmless.
    padding: Vec<(usize, Vec<usize>)>,
}

impl Ends {
    /// Unless the field is periodic or free, it must have a point to mirror for each of its ghosts.
    pub fn new(
        layout: &Layout,
        grid: &Grid,
        position: f64,
        sides: [Boundary; 2],
        jump: f64,
    ) -> Self {
        let (len, staggered) = (grid.points(position) as isize, position != 0.0);
        let pins = |side: usize| {
            sides[side].kind == Kind::Fixed || (sides[side].kind == Kind::Dirichlet && !staggered)
        };
        let mut ends = Ends {
            len,
            free: isize::from(pins(0))..len - isize::from(pins(1)),
            jump: grid.periodic.then_some(jump),
            staggered,
            step: grid.step(),
            pinned: [
                pins(0).then(|| layout.index(0)),
                pins(1).then(|| layout.index(len - 1)),
            ],
            held: [0.0; 2],
            ghosts: Vec::new(),
            padding: Vec::new(),
            sides,
        };
        // An equation on the last node reads a staggered field one point farther than its own equation does.
        let (all, read) = (
            layout.points(),
            -(layout.halo as isize)..(grid.points(0.0) + layout.halo) as isize,
        );
        for (end, beyond) in [(0, all.start..0), (len - 1, len..all.end)] {
            let (ghosts, padding): (Vec<_>, Vec<_>) = beyond
                .map(|point| (point, layout.index(point)))
                .partition(|(point, _)| read.contains(point) && ends.covers(*point));
            for (point, index) in ghosts {
                let Image {
                    source,
                    sign,
                    weight,
                    side,
                } = ends.image(point);
                let image = Image {
                    source: layout.index(source),
                    sign,
                    weight,
                    side,
                };
                ends.ghosts.push((index, image));
            }
            let padding = padding.into_iter().map(|(_, index)| index).collect();
            ends.padding.push((layout.index(end), padding));
        }
        ends
    }

    /// The point must be one that the field covers.
    fn image(&self, point: isize) -> Image<isize> {
        let side = usize::from(point >= 0);
        if self.jump.is_some() {
            return Image {
                source: point.rem_euclid(self.len),
                sign: 1.0,
                weight: point.div_euclid(self.len) as f64,
                side,
            };
        }
        let between = isize::from(self.staggered && self.pinned[side].is_none());
        let source = [-between, 2 * (self.len - 1) + between][side] - point;
        let (sign, weight) = match self.sides[side].kind {
            Kind::Neumann => (1.0, (point - source) as f64 * self.step),
            _ => (-1.0, 2.0),
        };
        Image {
            source,
            sign,
            weight,
            side,
        }
    }

    /// Whether the field has a value at this point.
    pub fn covers(&self, point: isize) -> bool {
        self.jump.is_some()
            || (0..self.len).contains(&point)
            || self.sides[usize::from(point >= 0)].kind != Kind::Free
    }

    /// The free point that this point follows, and the derivative by it.
    pub fn unknown(&self, point: isize) -> Option<(isize, f64)> {
        let inside = (0..self.len).contains(&point);
        let (source, sign) = if inside {
            (point, 1.0)
        } else {
            (self.image(point).source, self.image(point).sign)
        };
        (self.covers(point) && self.free.contains(&source)).then_some((source, sign))
    }

    /// Spreads over the free points, linearly, how far each prescribed end of `layer` is from `share` of `previous`.
    pub fn follow(&self, layout: &Layout, layer: &mut [f64], previous: &[f64], share: f64) {
        let [left, right] = self
            .pinned
            .map(|end| end.map_or(0.0, |index| layer[index] - share * previous[index]));
        for point in self.free.clone() {
            layer[layout.index(point)] +=
                left + (right - left) * point as f64 / (self.len - 1).max(1) as f64;
        }
    }

    /// Takes the values that `fixed` ends keep.
    pub fn hold(&mut self, layer: &[f64]) {
        self.held = self
            .pinned
            .map(|index| index.map_or(0.0, |index| layer[index]));
    }

    /// Gives a new layer its prescribed points, ghosts and halos. Fails with the point whose condition is not finite.
    #[inline]
    pub fn impose(&self, layout: &Layout, layer: &mut [f64], time: f64) -> Result<(), isize> {
        for (side, index) in self.pinned.iter().enumerate() {
            if let Some(index) = *index {
                let boundary = &self.sides[side];
                layer[index] = if boundary.kind == Kind::Fixed {
                    self.held[side]
                } else {
                    boundary.value(time)
                };
            }
        }
        self.extend(layout, layer, time)
    }

    /// Like [`Ends::impose`], but the layer keeps all of its own points.
    #[inline]
    pub fn extend(&self, layout: &Layout, layer: &mut [f64], time: f64) -> Result<(), isize> {
        let given = [self.given(0, layer, time), self.given(1, layer, time)];
        for (index, image) in &self.ghosts {
            layer[*index] = image.sign * layer[image.source] + image.weight * given[image.side];
        }
        for (end, padding) in &self.padding {
            let value = layer[*end];
            padding.iter().for_each(|index| layer[*index] = value);
        }
        layout.fill_halos(layer);
        given
            .iter()
            .position(|value| !value.is_finite())
            .map_or(Ok(()), |side| Err([0, self.len - 1][side]))
    }

    /// An end's value, slope or jump.
    #[inline(always)]
    fn given(&self, side: usize, layer: &[f64], time: f64) -> f64 {
        match (self.jump, self.pinned[side]) {
            (Some(jump), _) => jump,
            (None, Some(index)) => layer[index],
            (None, None) => self.sides[side].value(time),
        }
    }
}
