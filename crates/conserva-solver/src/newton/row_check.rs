//! Compares each row's residual with the size of that row's own terms.
//!
//! The residuals come from a pass of their own, so neither the Jacobian nor the linear solver has a say.

use conserva_kernel::Block;

use super::Rows;
use crate::mesh::{Mesh, Share, Team, Walk};
use crate::runtime::{Real, Task};

/// The rounding error of a residual, as a share of the size of its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The share of its terms that a row may keep when no tolerance is set.
const SOLVED: f64 = 1e-13;
/// The size of terms misses the error of a supplied function, so a row that will not improve may keep this share.
const NOISY: f64 = 1e-8;
/// A row whose own terms all vanish takes up noise from the solve: this share of the largest row's terms.
const NOISE: f64 = 1e-6 * ROUNDING;
/// A residual below this may have lost its digits to underflow.
const UNDERFLOW: f64 = 1e-280;

/// What holds for every row.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    /// The residual is within the tolerance of its own terms.
    pub solved: bool,
    /// It is so but for noise.
    pub solved_but_for_noise: bool,
    /// It is down to its rounding error, but for noise, so no iteration can improve it.
    pub at_rounding: bool,
    /// The smallest size of a row's terms.
    pub smallest_terms: f64,
}

/// The extremes over some rows of one equation.
#[derive(Clone, Copy)]
struct Extremes {
    /// How far a residual exceeds each of three shares of its terms.
    excess: [f64; 3],
    size: f64,
    smallest: f64,
    not_finite: bool,
}

impl Extremes {
    const NONE: Self = Extremes {
        excess: [0.0; 3],
        size: 0.0,
        smallest: f64::MAX,
        not_finite: false,
    };

    fn join(self, other: Extremes) -> Extremes {
        Extremes {
            excess: std::array::from_fn(|share| self.excess[share].max(other.excess[share])),
            size: self.size.max(other.size),
            smallest: self.smallest.min(other.smallest),
            not_finite: self.not_finite || other.not_finite,
        }
    }
}

/// The extremes of each equation, in each segment.
pub(super) struct RowCheck(Vec<Vec<Extremes>>);

impl RowCheck {
    pub fn new(mesh: &Mesh, block: &Block) -> Self {
        let equations = vec![Extremes::NONE; block.unknowns.len()];
        RowCheck(vec![equations; mesh.layout.segments])
    }

    /// Checks the current iterate. A block without a [`Block::floor`] pass has no rows to fail.
    pub fn run(
        &mut self,
        mesh: &Mesh,
        team: &mut Team,
        block: &Block,
        rows: &Rows,
        tolerance: f64,
    ) -> Fit {
        let shares = [SOLVED.max(tolerance), NOISY.max(tolerance), ROUNDING];
        let check_segment = |share: Share<Vec<Extremes>>| {
            share.item.fill(Extremes::NONE);
            if block.floor.is_empty() {
                return;
            }
            let mut walk = Walk::new(mesh, share.worker, &block.floor);
            for tile_rows in mesh.layout.tiles(share.rows) {
                let mut tile = walk.tile(tile_rows);
                for (equation, mask) in rows.masks.iter().enumerate() {
                    tile.masked(2 * equation, mask, 0.0);
                    tile.masked(2 * equation + 1, mask, -1.0);
                    let extremes = mesh.level.run(Compare {
                        residuals: tile.output(2 * equation),
                        sizes: tile.output(2 * equation + 1),
                        shares,
                    });
                    share.item[equation] = share.item[equation].join(extremes);
                }
            }
        };
        team.sweep(&mesh.layout, &mut self.0, &mut [], &check_segment);
        let equations = (0..block.unknowns.len()).map(|equation| {
            let segments = self.0.iter().map(|segment| segment[equation]);
            segments.fold(Extremes::NONE, Extremes::join)
        });
        let all = equations.clone().fold(Extremes::NONE, Extremes::join);
        let within_noise = |share: usize| {
            equations.clone().all(|own| {
                // Pivoting leaks noise into a field that is zero. Iterating on a linear block can mend nothing else.
                let largest = if block.linear { all.size } else { own.size };
                !own.not_finite && own.excess[share] <= UNDERFLOW + NOISE * largest
            })
        };
        Fit {
            solved: !all.not_finite && all.excess[0] <= UNDERFLOW,
            solved_but_for_noise: within_noise(1),
            at_rounding: within_noise(2),
            smallest_terms: all.smallest,
        }
    }
}

struct Compare<'a> {
    residuals: &'a [f64],
    /// Negative where a row does not count.
    sizes: &'a [f64],
    shares: [f64; 3],
}

impl Task for Compare<'_> {
    type Output = Extremes;

    #[inline(always)]
    fn run<V: Real>(self) -> Extremes {
        let zero = V::splat(0.0);
        let (mut excess, mut largest, mut poison) = ([zero; 3], zero, zero);
        let mut smallest = V::splat(f64::MAX);
        let residuals = self.residuals.chunks_exact(V::LANES);
        for (residual, size) in residuals.zip(self.sizes.chunks_exact(V::LANES)) {
            let (residual, size) = (V::load(residual).abs(), V::load(size));
            // A size without a finite value, as beside an infinite slope, excuses nothing.
            let size = V::select_ignoring_nan(size, V::splat(f64::INFINITY), size, zero);
            smallest = smallest.at_most(V::select_ignoring_nan(size, zero, smallest, size));
            let size = size.at_least(zero);
            for (excess, share) in excess.iter_mut().zip(self.shares) {
                *excess = excess.at_least(residual - V::splat(share) * size);
            }
            largest = largest.at_least(size);
            poison = poison + zero * residual;
        }
        Extremes {
            excess: [
                excess[0].largest(),
                excess[1].largest(),
                excess[2].largest(),
            ],
            size: largest.largest(),
            smallest: (-smallest).largest().abs(),
            not_finite: poison.lanes().iter().any(|lane| lane.is_nan()),
        }
    }
}
