//! The residuals and the Jacobian of a block, stored as the stages give them.
//!
//! An unknown is numbered by the point at which its equation is imposed. A point without an equation has a row of the
//! identity, and a ghost has a row of zeros.

use conserva_kernel::{Block, Entry, Space};

use super::lanes::{Place, rows};
use crate::SetupError;
use crate::executor::{Partitioner, TileLoop};
use crate::runtime::Outputs;
use crate::storage::{Buffer, LANES, Lanes, Layout, grow};
use crate::system::System;

/// The size and the sparsity of a system on a line.
pub(super) struct Shape {
    pub layout: Layout,
    pub points: isize,
    pub periodic: bool,
    /// The unknowns at each point.
    pub fields: usize,
    /// All differ, and the diagonal is among them.
    pub entries: Vec<Entry>,
}

impl Shape {
    /// The point of the grid that a point stands for, if any.
    pub fn wrap(&self, point: isize) -> Option<isize> {
        (self.periodic || (0..self.points).contains(&point)).then(|| point.rem_euclid(self.points))
    }

    /// The array that holds an entry. Those of the residuals come first.
    pub fn array(&self, entry: Entry) -> Option<usize> {
        let position = self.entries.iter().position(|own| *own == entry);
        position.map(|position| self.fields + position)
    }

    /// Each entry with its array.
    pub fn arrays(&self) -> impl Iterator<Item = (Entry, usize)> {
        self.entries.iter().copied().zip(self.fields..)
    }

    /// The rows from one array of a segment to the next. The elimination reads past the end of the segment, and an odd
    /// count keeps the arrays out of each other's cache sets.
    pub fn stride(&self) -> usize {
        (self.layout.rows.div_ceil(self.layout.segments) + self.layout.halo) | 1
    }

    /// Where an array holds its value at a point.
    pub fn place(&self, array: usize, point: isize) -> Place {
        let (lane, row) = self.layout.place(point);
        let segment = self.layout.segment_of(row);
        let row = array * self.stride() + row - self.layout.segment(segment).start;
        Place {
            segment,
            index: row * LANES + lane,
        }
    }

    /// Completes an array of unknowns, so that the entries can be applied to it.
    pub fn fill_ghosts(&self, array: &mut [f64]) {
        let (layout, halo) = (&self.layout, self.layout.halo as isize);
        for ghost in (-halo..0).chain(self.points..self.points + halo) {
            if let Some(source) = self.wrap(ghost) {
                array[layout.index(ghost)] = array[layout.index(source)];
            }
        }
        layout.fill_halos(array);
    }
}

/// A change to what the stages have given.
#[derive(Clone, Copy)]
pub(super) enum Patch {
    Set(Place, f64),
    /// Adds the first value, times a factor, to the second, and leaves zero in its place.
    Move(Place, Place, f64),
}

pub(super) struct Jacobian {
    pub shape: Shape,
    /// The arrays of each segment, one after another.
    segments: Vec<Buffer>,
}

impl Jacobian {
    pub fn new(shape: Shape) -> Result<Self, SetupError> {
        let (arrays, mut segments) = (shape.fields + shape.entries.len(), Vec::new());
        let len = arrays * shape.stride() * LANES;
        grow(&mut segments, shape.layout.segments, len)?;
        Ok(Jacobian { shape, segments })
    }

    /// Runs the block's stages at the current iterate. Their constant factor is left out.
    pub fn assemble(
        &mut self,
        system: &System,
        partitioner: &mut Partitioner,
        block: &Block<Space>,
    ) {
        let (layout, stride) = (&self.shape.layout, self.shape.stride() * LANES);
        partitioner.sweep(layout, &mut self.segments, &mut [], &|chunk| {
            let mut tiles = TileLoop::new(system, chunk.scratch, &block.assemble);
            for rows in layout.tiles(chunk.rows.clone()) {
                let arrays = &mut chunk.item[(rows.start - chunk.rows.start) * LANES..];
                tiles.store(rows, Outputs::Strided(arrays, stride));
            }
        });
    }

    pub fn apply(&mut self, patch: Patch) {
        match patch {
            Patch::Set(place, value) => *self.value_mut(place) = value,
            Patch::Move(from, to, factor) => {
                let value = std::mem::take(self.value_mut(from));
                *self.value_mut(to) += factor * value;
            }
        }
    }

    /// All arrays of a segment.
    pub fn segment(&self, segment: usize) -> &[Lanes] {
        rows(&self.segments[segment])
    }

    /// One array of a segment.
    pub fn array(&self, segment: usize, array: usize) -> &[Lanes] {
        let len = self.shape.layout.segment(segment).len();
        &self.segment(segment)[array * self.shape.stride()..][..len]
    }

    pub fn value(&self, Place { segment, index }: Place) -> f64 {
        self.segments[segment][index]
    }

    fn value_mut(&mut self, Place { segment, index }: Place) -> &mut f64 {
        &mut self.segments[segment][index]
    }
}

/// The entry of an unknown in its own equation.
pub(super) fn diagonal(field: usize) -> Entry {
    Entry {
        row: field,
        column: field,
        shift: 0,
    }
}
