//! Iterative refinement: the factors only propose corrections, and a solution counts once its residual is small.
//!
//! With factors of the whole Jacobian the first correction nearly always suffices. With factors for each field alone
//! it is the symmetric block Gauss-Seidel iteration, whose work grows only with the number of entries.

use super::factors::Factors;
use super::jacobian::{Jacobian, Shape};
use super::lanes::{Processor, rows, rows_mut};
use super::residual::{Extremes, Residual, Term};
use crate::SetupError;
use crate::runtime::{Real, Task};
use crate::storage::{Buffer, LANES, Lanes};

/// Spikes end this far below what is negligible.
const CUTOFF_MARGIN: f64 = 1e-6;

/// Which fields are factored together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Splitting {
    None,
    ByField,
}

impl Splitting {
    /// After so many sweeps the next solver is the faster way.
    fn most_sweeps(self) -> usize {
        match self {
            Splitting::None => 4,
            Splitting::ByField => 40,
        }
    }
}

pub(super) struct Iteration {
    pub jacobian: Jacobian,
    pub splitting: Splitting,
    /// Those of each equation.
    pub terms: Vec<Vec<Term>>,
    /// Those of each group of fields.
    pub factors: Vec<Factors>,
    /// An array for each field, one after another.
    pub solution: Buffer,
}

impl Iteration {
    pub fn new(shape: Shape, splitting: Splitting) -> Result<Self, SetupError> {
        let together = match splitting {
            Splitting::None => shape.fields,
            Splitting::ByField => 1,
        };
        let firsts = (0..shape.fields).step_by(together);
        let factors = firsts.map(|first| Factors::new(&shape, first..first + together));
        Ok(Iteration {
            splitting,
            terms: (0..shape.fields).map(|it| Term::all(&shape, it)).collect(),
            factors: factors.collect::<Result<_, _>>()?,
            solution: Buffer::new(shape.fields * shape.layout.len())?,
            jacobian: Jacobian::new(shape)?,
        })
    }

    pub fn factor(&mut self, processor: &mut Processor, negligible: f64) {
        let cutoff = CUTOFF_MARGIN * negligible;
        for factors in &mut self.factors {
            factors.factor(processor, &self.jacobian, cutoff);
        }
    }

    /// Solves for a right side that is laid out like the solution, or else for the block's residuals. It gives a rough
    /// measure of how much the system amplifies rounding errors, or `None` if the residual does not become small.
    pub fn solve(
        &mut self,
        processor: &mut Processor,
        right_side: Option<&[f64]>,
        negligible: f64,
    ) -> Option<f64> {
        let groups = self.factors.len();
        for sweep in 0..self.splitting.most_sweeps() {
            let (is_first, mut has_changed, mut all) = (sweep == 0, false, Extremes::default());
            for place in 0..groups {
                let group = if sweep % 2 == 0 {
                    place
                } else {
                    groups - 1 - place
                };

                self.compute_residuals(processor, group, right_side, is_first);
                let mut is_solved = !is_first;
                for extremes in self.extremes(group) {
                    if !extremes.is_finite() {
                        return None;
                    }
                    is_solved &= extremes.is_solved(negligible);
                    all = all.join(extremes);
                }
                if !is_solved {
                    self.correct(processor, group, is_first)?;
                    has_changed = true;
                }
            }
            if !has_changed {
                let each = self
                    .factors
                    .iter()
                    .map(|it| it.cancellation(&self.jacobian));
                let cancellation = each.fold(0.0, f64::max);
                return Some(cancellation.powi(2).max(all.terms / all.right_side));
            }
        }
        None
    }

    /// Makes the residuals of a group the right side of its factors. In the first sweep, the solution of this and all
    /// later groups counts as zero.
    fn compute_residuals(
        &mut self,
        processor: &mut Processor,
        group: usize,
        right_side: Option<&[f64]>,
        is_first: bool,
    ) {
        let (jacobian, layout) = (&self.jacobian, &self.jacobian.shape.layout);
        let Factors {
            pattern, segments, ..
        } = &mut self.factors[group];
        let known = if is_first {
            pattern.fields.start
        } else {
            usize::MAX
        };
        processor.sweep(layout, segments, |set, number, segment| {
            let first = layout.segment(number).start;
            for (own, field) in pattern.fields.clone().enumerate() {
                let (terms, start) = (
                    &self.terms[field],
                    field * layout.len() + layout.start_of(first),
                );
                segment.extremes[own] = set.run_on_rows(Residual {
                    terms: &terms[..terms.partition_point(|term| term.field < known)],
                    matrix: jacobian.segment(number),
                    solution: &rows(&self.solution)[first..],
                    right_side: match right_side {
                        Some(vector) => &rows(&vector[start..])[..segment.rows],
                        None => jacobian.array(number, field),
                    },
                    target: &mut rows_mut(&mut segment.vector)[pattern.border() + own..],
                    stride: pattern.fields.len(),
                });
            }
        });
    }

    /// Those of each equation of a group.
    fn extremes(&self, group: usize) -> impl Iterator<Item = Extremes> {
        let Factors {
            pattern, segments, ..
        } = &self.factors[group];
        (0..pattern.fields.len()).map(move |own| {
            let each = segments.iter().map(|segment| segment.extremes[own]);
            each.fold(Extremes::default(), Extremes::join)
        })
    }

    /// Solves for the residuals of a group, and adds the result to the solution.
    fn correct(&mut self, processor: &mut Processor, group: usize, is_first: bool) -> Option<()> {
        let (shape, factors) = (&self.jacobian.shape, &mut self.factors[group]);
        factors.solve(processor, &shape.layout)?;
        let (layout, pattern) = (&shape.layout, &factors.pattern);
        for (own, field) in pattern.fields.clone().enumerate() {
            let array = &mut self.solution[field * layout.len()..][..layout.len()];
            for (number, segment) in factors.segments.iter().enumerate() {
                let first = layout.start_of(layout.segment(number).start);
                processor.instruction_set.run_on_rows(Accumulate {
                    correction: &rows(&segment.vector)[pattern.border() + own..],
                    stride: pattern.fields.len(),
                    sum: rows_mut(&mut array[first..][..segment.rows * LANES]),
                    is_first,
                });
            }
            shape.fill_ghosts(array);
        }
        Some(())
    }
}

struct Accumulate<'a> {
    /// Its rows are `stride` apart.
    correction: &'a [Lanes],
    stride: usize,
    sum: &'a mut [Lanes],
    /// Whether the sum counts as zero.
    is_first: bool,
}

impl Task for Accumulate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        for (sum, correction) in self
            .sum
            .iter_mut()
            .zip(self.correction.iter().step_by(self.stride))
        {
            match self.is_first {
                true => V::load(correction).store(sum),
                false => (V::load(sum) + V::load(correction)).store(sum),
            }
        }
    }
}
