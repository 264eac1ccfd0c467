//! What is known of a whole subexpression without a walk over it.

use crate::{Node, Region, unit_offset};

/// A node's summary follows from those of its operands.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Summary {
    /// The box of its grid values.
    pub values: Option<Region>,
    /// The box of its coordinates.
    pub coordinates: Option<Region>,
    /// Its number of nodes when no subexpression is shared.
    pub size: usize,
    pub has_divided_difference: bool,
}

impl Summary {
    /// That of `node`, given those of all earlier nodes.
    pub fn of(node: &Node, earlier: &[Summary]) -> Self {
        let mut summary = Self {
            size: 1,
            ..Self::default()
        };
        match *node {
            Node::Value(value) => summary.values = Region::around([value.shift]),
            Node::Coordinate { axis, shift } => {
                summary.coordinates = Region::around([unit_offset(axis, shift)]);
            }
            Node::DivDiff { .. } => summary.has_divided_difference = true,
            _ => {}
        }
        node.for_each_operand(|operand| summary.include(&earlier[operand.index()]));
        summary
    }

    pub fn include(&mut self, other: &Self) {
        let hull = |a: Option<Region>, b: Option<Region>| match (a, b) {
            (Some(a), Some(b)) => Some(a.hull(b)),
            (None, only) | (only, None) => only,
        };
        self.values = hull(self.values, other.values);
        self.coordinates = hull(self.coordinates, other.coordinates);
        self.size = self.size.saturating_add(other.size);
        self.has_divided_difference |= other.has_divided_difference;
    }
}
