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
use crate::storage::{Buffer, Layout};

/// This rank's part of the first axis.
#[derive(Clone)]
pub(crate) struct Slab {
    /// Its nodes.
    pub nodes: Points,
    /// Whether it has a halo beyond each end, which it lacks where the box ends.
    has_halo: [bool; 2],
    /// The planes in a halo.
    width: isize,
    sends: Vec<Transfer>,
    receives: Vec<Transfer>,
}

/// Another rank, and some planes by this rank's indices.
type Transfer = (usize, Points);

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
        // A halo may span several slabs, but not an end of the box. A closure reads within the slab at its end.
        let reaches = structure.closures.iter().filter_map(|closure| {
            let shifts = closure.reads.iter().map(|it| it.shift[0].unsigned_abs());
            Some((closure.point[0]?.unsigned_abs() + shifts.max()?) as usize + 1)
        });
        let (cells, wraps) = (axis.grid.cells, axis.grid.periodic);
        let least = if wraps {
            1
        } else {
            reaches.fold(axis.ghosts.max(2), usize::max)
        };
        if cells / count < least {
            let (along, most) = (axis.along(), (cells / least).max(1));
            refuse!(
                "each of {count} ranks needs {least} of the cells{along}, and the grid has {cells}; use at most {most}, or more cells"
            );
        }
        let (len, width) = (axis.grid.points(0.0), axis.ghosts as isize);
        let slabs = (0..count).map(|it| ranks.planes_of(it, cells, len));
        let slabs = Vec::from_iter(slabs.map(|it| it.start as isize..it.end as isize));
        let has_halo = |rank: usize| [rank > 0 || wraps, rank + 1 < count || wraps];
        let halos_of = |rank: usize| {
            let Range { start, end } = slabs[rank];
            let halos = [start - width..start, end..end + width]
                .into_iter()
                .zip(has_halo(rank));
            Vec::from_iter(
                halos
                    .filter(|it| it.1)
                    .flat_map(|it| by_owner(&slabs, it.0)),
            )
        };
        let sent_to = |other: usize| {
            let own = halos_of(other).into_iter().filter(|it| it.0 == rank);
            own.map(move |(_, planes)| {
                let first = planes.start.rem_euclid(len as isize);
                (other, first..first + planes.len() as isize)
            })
        };
        Ok(Some(Slab {
            nodes: slabs[rank].clone(),
            has_halo: has_halo(rank),
            width,
            sends: (0..count).flat_map(sent_to).collect(),
            receives: halos_of(rank),
        }))
    }

    /// Its own of some points, with the halos that it has. Where the box ends it takes all of them.
    pub fn with_halos(&self, points: &Points) -> Points {
        let ([before, after], Range { start, end }) = (self.has_halo, self.nodes.clone());
        let start = if before {
            start - self.width
        } else {
            points.start
        };
        start..if after { end + self.width } else { points.end }
    }

    /// The rows that hold what it sends from each end, and the rows between. They do not overlap.
    pub fn rows(&self, layout: &Layout) -> ([Range<usize>; 2], Range<usize>) {
        let (Range { start, end }, width) = (
            self.nodes.clone(),
            self.width.min(self.nodes.len() as isize),
        );
        let rows = |it: Range<usize>| layout.row_of(it.start)..layout.row_of(it.end - 1) + 1;
        let [low, high] =
            [start..start + width, end - width..end].map(|it| rows(layout.planes(it)));
        let high = high.start.max(low.end)..high.end;
        let between = low.end..high.start;
        ([low, high], between)
    }

    /// Fills the halos of some layers from the neighbours' planes. `meanwhile` may change all but the planes sent.
    pub fn exchange(
        &self,
        (ranks, layout): (&Ranks, &Layout),
        layers: &mut [Buffer],
        Buffers { sent, received }: &mut Buffers,
        mut meanwhile: impl FnMut(&mut [Buffer]),
    ) {
        sent.resize(self.sends.len(), Vec::new());
        received.resize(self.receives.len(), Vec::new());
        let sends = self
            .sends
            .iter()
            .zip(sent)
            .map(|((rank, planes), message)| {
                let indices = layout.planes(planes.clone());
                message.clear();
                (layers.iter())
                    .for_each(|layer| message.extend_from_slice(&layer[indices.clone()]));
                (*rank, cast_slice(message))
            });
        let sends = Vec::from_iter(sends);
        let receives = self
            .receives
            .iter()
            .zip(&mut *received)
            .map(|((rank, planes), message)| {
                message.resize(layers.len() * layout.planes(planes.clone()).len(), 0.0);
                (*rank, cast_slice_mut(message))
            });
        let mut receives = Vec::from_iter(receives);
        ranks.exchange(&sends, &mut receives, &mut || meanwhile(layers));
        for ((_, planes), message) in self.receives.iter().zip(received) {
            let indices = layout.planes(planes.clone());
            for (layer, values) in layers.iter_mut().zip(message.chunks(indices.len())) {
                layer[indices.clone()].copy_from_slice(values);
            }
        }
    }
}

/// Cuts some planes into those of one slab each. Beyond the last slab the first begins again.
fn by_owner(slabs: &[Points], mut planes: Points) -> impl Iterator<Item = Transfer> {
    std::iter::from_fn(move || {
        let (first, wrapped) = (planes.start, planes.start.rem_euclid(slabs.last()?.end));
        let owner = slabs.partition_point(|it| it.end <= wrapped);
        planes.start = planes.end.min(first + slabs[owner].end - wrapped);
        (first < planes.start).then_some((owner, first..planes.start))
    })
}

/// The memory of the messages.
#[derive(Default)]
pub(crate) struct Buffers {
    sent: Vec<Vec<f64>>,
    received: Vec<Vec<f64>>,
}
