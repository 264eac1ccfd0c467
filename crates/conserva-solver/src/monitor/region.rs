//! Where on the grid a law's density is summed, and where the law itself must hold.

use conserva_kernel::Read;

use crate::problem::Problem;
use crate::storage::{Mask, Points};

/// The points at which these reads are centred within the grid, and those of them that are centred on an end.
pub(super) fn centred_inside(problem: &Problem, reads: &[Read]) -> (Points, Vec<isize>) {
    if !problem.grid.has_ends() {
        return (0..problem.grid.points(0.0) as isize, Vec::new());
    }
    let places = reads
        .iter()
        .map(|read| problem.schedule.fields[read.field].position + f64::from(read.shift));
    let extremes = places.clone().reduce(f64::min).zip(places.reduce(f64::max));
    let centre = extremes.map_or(0.0, |(low, high)| (low + high) / 2.0);
    let (first, last) = (-centre, problem.grid.cells as f64 - centre);
    let on_ends = [first, last].into_iter().filter(|end| end.fract() == 0.0);
    (
        first.ceil() as isize..last.floor() as isize + 1,
        on_ends.map(|end| end as isize).collect(),
    )
}

/// Those of `points` at which all reads have values, counting the values that boundary conditions give.
pub(super) fn readable(problem: &Problem, reads: &[Read], points: Points) -> Points {
    let halo = problem.layout.halo as isize;
    let stored = -halo..problem.grid.points(0.0) as isize + halo;
    let reads = reads.iter().filter(|_| problem.grid.has_ends());
    reads.fold(points, |points, read| {
        let (ghosts, shift) = (&problem.ghosts[read.field], read.shift as isize);
        let covered = |point, bound| ghosts.covers(point).then_some(bound);
        let start = covered(-1, stored.start).unwrap_or(0);
        let end = covered(ghosts.len, stored.end).unwrap_or(ghosts.len);
        points.start.max(start - shift)..points.end.min(end - shift)
    })
}

/// What the law reads at one point: its density, and its flux through both faces.
fn stencil(density: &[Read], flux: &[Read]) -> Vec<Read> {
    let behind = flux.iter().map(|read| Read {
        shift: read.shift - 1,
        ..*read
    });
    density.iter().chain(flux).copied().chain(behind).collect()
}

/// The points at which the law has values and rests only on equations that are imposed.
///
/// An equation that gives way to a boundary condition leaves a residual, which is the boundary's reaction. Beyond a
/// mirror there is no reaction: the reflected values must solve the equations too, or else the law drifts.
pub(super) fn checked(
    problem: &Problem,
    equations: &[Mask],
    density: &[Read],
    flux: &[Read],
) -> Points {
    let (stencil, nodes) = (stencil(density, flux), problem.grid.points(0.0) as isize);
    let (centred, _) = centred_inside(problem, density);
    let points = readable(
        problem,
        &stencil,
        centred.start.max(0)..centred.end.min(nodes),
    );
    if !problem.grid.has_ends() {
        return points;
    }
    // Along `inward` both ends look like the left one.
    let first_checked = |side: usize, inward: isize| {
        let is_mirror = problem
            .ghosts
            .iter()
            .all(|it| it.sides[side].is_homogeneous());
        let outermost = |reads: &[Read], field: usize| {
            let own = reads.iter().filter(|read| read.field == field);
            own.map(|read| inward * read.shift as isize).min()
        };
        let mut first = inward * [points.start, points.end - 1][side];
        for (field, mask) in equations.iter().enumerate() {
            let (ghosts, imposed) = (&problem.ghosts[field], &mask.points);
            let reads = &problem.schedule.fields[field].reads;
            let missing = [imposed.start - 1, imposed.end][side];
            let is_inside = (0..ghosts.len).contains(&missing);
            let is_held = is_inside && !ghosts.free.contains(&missing);
            if is_mirror && !is_inside {
                continue;
            }
            // The law can rest on that equation where it reaches as far out in some field.
            let reaches = (0..equations.len())
                .filter_map(|read| Some(outermost(reads, read)? - outermost(&stencil, read)?));
            // It does so too where its density holds the prescribed value, even if all else cancels.
            let holds = outermost(density, field).filter(|_| is_held);
            for distance in reaches.chain(holds.map(|shift| -shift)) {
                first = first.max(inward * missing + distance + 1);
            }
        }
        inward * first
    };
    first_checked(0, 1)..first_checked(1, -1) + 1
}

/// The checked points of the oldest saved states: where the law reads free values alone, without the end nodes.
pub(super) fn interior(problem: &Problem, density: &[Read], flux: &[Read]) -> Points {
    let points = problem.within(density, |ghosts| 0..ghosts.len);
    let free = problem.ghosts.iter().fold(points.clone(), |all, ghosts| {
        all.start.max(ghosts.free.start)..all.end.min(ghosts.free.end)
    });
    let exact = problem.within(&stencil(density, flux), |_| free.clone());
    let halved = isize::from(points.len() > problem.grid.cells);
    exact.start.max(free.start).max(halved)..exact.end.min(free.end).min(points.end - halved)
}
