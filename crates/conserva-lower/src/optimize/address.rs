//! Where a program finds the grid values and the coordinates that it reads.

use conserva_calculus::Node;
use conserva_kernel::{Array, Shift};

use crate::structure::TimeLevels;

pub(crate) enum Address {
    /// In an array, this far from the point being computed.
    Array(Array, Shift),
    /// It is the time, this many steps after that in the table of constants.
    Time(i32),
}

pub(crate) trait Addressing {
    /// `None` for what is neither a grid value nor a coordinate.
    fn address(&self, node: &Node) -> Option<Address>;
}

/// On a grid, shifted values share an array.
impl Addressing for TimeLevels {
    fn address(&self, node: &Node) -> Option<Address> {
        Some(match *node {
            Node::Value(value) => {
                let read = self.read(value);
                Address::Array(Array::Layer(read.field, read.age), read.shift)
            }
            Node::Coordinate { axis: 0, shift } => Address::Time(shift - self.latest()),
            Node::Coordinate { axis, shift } => {
                Address::Array(Array::Coordinate(axis - 1), Shift::along(axis - 1, shift))
            }
            _ => return None,
        })
    }
}

/// At one point each of these variables stands alone: the one at the place `k` is `Array::Layer(k, 0)`.
impl Addressing for Vec<Node> {
    fn address(&self, node: &Node) -> Option<Address> {
        let place = self.iter().position(|known| known == node)?;
        Some(Address::Array(Array::Layer(place, 0), Shift::ZERO))
    }
}
