//! Boxes of grid points.

use std::ops::{Index, Range};

use conserva_kernel::{MAX_SPACE_AXES, PerAxis};

/// A range of points along one axis. Ghosts have negative indices or lie past the field's length.
pub(crate) type Points = Range<isize>;

/// A point by its index along each axis.
pub(crate) type Node = PerAxis<isize>;

/// A range of points along each axis. An axis that the grid lacks has the one point 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Region([Points; MAX_SPACE_AXES]);

impl FromIterator<Points> for Region {
    fn from_iter<I: IntoIterator<Item = Points>>(ranges: I) -> Self {
        let mut ranges = ranges.into_iter();
        Region(std::array::from_fn(|_| ranges.next().unwrap_or(0..1)))
    }
}

impl Index<usize> for Region {
    type Output = Points;

    fn index(&self, axis: usize) -> &Points {
        &self.0[axis]
    }
}

impl Region {
    /// The same region with other points along one axis.
    pub fn with(&self, axis: usize, points: Points) -> Region {
        let mut region = self.clone();
        region.0[axis] = points;
        region
    }

    /// Its cross-section at one point of an axis.
    pub fn section(&self, axis: usize, point: isize) -> Region {
        self.with(axis, point..point + 1)
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(Points::len).product()
    }

    pub fn is_empty(&self) -> bool {
        self.count() == 0
    }

    pub fn first(&self) -> Node {
        Node::from_fn(|axis| self[axis].start)
    }

    pub fn contains(&self, node: Node) -> bool {
        (0..MAX_SPACE_AXES).all(|axis| self[axis].contains(&node[axis]))
    }

    pub fn intersection(&self, other: &Region) -> Region {
        let pairs = self.0.iter().zip(&other.0);
        let common = |(a, b): (&Points, &Points)| a.start.max(b.start)..a.end.min(b.end);
        pairs.map(common).collect()
    }

    /// Its points in row-major order: the last axis runs fastest.
    pub fn nodes(&self) -> impl Iterator<Item = Node> + use<> {
        let [xs, ys, zs] = self.0.clone();
        let rows = xs.flat_map(move |x| ys.clone().map(move |y| (x, y)));
        rows.flat_map(move |(x, y)| zs.clone().map(move |z| PerAxis([x, y, z])))
    }

    /// The place of a point in that order.
    pub fn number(&self, node: Node) -> isize {
        let ranges = self.0.iter().zip(node.0);
        ranges.fold(0, |number, (range, point)| {
            number * range.len() as isize + point - range.start
        })
    }

    /// The point at a place in that order.
    pub fn node(&self, mut number: usize) -> Node {
        let mut node = self.first();
        for axis in (1..MAX_SPACE_AXES).rev() {
            let len = self[axis].len().max(1);
            node[axis] += (number % len) as isize;
            number /= len;
        }
        node[0] += number as isize;
        node
    }

    /// Its points that are not in `other`, as boxes that do not overlap.
    pub fn without(&self, other: &Region) -> Vec<Region> {
        let common = self.intersection(other);
        if common.is_empty() {
            return vec![self.clone()];
        }
        let (mut rest, mut parts) = (self.clone(), Vec::new());
        for axis in 0..MAX_SPACE_AXES {
            let (own, kept) = (&self[axis], &common[axis]);
            parts.extend([own.start..kept.start, kept.end..own.end].map(|it| rest.with(axis, it)));
            rest = rest.with(axis, kept.clone());
        }
        parts.retain(|part| !part.is_empty());
        parts
    }
}
