//! Sums a law's density over the grid.

use conserva_kernel::{LawSchedule, Read, Space};

use super::checked::Checked;
use super::record::{Sum, Totals};
use super::region;
use crate::executor::{Scratch, TileLoop, sample};
use crate::grid::{Node, Points, Region};
use crate::problem::Problem;
use crate::storage::Mask;
use crate::system::System;

/// The terms of a density that are centred at one place, such as the nodes or the cells.
struct Part {
    stage: usize,
    /// The points at which it is summed.
    mask: Mask,
    /// The indices of the points near the sides whose `weights` are not zero.
    indices: Vec<usize>,
    weights: Vec<Weights>,
}

/// By how much a point's weight in the total exceeds its weight in the plain sum and in that of the law. A point on a side counts half.
struct Weights {
    over_mask: f64,
    over_checked: f64,
}

impl Part {
    fn new(problem: &Problem, stage: usize, checked: &Checked) -> Self {
        let along = problem.axes.iter().enumerate().map(|(along, axis)| {
            let reads = problem.schedule.reads(stage).map(|read| read.along(along));
            let reads: Vec<Read> = reads.collect();
            let (centred, on_ends) = region::centred_inside(axis, &reads);
            (region::readable(axis, &reads, centred), on_ends)
        });
        let (summed, on_ends): (Vec<Points>, Vec<Vec<isize>>) = along.unzip();
        let whole = summed.iter().zip(&on_ends).map(|(points, on_ends)| {
            let is_halved = |point| isize::from(on_ends.contains(&point));
            points.start + is_halved(points.start)..points.end - is_halved(points.end - 1)
        });
        let inner = checked.full.intersection(&whole.collect());
        let summed = Region::from_iter(summed);
        let weights = |node: Node| {
            let axes = on_ends.iter().zip(node.0);
            let sides = axes.filter(|(ends, point)| ends.contains(point)).count();
            let counted = f64::from(summed.contains(node));
            let weight = counted * 0.5f64.powi(sides as i32);
            Weights {
                over_mask: weight - counted,
                over_checked: weight - checked.weight(node),
            }
        };
        let near_sides = [summed.without(&inner), checked.region.without(&summed)].concat();
        let near_sides = Vec::from_iter(near_sides.iter().map(|it| problem.layout.own(it)));
        let nodes = || near_sides.iter().flat_map(Region::nodes);
        Part {
            stage,
            indices: nodes().map(|node| problem.layout.index_of(node)).collect(),
            weights: nodes().map(weights).collect(),
            mask: Mask::new(&problem.layout, summed.clone()),
        }
    }
}

/// Sums side by side, which advance as one vector. They are as many for every instruction set.
#[derive(Clone, Copy, Default)]
struct Lanes {
    sum: [f64; Self::COUNT],
    error: [f64; Self::COUNT],
    /// The size of the terms.
    absolute: [f64; Self::COUNT],
}

impl Lanes {
    const COUNT: usize = 8;

    #[inline(always)]
    fn add(&mut self, lane: usize, value: f64, size: f64) {
        let mut own = Sum {
            sum: self.sum[lane],
            error: self.error[lane],
        };
        own.add(value);
        (self.sum[lane], self.error[lane]) = (own.sum, own.error);
        self.absolute[lane] += size;
    }

    /// The sums with these values, and the sizes of their terms, dealt to the lanes in turn.
    #[inline(always)]
    fn with(mut self, values: &[f64], sizes: &[f64]) -> Self {
        let [(values, last_values), (sizes, last_sizes)] =
            [values, sizes].map(<[f64]>::as_chunks::<{ Self::COUNT }>);
        for (values, sizes) in values.iter().zip(sizes) {
            for lane in 0..Self::COUNT {
                self.add(lane, values[lane], sizes[lane]);
            }
        }
        for (lane, (value, size)) in last_values.iter().zip(last_sizes).enumerate() {
            self.add(lane, *value, *size);
        }
        self
    }
}

pub(super) struct Density(Vec<Part>);

impl Density {
    pub fn new(problem: &Problem, law: &[LawSchedule<Space>], checked: &Checked) -> Self {
        let part = |part: &LawSchedule<Space>| Part::new(problem, part.density, checked);
        Density(law.iter().map(part).collect())
    }

    pub fn totals(&self, system: &System, scratch: &mut Scratch) -> Totals {
        let (mut lanes, mut unchecked) = (Lanes::default(), Sum::default());
        for part in &self.0 {
            TileLoop::new(system, scratch, &(part.stage..part.stage + 1)).for_each(|mut tile| {
                tile.masked(0, &part.mask, 0.0);
                tile.masked(1, &part.mask, 0.0);
                lanes = system.evaluator.instruction_set.vectorized(
                    #[inline(always)]
                    || lanes.with(tile.output(0), tile.output(1)),
                );
            });
            sample(system, scratch, part.stage, &part.indices, |place, it| {
                lanes.add(0, part.weights[place].over_mask * it.value, 0.0);
                unchecked.add(part.weights[place].over_checked * it.value);
            });
        }
        let mut all = Sum::default();
        for (sum, error) in lanes.sum.into_iter().zip(lanes.error) {
            all.add(sum);
            all.add(error);
        }
        let absolute = lanes.absolute.iter().sum();
        let mut sums = [all.sum, all.error, unchecked.value(), absolute];
        system.problem.ranks.sum(&mut sums);
        let ([all, error, unchecked, absolute], cell) = (sums, system.problem.grid.cell_size());
        Totals {
            all: (all + error) * cell,
            unchecked: unchecked * cell,
            absolute: absolute * cell,
        }
    }
}
