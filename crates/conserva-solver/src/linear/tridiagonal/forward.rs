//! Assembles and eliminates a segment, tile by tile.

use conserva_kernel::{Block, Space};

use super::patch::Patch;
use super::sweeps::{Coupled, Segment, Uncoupled};
use crate::executor::{Chunk, TileLoop};
use crate::runtime::{Elimination, Growth};
use crate::storage::LANES;
use crate::system::System;

/// After every so many rows, the elimination checks whether the coupling has become negligible.
const COUPLED_ROWS: usize = 9;

pub(super) fn eliminate(
    system: &System,
    block: &Block<Space>,
    patches: &[(usize, Patch)],
    negligible: f64,
    chunk: Chunk<Segment>,
) {
    let (layout, instruction_set) = (&system.problem.layout, system.evaluator.instruction_set);
    let (rows, segment, [upper, value, spike]) = (chunk.rows, chunk.item, chunk.arrays) else {
        return;
    };
    let mut patches = match rows.start {
        0 => patches,
        row => &patches[patches.partition_point(|(index, _)| *index < layout.start_of(row))..],
    };
    (segment.coupled, segment.growth) = (spike.len(), Growth::default());
    let mut tiles = TileLoop::new(system, chunk.scratch, &block.assemble);
    let mut tile_rows = rows.start..rows.start;
    while tile_rows.end < rows.end {
        let coupled = (tile_rows.end - rows.start) * LANES < segment.coupled;
        let next_patched = patches.first().map(|(index, _)| layout.row_of(*index));
        let unpatched = next_patched.map_or(usize::MAX, |row| row - tile_rows.end);
        // Coupled and patched rows have to be stored, which takes longer, so few others are taken in with them.
        let (len, stored) = match (unpatched, tiles.eliminated_rows(tile_rows.end)) {
            _ if coupled => (COUPLED_ROWS.min(layout.tile_rows), true),
            (0, _) => (layout.tile_rows, true),
            (_, 0) => (unpatched.min(layout.tile_rows), true),
            (_, most) => (unpatched.min(most), false),
        };
        tile_rows = tile_rows.end..rows.end.min(tile_rows.end + len);
        let start = (tile_rows.start - rows.start) * LANES;
        let last = tile_rows.end == rows.end;
        let above = start.saturating_sub(LANES);
        let mut into = Elimination {
            arrays: [&mut upper[above..], &mut value[above..]],
            growth: &mut segment.growth,
        };
        if !stored {
            tiles.eliminate(tile_rows.clone(), &mut into);
            continue;
        }
        let tile = tiles.tile(tile_rows.clone());
        let (indices, mut rows) = (tile.indices.clone(), tile.into_rows());
        while let [(index, patch), rest @ ..] = patches
            && *index < indices.end
        {
            patch.apply(&mut rows, index - indices.start, &mut segment.set_aside);
            patches = rest;
        }
        let rows = [&*rows[0], rows[1], rows[2], rows[3]];
        if !coupled {
            instruction_set.run(Uncoupled(rows, &mut into));
            continue;
        }
        let front = &mut segment.front;
        instruction_set.run(Coupled {
            rows,
            first: start == 0,
            front,
            growth: &mut segment.growth,
            arrays: [
                &mut upper[start..],
                &mut value[start..],
                &mut spike[start..],
            ],
        });
        let is_negligible =
            |lanes: &[f64]| (lanes.iter()).fold(true, |all, it| all & (it.abs() < negligible));
        if !last && is_negligible(&front.spike) && is_negligible(&front.first_next) {
            (front.spike, front.first_next) = ([0.0; LANES], [0.0; LANES]);
            segment.coupled = start + indices.len();
        }
    }
    if segment.coupled < spike.len() {
        let last = spike.len() - LANES;
        segment.front.upper.copy_from_slice(&upper[last..]);
        segment.front.value.copy_from_slice(&value[last..]);
    }
}
