//! Where on the grid a law's density is summed, and where the law itself must hold.

use conserva_kernel::Read;

use crate::mesh::{Mask, Mesh, Points};

/// The points at which these reads are centred within the grid, and those of them that are centred on an end.
pub(super) fn centred_inside(mesh: &Mesh, reads: &[Read]) -> (Points, Vec<isize>) {
    if !mesh.has_ends() {
        return (0..mesh.grid.points(0.0) as isize, Vec::new());
    }
    let places = reads
        .iter()
        .map(|read| mesh.schedule.fields[read.field].position + f64::from(read.shift));
    let extremes = places.clone().reduce(f64::min).zip(places.reduce(f64::max));
    let centre = extremes.map_or(0.0, |(low, high)| (low + high) / 2.0);
    let (first, last) = (-centre, mesh.grid.cells as f64 - centre);
    let on_ends = [first, last].into_iter().filter(|end| end.fract() == 0.0);
    (
        first.ceil() as isize..last.floor() as isize + 1,
        on_ends.map(|end| end as isize).collect(),
    )
}

/// Those of `points` at which all reads have values, counting the values that boundary conditions give.
pub(super) fn readable(mesh: &Mesh, reads: &[Read], points: Points) -> Points {
    let halo = mesh.layout.halo as isize;
    let stored = -halo..mesh.grid.points(0.0) as isize + halo;
    let reads = reads.iter().filter(|_| mesh.has_ends());
    reads.fold(points, |points, read| {
        let (ends, shift) = (&mesh.ends[read.field], read.shift as isize);
        let start = if ends.covers(-1) { stored.start } else { 0 };
        let end = if ends.covers(ends.len) {
            stored.end
        } else {
            ends.len
        };
        points.start.max(start - shift)..points.end.min(end - shift)
    })
}

/// What the law reads at one point: its density, and its flux through both faces.
pub(super) fn stencil(density: &[Read], flux: &[Read]) -> Vec<Read> {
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
pub(super) fn checked(mesh: &Mesh, equations: &[Mask], density: &[Read], flux: &[Read]) -> Points {
    let (stencil, nodes) = (stencil(density, flux), mesh.grid.points(0.0) as isize);
    let (centred, _) = centred_inside(mesh, density);
    let points = readable(mesh, &stencil, centred.start.max(0)..centred.end.min(nodes));
    if !mesh.has_ends() {
        return points;
    }
    // Along `inward` both ends look like the left one.
    let first_checked = |side: usize, inward: isize| {
        let is_mirror = mesh
            .ends
            .iter()
            .all(|ends| ends.sides[side].is_homogeneous());
        let outermost = |reads: &[Read], field: usize| {
            let own = reads.iter().filter(|read| read.field == field);
            own.map(|read| inward * read.shift as isize).min()
        };
        let mut first = inward * [points.start, points.end - 1][side];
        for (
            field,
            Mask {
                points: imposed, ..
            },
        ) in equations.iter().enumerate()
        {
            let (ends, reads) = (&mesh.ends[field], &mesh.schedule.fields[field].reads);
            let missing = [imposed.start - 1, imposed.end][side];
            let is_inside = (0..ends.len).contains(&missing);
            let is_held = is_inside && !ends.free.contains(&missing);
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
