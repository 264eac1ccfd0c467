//! How the line is divided.
//!
//! Each lane of each segment is a subdomain. Its last points are its *separator*, which is as wide as the stencil
//! reaches, and the others are its interior. So an interior is coupled only to its own separator and to its *border*:
//! the points just before the subdomain, which belong to separators too.

use std::ops::Range;

use super::jacobian::Shape;
use crate::grid::Points;
use crate::storage::LANES;

pub(super) struct Subdomain {
    pub segment: usize,
    pub lane: usize,
    /// The point in the first row of the segment, which may be a ghost.
    origin: isize,
    /// The three follow each other. On a periodic grid the first border lies before the point 0.
    pub border: Points,
    pub interior: Points,
    pub separator: Points,
}

impl Subdomain {
    /// All of them, in the order of the grid. Those that hold only ghosts are empty.
    pub fn all(shape: &Shape, reach: usize) -> Vec<Subdomain> {
        let (layout, reach) = (&shape.layout, reach as isize);
        let subdomain = |lane, segment| {
            let Range { start, end } = layout.segment(segment);
            let origin = layout.point_at(lane, start);
            let [start, end] =
                [origin, layout.point_at(lane, end)].map(|it| it.clamp(0, shape.points));
            let middle = start.max(end - reach);
            Subdomain {
                segment,
                lane,
                origin,
                border: start - reach..start,
                interior: start..middle,
                separator: middle..end,
            }
        };
        let in_lane = |lane| (0..layout.segments).map(move |segment| subdomain(lane, segment));
        (0..LANES).flat_map(in_lane).collect()
    }

    /// The row of the segment that holds a point.
    pub fn row(&self, point: isize) -> usize {
        (point - self.origin) as usize
    }

    /// The point in a row of the segment.
    pub fn point(&self, row: usize) -> isize {
        self.origin + row as isize
    }
}
