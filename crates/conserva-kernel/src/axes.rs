//! Values with one component for each space axis.

use std::fmt::Debug;
use std::ops::{Add, Index, IndexMut, Sub};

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

/// At most one space axis, so that a shift is a plain number. It describes one axis alone, and the files
/// that version 0.1.0 generated.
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

impl<T> Index<usize> for PerAxis<T> {
    type Output = T;

    #[inline]
    fn index(&self, axis: usize) -> &T {
        &self.0[axis]
    }
}

impl<T> IndexMut<usize> for PerAxis<T> {
    #[inline]
    fn index_mut(&mut self, axis: usize) -> &mut T {
        &mut self.0[axis]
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
