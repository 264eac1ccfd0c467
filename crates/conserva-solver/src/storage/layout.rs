//! How a grid lies in memory.
//!
//! An array is a sequence of *rows* of `lanes` numbers. Stages run on `rows` of them, and `halo` more on each side keep
//! shifted loads within the array. A shift is one distance in memory for all points.
//!
//! The points of a line, with their ghosts, are cut into `lanes` runs, and the runs are interleaved: a row holds one
//! point of each. A shift by one point is then a shift by one row, so every load is aligned, and a recurrence along the
//! grid advances in all lanes at once. The halos repeat the neighbouring lanes.
//!
//! A box is [row-major](RowMajor), and its rows of lanes are merely consecutive numbers.

use std::ops::Range;

use conserva_kernel::{PerAxis, Shift};

use super::row_major::RowMajor;
use crate::grid::{Node, Points, Region};

/// The lanes of all but the smallest lines, which have one. They hide the latency of a division; more would add to the
/// work at their ends. They are the same for every instruction set, so that does not change the order of sums.
pub(crate) const LANES: usize = 16;
/// One number for each lane.
pub(crate) type Lanes = [f64; LANES];
/// With fewer rows than this, the work at the ends of the lanes outweighs their gain.
const LEAST_ROWS: usize = 3;
/// The points in a tile, on which all stages of a pass run while it is in the nearest caches. The interpreter's
/// blocks divide it for every instruction set.
const TILE_POINTS: usize = 1536;
/// The most rows in a segment, the unit of work that a thread takes. It is fixed, so results never depend on threads.
const SEGMENT_ROWS: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub lanes: usize,
    pub rows: usize,
    /// On a line, also the number of ghosts before the first point.
    pub halo: usize,
    pub tile_rows: usize,
    pub segments: usize,
    /// The rows by which the values that tiles share move along their array before they are copied back to its start.
    pub slide: usize,
    strides: Node,
    /// It is `None` for a line.
    row_major: Option<RowMajor>,
    /// The bounds of the points along the first axis that count on this rank, if the box is divided.
    share: Option<[isize; 2]>,
}

/// Evenly spaced indices.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub start: usize,
    pub len: usize,
    pub step: usize,
}

impl Run {
    #[inline(always)]
    pub fn indices(self) -> impl Iterator<Item = usize> {
        (0..self.len).map(move |place| self.start + place * self.step)
    }
}

impl Layout {
    /// `axes` holds the nodes along each axis, and the ghosts on each side of them. `shares` tells whether a stage reads
    /// what another has given at a neighbouring point.
    pub fn new(axes: &[(usize, usize)], shares: bool) -> Self {
        match *axes {
            [(nodes, ghosts)] => Self::line(nodes, ghosts),
            _ => Self::of_box(RowMajor::new(axes), shares),
        }
    }

    /// The layout of some `nodes` along the first axis of a box. A slab at an end also counts the points beyond it.
    pub fn of_slab(axes: &[(usize, usize)], shares: bool, nodes: &Points) -> Self {
        let row_major = RowMajor::new(axes).slab(nodes);
        let stored = &row_major.stored()[0];
        let start = if nodes.start == 0 {
            stored.start
        } else {
            nodes.start
        };
        let end = if nodes.end == axes[0].0 as isize {
            stored.end
        } else {
            nodes.end
        };
        Layout {
            share: Some([start, end]),
            ..Self::of_box(row_major, shares)
        }
    }

    /// The points of a region that count on this rank.
    pub fn own(&self, region: &Region) -> Region {
        let Some([start, end]) = self.share else {
            return region.clone();
        };
        let first = region[0].start.clamp(start, end - 1);
        let last = if region[0].start < end {
            region[0].end
        } else {
            first
        };
        region.with(0, first..last.clamp(first, end))
    }

    /// The indices of some planes across the first axis of a box, with their ghosts.
    pub fn planes(&self, planes: Points) -> Range<usize> {
        let start = self.index_of(self.stored().with(0, planes.clone()).first());
        start..start + planes.len() * self.strides[0] as usize
    }

    fn line(nodes: usize, halo: usize) -> Self {
        let total = nodes + 2 * halo;
        let lanes = if total >= LANES * halo.max(LEAST_ROWS) {
            LANES
        } else {
            1
        };
        let rows = total.div_ceil(lanes);
        Layout {
            lanes,
            rows,
            halo,
            tile_rows: (TILE_POINTS / lanes).min(rows),
            segments: rows.div_ceil(SEGMENT_ROWS),
            slide: 0,
            strides: PerAxis([lanes as isize, 0, 0]),
            row_major: None,
            share: None,
        }
    }

    fn of_box(row_major: RowMajor, shares: bool) -> Self {
        let rows = row_major.stored().count().div_ceil(LANES);
        // A stage starts up to a row early, so that it runs on whole vectors.
        let halo = row_major.reach().div_ceil(LANES) + 1;
        // Shared values are computed twice at the start of a segment, and copied after each slide.
        let overlap = if shares { halo } else { 0 };
        Layout {
            lanes: LANES,
            rows,
            halo,
            tile_rows: (TILE_POINTS / LANES).min(rows),
            segments: rows.div_ceil(SEGMENT_ROWS.max(8 * overlap)),
            // An odd count keeps the arrays of a tile out of each other's cache sets.
            slide: (4 * overlap) | 1,
            strides: row_major.strides,
            row_major: Some(row_major),
            share: None,
        }
    }

    /// The length of an array.
    pub fn len(&self) -> usize {
        self.start_of(self.rows + self.halo)
    }

    /// The length of an array that holds one tile with its halos, wherever it has slid.
    pub fn tile_len(&self) -> usize {
        self.start_of(self.tile_rows + self.slide + self.halo)
    }

    /// The index at which a row starts.
    pub fn start_of(&self, row: usize) -> usize {
        (row + self.halo) * self.lanes
    }

    /// The distance in memory of a shift.
    #[inline(always)]
    pub fn distance(&self, PerAxis([x, y, z]): Shift) -> isize {
        let PerAxis([along_x, along_y, along_z]) = self.strides;
        x as isize * along_x + y as isize * along_y + z as isize * along_z
    }

    /// All points that have a place, with ghosts and padding.
    pub fn stored(&self) -> Region {
        match &self.row_major {
            None => std::iter::once(self.point_at(0, 0)..self.point_at(self.lanes - 1, self.rows))
                .collect(),
            Some(row_major) => row_major.stored(),
        }
    }

    pub fn index_of(&self, node: Node) -> usize {
        match &self.row_major {
            None => self.index(node[0]),
            Some(row_major) => self.start_of(0) + row_major.place(node),
        }
    }

    /// The point at an index. In a box it is the row-major number of the nearest node.
    pub fn point(&self, index: usize) -> isize {
        match &self.row_major {
            None => self.point_at(index % self.lanes, self.row_of(index)),
            Some(row_major) => row_major.nearest_node(index - self.start_of(0)),
        }
    }

    /// The indices of a region in row-major order, run by run.
    pub fn runs(self, region: &Region) -> impl Iterator<Item = Run> + use<> {
        let (points, in_box) = (region[0].clone(), self.row_major.map(|it| it.runs(region)));
        let count = in_box.map_or(self.lanes, |(_, [outer, inner])| outer * inner);
        (0..count).map(move |run| match in_box {
            None => {
                let rows = self.rows_of(run, &(0..self.rows), &points);
                Run {
                    start: self.start_of(rows.start) + run,
                    len: rows.len(),
                    step: self.lanes,
                }
            }
            Some((first, [_, inner])) => {
                let shift = PerAxis([run / inner, run % inner, 0].map(|it| it as i32));
                let start = self.start_of(0) + first.start + self.distance(shift) as usize;
                Run { start, ..first }
            }
        })
    }

    /// The index of each point of a region, in row-major order.
    pub fn indices(self, region: &Region) -> impl Iterator<Item = usize> + use<> {
        self.runs(region).flat_map(Run::indices)
    }

    /// The lane and the row of a point of a line.
    pub fn place(&self, point: isize) -> (usize, usize) {
        let place = (point + self.halo as isize) as usize;
        (place / self.rows, place % self.rows)
    }

    /// The index of a point of a line.
    pub fn index(&self, point: isize) -> usize {
        let (lane, row) = self.place(point);
        self.start_of(row) + lane
    }

    pub fn point_at(&self, lane: usize, row: usize) -> isize {
        (lane * self.rows + row) as isize - self.halo as isize
    }

    pub fn row_of(&self, index: usize) -> usize {
        // The lanes are a power of two.
        (index >> self.lanes.trailing_zeros()) - self.halo
    }

    /// The part of `rows` in which a lane holds some of `points`.
    pub fn rows_of(&self, lane: usize, rows: &Range<usize>, points: &Points) -> Range<usize> {
        let row = |point: isize| {
            (point - self.point_at(lane, 0)).clamp(rows.start as isize, rows.end as isize) as usize
        };
        row(points.start)..row(points.end)
    }

    /// The rows of a segment.
    pub fn segment(&self, segment: usize) -> Range<usize> {
        let start = |segment: usize| match self.segments {
            // This spares a small grid the division.
            1 => segment * self.rows,
            segments => segment * self.rows / segments,
        };
        start(segment)..start(segment + 1)
    }

    pub fn segment_of(&self, row: usize) -> usize {
        ((row + 1) * self.segments - 1) / self.rows
    }

    /// Cuts rows into tiles.
    pub fn tiles(&self, rows: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        cut(rows, self.tile_rows)
    }

    /// The tiles of a pass that stores its results at once. A single stage needs no locals, so longer ones fit.
    pub fn stored_tiles(
        &self,
        rows: Range<usize>,
        stages: usize,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        cut(rows, self.tile_rows * if stages == 1 { 4 } else { 1 })
    }

    /// Copies the ends of each lane to the halos of its neighbours. The outer halos repeat the nearest value.
    /// The halos of a box hold nothing that counts.
    pub fn fill_halos(&self, array: &mut [f64]) {
        // With a constant length each copy is a few vector moves.
        match self.lanes {
            _ if self.row_major.is_some() => {}
            LANES => self.fill_halos_of::<LANES>(array),
            _ => self.fill_halos_of::<1>(array),
        }
    }

    fn fill_halos_of<const WIDTH: usize>(&self, array: &mut [f64]) {
        let (rows, _) = array.as_chunks_mut::<WIDTH>();
        let (first, last) = (
            rows[self.halo][0],
            rows[self.halo + self.rows - 1][WIDTH - 1],
        );
        for above in 0..self.halo {
            let (head, tail) = (rows[above + self.halo], rows[above + self.rows]);
            rows[above] =
                std::array::from_fn(|lane| if lane == 0 { first } else { tail[lane - 1] });
            rows[above + self.halo + self.rows] =
                std::array::from_fn(|lane| head.get(lane + 1).copied().unwrap_or(last));
        }
    }
}

fn cut(mut rows: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let piece = rows.start..rows.end.min(rows.start + size);
        rows.start = piece.end;
        (!piece.is_empty()).then_some(piece)
    })
}
