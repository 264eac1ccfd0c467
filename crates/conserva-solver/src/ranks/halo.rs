//! The planes that neighbouring slabs send each other.
//!
//! A plane across the first axis is one stretch of memory. One message holds those of all fields that a pass computes.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use conserva_kernel::Structure;

use super::Ranks;
use crate::SetupError;
use crate::error::refuse;
use crate::grid::Points;
use crate::problem::Axis;
use crate::storage::Layout;

/// This rank's part of the first axis.
#[derive(Clone)]
pub(crate) struct Slab {
    /// Its nodes.
    pub nodes: Points,
    /// The rank beyond each end, unless the box ends there.
    pub neighbours: [Option<usize>; 2],
    /// The planes in a halo.
    width: isize,
}

impl Slab {
    /// It is `None` for a rank that is alone. It refuses what cannot be divided.
    pub fn new(
        ranks: &Ranks,
        axes: &[Axis],
        structure: &Structure,
    ) -> Result<Option<Self>, SetupError> {
        let (rank, count, axis) = (ranks.rank(), ranks.count(), &axes[0]);
        if count == 1 {
            return Ok(None);
        }
        if axes.len() == 1 {
            refuse!("only a box is divided among ranks; run a line or a point on one");
        }
        for axis in axes {
            for (field, ends) in axis.fields.iter().zip(&axis.ends) {
                if let Some(side) = ends.sides.iter().position(|it| !it.is_plain()) {
                    let problem = "is no single value, slope or reflection that is known beforehand, so it runs on one rank only";
                    return Err(axis.refusal(&field.name, side, problem));
                }
            }
        }
        // A halo comes from one neighbour, and a closure reads within the slab at its end.
        let closures = structure.closures.iter().filter(|_| axis.grid.has_ends());
        let reaches = closures.filter_map(|closure| {
            let shifts = closure.reads.iter().map(|it| it.shift[0].unsigned_abs());
            Some((closure.point[0]?.unsigned_abs() + shifts.max()?) as usize + 1)
        });
        let (least, cells) = (
            reaches.fold(axis.ghosts.max(2), usize::max),
            axis.grid.cells,
        );
        if cells / count < least {
            let (along, most) = (axis.along(), (cells / least).max(1));
            refuse!(
                "each of {count} ranks needs {least} cells{along}, and the grid has {cells}; use at most {most}, or more cells"
            );
        }
        let nodes = ranks.planes(cells, axis.grid.points(0.0));
        let wraps = axis.grid.periodic;
        Ok(Some(Slab {
            nodes: nodes.start as isize..nodes.end as isize,
            neighbours: [
                (rank > 0 || wraps).then_some((rank + count - 1) % count),
                (rank + 1 < count || wraps).then_some((rank + 1) % count),
            ],
            width: axis.ghosts as isize,
        }))
    }

    /// Its own of some points, with the halos that it has. Where the box ends it takes all of them.
    pub fn with_halos(&self, points: &Points) -> Points {
        let [before, after] = self.neighbours;
        let start = before.map_or(points.start, |_| self.nodes.start - self.width);
        start..after.map_or(points.end, |_| self.nodes.end + self.width)
    }

    /// The indices that it sends to each neighbour. In a thin slab they overlap.
    fn edges(&self, layout: &Layout) -> [Range<usize>; 2] {
        let Range { start, end } = self.nodes;
        [start..start + self.width, end - self.width..end].map(|it| layout.planes(it))
    }

    /// The rows that hold what it sends to each neighbour, and the rows between. They do not overlap.
    pub fn rows(&self, layout: &Layout) -> ([Range<usize>; 2], Range<usize>) {
        let rows = |it: Range<usize>| layout.row_of(it.start)..layout.row_of(it.end - 1) + 1;
        let [low, high] = self.edges(layout).map(rows);
        let high = high.start.max(low.end)..high.end;
        let between = low.end..high.start;
        ([low, high], between)
    }

    /// Fills the halos of some layers from the neighbours' planes. `meanwhile` may change all but the planes sent.
    pub fn exchange<L: std::ops::DerefMut<Target = [f64]>>(
        &self,
        (ranks, layout): (&Ranks, &Layout),
        layers: &mut [L],
        buffers: &mut Buffers,
        mut meanwhile: impl FnMut(&mut [L]),
    ) {
        let (Range { start, end }, edges) = (self.nodes.clone(), self.edges(layout));
        let halos = [start - self.width..start, end..end + self.width].map(|it| layout.planes(it));
        let (mut sends, mut receives) = (Vec::new(), Vec::new());
        let sides = self.neighbours.iter().zip(edges);
        for ((neighbour, edge), buffers) in sides.zip(&mut buffers.0) {
            let (Some(neighbour), [sent, received]) = (*neighbour, buffers) else {
                continue;
            };
            sent.clear();
            (layers.iter()).for_each(|layer| sent.extend_from_slice(&layer[edge.clone()]));
            received.resize(sent.len(), 0.0);
            sends.push((neighbour, cast_slice(sent)));
            // Both neighbours may be one rank, whose first message is for the far side.
            receives.insert(0, (neighbour, cast_slice_mut(received)));
        }
        ranks.exchange(&sends, &mut receives, &mut || meanwhile(layers));
        for (halo, [_, received]) in halos.into_iter().zip(&buffers.0) {
            for (layer, planes) in layers.iter_mut().zip(received.chunks(halo.len())) {
                layer[halo.clone()].copy_from_slice(planes);
            }
        }
    }
}

/// For each side, the message that is sent and the one that is received.
#[derive(Default)]
pub(crate) struct Buffers([[Vec<f64>; 2]; 2]);
