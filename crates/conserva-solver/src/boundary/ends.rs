//! What the conditions along one axis make of a field's ends: which points are unknown, and what lies beyond them.

use conserva_kernel::FieldSchedule;

use super::condition::{Boundary, Kind};
use crate::SetupError;
use crate::error::refuse;
use crate::grid::Points;
use crate::problem::Axis;

/// What a user has set for one field along one axis.
#[derive(Clone, Default)]
pub(crate) struct Conditions {
    pub sides: [Boundary; 2],
    pub jump: Option<f64>,
}

impl Conditions {
    /// The same kinds of condition with zero for all data, which are those of a rate if the data do not change.
    pub fn homogeneous(&self) -> Self {
        let sides = self.sides.each_ref().map(|side| Boundary {
            kind: side.kind,
            ..Boundary::free()
        });
        Conditions {
            sides,
            jump: self.jump.map(|_| 0.0),
        }
    }
}

/// The value of a ghost is `sign * source + weight * given`, where `given` is its end's value, derivative or jump.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reflection {
    pub source: isize,
    pub sign: f64,
    pub weight: f64,
}

/// The two ends of one field. In each pair the left one comes first.
pub(crate) struct Ends {
    /// The number of points.
    pub len: isize,
    /// The points that an equation determines.
    pub free: Points,
    pub sides: [Boundary; 2],
    /// What a periodic field gains in one period.
    pub jump: Option<f64>,
    /// Whether the condition prescribes the last point.
    pub held: [bool; 2],
    pub staggered: bool,
}

impl Ends {
    /// Refuses conditions that do not suit the field or the grid.
    pub fn new(
        axis: &Axis,
        field: &FieldSchedule,
        Conditions { sides, jump }: Conditions,
    ) -> Result<Self, SetupError> {
        let grid = &axis.grid;
        if jump.is_some_and(|jump| !grid.periodic || !jump.is_finite()) {
            let (name, along) = (&field.name, axis.along());
            refuse!("the jump of `{name}`{along} needs a periodic grid and a finite value");
        }
        if sides.iter().any(|side| side.kind != Kind::Free) {
            check_reflection(axis, field)?;
        }
        let (len, staggered) = (grid.points(field.position) as isize, field.position != 0.0);
        for (side, boundary) in sides.iter().enumerate() {
            if let Some(problem) = unsuited(boundary, field, len) {
                return Err(axis.refusal(&field.name, side, problem));
            }
        }
        let held = sides.each_ref().map(|side| match side.kinds() {
            (Kind::Fixed | Kind::Radiation, _) | (Kind::Dirichlet, Some(Kind::Neumann)) => true,
            (kind, _) => kind == Kind::Dirichlet && !staggered,
        });
        Ok(Ends {
            len,
            free: isize::from(held[0])..len - isize::from(held[1]),
            sides,
            jump: grid.periodic.then_some(jump.unwrap_or(0.0)),
            held,
            staggered,
        })
    }

    /// Leaves the field no free point, so that it keeps its values while others are solved for.
    pub fn freeze(&mut self) {
        self.free = 0..0;
    }

    /// The point at one end.
    pub fn last(&self, side: usize) -> isize {
        [0, self.len - 1][side]
    }

    /// The point from which a point takes its value, and the sign with which it does.
    fn source(&self, point: isize) -> (isize, f64) {
        if self.jump.is_some() || (0..self.len).contains(&point) {
            return (point.rem_euclid(self.len), 1.0);
        }
        let side = usize::from(point >= 0);
        let between = isize::from(self.staggered && !self.held[side]);
        let source = [-between, 2 * (self.len - 1) + between][side] - point;
        let is_even = self.sides[side].kind == Kind::Neumann;
        (source, if is_even { 1.0 } else { -1.0 })
    }

    /// How a point beyond an end gets its value, unless nothing may depend on it.
    pub(super) fn reflection(&self, axis: &Axis, point: isize) -> Option<Reflection> {
        // An equation on the last node reads a staggered field one point farther than its own equation does.
        if !(axis.stored().contains(&point) && self.covers(point)) {
            return None;
        }
        let (source, sign) = self.source(point);
        let weight = match self.sides[usize::from(point >= 0)].kind {
            _ if self.jump.is_some() => point.div_euclid(self.len) as f64,
            Kind::Neumann => (point - source) as f64 * axis.grid.step(),
            _ => 2.0,
        };
        Some(Reflection {
            source,
            sign,
            weight,
        })
    }

    /// Whether the field has a value at this point.
    pub fn covers(&self, point: isize) -> bool {
        self.jump.is_some()
            || (0..self.len).contains(&point)
            || self.sides[usize::from(point >= 0)].kind != Kind::Free
    }

    /// The points on which the value at this point depends, each with the derivative by it.
    pub fn dependence(&self, point: isize) -> impl Iterator<Item = (isize, f64)> + use<> {
        let side = usize::from(point >= 0);
        let reads_end = self.held[side] && !(0..self.len).contains(&point);
        std::iter::once(self.source(point)).chain(reads_end.then_some((self.last(side), 2.0)))
    }

    /// The free point on which the value at this point depends, and the derivative by it.
    pub fn unknown(&self, point: isize) -> Option<(isize, f64)> {
        let (source, sign) = self.source(point);
        (self.covers(point) && self.free.contains(&source)).then_some((source, sign))
    }
}

/// A polynomial of higher degree amplifies rounding errors more than it gains.
const MAX_DEGREE: usize = 8;

/// What is wrong with the conditions at one end of a field of so many points, as the end of a sentence.
fn unsuited(boundary: &Boundary, field: &FieldSchedule, len: isize) -> Option<String> {
    use Kind::*;
    let needed = match Vec::from_iter(boundary.conditions().map(|it| it.kind))[..] {
        [Free | Dirichlet | Neumann | Fixed] => 0,
        [Radiation] if !(boundary.value(0.0) > 0.0 && boundary.value(0.0).is_finite()) => {
            return Some("needs a positive speed".into());
        }
        [Extrapolated(degree)] | [Dirichlet, Extrapolated(degree)] => match degree {
            ..=MAX_DEGREE => degree as isize + 1,
            _ => {
                return Some(format!(
                    "may extrapolate with a degree of {MAX_DEGREE} at most"
                ));
            }
        },
        [Radiation] if field.depth == 0 => {
            return Some("is `radiation`, which needs a field that moves in time".into());
        }
        [Radiation] => 4,
        [Dirichlet, Neumann | Second] | [Neumann | Second, Third] => 3,
        _ => {
            return Some("is none of the pairs that an end takes: a value with a slope, a second derivative or an extrapolation; a slope with a third derivative; a second derivative with a third".into());
        }
    };
    (len < needed).then(|| format!("needs {needed} points, and the field has {len}"))
}

/// Refuses a field that does not have a point to reflect for each of its ghosts.
fn check_reflection(axis: &Axis, field: &FieldSchedule) -> Result<(), SetupError> {
    let (name, position, along) = (&field.name, field.position, axis.along());
    if !axis.grid.has_ends() {
        refuse!("`{name}` has a boundary condition, but the grid has no ends{along}");
    }
    if position != 0.0 && position != 0.5 {
        refuse!(
            "`{name}` lives neither on the nodes nor midway between them{along}, so it cannot be reflected in an end"
        );
    }
    let least = axis.ghosts + 2 * usize::from(position != 0.0);
    if axis.grid.cells < least {
        refuse!(
            "the grid needs at least {least} cells{along} for this stencil and the boundary conditions of `{name}`"
        );
    }
    Ok(())
}
