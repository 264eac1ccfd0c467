//! The points at which each equation is imposed.
//!
//! A field is *held* at an end where a boundary condition prescribes its value. One equation is then dropped there: the
//! field's own, unless that of another field suits better.

use conserva_kernel::{EquationSwap, Read, Suitability};

use crate::SetupError;
use crate::boundary::Kind;
use crate::closures;
use crate::error::refuse;
use crate::grid::{Clock, Node, Points, Region};
use crate::problem::{Axis, Problem};
use crate::storage::Mask;

pub(crate) struct Placement {
    /// The points of each field's equation.
    pub masks: Vec<Mask>,
    /// The distance from each such point to the value that it determines.
    pub offsets: Vec<Node>,
    pub swaps: Vec<Swap>,
}

/// An end at which the equation of a held field gives another field, whose own equation is dropped.
#[derive(Clone, Copy)]
pub(crate) struct Swap {
    /// The index of that end along its axis.
    pub point: isize,
    pub held: usize,
    pub other: usize,
}

impl Placement {
    pub fn new(problem: &Problem, clock: Clock) -> Result<Self, SetupError> {
        let mut along = Vec::from_iter(problem.axes.iter().map(AlongAxis::own));
        for (axis, own) in problem.axes.iter().zip(&mut along) {
            if axis.grid.has_ends() {
                own.swap(axis, &problem.structure.swaps, clock)?;
            }
            for (field, points) in own.points.iter().enumerate() {
                check_reads(axis, field, points)?;
            }
        }
        let placement = Self::product(problem, along);
        placement.check_corners(problem)?;
        closures::check(problem, |field| &placement.masks[field].region)?;
        placement.check_pairs(problem)?;
        Ok(placement)
    }

    /// Each equation at one point for each free point of its own field.
    pub fn own(problem: &Problem) -> Self {
        Self::product(problem, problem.axes.iter().map(AlongAxis::own).collect())
    }

    fn product(problem: &Problem, along: Vec<AlongAxis>) -> Self {
        let fields = 0..problem.schedule.fields.len();
        let mask = |field: usize| {
            let ranges = along.iter().map(|it| it.points[field].clone());
            Mask::new(&problem.layout, ranges.collect())
        };
        let offset =
            |field: usize| Node::from_fn(|axis| along.get(axis).map_or(0, |it| it.offsets[field]));
        Placement {
            masks: fields.clone().map(mask).collect(),
            offsets: fields.map(offset).collect(),
            swaps: along.iter().flat_map(|it| &it.swaps).copied().collect(),
        }
    }

    /// Refuses a second condition at an end if no equation reads far enough beyond that end to feel it.
    fn check_pairs(&self, problem: &Problem) -> Result<(), SetupError> {
        let fields = problem.schedule.fields.iter().enumerate();
        let interior = fields.map(|(field, own)| {
            let along = problem.axes.iter().enumerate();
            let imposed = &self.masks[field].region;
            let points = along.map(|(along, axis)| axis.between_closures(field, &imposed[along]));
            (&own.reads, Region::from_iter(points))
        });
        let closures = problem.structure.closures.iter().map(|closure| {
            let imposed = &self.masks[closure.field].region;
            (
                &closure.reads,
                closures::region(problem, closure).intersection(imposed),
            )
        });
        let readers = Vec::from_iter(interior.chain(closures).filter(|it| !it.1.is_empty()));
        for (along, axis) in problem.axes.iter().enumerate() {
            for (field, ends) in axis.ends.iter().enumerate() {
                let is_pair = |side: &usize| {
                    let (_, second) = ends.sides[*side].kinds();
                    second.is_some_and(|it| it <= Kind::Third)
                };
                for side in (0..2).filter(is_pair) {
                    let needed = if ends.held[side] { 1 } else { 2 };
                    let is_felt = readers.iter().any(|(reads, points)| {
                        let last = [points[along].start, points[along].end - 1][side];
                        let origin = |field| problem.structure.origin(field, axis.ends.len());
                        reads
                            .iter()
                            .filter(|it| origin(it.field) == origin(field))
                            .any(|read| {
                                let beyond = last + read.shift[along] as isize - ends.last(side);
                                [-beyond, beyond][side] >= needed
                            })
                    });
                    if !is_felt {
                        let problem = "is a pair, but no equation reads far enough beyond that end to need two; give one";
                        return Err(axis.refusal(&axis.fields[field].name, side, problem));
                    }
                }
            }
        }
        Ok(())
    }

    /// Refuses a swap on one side that meets a side on which the other field alone is held.
    fn check_corners(&self, problem: &Problem) -> Result<(), SetupError> {
        let fields = &problem.schedule.fields;
        let equations: usize = self.masks.iter().map(|mask| mask.region.count()).sum();
        let unknowns: usize = (0..fields.len()).map(|it| problem.free(it).count()).sum();
        if let Some(swap) = self.swaps.first().filter(|_| equations != unknowns) {
            let (name, equation) = (&fields[swap.held].name, &fields[swap.held].equation);
            refuse!(
                "the conditions on `{name}` and `{}` leave too many or too few equations where two sides meet; hold both fields on the same sides, or write `equation {equation} for {name}: ...`",
                fields[swap.other].name
            );
        }
        Ok(())
    }
}

/// A placement along one axis.
struct AlongAxis {
    points: Vec<Points>,
    offsets: Vec<isize>,
    swaps: Vec<Swap>,
}

impl AlongAxis {
    fn own(axis: &Axis) -> Self {
        let offsets = Vec::from_iter((0..axis.ends.len()).map(|field| offset(axis, field)));
        let pairs = axis.ends.iter().zip(&offsets);
        let points = pairs.map(|(ends, offset)| ends.free.start - offset..ends.free.end - offset);
        AlongAxis {
            points: points.collect(),
            offsets,
            swaps: Vec::new(),
        }
    }

    /// Makes the swaps that each end calls for.
    fn swap(
        &mut self,
        axis: &Axis,
        candidates: &[EquationSwap],
        clock: Clock,
    ) -> Result<(), SetupError> {
        let points = &mut self.points;
        for side in 0..2 {
            let end = End { axis, clock, side };
            let swaps = end.swaps(candidates, &self.offsets)?;
            for &Swap { point, held, other } in &swaps {
                if side == 0 {
                    (points[held].start, points[other].start) = (point, point + 1);
                } else {
                    (points[held].end, points[other].end) = (point + 1, point);
                }
            }
            end.check_ties(candidates, points, &swaps)?;
            self.swaps.extend(swaps);
        }
        Ok(())
    }
}

/// A value that a field's equation lacks at those of these points that no closure takes, with its point.
fn missing_value(axis: &Axis, field: usize, points: &Points) -> Option<(Read, isize)> {
    let reads = axis.fields[field].reads.iter().copied();
    axis.missing_value(reads, &axis.between_closures(field, points))
}

/// A box scheme, which has its condition at one end only, may need its equations moved towards that end.
fn offset(axis: &Axis, field: usize) -> isize {
    let (free, reads) = (&axis.ends[field].free, &axis.fields[field].reads);
    if missing_value(axis, field, free).is_none() || axis.has_closures(field) {
        return 0;
    }
    let fits = |field: usize, shift: isize| {
        free.start + shift >= 0 && free.end + shift <= axis.ends[field].len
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

fn check_reads(axis: &Axis, field: usize, points: &Points) -> Result<(), SetupError> {
    let Some((read, point)) = missing_value(axis, field, points) else {
        return Ok(());
    };
    let (side, own) = (axis.end(usize::from(point >= 0)), &axis.fields[field]);
    let name = &axis.fields[read.field].name;
    let or_own = if read.field == field {
        String::new()
    } else {
        format!(", or prescribe `{}` there", own.name)
    };
    refuse!(
        "the equation `{}` reads `{name}` beyond {side}; give `{name}` a boundary condition there{or_own}",
        own.equation
    );
}

/// One end of the grid.
struct End<'a> {
    axis: &'a Axis,
    clock: Clock,
    side: usize,
}

impl End<'_> {
    /// The outermost of some points.
    fn last(&self, points: &Points) -> isize {
        [points.start, points.end - 1][self.side]
    }

    fn point(&self, field: usize) -> isize {
        self.axis.ends[field].last(self.side)
    }

    fn is_held(&self, field: usize) -> bool {
        self.last(&self.axis.ends[field].free) != self.point(field)
    }

    /// Whether the field is given a value other than zero all along the side, at the start or a step later.
    fn is_driven(&self, field: usize) -> bool {
        let (boundary, clock) = (&self.axis.ends[field].sides[self.side], self.clock);
        let mut times = [clock.start, clock.start + clock.step].into_iter();
        boundary.kind != Kind::Radiation && times.any(|time| boundary.value(time) != 0.0)
    }

    /// Whether the equation of `other` is plainly meant to hold at this end: it has a closure there, or `held` has a second
    /// condition for it to read.
    fn is_meant(&self, held: usize, other: usize) -> bool {
        let point = self.point(other);
        !self.axis.ends[held].sides[self.side].others.is_empty()
            || (self.axis.between_closures(other, &(point..point + 1))).is_empty()
    }

    /// Whether a field's equation has a value at this point.
    fn can_impose(&self, field: usize, point: isize) -> bool {
        missing_value(self.axis, field, &(point..point + 1)).is_none()
    }

    /// The fields that a field's equation reads beyond this end, when it is imposed there.
    fn read_beyond(&self, field: usize) -> Vec<usize> {
        let reads = self.axis.fields[field].reads.iter();
        let inside = |read: &&Read| {
            (0..self.axis.ends[read.field].len).contains(&(self.point(field) + read.shift as isize))
        };
        reads
            .filter(|read| !inside(read))
            .map(|read| read.field)
            .collect()
    }

    /// Whether both equations are solved together, and that of `held` can give `other` at a point.
    fn can_swap(&self, held: usize, other: usize) -> bool {
        let fields = &self.axis.fields;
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
        let (fields, mut swaps) = (&self.axis.fields, Vec::<Swap>::new());
        for candidate in candidates {
            let (held, other, suitability) =
                (candidate.held, candidate.other, candidate.suitability);
            let point = self.point(held);
            let is_open = self.is_held(held)
                && !self.is_held(other)
                && fields[held].position == fields[other].position
                && [offsets[held], offsets[other]] == [0, 0]
                && self.can_impose(held, point)
                && !self.is_meant(held, other);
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
        let fields = &self.axis.fields;
        let is_read = |field| !self.is_held(field) && self.read_beyond(field).contains(&other);
        if self.axis.ends[other].sides[self.side].kind == Kind::Neumann
            && self.read_beyond(held).contains(&other)
            && !(0..fields.len()).any(is_read)
        {
            let (name, equation) = (&fields[held].name, &fields[held].equation);
            refuse!(
                "holding `{name}` at {} drops the equation `{equation}` there, so the slope of `{}` would have no effect; give both fields one kind of condition, or write `equation {equation} for {name}: ...` to accept it",
                self.axis.end(self.side),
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
        let fields = &self.axis.fields;
        let (name, side) = (&fields[held].name, self.axis.end(self.side));
        let mut equations = [held, other].map(|field| &fields[field].equation);
        equations.sort();
        let [first, second] = equations;
        SetupError::Invalid(format!(
            "`{name}` is held at {side}, but the scheme does not tell whether `{first}` or `{second}` is dropped there; name that equation as in `equation {first} for {name}: ...`"
        ))
    }
}
