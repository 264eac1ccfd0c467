//! One Newton iteration on a tridiagonal system, with the assembly fused into a partitioned solve.
//!
//! Each tile is eliminated as soon as it is assembled, in all lanes at once. The last unknowns of the chunks form a
//! small tridiagonal system of their own. On a periodic grid the first unknown is a parameter of that system, and the
//! first equation, which is set aside, then gives its value.

use conserva_kernel::{Block, Elimination, Growth, Real};

use super::rows::Rows;
use super::sweeps::{Backward, Coupled, Front, Lanes, Uncoupled};
use crate::SetupError;
use crate::mesh::{Buffer, FEW_LANES, MAX_LANES, Mesh, Share, Team, Tile, Walk};
use crate::windows::OVERLAP;

/// A coupling below this cannot reach the last bit of a correction.
const NEGLIGIBLE: f64 = 1e-20;
/// The same where Newton's method iterates: its last correction is below the root of the rounding error.
const NEGLIGIBLE_IN_ITERATION: f64 = 1e-9;
/// After so many rows it looks again whether the coupling has become negligible.
const COUPLED_ROWS: usize = 8;
const MAX_GROWTH: f64 = 1.0 + 1e-6;

/// `[r, a, b, c]` of the equations `x[i] = 0`, `x[i] = x[i-1]` and `x[i] = x[i+1]`.
const ZERO: [f64; 4] = [0.0, 0.0, 1.0, 0.0];
const AS_PREVIOUS: [f64; 4] = [0.0, -1.0, 1.0, 0.0];
const AS_NEXT: [f64; 4] = [0.0, 0.0, 1.0, -1.0];

/// A change to one assembled equation.
#[derive(Clone, Copy)]
enum Patch {
    Replace([f64; 4]),
    /// Moves the coefficient at one place, times a factor, to another.
    Move(usize, usize, f64),
    SetAside,
}

/// A number that depends on the first unknown of a periodic grid: a constant and a slope.
type Affine = [f64; 2];

#[derive(Default)]
struct Segment {
    front: Front,
    growth: Growth,
    /// For how many of its points the spike matters.
    coupled: usize,
    set_aside: [f64; 4],
    left: Lanes,
    last: Lanes,
    norms: [f64; 2],
}

pub(crate) struct Partition {
    segments: Vec<Segment>,
    /// `upper`, `value` and `spike` of every equation.
    arrays: [Buffer; 3],
    /// By ascending index.
    patches: Vec<(usize, Patch)>,
    /// For each chunk in the order of the grid: the upper coefficient and the solution of the reduced system.
    reduced: Vec<(f64, Affine)>,
}

impl Partition {
    /// Whether a block can be solved this way.
    pub fn suits(mesh: &Mesh, block: &Block, rows: &Rows) -> bool {
        block.is_tridiagonal() && mesh.layout.lanes > 1 && rows.offsets == [0]
    }

    pub fn new(mesh: &Mesh, rows: &Rows) -> Result<Self, SetupError> {
        let layout = &mesh.layout;

        Ok(Partition {
            segments: (0..layout.segments).map(|_| Segment::default()).collect(),
            arrays: [
                Buffer::new(layout.len())?,
                Buffer::new(layout.len())?,
                Buffer::new(layout.len())?,
            ],
            patches: patches(mesh, rows),
            reduced: vec![(0.0, [0.0; 2]); layout.segments * layout.lanes],
        })
    }

    /// Corrects the iterate, and gives the largest correction and value. Where the system is not diagonally dominant
    /// or not finite, it changes nothing and gives `None`.
    pub fn iterate(&mut self, mesh: &mut Mesh, team: &mut Team, block: &Block) -> Option<[f64; 2]> {
        let (shared, patches) = (&*mesh, &self.patches);
        team.sweep(
            &shared.layout,
            &mut self.segments,
            &mut self.arrays,
            &|share| eliminate(shared, block, patches, share),
        );
        let stable = |Segment { growth, .. }: &Segment| {
            growth.coupling <= MAX_GROWTH && growth.pivots.is_finite()
        };
        if !(self.segments.iter().all(stable) && self.solve_reduced(mesh)) {
            return None;
        }
        let (level, layout, arrays) = (mesh.level, &mesh.layout, &self.arrays);
        // The outer rows of a window are thrown away, so they need not converge.
        let spare = if layout.is_window() {
            OVERLAP * 3 / 4
        } else {
            0
        };
        let iterate = &mut mesh.layers[block.unknowns[0]][..1];
        team.sweep(layout, &mut self.segments, iterate, &|share| {
            let (start, segment) = (layout.start_of(share.rows.start), share.item);
            let rows = [
                &arrays[0][start..],
                &arrays[1][start..],
                &arrays[2][start..][..segment.coupled],
            ];
            let (ends, iterate) = ([&segment.left, &segment.last], &mut *share.arrays[0]);
            segment.norms = match layout.lanes {
                MAX_LANES => level.run(Backward::<MAX_LANES> {
                    rows,
                    ends,
                    iterate,
                    spare,
                }),
                _ => level.run(Backward::<FEW_LANES> {
                    rows,
                    ends,
                    iterate,
                    spare,
                }),
            };
        });
        Some([0, 1].map(|norm| {
            self.segments
                .iter()
                .map(|segment| segment.norms[norm])
                .fold(0.0, f64::max)
        }))
    }

    /// Gives every chunk its last unknown and the one before it. Tells whether all are finite.
    fn solve_reduced(&mut self, mesh: &Mesh) -> bool {
        let (count, lanes) = (self.segments.len(), mesh.layout.lanes);
        let (mut upper, mut solution, mut growth) = (0.0, [0.0, 1.0], 0.0f64);
        let (mut segment, mut lane) = (0, 0);
        for reduced in &mut self.reduced {
            let own = &self.segments[segment].front;
            let (coupling, spike, own_value) = (own.upper[lane], own.spike[lane], own.value[lane]);
            (segment, lane) = if segment + 1 < count {
                (segment + 1, lane)
            } else {
                (0, lane + 1)
            };
            // The next chunk's first unknown; past the last chunk it is the parameter.
            let next = &self.segments[segment].front;
            let [value, left, right] = if lane < lanes {
                [
                    next.first_value[lane],
                    next.first_left[lane],
                    next.first_next[lane],
                ]
            } else {
                [0.0, 0.0, 1.0]
            };
            let inverse = 1.0 / (1.0 + coupling * left - spike * upper);
            upper = coupling * right * inverse;
            solution = [
                (own_value - coupling * value - spike * solution[0]) * inverse,
                -spike * solution[1] * inverse,
            ];
            (*reduced, growth) = ((upper, solution), growth.at_least(inverse.abs()));
        }
        let mut next = [0.0, 1.0];
        for (upper, solution) in self.reduced.iter_mut().rev() {
            next = [
                solution[0] - *upper * next[0],
                solution[1] - *upper * next[1],
            ];
            *solution = next;
        }
        let first = if mesh.grid.periodic {
            self.first_unknown(mesh)
        } else {
            0.0
        };
        let (mut left, mut finite) = (first, growth < 1e12);
        for (lane, chunks) in self.reduced.chunks_exact(count).enumerate() {
            for (segment, (_, [constant, slope])) in self.segments.iter_mut().zip(chunks) {
                let last = constant + slope * first;
                (segment.left[lane], segment.last[lane], left) = (left, last, last);
                finite &= last.is_finite();
            }
        }
        finite
    }

    fn first_unknown(&self, mesh: &Mesh) -> f64 {
        let [r, a, b, c] = self.segments[mesh.layout.segment_of(mesh.layout.place(0).1)].set_aside;
        let (before, after) = (
            self.unknown(mesh, mesh.grid.cells as isize - 1),
            self.unknown(mesh, 1),
        );
        let pivot = b + a * before[1] + c * after[1];
        let regular = pivot.is_finite() && pivot.abs() > 1e-12 * b.abs();
        if regular {
            (r - a * before[0] - c * after[0]) / pivot
        } else {
            f64::NAN
        }
    }

    /// Substitutes back within one chunk, down to one point.
    fn unknown(&self, mesh: &Mesh, point: isize) -> Affine {
        let layout = &mesh.layout;
        let (lane, row) = layout.place(point);
        let index = layout.segment_of(row);
        let (segment, chunk) = (&self.segments[index], lane * self.segments.len() + index);
        let left = chunk
            .checked_sub(1)
            .map_or([0.0, 1.0], |chunk| self.reduced[chunk].1);
        let std::ops::Range { start: first, end } = layout.segment(index);
        let [uppers, values, spikes] = self
            .arrays
            .each_ref()
            .map(|array| &array[layout.start_of(first)..]);
        (row - first..end - first - 1)
            .rev()
            .fold(self.reduced[chunk].1, |next, row| {
                let at = row * layout.lanes + lane;
                let (upper, spike) = (
                    uppers[at],
                    if at < segment.coupled {
                        spikes[at]
                    } else {
                        0.0
                    },
                );
                [
                    values[at] - spike * left[0] - upper * next[0],
                    -spike * left[1] - upper * next[1],
                ]
            })
    }
}

/// Assembles and eliminates the tiles of one segment.
fn eliminate(mesh: &Mesh, block: &Block, patches: &[(usize, Patch)], share: Share<Segment>) {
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
    let negligible = if block.linear {
        NEGLIGIBLE
    } else {
        NEGLIGIBLE_IN_ITERATION
    };
    let mut walk = Walk::new(mesh, worker, &block.assemble);
    let mut tile_rows = rows.start..rows.start;
    while tile_rows.end < rows.end {
        let (first, most) = (tile_rows.end, mesh.layout.tile_rows);
        let unpatched = patches
            .first()
            .map_or(most, |(index, _)| mesh.layout.row_of(*index) - first);
        // Coupled and patched rows take longer, so a tile takes in few others with them.
        let len = match unpatched {
            _ if (first - rows.start) * lanes < segment.coupled => COUPLED_ROWS,
            0 => most,
            _ => unpatched,
        };
        tile_rows = first..rows.end.min(first + len.min(most));
        let (start, last) = (
            (tile_rows.start - rows.start) * lanes,
            tile_rows.end == rows.end,
        );
        let end = mesh.layout.start_of(tile_rows.end);
        let own;
        (own, patches) =
            patches.split_at(patches.iter().take_while(|(index, _)| *index < end).count());
        let (coupled, above) = (start < segment.coupled, start.saturating_sub(lanes));
        let mut into = Elimination {
            lag: lanes,
            arrays: [&mut upper[above..], &mut value[above..]],
            growth: &mut segment.growth,
        };
        let is_plain = !coupled && own.is_empty();
        let Some(mut tile) =
            walk.eliminate_or_store(tile_rows.clone(), is_plain.then_some(&mut into))
        else {
            continue;
        };
        for (index, patch) in own {
            patch.apply(&mut tile, *index, &mut segment.set_aside);
        }
        let rows = [
            tile.output(0),
            tile.output(1),
            tile.output(2),
            tile.output(3),
        ];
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
            segment.coupled = start + tile.indices.len();
        }
    }
    if segment.coupled < spike.len() {
        let last = spike.len() - lanes;
        segment.front.upper[..lanes].copy_from_slice(&upper[last..]);
        segment.front.value[..lanes].copy_from_slice(&value[last..]);
    }
}

impl Patch {
    fn apply(&self, tile: &mut Tile, index: usize, set_aside: &mut [f64; 4]) {
        match *self {
            Patch::Replace(ref row) => {
                for (output, value) in row.iter().enumerate() {
                    *tile.at(output, index) = *value;
                }
            }
            Patch::Move(from, to, factor) => {
                *tile.at(to, index) += factor * std::mem::take(tile.at(from, index))
            }
            Patch::SetAside => *set_aside = [0, 1, 2, 3].map(|output| *tile.at(output, index)),
        }
    }
}

fn patches(mesh: &Mesh, rows: &Rows) -> Vec<(usize, Patch)> {
    let (layout, periodic) = (&mesh.layout, mesh.grid.periodic);
    let outside = rows.masks[0]
        .outside(0..layout.len())
        .iter()
        .map(|&index| match periodic {
            false => (index, Patch::Replace(ZERO)),
            true => (
                index,
                Patch::Replace(if layout.point(index) < 0 {
                    AS_PREVIOUS
                } else {
                    AS_NEXT
                }),
            ),
        });
    let first = [Patch::SetAside, Patch::Replace(AS_PREVIOUS)]
        .into_iter()
        .filter(|_| periodic)
        .map(|patch| (layout.index(0), patch));
    let place = |shift: i32| (2 + shift) as usize;
    let folds = rows.folds.iter().filter_map(|fold| {
        let (shift, factor) = fold.target.unwrap_or((0, 0.0));
        Some((
            layout.find(fold.point)?,
            Patch::Move(place(fold.entry.shift), place(shift), factor),
        ))
    });
    let mut patches: Vec<_> = first.chain(folds).chain(outside).collect();
    patches.sort_by_key(|(index, _)| *index);
    patches
}
