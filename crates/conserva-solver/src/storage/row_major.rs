//! How a box lies in memory: row by row, with the last axis running fastest and ghosts around the nodes.

use conserva_kernel::PerAxis;

use super::buffer::LINE;
use super::layout::Run;
use crate::grid::{Node, Points, Region};

/// Rows of a multiple of this length would compete for the same cache sets.
const ALIASED: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) struct RowMajor {
    /// The ghosts before the first node.
    ghosts: Node,
    /// The nodes of the whole box, and the first along the first axis that this rank holds.
    nodes: Node,
    first: isize,
    /// The nodes, the ghosts and any padding.
    extent: Node,
    /// The distance in memory between neighbours.
    pub strides: Node,
}

impl RowMajor {
    /// `axes` holds the nodes along each axis, and the ghosts on each side of them.
    pub fn new(axes: &[(usize, usize)]) -> Self {
        let mut new = RowMajor {
            ghosts: Node::default(),
            nodes: PerAxis([1; 3]),
            first: 0,
            extent: PerAxis([1; 3]),
            strides: Node::default(),
        };
        let mut stride = 1;
        for (axis, &(nodes, ghosts)) in axes.iter().enumerate().rev() {
            let mut extent = nodes + 2 * ghosts;
            if axis + 1 == axes.len() {
                // A row holds a whole number of cache lines, so that loads across rows are aligned.
                extent = extent.next_multiple_of(LINE);
                extent += LINE * usize::from(extent.is_multiple_of(ALIASED));
            }
            (new.ghosts[axis], new.nodes[axis]) = (ghosts as isize, nodes as isize);
            (new.extent[axis], new.strides[axis]) = (extent as isize, stride);
            stride *= extent as isize;
        }
        new
    }

    /// The same box, of which only these nodes along the first axis have a place, with their ghosts.
    pub fn slab(mut self, nodes: &Points) -> Self {
        (self.first, self.extent[0]) = (nodes.start, nodes.len() as isize + 2 * self.ghosts[0]);
        self
    }

    /// The first point along an axis that has a place.
    fn start(&self, axis: usize) -> isize {
        (if axis == 0 { self.first } else { 0 }) - self.ghosts[axis]
    }

    /// All points that have a place.
    pub fn stored(&self) -> Region {
        let range = |axis| self.start(axis)..self.start(axis) + self.extent[axis];
        (0..3).map(range).collect()
    }

    /// How far a point lies from the first that has a place.
    pub fn place(&self, node: Node) -> usize {
        let along = |axis| (node[axis] - self.start(axis)) * self.strides[axis];
        (0..3).map(along).sum::<isize>() as usize
    }

    /// The farthest that a shift within the ghosts moves in memory.
    pub fn reach(&self) -> usize {
        self.place(PerAxis([self.first, 0, 0]))
    }

    /// The row-major number of the node that is nearest to a place.
    pub fn nearest_node(&self, place: usize) -> isize {
        let node = self.stored().node(place);
        let nodes: Region = self.nodes.0.into_iter().map(|count| 0..count).collect();
        nodes.number(Node::from_fn(|axis| {
            node[axis].clamp(0, self.nodes[axis] - 1)
        }))
    }

    /// A region as runs along its last axis of more than one point: the first run, and how many there are along the
    /// first axis and along the second.
    pub fn runs(&self, region: &Region) -> (Run, [usize; 2]) {
        let along = (0..3).rfind(|axis| region[*axis].len() != 1).unwrap_or(0);
        let first = Run {
            start: self.place(region.first()),
            len: region[along].len(),
            step: self.strides[along] as usize,
        };
        let count = |axis: usize| if axis < along { region[axis].len() } else { 1 };
        (first, [count(0), count(1)])
    }
}
