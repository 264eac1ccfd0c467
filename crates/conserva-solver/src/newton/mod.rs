//! Newton's method on one block of equations.
//!
//! A step is first tried with full corrections, and its assumptions are checked once, at the end. If anything goes
//! wrong, the step is taken again with damping: from a guess that meets the assumptions, with pivoting, and with each
//! correction halved until the assumptions hold and the residual does not grow.

mod band;
mod damping;
mod floor;
mod partition;
mod progress;
mod residuals;
mod rows;

use conserva_kernel::{Block, Real};

pub(crate) use band::Band;
use damping::{Anchor, breach};
use floor::Floor;
use partition::Partition;
use progress::{Progress, Verdict, relative};
pub(crate) use rows::Rows;

use crate::banded::BandedError;
use crate::error::Failure;
use crate::mesh::{Crew, Mask, Mesh, Worker};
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
    /// The error to leave in each field, relative to its largest value. With 0, the default, it iterates to round-off,
    /// which the conservation laws need.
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
    floor: Floor,
}

impl Implicit {
    /// `masks` holds the points of every field's equation, and `later` the fields that the step computes afterwards.
    pub fn new(
        mesh: &Mesh,
        block: Block,
        masks: &[Mask],
        later: &[usize],
    ) -> Result<Self, SetupError> {
        let rows = Rows::new(mesh, &block, masks);
        let partition = Partition::suits(mesh, &block, &rows)
            .then(|| Partition::new(mesh, &rows, later))
            .transpose()?;
        let band = partition
            .is_none()
            .then(|| Band::new(mesh, &block, &rows))
            .transpose()?;
        Ok(Implicit {
            floor: Floor::new(&block),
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
                mesh.outline.fields[field].depth.clamp(1, 2)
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
        let (mut progress, mut pivoting) = (Progress::new(settings.tolerance), false);
        for _ in 0..settings.max_iterations.min(UNDAMPED_ITERATIONS) {
            *iterations += 1;
            let partition = self.partition.as_mut().filter(|_| !pivoting);
            let size = if let Some(norms) =
                partition.and_then(|it| it.iterate(mesh, &mut crew.team, &self.block))
            {
                mesh.impose(self.block.unknowns[0])?;
                relative(norms)
            } else {
                pivoting = true;
                self.assemble(mesh, crew.worker())?;
                self.solve_band(mesh, crew.worker())?;
                self.correct(mesh, 1.0)?
            };
            if self.is_done(mesh, crew.worker(), progress.judge(size)) {
                return Ok(());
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
        let worker = crew.worker();
        let (mut progress, mut obstacle) = (Progress::new(settings.tolerance), None);
        for _ in 0..settings.max_iterations {
            *iterations += 1;
            self.assemble(mesh, worker)?;
            self.solve_band(mesh, worker)?;
            self.anchor.set(mesh, worker, &self.block);
            obstacle = None;
            for halvings in 0..=MAX_HALVINGS {
                let size = self.correct(mesh, 0.5f64.powi(halvings))?;
                let breach = breach(mesh, worker, &self.block, guards, Some(&self.anchor));
                if breach.is_none()
                    && halvings == 0
                    && self.is_done(mesh, worker, progress.judge(size))
                {
                    return Ok(());
                }
                obstacle = obstacle.or(breach);
                let reached = if breach.is_none() {
                    self.residual_norm(mesh, worker)
                } else {
                    f64::NAN
                };
                if reached < residual || (reached.is_finite() && halvings >= DESCENT_HALVINGS) {
                    residual = reached;
                    break;
                }
                self.anchor.restore(mesh, &self.block);
                progress = Progress::new(settings.tolerance);
                if halvings == 0 && self.is_at_floor(mesh, worker) {
                    return Ok(());
                }
            }
        }
        Err(obstacle.unwrap_or_else(|| self.failure(mesh, worker, Cause::NoConvergence)))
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

    fn assemble(&mut self, mesh: &Mesh, worker: &mut Worker) -> Result<(), Failure> {
        if self.band.is_none() {
            self.band = Band::new(mesh, &self.block, &self.rows).ok();
        }
        let Some(band) = &mut self.band else {
            return Err(self.failure(mesh, worker, Cause::OutOfMemory));
        };
        band.assemble(mesh, worker, &self.block, &self.rows);
        Ok(())
    }

    fn solve_band(&mut self, mesh: &Mesh, worker: &mut Worker) -> Result<(), Failure> {
        let Some(band) = &mut self.band else {
            return Ok(());
        };
        let Err(error) = band.solve(&self.block) else {
            return Ok(());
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

    /// Subtracts a share of the band's correction from the iterate, and gives the relative size of that change.
    fn correct(&self, mesh: &mut Mesh, share: f64) -> Result<f64, Failure> {
        let mut largest = 0.0f64;
        for (band, (unknown, &field)) in self
            .band
            .iter()
            .cycle()
            .zip(self.block.unknowns.iter().enumerate())
        {
            let (free, layer) = (mesh.ends[field].free.clone(), &mut mesh.layers[field][0]);
            let mut corrections = band.correction(unknown, free.start);
            let norms = mesh
                .layout
                .indices(free)
                .fold([0.0f64; 2], |[change, size], index| {
                    let correction = share * corrections.next().unwrap_or(0.0);
                    layer[index] -= correction;
                    [
                        change.at_least(correction.abs()),
                        size.at_least(layer[index].abs()),
                    ]
                });
            largest = largest.max(relative(norms));
            mesh.impose(field)?;
        }
        Ok(largest)
    }

    fn is_done(&mut self, mesh: &Mesh, worker: &mut Worker, verdict: Verdict) -> bool {
        self.block.linear
            || verdict == Verdict::Converged
            || (verdict == Verdict::Stalled && self.is_at_floor(mesh, worker))
    }

    fn is_at_floor(&mut self, mesh: &Mesh, worker: &mut Worker) -> bool {
        self.floor.is_reached(mesh, worker, &self.block, &self.rows)
    }
}
