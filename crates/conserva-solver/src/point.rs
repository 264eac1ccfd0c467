//! One point of a grid, at which a generated type evaluates its formulas.

/// A grid point with the values around it.
#[derive(Clone, Copy)]
pub struct Point<'a, const AXES: usize> {
    /// Its coordinate along each axis.
    pub at: [f64; AXES],
    /// The step of each axis.
    pub steps: [f64; AXES],
    /// Gives a field, by its name, at a shift from the point.
    pub value: &'a dyn Fn(&str, [i32; AXES]) -> f64,
}

impl<const AXES: usize> Point<'_, AXES> {
    /// The coordinate along an axis, `shift` steps from the point.
    pub fn coordinate(&self, axis: usize, shift: i32) -> f64 {
        self.at[axis] + f64::from(shift) * self.steps[axis]
    }
}

/// A grid value that an equation reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StencilEntry<const AXES: usize> {
    /// The equation's name.
    pub equation: &'static str,
    /// The field's name.
    pub field: &'static str,
    /// The shift along each axis.
    pub shift: [i32; AXES],
}

impl<const AXES: usize> StencilEntry<AXES> {
    /// The entry with these parts.
    pub const fn new(equation: &'static str, field: &'static str, shift: [i32; AXES]) -> Self {
        StencilEntry {
            equation,
            field,
            shift,
        }
    }
}
