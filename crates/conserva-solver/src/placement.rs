//! The points at which each equation is imposed.
//!
//! A field is *held* at an end where a boundary condition prescribes its value. One equation is then dropped there: the
//! field's own, unless that of another field suits better.

use conserva_kernel::{EquationSwap, Read, Suitability};

use crate::boundary::Kind;
use crate::error::refuse;
use crate::grid::Clock;
use crate::problem::Problem;
use crate::storage::{Mask, Points};
use crate::{Model, SetupError};

const SIDES: [&str; 2] = ["left", "right"];

pub(crate) struct Placement {
    /// The points of each field's equation.
    pub masks: Vec<Mask>,
    /// The distance from each such point to the value that it determines.
    pub offsets: Vec<isize>,
    pub swaps: Vec<Swap>,
}

/// An end at which the equation of a held field gives another field, whose own equation is dropped.
#[derive(Clone, Copy)]
pub(crate) struct Swap {
    pub point: isize,
    pub held: usize,
    pub other: usize,
}

impl Placement {
    pub fn new(problem: &Problem, model: &dyn Model, clock: Clock) -> Result<Self, SetupError> {
        let candidates = problem.grid.has_ends().then(|| model.structure().swaps);
        let candidates = candidates.unwrap_or_default();
        let mut placement = Self::own(problem);
        let mut points: Vec<Points> = placement.masks.iter().map(|it| it.points.clone()).collect();
        for side in 0..2 {
            let end = End {
                problem,
                clock,
                side,
            };
            let swaps = end.swaps(&candidates, &placement.offsets)?;
            for &Swap { point, held, other } in &swaps {
                if side == 0 {
                    (points[held].start, points[other].start) = (point, point + 1);
                } else {
                    (points[held].end, points[other].end) = (point + 1, point);
                }
            }
            end.check_ties(&candidates, &points, &swaps)?;
            placement.swaps.extend(swaps);
        }
        for (field, points) in points.into_iter().enumerate() {
            check_reads(problem, field, &points)?;
            placement.masks[field] = Mask::new(&problem.layout, points);
        }
        Ok(placement)
    }

    /// Each equation at one point for each free point of its own field.
    pub fn own(problem: &Problem) -> Self {
        let fields = 0..problem.ghosts.len();
        let offsets: Vec<isize> = fields.map(|field| offset(problem, field)).collect();
        let masks = problem.ghosts.iter().zip(&offsets).map(|(ghosts, offset)| {
            let points = ghosts.free.start - offset..ghosts.free.end - offset;
            Mask::new(&problem.layout, points)
        });
        Placement {
            masks: masks.collect(),
            offsets,
            swaps: Vec::new(),
        }
    }
}

/// A value that a field's equation lacks at these points, with its point.
fn missing_value(problem: &Problem, field: usize, points: &Points) -> Option<(Read, isize)> {
    let reads = problem.schedule.fields[field].reads.iter();
    reads
        .flat_map(|read| {
            [points.start, points.end - 1].map(|point| (*read, point + read.shift as isize))
        })
        .find(|(read, point)| !points.is_empty() && !problem.ghosts[read.field].covers(*point))
}

/// A box scheme, which has its condition at one end only, may need its equations moved towards that end.
fn offset(problem: &Problem, field: usize) -> isize {
    let (free, reads) = (
        &problem.ghosts[field].free,
        &problem.schedule.fields[field].reads,
    );
    if missing_value(problem, field, free).is_none() {
        return 0;
    }
    let fits = |field: usize, shift: isize| {
        free.start + shift >= 0 && free.end + shift <= problem.ghosts[field].len
    };
    let needs_no_ghost = |offset: &isize| {
        let mut reads = reads.iter();
        fits(field, -offset) && reads.all(|read| fits(read.field, read.shift as isize - offset))
    };
    let own = reads
        .iter()
        .filter(|read| read.field == field && read.age == 0);
    own.map(|read| read.shift as isize)
        .find(needs_no_ghost)
        .unwrap_or(0)
}

fn check_reads(problem: &Problem, field: usize, points: &Points) -> Result<(), SetupError> {
    let Some((read, point)) = missing_value(problem, field, points) else {
        return Ok(());
    };
    let (side, own) = (
        SIDES[usize::from(point >= 0)],
        &problem.schedule.fields[field],
    );
    let name = &problem.schedule.fields[read.field].name;
    let or_own = if read.field == field {
        String::new()
    } else {
        format!(", or prescribe `{}` there", own.name)
    };
    refuse!(
        "the equation `{}` reads `{name}` beyond the {side} end; give `{name}` a boundary condition there{or_own}",
        own.equation
    );
}

/// One end of the grid.
struct End<'a> {
    problem: &'a Problem,
    clock: Clock,
    side: usize,
}

impl End<'_> {
    /// The outermost of some points.
    fn last(&self, points: &Points) -> isize {
        [points.start, points.end - 1][self.side]
    }

    fn point(&self, field: usize) -> isize {
        self.last(&(0..self.problem.ghosts[field].len))
    }

    fn is_held(&self, field: usize) -> bool {
        self.last(&self.problem.ghosts[field].free) != self.point(field)
    }

    /// Whether the field is given a value other than zero, at the start or a step later.
    fn is_driven(&self, field: usize) -> bool {
        let (boundary, clock) = (&self.problem.ghosts[field].sides[self.side], self.clock);
        [clock.start, clock.start + clock.step]
            .iter()
            .any(|time| boundary.value(*time) != 0.0)
    }

    /// Whether a field's equation has a value at this point.
    fn can_impose(&self, field: usize, point: isize) -> bool {
        missing_value(self.problem, field, &(point..point + 1)).is_none()
    }

    /// The fields that a field's equation reads beyond this end, when it is imposed there.
    fn read_beyond(&self, field: usize) -> Vec<usize> {
        let reads = self.problem.schedule.fields[field].reads.iter();
        let inside = |read: &&Read| {
            (0..self.problem.ghosts[read.field].len)
                .contains(&(self.point(field) + read.shift as isize))
        };
        reads
            .filter(|read| !inside(read))
            .map(|read| read.field)
            .collect()
    }

    /// Whether both equations are solved together, and that of `held` can give `other` at a point.
    fn can_swap(&self, held: usize, other: usize) -> bool {
        let fields = &self.problem.schedule.fields;
        let new_reads = |reader: usize, field: usize| {
            let reads = fields[reader].reads.iter();
            reads.filter(move |read| read.field == field && read.age == 0)
        };
        new_reads(held, other).any(|read| read.shift == 0) && new_reads(other, held).count() > 0
    }

    fn swaps(
        &self,
        candidates: &[EquationSwap],
        offsets: &[isize],
    ) -> Result<Vec<Swap>, SetupError> {
        let (fields, mut swaps) = (&self.problem.schedule.fields, Vec::<Swap>::new());
        for candidate in candidates {
            let (held, other, suitability) =
                (candidate.held, candidate.other, candidate.suitability);
            let point = self.point(held);
            let is_open = self.is_held(held)
                && !self.is_held(other)
                && fields[held].position == fields[other].position
                && [offsets[held], offsets[other]] == [0, 0]
                && self.can_impose(held, point);
            let is_better = suitability == Suitability::Better
                || (suitability == Suitability::BetterUnlessZero && self.is_driven(held));
            let wanted = (is_better && self.read_beyond(other).contains(&held))
                || (!self.can_impose(other, point) && self.read_beyond(held).is_empty());
            if !is_open || !wanted {
                continue;
            }
            if !self.can_swap(held, other) {
                self.check_neumann_is_used(held, other)?;
            } else if swaps.iter().any(|it| it.held == held || it.other == other) {
                return Err(self.ambiguous(held, other));
            } else {
                swaps.push(Swap { point, held, other });
            }
        }
        Ok(swaps)
    }

    /// Refuses a Neumann condition that only the dropped equation would read.
    fn check_neumann_is_used(&self, held: usize, other: usize) -> Result<(), SetupError> {
        let fields = &self.problem.schedule.fields;
        let is_read = |field| !self.is_held(field) && self.read_beyond(field).contains(&other);
        if self.problem.ghosts[other].sides[self.side].kind == Kind::Neumann
            && self.read_beyond(held).contains(&other)
            && !(0..fields.len()).any(is_read)
        {
            let (name, equation) = (&fields[held].name, &fields[held].equation);
            refuse!(
                "holding `{name}` at the {} end drops the equation `{equation}` there, so the slope of `{}` would have no effect; give both fields one kind of condition, or write `equation {equation} for {name}: ...` to accept it",
                SIDES[self.side],
                fields[other].name
            );
        }
        Ok(())
    }

    /// Refuses if of two equally suited equations one is dropped that could have been kept.
    fn check_ties(
        &self,
        candidates: &[EquationSwap],
        points: &[Points],
        swaps: &[Swap],
    ) -> Result<(), SetupError> {
        let is_settled = |field| swaps.iter().any(|it| it.held == field || it.other == field);
        let matters = |candidate: &&EquationSwap| {
            let (held, other) = (candidate.held, candidate.other);
            let point = self.last(&points[other]);
            candidate.suitability == Suitability::Equal
                && !(is_settled(held) && is_settled(other))
                && self.is_held(held)
                && !points[other].is_empty()
                && !points[held].contains(&point)
                && self.can_impose(held, point)
        };
        let tie = candidates.iter().find(matters);
        tie.map_or(Ok(()), |tie| Err(self.ambiguous(tie.held, tie.other)))
    }

    fn ambiguous(&self, held: usize, other: usize) -> SetupError {
        let fields = &self.problem.schedule.fields;
        let (name, side) = (&fields[held].name, SIDES[self.side]);
        let mut equations = [held, other].map(|field| &fields[field].equation);
        equations.sort();
        let [first, second] = equations;
        SetupError::Invalid(format!(
            "`{name}` is held at the {side} end, but the scheme does not tell whether `{first}` or `{second}` is dropped there; name that equation as in `equation {first} for {name}: ...`"
        ))
    }
}
