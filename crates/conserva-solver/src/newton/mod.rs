//! Newton's method on one block of equations.
//!
//! A step is first tried with full corrections, and its assumptions are checked once, at the end. If anything goes
//! wrong, the step is taken again with damping: from a guess that meets the assumptions, with pivoting, and with each
//! correction halved until the assumptions hold and the residual does not grow.

mod band;
mod condition;
mod convergence;
mod damping;
mod partition;
mod residuals;
mod row_check;
mod rows;

use conserva_kernel::{Action, Block};

pub(crate) use band::Band;
use convergence::{Convergence, Correction, Verdict};
use damping::{Anchor, breach};
use partition::Partition;
use row_check::{Fit, RowCheck};
pub(crate) use rows::Rows;

use crate::banded::BandedError;
use crate::error::Failure;
use crate::mesh::{Crew, Mask, Mesh, Worker};
use crate::placement::Placement;
use crate::runtime::Real;
use crate::{Cause, SetupError};

/// The weights of one, two and three layers in a guess at the next.
const EXTRAPOLATION: [&[f64]; 3] = [&[1.0], &[2.0, -1.0], &[3.0, -3.0, 1.0]];
/// Full corrections that have not converged after this many iterations give way to damped ones.
const UNDAMPED_ITERATIONS: usize = 20;
/// A correction is halved at most this often to keep the assumptions and the residual finite.
const MAX_HALVINGS: i32 = 60;
/// It is halved at most this often to make the residual fall; at a kink no length does.
const DESCENT_HALVINGS: i32 = 6;

/// The settings of Newton's method.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Newton {
    /// The error to leave in each field, relative to its largest value, and in each equation at each point, relative
    /// to its terms there. With 0, the default, it iterates to round-off, which the conservation laws need.
    pub tolerance: f64,
    /// The most iterations in one attempt at a step; 50 by default.
    pub max_iterations: usize,
}

impl Default for Newton {
    fn default() -> Self {
        Newton {
            tolerance: 0.0,
            max_iterations: 50,
        }
    }
}

/// A block with its working memory.
pub(crate) struct Implicit {
    pub block: Block,
    pub rows: Rows,
    partition: Option<Partition>,
    /// Beside a partition it is made when it is first needed, as is the anchor.
    band: Option<Band>,
    anchor: Anchor,
    row_check: RowCheck,
}

impl Implicit {
    /// `later` holds the fields that the step computes afterwards.
    pub fn new(
        mesh: &Mesh,
        block: Block,
        placement: &Placement,
        later: &[usize],
    ) -> Result<Self, SetupError> {
        let rows = Rows::new(mesh, &block, placement);
        let partition = Partition::suits(mesh, &block, &rows)
            .then(|| Partition::new(mesh, &rows, later))
            .transpose()?;
        let band = partition
            .is_none()
            .then(|| Band::new(mesh, &block, &rows))
            .transpose()?;
        Ok(Implicit {
            row_check: RowCheck::new(mesh, &block),
            block,
            rows,
            partition,
            band,
            anchor: Anchor::default(),
        })
    }

    /// Computes what the iterations do not change, and extrapolates the first guess from the stored layers.
    pub fn begin(&self, mesh: &mut Mesh, crew: &mut Crew) -> Result<(), Failure> {
        crew.keep(mesh, &self.block.prepare);
        self.block.unknowns.iter().try_for_each(|&field| {
            let trusted = if mesh.clock.rough {
                mesh.schedule.fields[field].depth.clamp(1, 2)
            } else {
                usize::MAX
            };
            let layers = mesh
                .earlier_layers(field)
                .min(self.guess_layers())
                .min(trusted);
            crew.predict(mesh, field, EXTRAPOLATION[layers - 1])
        })
    }

    /// How many layers of each unknown the first guess can use.
    pub fn guess_layers(&self) -> usize {
        if self.block.linear {
            1
        } else {
            EXTRAPOLATION.len()
        }
    }

    /// Solves with full corrections, counting each in `iterations`.
    pub fn solve(
        &mut self,
        mesh: &mut Mesh,
        crew: &mut Crew,
        settings: Newton,
        iterations: &mut usize,
    ) -> Result<(), Failure> {
        self.begin(mesh, crew)?;
        let undamped = Newton {
            max_iterations: settings.max_iterations.min(UNDAMPED_ITERATIONS),
            ..settings
        };
        let (mut convergence, mut pivoting) = (Convergence::new(undamped, &self.block), false);
        while convergence.begin_iteration() {
            *iterations += 1;
            let partition = self.partition.as_mut().filter(|_| !pivoting);
            let partitioned = partition
                .and_then(|it| it.iterate(mesh, &mut crew.team, &self.block, &convergence));
            let correction = if let Some(correction) = partitioned {
                mesh.impose(self.block.unknowns[0])?;
                correction
            } else {
                pivoting = true;
                self.solve_band(mesh, crew.worker())?;
                self.correct(mesh, 1.0)?
            };
            if convergence.judge(correction, mesh.clock, || self.fit(mesh, crew, settings))
                == Verdict::Solved
            {
                return if pivoting {
                    self.accept_band(mesh)
                } else {
                    Ok(())
                };
            }
        }
        Err(self.failure(mesh, crew.worker(), Cause::NoConvergence))
    }

    /// Solves with damping. `guards` holds the points of every assumption.
    pub fn solve_damped(
        &mut self,
        mesh: &mut Mesh,
        crew: &mut Crew,
        guards: &[Mask],
        settings: Newton,
        iterations: &mut usize,
    ) -> Result<(), Failure> {
        let mut residual = self.feasible_guess(mesh, crew, guards)?;
        let (mut convergence, mut obstacle) = (Convergence::new(settings, &self.block), None);
        while convergence.begin_iteration() {
            *iterations += 1;
            self.solve_band(mesh, crew.worker())?;
            self.anchor.set(mesh, crew.worker(), &self.block);
            obstacle = None;
            // Whether the norm of the residual is down to rounding, and so says nothing of the rows that are left.
            let mut refining = false;
            for halvings in 0..=MAX_HALVINGS {
                let correction = self.correct(mesh, 0.5f64.powi(halvings))?;
                let breach = breach(mesh, crew.worker(), &self.block, guards, Some(&self.anchor));
                if breach.is_none() && halvings == 0 {
                    match convergence
                        .judge(correction, mesh.clock, || self.fit(mesh, crew, settings))
                    {
                        Verdict::Solved => return self.accept_band(mesh),
                        verdict => refining = verdict == Verdict::Refine,
                    }
                }
                obstacle = obstacle.or(breach);
                let reached = if breach.is_none() {
                    self.residual_norm(mesh, crew.worker())
                } else {
                    f64::NAN
                };
                if reached < residual
                    || (reached.is_finite() && (refining || halvings >= DESCENT_HALVINGS))
                {
                    residual = reached;
                    break;
                }
                self.anchor.restore(mesh, &self.block);
                convergence.restart();
                if halvings == 0 && !self.block.floor.is_empty() {
                    let fit = self.fit(mesh, crew, settings);
                    refining = fit.at_rounding;
                    if refining && convergence.judge_rows(fit) == Verdict::Solved {
                        return self.accept_band(mesh);
                    }
                }
            }
        }
        Err(obstacle.unwrap_or_else(|| self.failure(mesh, crew.worker(), Cause::NoConvergence)))
    }

    /// Tries the previous layer, then ever smaller shares of it: a velocity is safest at rest. Last, it lets
    /// all points follow the ends, which may have moved past their neighbours. Gives the residual.
    fn feasible_guess(
        &mut self,
        mesh: &mut Mesh,
        crew: &mut Crew,
        guards: &[Mask],
    ) -> Result<f64, Failure> {
        crew.keep(mesh, &self.block.prepare);
        let mut first_failure = None;
        let guesses = [
            (1.0, false),
            (0.5, false),
            (0.125, false),
            (0.0, false),
            (1.0, true),
            (0.0, true),
        ];
        for (share, follows_ends) in guesses {
            for &field in &self.block.unknowns {
                crew.predict(mesh, field, &[share])?;
                if follows_ends && let [layer, previous, ..] = &mut mesh.layers[field][..] {
                    mesh.ends[field].follow(&mesh.layout, layer, previous, share);
                    mesh.impose(field)?;
                }
            }
            let worker = crew.worker();
            let residual = self.residual_norm(mesh, worker);
            let failure = match breach(mesh, worker, &self.block, guards, None) {
                None if residual.is_finite() => return Ok(residual),
                Some(breach) if residual.is_finite() || !breach.value.is_nan() => breach,
                _ => self.failure(mesh, worker, Cause::NotFinite),
            };
            first_failure.get_or_insert(failure);
        }
        first_failure.map_or(Ok(f64::NAN), Err)
    }

    /// Assembles the band at the current iterate, and solves it.
    fn solve_band(&mut self, mesh: &Mesh, worker: &mut Worker) -> Result<(), Failure> {
        if self.band.is_none() {
            self.band = Band::new(mesh, &self.block, &self.rows).ok();
        }
        let Some(band) = &mut self.band else {
            return Err(self.failure(mesh, worker, Cause::OutOfMemory));
        };
        band.assemble(mesh, worker, &self.block, &self.rows);
        let Err(error) = band.solve() else {
            // A nonlinear block may pass a singular matrix on its way, so only its last one is judged.
            return if self.block.linear {
                self.check_condition(mesh)
            } else {
                Ok(())
            };
        };
        let (unknown, point) = band.place(error.row());
        let cause = if matches!(error, BandedError::Singular { .. }) {
            Cause::Singular
        } else {
            Cause::NotFinite
        };
        let own = Failure {
            cause,
            subject: self.block.unknowns[unknown],
            point,
            value: band.rhs[error.row()],
        };
        let worst = self.failure(mesh, worker, Cause::NotFinite);
        Err(if worst.value.is_finite() { own } else { worst })
    }

    /// Subtracts a share of the band's correction from the iterate.
    fn correct(&self, mesh: &mut Mesh, share: f64) -> Result<Correction, Failure> {
        let mut largest = 0.0f64;
        for (band, (unknown, &field)) in self
            .band
            .iter()
            .cycle()
            .zip(self.block.unknowns.iter().enumerate())
        {
            let (free, layer) = (mesh.ends[field].free.clone(), &mut mesh.layers[field][0]);
            let mut corrections = band.correction(unknown, free.start);
            let [change, size] =
                mesh.layout
                    .indices(free)
                    .fold([0.0f64; 2], |[change, size], index| {
                        let correction = share * corrections.next().unwrap_or(0.0);
                        layer[index] -= correction;
                        [
                            change.at_least(correction.abs()),
                            size.at_least(layer[index].abs()),
                        ]
                    });
            largest = largest.max(Correction::relative(change, size));
            mesh.impose(field)?;
        }
        Ok(Correction {
            size: largest,
            residual: f64::INFINITY,
            ill_conditioned: self.band.as_ref().is_some_and(Band::is_ill_conditioned),
        })
    }

    /// Accepts an iterate that the band led to.
    fn accept_band(&mut self, mesh: &Mesh) -> Result<(), Failure> {
        if self.block.linear {
            Ok(())
        } else {
            self.check_condition(mesh)
        }
    }

    /// Fails if the band is singular but for rounding.
    fn check_condition(&mut self, mesh: &Mesh) -> Result<(), Failure> {
        let undetermined = self.band.as_mut().and_then(|band| {
            let row = band.undetermined_row(mesh.clock.steps)?;
            Some(band.place(row))
        });
        undetermined.map_or(Ok(()), |(unknown, point)| {
            Err(Failure {
                cause: Cause::Singular,
                subject: self.block.unknowns[unknown],
                point,
                value: 0.0,
            })
        })
    }

    fn fit(&mut self, mesh: &mut Mesh, crew: &mut Crew, settings: Newton) -> Fit {
        let fit = self.row_check.run(
            mesh,
            &mut crew.team,
            &self.block,
            &self.rows,
            settings.tolerance,
        );
        // The clock remembers one size, which cannot serve several blocks.
        let actions = mesh.schedule.plans[0].actions.iter();
        if actions
            .filter(|it| matches!(it, Action::Implicit(_)))
            .count()
            == 1
        {
            mesh.clock.smallest_terms.update(fit.smallest_terms);
        }
        fit
    }
}
