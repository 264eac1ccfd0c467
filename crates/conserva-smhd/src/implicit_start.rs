//! The half step back that starts a run with the implicit magnetic term.

use conserva::banded::BandedSolver;

use crate::start::{LEAST_FRACTION, too_rough};
use crate::{Error, Problem};

const MOST_ITERATIONS: usize = 200;

/// Newton's method squares this relative change of the cells' widths, so the next one would be round-off.
const SMALL_CHANGE: f64 = 1e-8;

impl Problem {
    /// The velocity at `-tau/2`, by Taylor's formula with the flux taken on the layer that is sought.
    ///
    /// The explicit formula would multiply a wave of frequency `w` by about `(w tau)²`. This one has the same order,
    /// and between walls on a flat bottom it never gives the run more energy than the data have.
    pub(crate) fn implicit_half_step_back(
        &self,
        depth: &[f64],
        velocity: &[f64],
        x: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let (cells, ratio) = (self.cells, self.step / self.cell_mass());
        let [left, right] = self.end_velocities;
        let (width, parting) = (x[cells] - x[0], right - left);
        if self.step * parting >= width {
            return Err(Error::Invalid(format!(
                "the ends part by more than the fluid's width in one step; the time step must be below {:.6e}",
                width / parting
            )));
        }
        // A uniform stretch keeps every width positive.
        let mut u: Vec<f64> = x
            .iter()
            .map(|at| left + parting * (at - x[0]) / width)
            .collect();
        u[cells] = right;
        let mut solver = BandedSolver::new(cells - 1, 1, 1);
        for _ in 0..MOST_ITERATIONS {
            let volumes: Vec<f64> = self.earlier_volumes(depth, &u).collect();
            let flux = |cell: usize| {
                volumes[cell].powi(-2) - self.alpha2 * (volumes[cell] + 1.0 / depth[cell]) / 2.0
            };
            let stiffness =
                |cell: usize| ratio * ratio * (volumes[cell].powi(-3) + self.alpha2 / 4.0);
            let (mut matrix, mut change) = (Vec::new(), vec![0.0; cells + 1]);
            for node in 1..cells {
                let [before, after] = [node - 1, node].map(stiffness);
                matrix.extend([-before, 1.0 + before + after, -after]);
                let impulse = ratio * (flux(node - 1) - flux(node))
                    + self.step * self.bottom.force(x[node], self.step);
                change[node] = velocity[node] - impulse / 2.0 - u[node];
            }
            if solver.solve(&matrix, &mut change[1..cells]).is_err() {
                break;
            }
            let losses = || {
                let pairs = change.windows(2).zip(&volumes);
                pairs.map(|(change, volume)| ratio * (change[1] - change[0]) / volume)
            };
            let damping =
                ((1.0 - LEAST_FRACTION) / losses().fold(f64::MIN_POSITIVE, f64::max)).min(1.0);
            for (u, change) in u.iter_mut().zip(&change) {
                *u += damping * change;
            }
            if losses().all(|loss| loss.abs() < SMALL_CHANGE) {
                return Ok(u);
            }
        }
        Err(too_rough())
    }
}
