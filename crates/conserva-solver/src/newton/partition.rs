//! One Newton iteration on a tridiagonal system, with the assembly fused into a partitioned solve.
//!
//! Each tile is eliminated as soon as it is assembled, in all lanes at once. The last unknowns of the chunks form a
//! small tridiagonal system of their own. On a periodic grid the first unknown is a parameter of that system, and the
//! first equation, which is set aside, then gives its value.

use std::ops::Range;

use conserva_kernel::Block;

use super::rows::Rows;
use super::sweeps::{Backward, Forward, Front, Lanes};
use crate::SetupError;
use crate::mesh::{Buffer, MAX_LANES, Mesh, Share, Tile, Worker, for_each_segment};

/// A coupling below this cannot reach the last bit of a correction.
const NEGLIGIBLE: f64 = 1e-28;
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

struct Segment {
    front: Front,
    upper: Buffer,
    spike: Buffer,
    value: Buffer,
    /// How much of `spike` is in use.
    coupled: usize,
    set_aside: [f64; 4],
    left: Lanes,
    last: Lanes,
    norms: [f64; 2],
}

pub(crate) struct Partition {
    segments: Vec<Segment>,
    /// By ascending index.
    patches: Vec<(usize, Patch)>,
    /// For each chunk in the order of the grid: the upper coefficient and the solution of the reduced system.
    reduced: Vec<(f64, Affine)>,
}

impl Partition {
    /// Whether a block can be solved this way.
    pub fn suits(mesh: &Mesh, block: &Block, rows: &Rows) -> bool {
        let tridiagonal =
            block.unknowns.len() == 1 && block.entries.iter().map(|entry| entry.shift).eq(-1..=1);
        tridiagonal && mesh.layout.lanes > 1 && rows.offsets == [0]
    }

    pub fn new(mesh: &Mesh, rows: &Rows) -> Result<Self, SetupError> {
        let layout = &mesh.layout;
        let segments = (0..layout.segments()).map(|segment| {
            let len =
                (layout.segment_start(segment + 1) - layout.segment_start(segment)) * layout.lanes;
            Ok(Segment {
                front: Front::START,
                upper: Buffer::new(len)?,
                spike: Buffer::new(len)?,
                value: Buffer::new(len)?,
                coupled: 0,
                set_aside: ZERO,
                left: [0.0; MAX_LANES],
                last: [0.0; MAX_LANES],
                norms: [0.0; 2],
            })
        });
        Ok(Partition {
            segments: segments.collect::<Result<_, _>>()?,
            patches: patches(mesh, rows),
            reduced: vec![(0.0, [0.0; 2]); layout.segments() * layout.lanes],
        })
    }

    /// Corrects the iterate, and gives the largest correction and value. Where the system is not diagonally dominant
    /// or not finite, it changes nothing and gives `None`.
    pub fn iterate(
        &mut self,
        mesh: &mut Mesh,
        workers: &mut [Worker],
        block: &Block,
    ) -> Option<[f64; 2]> {
        let (shared, patches) = (&*mesh, &self.patches);
        for_each_segment(
            &shared.layout,
            workers,
            &mut self.segments,
            &mut [],
            &|Share {
                  worker, rows, item, ..
              }| {
                item.eliminate(shared, worker, block, patches, rows);
            },
        );
        let lanes = mesh.layout.lanes;
        let stable = |Segment { front, .. }: &Segment| {
            let lanes = front.growth.iter().zip(&front.pivot).take(lanes);
            lanes.fold(true, |all, (growth, pivot)| {
                all & (*growth <= MAX_GROWTH) & (*pivot < f64::INFINITY)
            })
        };
        if !(self.segments.iter().all(stable) && self.solve_reduced(mesh)) {
            return None;
        }
        let (level, iterate) = (mesh.level, &mut mesh.layers[block.unknowns[0]][..1]);
        for_each_segment(
            &mesh.layout,
            workers,
            &mut self.segments,
            iterate,
            &|Share { item, arrays, .. }| {
                let Segment {
                    upper,
                    spike,
                    value,
                    coupled,
                    left,
                    last,
                    ..
                } = &*item;
                item.norms = level.run(Backward {
                    lanes,
                    upper,
                    value,
                    spike: &spike[..*coupled],
                    left,
                    last,
                    iterate: arrays[0],
                });
            },
        );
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
        let chunks = || (0..lanes).flat_map(|lane| (0..count).map(move |segment| (segment, lane)));
        let (mut upper, mut solution, mut growth) = (0.0, [0.0, 1.0], 0.0f64);
        for ((segment, lane), reduced) in chunks().zip(&mut self.reduced) {
            // The next chunk's first unknown; past the last chunk it is the parameter.
            let next = if segment + 1 < count {
                (segment + 1, lane)
            } else {
                (0, lane + 1)
            };
            let (own, front) = (&self.segments[segment].front, &self.segments[next.0].front);
            let [value, left, right] = match next.1 {
                lane if lane < lanes => [
                    front.first_value[lane],
                    front.first_left[lane],
                    front.first_next[lane],
                ],
                _ => [0.0, 0.0, 1.0],
            };
            let (coupling, spike) = (own.upper[lane], own.spike[lane]);
            let inverse = 1.0 / (1.0 + coupling * left - spike * upper);
            upper = coupling * right * inverse;
            let rest = own.value[lane] - coupling * value;
            solution = [
                (rest - spike * solution[0]) * inverse,
                -spike * solution[1] * inverse,
            ];
            (*reduced, growth) = ((upper, solution), growth.max(inverse.abs()));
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
        for ((segment, lane), (_, [constant, slope])) in chunks().zip(&self.reduced) {
            let (segment, last) = (&mut self.segments[segment], constant + slope * first);
            (segment.left[lane], segment.last[lane], left) = (left, last, last);
            finite &= last.is_finite();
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
        let (first, end) = (layout.segment_start(index), layout.segment_start(index + 1));
        (row - first..end - first - 1)
            .rev()
            .fold(self.reduced[chunk].1, |next, row| {
                let at = row * layout.lanes + lane;
                let (upper, spike) = (
                    segment.upper[at],
                    if at < segment.coupled {
                        segment.spike[at]
                    } else {
                        0.0
                    },
                );
                [
                    segment.value[at] - spike * left[0] - upper * next[0],
                    -spike * left[1] - upper * next[1],
                ]
            })
    }
}

impl Segment {
    fn eliminate(
        &mut self,
        mesh: &Mesh,
        worker: &mut Worker,
        block: &Block,
        patches: &[(usize, Patch)],
        rows: Range<usize>,
    ) {
        let lanes = mesh.layout.lanes;
        let mut patches = &patches
            [patches.partition_point(|(index, _)| *index < mesh.layout.start_of(rows.start))..];
        (self.front, self.coupled) = (Front::START, self.spike.len());
        for tile_rows in mesh.layout.tiles(rows.clone()) {
            let (start, last) = (
                (tile_rows.start - rows.start) * lanes,
                tile_rows.end == rows.end,
            );
            let mut tile = mesh.tile(worker, &block.assemble, tile_rows);
            while let [(index, patch), rest @ ..] = patches
                && *index < tile.indices.end
            {
                self.apply(&mut tile, *index, *patch);
                patches = rest;
            }
            let coupled = start < self.coupled;
            mesh.level.run(Forward {
                lanes,
                rows: [0, 1, 2, 3].map(|output| tile.output(output)),
                last,
                front: &mut self.front,
                upper: &mut self.upper[start..],
                value: &mut self.value[start..],
                spike: coupled.then(|| &mut self.spike[start..]),
            });
            let Front {
                spike, first_next, ..
            } = &mut self.front;
            if coupled
                && !last
                && spike[..lanes]
                    .iter()
                    .chain(&first_next[..lanes])
                    .all(|it| it.abs() < NEGLIGIBLE)
            {
                (*spike, *first_next) = ([0.0; MAX_LANES], [0.0; MAX_LANES]);
                self.coupled = start + tile.indices.len();
            }
        }
    }

    fn apply(&mut self, tile: &mut Tile, index: usize, patch: Patch) {
        match patch {
            Patch::Replace(row) => row
                .into_iter()
                .enumerate()
                .for_each(|(output, value)| *tile.at(output, index) = value),
            Patch::Move(from, to, factor) => {
                *tile.at(to, index) += factor * std::mem::take(tile.at(from, index))
            }
            Patch::SetAside => self.set_aside = [0, 1, 2, 3].map(|output| *tile.at(output, index)),
        }
    }
}

fn patches(mesh: &Mesh, rows: &Rows) -> Vec<(usize, Patch)> {
    let (all, free, periodic) = (
        mesh.layout.points(),
        &rows.masks[0].points,
        mesh.grid.periodic,
    );
    let (before, after) = if periodic {
        (AS_PREVIOUS, AS_NEXT)
    } else {
        (ZERO, ZERO)
    };
    let mut patches = Vec::from_iter(periodic.then_some((0, Patch::SetAside)));
    patches.extend(
        (all.start..free.start + isize::from(periodic))
            .map(|point| (point, Patch::Replace(before))),
    );
    patches.extend((free.end..all.end).map(|point| (point, Patch::Replace(after))));
    let place = |shift: i32| (2 + shift) as usize;
    patches.extend(rows.folds.iter().map(|fold| {
        let (shift, factor) = fold.target.unwrap_or((0, 0.0));
        (
            fold.point,
            Patch::Move(place(fold.entry.shift), place(shift), factor),
        )
    }));
    let mut patches: Vec<_> = patches
        .into_iter()
        .map(|(point, patch)| (mesh.layout.index(point), patch))
        .collect();
    patches.sort_by_key(|(index, _)| *index);
    patches
}
