//! Values with one component for each space axis.

use std::fmt::Debug;
use std::ops::{Add, Sub};

/// The most space axes that a kernel has.
pub const MAX_SPACE_AXES: usize = 3;

/// How a schedule holds a value that has a component for each space axis.
pub trait Axes: Copy + Debug + PartialEq {
    /// One `T` for each axis.
    type Each<T: Copy + Debug + PartialEq>: Copy + Debug + PartialEq;
}

/// Up to three space axes. Every scheme is lowered to this form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Space {}

impl Axes for Space {
    type Each<T: Copy + Debug + PartialEq> = PerAxis<T>;
}

/// At most one space axis, so that a shift is a plain number. The solver for a line and generated code use this form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Line {}

impl Axes for Line {
    type Each<T: Copy + Debug + PartialEq> = T;
}

/// One value for each space axis. An axis that the scheme lacks has the default value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PerAxis<T>(pub [T; MAX_SPACE_AXES]);

impl<T> PerAxis<T> {
    /// The value of a function on each axis. The first space axis is 0.
    pub fn from_fn(value: impl FnMut(usize) -> T) -> Self {
        PerAxis(std::array::from_fn(value))
    }
}

/// A distance in grid points.
pub type Shift = PerAxis<i32>;

impl Shift {
    /// No distance.
    pub const ZERO: Shift = PerAxis([0; MAX_SPACE_AXES]);

    /// A distance along one axis.
    pub fn along(axis: usize, points: i32) -> Self {
        Self::from_fn(|own| if own == axis { points } else { 0 })
    }
}

impl Add for Shift {
    type Output = Shift;
    fn add(self, other: Shift) -> Shift {
        Self::from_fn(|axis| self.0[axis] + other.0[axis])
    }
}

impl Sub for Shift {
    type Output = Shift;
    fn sub(self, other: Shift) -> Shift {
        Self::from_fn(|axis| self.0[axis] - other.0[axis])
    }
}
