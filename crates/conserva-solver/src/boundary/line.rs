//! The ghosts of a field on a line, as a list.

use super::condition::{Boundary, Kind};
use super::ends::Reflection;
use crate::problem::Axis;
use crate::storage::Layout;

/// A [`Reflection`] with the index of the ghost, and that of its source.
#[derive(Clone, Copy, Debug)]
struct Ghost {
    index: usize,
    source: usize,
    sign: f64,
    weight: f64,
    side: usize,
}

/// In each pair the left end comes first.
pub(crate) struct LineGhosts {
    sides: [Boundary; 2],
    jump: Option<f64>,
    /// The point at each end.
    last: [isize; 2],
    /// Its index, if the condition prescribes it.
    prescribed: [Option<usize>; 2],
    /// The initial values of those points.
    initial: [f64; 2],
    ghosts: Vec<Ghost>,
    /// For each end: the index of its point, and of those beyond it that nothing depends on. They get its value, which
    /// is harmless.
    padding: [(usize, Vec<usize>); 2],
}

impl LineGhosts {
    pub fn new(axis: &Axis, field: usize, layout: &Layout) -> Self {
        let ends = &axis.ends[field];
        let last = [0, 1].map(|side| ends.last(side));
        let mut line = LineGhosts {
            sides: ends.sides.clone(),
            jump: ends.jump,
            last,
            prescribed: [0, 1].map(|side| ends.held[side].then(|| layout.index(last[side]))),
            initial: [0.0; 2],
            ghosts: Vec::new(),
            padding: last.map(|point| (layout.index(point), Vec::new())),
        };
        let stored = layout.stored()[0].clone();
        for point in (stored.start..0).chain(ends.len..stored.end) {
            let (index, side) = (layout.index(point), usize::from(point >= 0));
            match ends.reflection(axis, point) {
                None => line.padding[side].1.push(index),
                Some(Reflection {
                    source,
                    sign,
                    weight,
                }) => line.ghosts.push(Ghost {
                    index,
                    source: layout.index(source),
                    sign,
                    weight,
                    side,
                }),
            }
        }
        line
    }

    pub fn set_initial(&mut self, layer: &[f64]) {
        self.initial = self.prescribed.map(|end| end.map_or(0.0, |it| layer[it]));
    }

    #[inline]
    pub fn prescribe(&self, layer: &mut [f64], time: f64) {
        for (side, index) in self.prescribed.iter().enumerate() {
            if let Some(index) = *index {
                layer[index] = match self.sides[side].kind {
                    Kind::Fixed => self.initial[side],
                    _ => self.sides[side].value(time),
                };
            }
        }
    }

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
        bad.map_or(Ok(()), |side| Err(self.last[side]))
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
