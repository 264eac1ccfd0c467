//! How a grid lies in memory.
//!
//! The points, with their ghosts, are cut into `lanes` runs of `rows` consecutive points, and the runs are interleaved:
//! a row holds one point of each. A shift by one point is then a shift by one row, so every load is aligned, and a
//! recurrence along the grid advances in all lanes at once. `halo` rows above and below repeat the neighbouring lanes.

use std::ops::Range;

/// The lanes of all but the smallest grids, which have one. They hide the latency of a division; more would add to the
/// work at their ends. They are the same for every instruction set, so that does not change the order of sums.
pub(crate) const LANES: usize = 16;
/// With fewer rows than this, the work at the ends of the lanes outweighs their gain.
const LEAST_ROWS: usize = 3;
/// The points in a tile, on which all stages of a pass run while it is in the nearest caches. The interpreter's
/// blocks divide it for every instruction set.
const TILE_POINTS: usize = 1536;
/// The most rows in a segment, the unit of work that a thread takes. It is fixed, so results never depend on threads.
const SEGMENT_ROWS: usize = 1024;

/// A range of points; ghosts have negative indices or lie past the field's length.
pub(crate) type Points = Range<isize>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub lanes: usize,
    pub rows: usize,
    /// Also the number of ghosts before the first point.
    pub halo: usize,
    pub tile_rows: usize,
    pub segments: usize,
}

impl Layout {
    pub fn new(points: usize, reach: usize) -> Self {
        let halo = reach.max(1);
        let total = points + 2 * halo;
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
        }
    }

    /// The length of an array.
    pub fn len(&self) -> usize {
        self.start_of(self.rows + self.halo)
    }

    /// The length of an array that holds one tile with its halos.
    pub fn tile_len(&self) -> usize {
        self.start_of(self.tile_rows + self.halo)
    }

    /// The index at which a row starts.
    pub fn start_of(&self, row: usize) -> usize {
        (row + self.halo) * self.lanes
    }

    /// An index, so many rows further.
    #[inline(always)]
    pub fn moved(&self, index: usize, rows: i32) -> usize {
        index.wrapping_add_signed(rows as isize * self.lanes as isize)
    }

    /// From the first point that has a place to the last, with ghosts and padding.
    pub fn points(&self) -> Points {
        self.point_at(0, 0)..self.point_at(self.lanes - 1, self.rows)
    }

    /// The lane and the row of a point.
    pub fn place(&self, point: isize) -> (usize, usize) {
        let place = (point + self.halo as isize) as usize;
        (place / self.rows, place % self.rows)
    }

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

    pub fn point(&self, index: usize) -> isize {
        self.point_at(index % self.lanes, self.row_of(index))
    }

    /// The part of `rows` in which a lane holds some of `points`.
    pub fn rows_of(&self, lane: usize, rows: &Range<usize>, points: &Points) -> Range<usize> {
        let row = |point: isize| {
            (point - self.point_at(lane, 0)).clamp(rows.start as isize, rows.end as isize) as usize
        };
        row(points.start)..row(points.end)
    }

    /// The index of each of these points, in order.
    pub fn indices(self, points: Points) -> impl Iterator<Item = usize> {
        (0..self.lanes).flat_map(move |lane| {
            self.rows_of(lane, &(0..self.rows), &points)
                .map(move |row| self.start_of(row) + lane)
        })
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
    pub fn fill_halos(&self, array: &mut [f64]) {
        // With a constant length each copy is a few vector moves.
        match self.lanes {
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

/// The points at which a result counts. Stages run everywhere, and what they give elsewhere is overwritten.
#[derive(Clone, Debug)]
pub(crate) struct Mask {
    pub points: Points,
    /// The indices of all other points, ascending.
    outside: Vec<usize>,
}

impl Mask {
    pub fn new(layout: &Layout, points: Points) -> Self {
        let all = layout.points();
        let others = (all.start..points.start).chain(points.end.max(points.start)..all.end);
        let mut outside: Vec<usize> = others.map(|point| layout.index(point)).collect();
        outside.sort_unstable();
        Mask { points, outside }
    }

    /// The indices in a range at which the result does not count.
    pub fn outside(&self, indices: Range<usize>) -> &[usize] {
        // Most tiles hold none of them or, on a small grid, all.
        let place = |bound: usize| match self.outside[..] {
            [first, ..] if bound <= first => 0,
            [.., last] if bound > last => self.outside.len(),
            _ => self.outside.partition_point(|index| *index < bound),
        };
        &self.outside[place(indices.start)..place(indices.end)]
    }
}
