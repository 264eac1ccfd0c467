//! The points at which each equation is imposed.
//!
//! Where a condition holds a field, one equation is dropped: the field's own, unless another suits it better.

use conserva_kernel::{EquationSwap, Read, Suitability};

use crate::SetupError;
use crate::boundary::Kind;
use crate::error::refuse;
use crate::mesh::{Mask, Mesh, Points};

const SIDES: [&str; 2] = ["left", "right"];

#[derive(Default)]
pub(crate) struct Placement {
    /// The points of each field's equation.
    pub masks: Vec<Mask>,
    /// The distance from each such point to the value that it determines.
    pub offsets: Vec<isize>,
    pub exchanges: Vec<Exchange>,
}

/// An end at which the equation of a held field gives another field, whose own equation is dropped.
#[derive(Clone, Copy)]
pub(crate) struct Exchange {
    pub point: isize,
    pub held: usize,
    pub other: usize,
}

impl Placement {
    pub fn new(mesh: &Mesh) -> Result<Self, SetupError> {
        let swaps = if mesh.grid.spatial && !mesh.grid.periodic {
            mesh.model.structure().swaps
        } else {
            Vec::new()
        };
        let mut placement = Self::own(mesh);
        let mut points: Vec<Points> = placement.masks.iter().map(|it| it.points.clone()).collect();
        for side in 0..2 {
            let end = End { mesh, side };
            let exchanges = end.exchanges(&swaps, &placement.offsets)?;
            for &Exchange { point, held, other } in &exchanges {
                if side == 0 {
                    (points[held].start, points[other].start) = (point, point + 1);
                } else {
                    (points[held].end, points[other].end) = (point + 1, point);
                }
            }
            end.check_ties(&swaps, &points, &exchanges)?;
            placement.exchanges.extend(exchanges);
        }
        for (field, points) in points.into_iter().enumerate() {
            check_reads(mesh, field, &points)?;
            placement.masks[field] = Mask::new(&mesh.layout, points);
        }
        Ok(placement)
    }

    /// Each equation at one point for each free point of its own field.
    pub fn own(mesh: &Mesh) -> Self {
        let offsets: Vec<isize> = (0..mesh.ends.len())
            .map(|field| offset(mesh, field))
            .collect();
        let masks = mesh.ends.iter().zip(&offsets).map(|(ends, offset)| {
            Mask::new(
                &mesh.layout,
                ends.free.start - offset..ends.free.end - offset,
            )
        });
        Placement {
            masks: masks.collect(),
            offsets,
            exchanges: Vec::new(),
        }
    }
}

/// A value that a field's equation lacks at these points, with its point.
fn lacking(mesh: &Mesh, field: usize, points: &Points) -> Option<(Read, isize)> {
    let reads = mesh.schedule.fields[field].reads.iter();
    reads
        .flat_map(|read| {
            [points.start, points.end - 1].map(|point| (*read, point + read.shift as isize))
        })
        .find(|(read, point)| !points.is_empty() && !mesh.ends[read.field].covers(*point))
}

/// A box scheme, which has its condition at one end only, may need its equations moved towards that end.
fn offset(mesh: &Mesh, field: usize) -> isize {
    let (free, reads) = (&mesh.ends[field].free, &mesh.schedule.fields[field].reads);
    if lacking(mesh, field, free).is_none() {
        return 0;
    }
    let fits = |field: usize, shift: isize| {
        free.start + shift >= 0 && free.end + shift <= mesh.ends[field].len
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

fn check_reads(mesh: &Mesh, field: usize, points: &Points) -> Result<(), SetupError> {
    let Some((read, point)) = lacking(mesh, field, points) else {
        return Ok(());
    };
    let (side, own) = (SIDES[usize::from(point >= 0)], &mesh.schedule.fields[field]);
    let name = &mesh.schedule.fields[read.field].name;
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
    mesh: &'a Mesh,
    side: usize,
}

impl End<'_> {
    /// The outermost of some points.
    fn last(&self, points: &Points) -> isize {
        [points.start, points.end - 1][self.side]
    }

    fn point(&self, field: usize) -> isize {
        self.last(&(0..self.mesh.ends[field].len))
    }

    fn holds(&self, field: usize) -> bool {
        self.last(&self.mesh.ends[field].free) != self.point(field)
    }

    /// Whether the field is given a value other than zero, at the start or a step later.
    fn is_driven(&self, field: usize) -> bool {
        let (boundary, clock) = (&self.mesh.ends[field].sides[self.side], self.mesh.clock);
        [clock.start, clock.start + clock.step]
            .iter()
            .any(|time| boundary.value(*time) != 0.0)
    }

    /// Whether a field's equation has a value at this point.
    fn can_impose(&self, field: usize, point: isize) -> bool {
        lacking(self.mesh, field, &(point..point + 1)).is_none()
    }

    /// The fields that a field's equation reads beyond this end, when it is imposed there.
    fn ghosts(&self, field: usize) -> Vec<usize> {
        let reads = self.mesh.schedule.fields[field].reads.iter();
        let inside = |read: &&Read| {
            (0..self.mesh.ends[read.field].len).contains(&(self.point(field) + read.shift as isize))
        };
        reads
            .filter(|read| !inside(read))
            .map(|read| read.field)
            .collect()
    }

    /// Whether both equations are solved together, and that of `held` can give `other` at a point.
    fn can_exchange(&self, EquationSwap { held, other, .. }: EquationSwap) -> bool {
        let fields = &self.mesh.schedule.fields;
        let central = Read {
            field: other,
            age: 0,
            shift: 0,
        };
        let mut reads = fields[other].reads.iter();
        fields[held].reads.contains(&central)
            && reads.any(|read| read.field == held && read.age == 0)
    }

    fn exchanges(
        &self,
        swaps: &[EquationSwap],
        offsets: &[isize],
    ) -> Result<Vec<Exchange>, SetupError> {
        let (fields, mut exchanges) = (&self.mesh.schedule.fields, Vec::<Exchange>::new());
        for &swap @ EquationSwap {
            held,
            other,
            suitability,
        } in swaps
        {
            let point = self.point(held);
            let is_open = self.holds(held)
                && !self.holds(other)
                && fields[held].position == fields[other].position
                && [offsets[held], offsets[other]] == [0, 0]
                && self.can_impose(held, point);
            let is_better = suitability == Suitability::Better
                || (suitability == Suitability::BetterUnlessZero && self.is_driven(held));
            let wanted = (is_better && self.ghosts(other).contains(&held))
                || (!self.can_impose(other, point) && self.ghosts(held).is_empty());
            if !is_open || !wanted {
                continue;
            }
            if !self.can_exchange(swap) {
                self.check_slope_is_used(swap)?;
            } else if exchanges
                .iter()
                .any(|it| it.held == held || it.other == other)
            {
                return Err(self.ambiguous(held, other));
            } else {
                exchanges.push(Exchange { point, held, other });
            }
        }
        Ok(exchanges)
    }

    /// Refuses a slope that is there for the very equation that has to be dropped.
    fn check_slope_is_used(
        &self,
        EquationSwap { held, other, .. }: EquationSwap,
    ) -> Result<(), SetupError> {
        let fields = &self.mesh.schedule.fields;
        let is_read = |field| !self.holds(field) && self.ghosts(field).contains(&other);
        if self.mesh.ends[other].sides[self.side].kind == Kind::Neumann
            && self.ghosts(held).contains(&other)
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
        swaps: &[EquationSwap],
        points: &[Points],
        exchanges: &[Exchange],
    ) -> Result<(), SetupError> {
        let is_settled = |field: usize| {
            let mut exchanges = exchanges.iter();
            exchanges.any(|it| it.held == field || it.other == field)
        };
        let matters = |&&EquationSwap {
                           held,
                           other,
                           suitability,
                       }: &&EquationSwap| {
            let point = self.last(&points[other]);
            suitability == Suitability::Equal
                && !(is_settled(held) && is_settled(other))
                && self.holds(held)
                && !points[other].is_empty()
                && !points[held].contains(&point)
                && self.can_impose(held, point)
        };
        let tie = swaps.iter().find(matters);
        tie.map_or(Ok(()), |tie| Err(self.ambiguous(tie.held, tie.other)))
    }

    fn ambiguous(&self, held: usize, other: usize) -> SetupError {
        let fields = &self.mesh.schedule.fields;
        let (name, side) = (&fields[held].name, SIDES[self.side]);
        let mut equations = [held, other].map(|field| &fields[field].equation);
        equations.sort();
        let [first, second] = equations;
        SetupError::Invalid(format!(
            "`{name}` is held at the {side} end, but the scheme does not tell whether `{first}` or `{second}` is dropped there; name that equation as in `equation {first} for {name}: ...`"
        ))
    }
}
