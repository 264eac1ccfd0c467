//! Assembles and eliminates a segment, tile by tile.

use conserva_kernel::{Block, Elimination, Growth};

use super::sweeps::{Coupled, Front, Uncoupled};
use super::{Patch, Segment, negligible};
use crate::mesh::{FEW_LANES, Layout, MAX_LANES, Mesh, Share, Walk};

/// After so many rows it looks again whether the coupling has become negligible.
const COUPLED_ROWS: usize = 8;

/// The rows of the tile from `first` on. Coupled and patched rows take longer, so few others are taken in with them.
fn tile_length(layout: &Layout, first: usize, coupled: bool, patches: &[(usize, Patch)]) -> usize {
    let unpatched = patches
        .first()
        .map(|(index, _)| layout.row_of(*index) - first);
    let wanted = if coupled {
        Some(COUPLED_ROWS)
    } else {
        unpatched.filter(|rows| *rows > 0)
    };
    wanted.map_or(layout.tile_rows, |rows| rows.min(layout.tile_rows))
}

pub(super) fn eliminate(
    mesh: &Mesh,
    block: &Block,
    patches: &[(usize, Patch)],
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
    let lanes = mesh.layout.lanes;
    let mut patches =
        &patches[patches.partition_point(|(index, _)| *index < mesh.layout.start_of(rows.start))..];
    (segment.coupled, segment.growth) = (spike.len(), Growth::default());
    let negligible = negligible(block);
    let mut walk = Walk::new(mesh, worker, &block.assemble);
    let mut tile_rows = rows.start..rows.start;
    while tile_rows.end < rows.end {
        let coupled = (tile_rows.end - rows.start) * lanes < segment.coupled;
        let len = tile_length(&mesh.layout, tile_rows.end, coupled, patches);
        tile_rows = tile_rows.end..rows.end.min(tile_rows.end + len);
        let (start, last) = (
            (tile_rows.start - rows.start) * lanes,
            tile_rows.end == rows.end,
        );
        let end = mesh.layout.start_of(tile_rows.end);
        let own;
        (own, patches) =
            patches.split_at(patches.iter().take_while(|(index, _)| *index < end).count());
        let above = start.saturating_sub(lanes);
        let mut into = Elimination {
            lag: lanes,
            arrays: [&mut upper[above..], &mut value[above..]],
            growth: &mut segment.growth,
        };
        let is_plain = !coupled && own.is_empty();
        let Some(tile) = walk.eliminate_or_store(tile_rows.clone(), is_plain.then_some(&mut into))
        else {
            continue;
        };
        let (indices, mut rows) = (tile.indices.clone(), tile.into_rows());
        for (index, patch) in own {
            patch.apply(&mut rows, index - indices.start, &mut segment.set_aside);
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
        match lanes {
            MAX_LANES => mesh.level.run(Coupled::<MAX_LANES> {
                rows,
                first,
                front,
                growth,
                arrays,
            }),
            _ => mesh.level.run(Coupled::<FEW_LANES> {
                rows,
                first,
                front,
                growth,
                arrays,
            }),
        }
        let Front {
            spike, first_next, ..
        } = &mut segment.front;
        let is_negligible = |lanes: &[f64]| {
            lanes
                .iter()
                .fold(true, |all, it| all & (it.abs() < negligible))
        };
        if !last && is_negligible(&spike[..lanes]) && is_negligible(&first_next[..lanes]) {
            (*spike, *first_next) = ([0.0; MAX_LANES], [0.0; MAX_LANES]);
            segment.coupled = start + indices.len();
        }
    }
    if segment.coupled < spike.len() {
        let last = spike.len() - lanes;
        segment.front.upper[..lanes].copy_from_slice(&upper[last..]);
        segment.front.value[..lanes].copy_from_slice(&value[last..]);
    }
}
