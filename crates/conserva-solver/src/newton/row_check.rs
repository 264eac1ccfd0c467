//! Compares each row's residual with the size of that row's own terms.
//!
//! The residuals come from a pass of their own, so the check relies on neither the Jacobian nor the linear solver.

use conserva_kernel::{Action, Block, Space};

use super::inherited::inherited_sizes;
use super::step::Step;
use crate::Ranks;
use crate::equations::Equations;
use crate::executor::{Chunk, TileLoop};
use crate::problem::Problem;
use crate::runtime::{Real, Task};

/// The rounding error of a residual, as a fraction of the size of its terms.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The fraction of its terms that a row may keep when no tolerance is set.
pub(super) const SOLVED: f64 = 1e-13;
/// The size of terms misses the error of a supplied function, so a row that will not improve may keep this fraction.
const NOISY: f64 = 1e-8;
/// A row whose own terms all vanish takes up noise from the solve: this fraction of the largest row's terms.
const NOISE: f64 = 1e-6 * ROUNDING;
/// A residual below this may have lost its digits to underflow.
const UNDERFLOW: f64 = 1e-280;

/// Terms below this fraction of a block's largest may be those of a field that is all noise.
const NEGLIGIBLE: f64 = 1e-10;

/// What holds for every row.
#[derive(Clone, Copy)]
pub(super) struct RowReport {
    /// The residual is within the tolerance of its own terms.
    pub solved: bool,
    /// It is so but for noise.
    pub solved_but_for_noise: bool,
    /// It is down to its rounding error, but for noise, so no iteration can improve it.
    pub at_rounding: bool,
    /// By what fraction the largest terms of an equation have changed since the last check; infinite in the first.
    pub change: f64,
    /// Whether they have changed in the other direction than before.
    pub has_reversed: bool,
    /// The least factor by which they have been multiplied.
    pub shrinkage: f64,
    /// The largest residual that is left over.
    pub excess: f64,
    /// The factor by which the largest residual that is left must fall to be small for every row.
    pub reduction: f64,
    /// A floating unknown whose equation is not solved, and by how much.
    pub floating_excess: Option<(usize, f64)>,
}

/// One number for each of the three tests in a [`RowReport`].
#[derive(Clone, Copy)]
struct PerTest<T> {
    solved: T,
    noisy: T,
    rounding: T,
}

impl<T: Real> PerTest<T> {
    #[inline(always)]
    fn all(value: T) -> Self {
        PerTest {
            solved: value,
            noisy: value,
            rounding: value,
        }
    }
}

/// The extremes over some rows of one equation.
#[derive(Clone, Copy)]
struct Extremes {
    /// How far a residual exceeds the fraction of its terms that each test allows.
    excess: PerTest<f64>,
    /// The largest and the smallest size of a row's terms.
    largest: f64,
    smallest: f64,
    not_finite: bool,
}

impl Extremes {
    fn none() -> Self {
        Extremes {
            excess: PerTest::all(0.0),
            largest: 0.0,
            smallest: f64::MAX,
            not_finite: false,
        }
    }

    /// As numbers that are joined by their maximum.
    fn to_maxima(self) -> [f64; 6] {
        let PerTest {
            solved,
            noisy,
            rounding,
        } = self.excess;
        [
            solved,
            noisy,
            rounding,
            self.largest,
            -self.smallest,
            self.not_finite.into(),
        ]
    }

    fn from_maxima([solved, noisy, rounding, largest, smallest, not_finite]: [f64; 6]) -> Self {
        Extremes {
            excess: PerTest {
                solved,
                noisy,
                rounding,
            },
            largest,
            smallest: -smallest,
            not_finite: not_finite > 0.0,
        }
    }

    fn join(self, other: Extremes) -> Extremes {
        Extremes {
            excess: PerTest {
                solved: self.excess.solved.max(other.excess.solved),
                noisy: self.excess.noisy.max(other.excess.noisy),
                rounding: self.excess.rounding.max(other.excess.rounding),
            },
            largest: self.largest.max(other.largest),
            smallest: self.smallest.min(other.smallest),
            not_finite: self.not_finite || other.not_finite,
        }
    }
}

pub(super) struct RowCheck {
    /// The extremes of each equation, in each segment.
    segments: Vec<Vec<Extremes>>,
    /// Whether it is the only block of a line. The hints hold one size of terms, which cannot serve several.
    gives_hint: bool,
    /// Whether a condition of one of its unknowns reads the solution.
    inherits: bool,
    /// The residual that any row of each equation may keep, as of the last check.
    pub floors: Vec<f64>,
    /// The largest terms of each equation, likewise; NaN before the first check of an attempt.
    terms: Vec<f64>,
    /// How they changed then.
    changes: Vec<f64>,
}

impl RowCheck {
    pub fn new(problem: &Problem, block: &Block<Space>) -> Self {
        let actions = problem.schedule.plans[0].actions.iter();
        let blocks = actions.filter(|it| matches!(it, Action::Implicit(_)));
        let mut reads = problem.rules.iter().flat_map(|rules| rules.reads());
        RowCheck {
            inherits: reads.any(|(own, _)| block.unknowns.contains(&own)),
            segments: vec![vec![Extremes::none(); block.unknowns.len()]; problem.layout.segments],
            gives_hint: blocks.count() == 1 && !problem.grid.is_box(),
            floors: vec![0.0; block.unknowns.len()],
            terms: vec![f64::NAN; block.unknowns.len()],
            changes: vec![f64::NAN; block.unknowns.len()],
        }
    }

    pub fn begin_attempt(&mut self) {
        self.terms.fill(f64::NAN);
        self.changes.fill(f64::NAN);
    }

    /// Finds the extremes in each segment. `inherited` is empty, or adds to the sizes of each equation's rows.
    fn scan(
        &mut self,
        step: &mut Step,
        equations: &Equations,
        allowed: PerTest<f64>,
        inherited: &[Vec<f64>],
    ) {
        let (system, block) = (&*step.system, &equations.block);
        let (layout, partitioner) = (&system.problem.layout, &mut step.executor.partitioner);
        let check_segment = |chunk: Chunk<Vec<Extremes>>| {
            chunk.item.fill(Extremes::none());
            if block.floor.is_empty() {
                return;
            }
            let mut tiles = TileLoop::new(system, chunk.scratch, &block.floor);
            for rows in layout.tiles(chunk.rows) {
                let mut tile = tiles.tile(rows);
                for (equation, mask) in equations.masks.iter().enumerate() {
                    tile.masked(2 * equation, mask, 0.0);
                    tile.masked(2 * equation + 1, mask, -1.0);
                    if let Some(sizes) = inherited.get(equation) {
                        tile.add(2 * equation + 1, sizes);
                    }
                    let extremes = system.evaluator.instruction_set.run(Compare {
                        residuals: tile.output(2 * equation),
                        sizes: tile.output(2 * equation + 1),
                        allowed,
                    });
                    chunk.item[equation] = chunk.item[equation].join(extremes);
                }
            }
        };
        partitioner.sweep(layout, &mut self.segments, &mut [], &check_segment);
    }

    /// Makes the first segment hold the extremes of the whole box.
    fn join_ranks(&mut self, ranks: &Ranks) {
        let (first, others) = self.segments.split_at_mut(1);
        let own = first[0].iter().enumerate().map(|(equation, own)| {
            let others = others.iter().map(|segment| segment[equation]);
            others.fold(*own, Extremes::join).to_maxima()
        });
        let mut all = Vec::from_iter(own);
        ranks.reduce(all.as_flattened_mut(), f64::max);
        first[0] = all.into_iter().map(Extremes::from_maxima).collect();
    }

    /// Checks the current iterate. A block without a [`Block::floor`] pass has no rows to fail.
    pub fn run(&mut self, step: &mut Step, equations: &Equations, tolerance: f64) -> RowReport {
        let block = &equations.block;
        let allowed = PerTest {
            solved: SOLVED.max(tolerance),
            noisy: NOISY.max(tolerance),
            rounding: ROUNDING,
        };
        self.scan(step, equations, allowed, &[]);
        if self.inherits && (self.segments.iter().flatten()).any(|it| it.excess.rounding > 0.0) {
            let inherited = inherited_sizes(step, equations);
            self.scan(step, equations, allowed, &inherited);
        }
        if step.system.problem.ranks.are_several() {
            self.join_ranks(&step.system.problem.ranks);
        }
        let each = (0..block.unknowns.len()).map(|equation| {
            let segments = self.segments.iter().map(|segment| segment[equation]);
            segments.fold(Extremes::none(), Extremes::join)
        });
        let all = each.clone().fold(Extremes::none(), Extremes::join);
        if self.gives_hint {
            step.hints.record_smallest_terms(all.smallest);
        }
        let mut report = RowReport {
            solved: !all.not_finite,
            solved_but_for_noise: !all.not_finite,
            at_rounding: !all.not_finite,
            change: 0.0,
            has_reversed: false,
            shrinkage: 1.0,
            excess: 0.0,
            reduction: 0.1,
            floating_excess: None,
        };
        for (equation, own) in each.enumerate() {
            let floats = equations.floating.contains(&equation);
            // The rounding errors of a floating field's sources add up to a mean that no correction removes. It stays
            // when the sources decay.
            let floor = match floats {
                true => UNDERFLOW + SOLVED * own.largest.max(step.hints.largest_terms()),
                false => UNDERFLOW,
            };
            // Pivoting leaks noise into a field that is zero. Iterating on a linear block can mend nothing else.
            let noise = floor + NOISE * if block.linear { all } else { own }.largest;
            let PerTest {
                solved,
                noisy,
                rounding,
            } = own.excess;
            report.solved &= solved <= floor;
            report.solved_but_for_noise &= if floats { solved } else { noisy } <= noise;
            report.at_rounding &= rounding <= noise;
            if solved > floor {
                report.excess = report.excess.max(solved);
                let least = floor + allowed.solved * own.smallest;
                report.reduction = report.reduction.min(0.05 * least / solved);
            }
            if floats && solved > noise {
                report.floating_excess = Some((equation, solved));
            } else if floats {
                step.hints.record_largest_terms(own.largest);
            }
            self.floors[equation] = floor;
            let before = std::mem::replace(&mut self.terms[equation], own.largest);
            let change = 1.0 - before / own.largest;
            let has_reversed =
                change * std::mem::replace(&mut self.changes[equation], change) < 0.0;
            let size = f64::INFINITY.at_most(change.abs());
            if own.largest > UNDERFLOW + NEGLIGIBLE * all.largest && size > report.change {
                (report.change, report.has_reversed) = (size, has_reversed);
            }
            report.shrinkage = report.shrinkage.min(own.largest / before);
        }
        report
    }
}

struct Compare<'a> {
    residuals: &'a [f64],
    /// Negative where a row does not count.
    sizes: &'a [f64],
    allowed: PerTest<f64>,
}

impl Task for Compare<'_> {
    type Output = Extremes;

    #[inline(always)]
    fn run<V: Real>(self) -> Extremes {
        let zero = V::splat(0.0);
        let (mut excess, mut largest, mut nan_or_zero) = (PerTest::all(zero), zero, zero);
        let mut smallest = V::splat(f64::MAX);
        let residuals = self.residuals.chunks_exact(V::LANES);
        for (residual, size) in residuals.zip(self.sizes.chunks_exact(V::LANES)) {
            let (residual, size) = (V::load(residual).abs(), V::load(size));
            // A size without a finite value, as beside an infinite derivative, excuses nothing.
            let size = V::select_ignoring_nan(size, V::splat(f64::INFINITY), size, zero);
            smallest = smallest.at_most(V::select_ignoring_nan(size, zero, smallest, size));
            let size = size.at_least(zero);
            let PerTest {
                solved,
                noisy,
                rounding,
            } = &mut excess;
            *solved = solved.at_least(residual - V::splat(self.allowed.solved) * size);
            *noisy = noisy.at_least(residual - V::splat(self.allowed.noisy) * size);
            *rounding = rounding.at_least(residual - V::splat(self.allowed.rounding) * size);
            largest = largest.at_least(size);
            nan_or_zero = nan_or_zero + zero * residual;
        }
        Extremes {
            excess: PerTest {
                solved: excess.solved.largest(),
                noisy: excess.noisy.largest(),
                rounding: excess.rounding.largest(),
            },
            largest: largest.largest(),
            smallest: (-smallest).largest().abs(),
            not_finite: nan_or_zero.lanes().iter().any(|lane| lane.is_nan()),
        }
    }
}
