//! Boxes of grid points.

use conserva_syntax::{MAX_AXES, Offset};

use crate::summary::Summary;
use crate::{Graph, Id, Node};

/// The grid points between two corners, both included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Region {
    /// The lowest shift along each axis.
    pub low: Offset,
    /// The highest shift along each axis.
    pub high: Offset,
}

impl Region {
    /// The smallest box around some points; `None` if there are none.
    pub fn around(points: impl IntoIterator<Item = Offset>) -> Option<Region> {
        points
            .into_iter()
            .map(|point| Region {
                low: point,
                high: point,
            })
            .reduce(Region::hull)
    }

    /// The smallest box around both.
    pub fn hull(mut self, other: Region) -> Region {
        for axis in 0..MAX_AXES {
            self.low[axis] = self.low[axis].min(other.low[axis]);
            self.high[axis] = self.high[axis].max(other.high[axis]);
        }
        self
    }

    /// The number of steps across it along an axis.
    pub fn width(&self, axis: usize) -> i32 {
        self.high[axis] - self.low[axis]
    }

    /// The box with `margin` more points at both ends of each axis.
    pub fn grown(&self, margin: Offset) -> Region {
        Region {
            low: std::array::from_fn(|axis| self.low[axis] - margin[axis]),
            high: std::array::from_fn(|axis| self.high[axis] + margin[axis]),
        }
    }

    /// The shifts that take `inner` to a place inside this box.
    pub fn placements(&self, inner: &Region) -> Region {
        Region {
            low: std::array::from_fn(|axis| self.low[axis] - inner.low[axis]),
            high: std::array::from_fn(|axis| self.high[axis] - inner.high[axis]),
        }
    }

    /// The number of points.
    pub fn count(&self) -> usize {
        (0..MAX_AXES).fold(1, |count: usize, axis| {
            count.saturating_mul((self.width(axis) + 1).max(0) as usize)
        })
    }

    /// The points in ascending order.
    pub fn points(self) -> impl Iterator<Item = Offset> {
        (0..self.count()).map(move |mut index| {
            let mut point = self.low;
            for axis in (0..MAX_AXES).rev() {
                let length = self.width(axis) as usize + 1;
                point[axis] += (index % length) as i32;
                index /= length;
            }
            point
        })
    }
}

impl Graph {
    /// The box of the grid values that the roots read, or else of their coordinates; `None` if they read neither.
    pub fn region(&self, roots: &[Id]) -> Option<Region> {
        let mut whole = Summary::default();
        (roots.iter()).for_each(|root| whole.include(&self.summaries[root.index()]));
        whole.values.or(whole.coordinates)
    }

    /// Whether `root` reads a grid value.
    pub fn reads_fields(&self, root: Id) -> bool {
        self.summaries[root.index()].values.is_some()
    }

    /// Like [`Graph::region`]; the central node if the roots read no point.
    pub fn stencil(&self, roots: &[Id]) -> Region {
        self.region(roots).unwrap_or_default()
    }

    /// Writes each shifted coordinate as the central one plus steps.
    pub fn expand_coordinates(&mut self, root: Id) -> Id {
        let coordinates = self.summaries[root.index()].coordinates;
        if coordinates.unwrap_or_default() == Region::default() {
            return root;
        }
        self.rewrite(root, |graph, node| match *node {
            Node::Coordinate { axis, shift } if shift != 0 => {
                let (centre, steps, step) = (
                    graph.coordinate(axis),
                    graph.integer(shift.into()),
                    graph.step(axis),
                );
                let distance = graph.mul(steps, step);
                Some(graph.add(centre, distance))
            }
            _ => None,
        })
    }
}
