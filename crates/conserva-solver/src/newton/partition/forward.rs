//! Assembles and eliminates a segment, tile by tile.

use conserva_kernel::Block;

use super::sweeps::{Coupled, Front, Uncoupled};
use super::{Patch, Segment};
use crate::mesh::{LANES, Mesh, Share, Walk};
use crate::runtime::{Elimination, Growth};

/// After so many rows it looks again whether the coupling has become negligible.
const COUPLED_ROWS: usize = 9;

pub(super) fn eliminate(
    mesh: &Mesh,
    block: &Block,
    patches: &[(usize, Patch)],
    negligible: f64,
    share: Share<Segment>,
) {
    let Share {
        worker,
        rows,
        item: segment,
        arrays: [upper, value, spike],
    } = share
    else {
        return;
    };
    let mut patches = match rows.start {
        0 => patches,
        row => &patches[patches.partition_point(|(index, _)| *index < mesh.layout.start_of(row))..],
    };
    (segment.coupled, segment.growth) = (spike.len(), Growth::default());
    let mut walk = Walk::new(mesh, worker, &block.assemble);
    let mut tile_rows = rows.start..rows.start;
    while tile_rows.end < rows.end {
        let coupled = (tile_rows.end - rows.start) * LANES < segment.coupled;
        let unpatched = patches.first().map_or(usize::MAX, |(index, _)| {
            mesh.layout.row_of(*index) - tile_rows.end
        });
        // Coupled and patched rows have to be stored, which takes longer, so few others are taken in with them.
        let (len, stored) = match (unpatched, walk.eliminated_rows(tile_rows.end)) {
            _ if coupled => (COUPLED_ROWS.min(mesh.layout.tile_rows), true),
            (0, _) => (mesh.layout.tile_rows, true),
            (_, 0) => (unpatched.min(mesh.layout.tile_rows), true),
            (_, most) => (unpatched.min(most), false),
        };
        tile_rows = tile_rows.end..rows.end.min(tile_rows.end + len);
        let (start, last) = (
            (tile_rows.start - rows.start) * LANES,
            tile_rows.end == rows.end,
        );
        let above = start.saturating_sub(LANES);
        let mut into = Elimination {
            arrays: [&mut upper[above..], &mut value[above..]],
            growth: &mut segment.growth,
        };
        if !stored {
            walk.eliminate(tile_rows.clone(), &mut into);
            continue;
        }
        let tile = walk.tile(tile_rows.clone());
        let (indices, mut rows) = (tile.indices.clone(), tile.into_rows());
        while let [(index, patch), rest @ ..] = patches
            && *index < indices.end
        {
            patch.apply(&mut rows, index - indices.start, &mut segment.set_aside);
            patches = rest;
        }
        let rows = [&*rows[0], rows[1], rows[2], rows[3]];
        if !coupled {
            mesh.level.run(Uncoupled(rows, &mut into));
            continue;
        }
        let (first, front, growth) = (start == 0, &mut segment.front, &mut segment.growth);
        let arrays = [
            &mut upper[start..],
            &mut value[start..],
            &mut spike[start..],
        ];
        mesh.level.run(Coupled {
            rows,
            first,
            front,
            growth,
            arrays,
        });
        let Front {
            spike, first_next, ..
        } = &mut segment.front;
        let is_negligible = |lanes: &[f64]| {
            lanes
                .iter()
                .fold(true, |all, it| all & (it.abs() < negligible))
        };
        if !last && is_negligible(spike) && is_negligible(first_next) {
            (*spike, *first_next) = ([0.0; LANES], [0.0; LANES]);
            segment.coupled = start + indices.len();
        }
    }
    if segment.coupled < spike.len() {
        let last = spike.len() - LANES;
        segment.front.upper.copy_from_slice(&upper[last..]);
        segment.front.value.copy_from_slice(&value[last..]);
    }
}
