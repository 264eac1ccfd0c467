//! The equations of one implicit block on the grid: where they hold, how the ends change their Jacobian, and their
//! residuals.

use conserva_kernel::{Block, Entry, Space};

use crate::Cause;
use crate::boundary::Role;
use crate::closures;
use crate::error::Failure;
use crate::executor::{Scratch, TileLoop};
use crate::grid::Node;
use crate::placement::{Placement, Swap};
use crate::problem::Problem;
use crate::runtime::Real;
use crate::storage::Mask;
use crate::system::System;

/// A Jacobian entry whose column is a ghost or a prescribed point. A ghost's entry is added to that of the free point
/// which the ghost reflects, and any other is dropped.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BoundaryEntry {
    pub entry: Entry,
    /// The point at which the equation is imposed.
    pub point: isize,
    /// The entry that takes its value, and the factor, unless the problem has rules.
    pub target: Option<(Entry, f64)>,
}

#[derive(Clone)]
pub(crate) struct Equations {
    pub block: Block<Space>,
    /// The points at which each unknown's equation is imposed.
    pub masks: Vec<Mask>,
    /// The distance from each such point to the value that it determines.
    pub offsets: Vec<Node>,
    /// Only a line has them.
    pub boundary_entries: Vec<BoundaryEntry>,
    /// Their fields are positions among the block's unknowns.
    pub swaps: Vec<Swap>,
    /// The fields that the step computes after this block. Until then their new layers are free for other use.
    pub later: Vec<usize>,
    /// In a box, the positions of the unknowns that their own equations and the sides fix only up to a constant.
    pub floating: Vec<usize>,
}

impl Equations {
    pub fn new(
        problem: &Problem,
        block: Block<Space>,
        placement: &Placement,
        later: Vec<usize>,
    ) -> Self {
        let unknown = |field| block.unknowns.iter().position(|own| *own == field);
        let swaps = placement.swaps.iter().filter_map(|swap| {
            Some(Swap {
                held: unknown(swap.held)?,
                other: unknown(swap.other)?,
                ..*swap
            })
        });
        let (masks, offsets): (Vec<Mask>, _) = (block.unknowns.iter())
            .map(|&field| (placement.masks[field].clone(), placement.offsets[field]))
            .unzip();
        let mut boundary_entries = Vec::new();
        let has_ends = !problem.grid.periodic && !problem.grid.is_box();
        for entry in block.entries.iter().filter(|_| has_ends) {
            let entry = entry.along(0);
            let ends = &problem.axes[0].ends[block.unknowns[entry.column]];
            let (points, shift) = (&masks[entry.row].region[0], entry.shift as isize);
            let before = points.start..points.end.min(ends.free.start - shift);
            let after = points.start.max(ends.free.end - shift).max(before.end)..points.end;
            for point in before.chain(after) {
                let target = ends.unknown(point + shift).map(|(source, sign)| {
                    let shift = (source - point) as i32;
                    (Entry { shift, ..entry }, sign)
                });
                boundary_entries.push(BoundaryEntry {
                    entry,
                    point,
                    target,
                });
            }
        }
        let floats = |position: &usize| {
            let field = block.unknowns[*position];
            let mut sides = problem.axes.iter().flat_map(|axis| &axis.ends[field].sides);
            let mut own = (problem.structure.closures.iter()).filter(|it| it.field == field);
            let is_given = sides.any(|side| side.anchors(&problem.schedule.fields[field].name))
                || own.any(|it| it.anchors && !closures::region(problem, it).is_empty());
            !(is_given
                || problem.is_frozen(field)
                || problem.structure.anchors[field].contains(&field))
        };
        let candidates = (0..block.unknowns.len()).filter(|_| problem.grid.is_box());
        Equations {
            swaps: swaps.collect(),
            floating: candidates.filter(floats).collect(),
            block,
            masks,
            offsets,
            boundary_entries,
            later,
        }
    }

    /// Hands `take` each entry that takes a share of a boundary entry's value, with the factor.
    pub fn targets(
        &self,
        problem: &Problem,
        own: &BoundaryEntry,
        mut take: impl FnMut(Entry, f64),
    ) {
        let Some(rules) = &problem.rules else {
            return (own.target.into_iter()).for_each(|(entry, sign)| take(entry, sign));
        };
        let (layout, unknowns, entry) = (&problem.layout, &self.block.unknowns, own.entry);
        let column = |field| unknowns.iter().position(|it| *it == field);
        let role = |field| match column(field) {
            None => Role::Unchanged,
            Some(_) if problem.is_frozen(field) => Role::Frozen,
            Some(_) => Role::Solved,
        };
        let read = (
            unknowns[entry.column],
            layout.index(own.point + entry.shift as isize),
        );
        rules.unknowns(read, 1.0, &role, &mut |field, index, factor| {
            let (row, shift) = (entry.row, (layout.point(index) - own.point) as i32);
            let target = column(field).map(|column| Entry { row, column, shift });
            target.into_iter().for_each(|target| take(target, factor));
        });
    }

    /// The same equations, if those of other fields may fix the constant of a floating one.
    pub fn anchored(&self, problem: &Problem) -> Option<Self> {
        let (unknowns, mut floating) = (&self.block.unknowns, self.floating.clone());
        floating.retain(|position| {
            let mut solved = unknowns.iter().filter(|it| !problem.is_frozen(**it));
            !solved.any(|it| problem.structure.anchors[*it].contains(&unknowns[*position]))
        });
        (floating != self.floating).then(|| Equations {
            floating,
            ..self.clone()
        })
    }

    /// The sum of the squared residuals at the current iterate, up to a constant factor.
    pub fn residual_norm(&self, system: &System, scratch: &mut Scratch) -> f64 {
        let mut sum = [0.0];
        TileLoop::new(system, scratch, &self.block.assemble).for_each(|mut tile| {
            for (row, mask) in self.masks.iter().enumerate() {
                let residuals = tile.masked(row, mask, 0.0).iter();
                sum[0] += residuals.map(|residual| residual * residual).sum::<f64>();
            }
        });
        system.problem.ranks.sum(&mut sum);
        sum[0]
    }

    /// A failure at the first residual that is not finite, or else at the largest.
    pub fn worst_residual(&self, system: &System, scratch: &mut Scratch, cause: Cause) -> Failure {
        let (unknowns, layout) = (&self.block.unknowns, &system.problem.layout);
        let mut worst = Failure::new(cause, unknowns[0], self.masks[0].region[0].start, 0.0);
        // A NaN ranks as infinity.
        let rank = |value: f64| f64::INFINITY.at_most(value.abs());
        TileLoop::new(system, scratch, &self.block.assemble).for_each(|mut tile| {
            for (row, mask) in self.masks.iter().enumerate() {
                for (index, &value) in tile.indices.clone().zip(tile.masked(row, mask, 0.0)) {
                    let earlier = || !value.is_finite() && layout.point(index) < worst.point;
                    if rank(value) > rank(worst.value) || earlier() {
                        worst = Failure::new(cause, unknowns[row], layout.point(index), value);
                    }
                }
            }
        });
        if system.problem.ranks.are_several() {
            let all = system.problem.ranks.failures(Some(worst));
            let worse = |a: Failure, b: Failure| if rank(b.value) > rank(a.value) { b } else { a };
            worst = all.reduce(worse).unwrap_or(worst);
        }
        worst.value *= system.evaluator.scale(&self.block);
        worst
    }
}
