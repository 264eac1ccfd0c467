//! Where along one axis a law's density is summed, and where the law itself must hold.

use conserva_kernel::Read;

use crate::grid::Points;
use crate::problem::Axis;

/// What a law reads, along one axis.
pub(super) struct LawReads {
    pub density: Vec<Read>,
    /// The flux along this axis.
    pub flux: Vec<Read>,
    /// The fluxes along the others, and the source.
    pub across: Vec<Read>,
}

/// The points at which these reads are centred within the grid, and those of them that are centred on an end.
pub(super) fn centred_inside(axis: &Axis, reads: &[Read]) -> (Points, Vec<isize>) {
    if !axis.grid.has_ends() {
        return (0..axis.grid.points(0.0) as isize, Vec::new());
    }
    let places = reads
        .iter()
        .map(|read| axis.fields[read.field].position + f64::from(read.shift));
    let extremes = places.clone().reduce(f64::min).zip(places.reduce(f64::max));
    let centre = extremes.map_or(0.0, |(low, high)| (low + high) / 2.0);
    let (first, last) = (-centre, axis.grid.cells as f64 - centre);
    let on_ends = [first, last].into_iter().filter(|end| end.fract() == 0.0);
    (
        first.ceil() as isize..last.floor() as isize + 1,
        on_ends.map(|end| end as isize).collect(),
    )
}

/// Those of `points` at which all reads have values, counting the values that boundary conditions give.
pub(super) fn readable(axis: &Axis, reads: &[Read], points: Points) -> Points {
    let stored = axis.stored();
    let reads = reads.iter().filter(|_| axis.grid.has_ends());
    reads.fold(points, |points, read| {
        let (ends, shift) = (&axis.ends[read.field], read.shift as isize);
        let covered = |point, bound| ends.covers(point).then_some(bound);
        let start = covered(-1, stored.start).unwrap_or(0);
        let end = covered(ends.len, stored.end).unwrap_or(ends.len);
        points.start.max(start - shift)..points.end.min(end - shift)
    })
}

impl LawReads {
    /// What the law reads at one point: its density, and its fluxes through all faces.
    fn stencil(&self) -> Vec<Read> {
        let behind = self.flux.iter().map(|read| Read {
            shift: read.shift - 1,
            ..*read
        });
        let here = [&self.density, &self.flux, &self.across];
        here.into_iter().flatten().copied().chain(behind).collect()
    }
}

/// The points at which the law has values and rests only on equations that are imposed.
///
/// An equation that gives way to a boundary condition leaves a residual, which is the boundary's reaction. Beyond a
/// mirror there is no reaction: the reflected values must solve the equations too, or else the law drifts.
pub(super) fn checked(axis: &Axis, equations: &[Points], law: &LawReads) -> Points {
    let (stencil, nodes) = (law.stencil(), axis.grid.points(0.0) as isize);
    let density = &law.density;
    let (centred, _) = centred_inside(axis, density);
    let points = readable(axis, &stencil, centred.start.max(0)..centred.end.min(nodes));
    if !axis.grid.has_ends() {
        return points;
    }
    // Along `inward` both ends look like the left one.
    let first_checked = |side: usize, inward: isize| {
        let is_mirror = axis.ends.iter().all(|it| it.sides[side].is_homogeneous());
        let outermost = |reads: &[Read], field: usize| {
            let own = reads.iter().filter(|read| read.field == field);
            own.map(|read| inward * read.shift as isize).min()
        };
        let mut first = inward * [points.start, points.end - 1][side];
        for (field, imposed) in equations.iter().enumerate() {
            let ends = &axis.ends[field];
            let reads = &axis.fields[field].reads;
            let missing = [imposed.start - 1, imposed.end][side];
            let is_inside = (0..ends.len).contains(&missing);
            let is_held = is_inside && !ends.free.contains(&missing);
            if is_mirror && !is_inside {
                continue;
            }
            // The law can rest on that equation where it reaches as far out in some field.
            let reaches = (0..equations.len())
                .filter_map(|read| Some(outermost(reads, read)? - outermost(&stencil, read)?));
            // It does so too where its density holds the prescribed value or a closure's, even if all else cancels.
            let is_closed = is_inside
                && axis
                    .between_closures(field, &(missing..missing + 1))
                    .is_empty();
            let holds = outermost(density, field).filter(|_| is_held || is_closed);
            for distance in reaches.chain(holds.map(|shift| -shift)) {
                first = first.max(inward * missing + distance + 1);
            }
        }
        inward * first
    };
    first_checked(0, 1)..first_checked(1, -1) + 1
}

/// The checked points of the oldest saved states: where the law reads free values alone, without the end nodes.
pub(super) fn interior(axis: &Axis, law: &LawReads) -> Points {
    let points = axis.within(law.density.clone(), |ends| 0..ends.len);
    let free = axis.ends.iter().fold(points.clone(), |all, ends| {
        all.start.max(ends.free.start)..all.end.min(ends.free.end)
    });
    let exact = axis.within(law.stencil(), |_| free.clone());
    let halved = isize::from(points.len() > axis.grid.cells);
    exact.start.max(free.start).max(halved)..exact.end.min(free.end).min(points.end - halved)
}
