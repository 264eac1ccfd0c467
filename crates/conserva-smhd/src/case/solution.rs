//! The profiles that a case of this model reports, and their exact values.

use conserva::Balance;
use conserva_run::{Curve, Error, Points, Profile, Result, Simulation, SpaceGrid};

use crate::{Bottom, Problem, Riemann, State, transverse};

/// Initial data that are two constant states, for which the exact solution is known until a wave meets an end.
pub(super) struct RiemannData {
    solution: Riemann,
    /// The mass coordinate and the position at which the states meet.
    s: f64,
    x: f64,
}

impl RiemannData {
    pub fn find(problem: &Problem, depth: &[f64], velocity: &[f64]) -> Option<Self> {
        let [left, right] = [(0, 0), (problem.cells - 1, 1)].map(|(cell, end)| State {
            rho: depth[cell],
            u: problem.end_velocities[end],
        });
        let node = depth
            .iter()
            .position(|&rho| rho != left.rho)
            .or(velocity.iter().position(|&u| u != left.u))?;
        let holds = |state: State, depth: &[f64], velocity: &[f64]| {
            depth.iter().all(|&rho| rho == state.rho) && velocity.iter().all(|&u| u == state.u)
        };
        let applies = matches!(problem.bottom, Bottom::Flat)
            && node < problem.cells
            && holds(left, &depth[..node], &velocity[..node])
            && holds(right, &depth[node..], &velocity[node + 1..]);
        let solution = Riemann::new(left, right, problem.alpha2)
            .ok()
            .filter(|_| applies)?;
        let mass = node as f64 * problem.cell_mass();
        Some(Self {
            solution,
            s: problem.first_node + mass,
            x: problem.left_end + mass / left.rho,
        })
    }
}

pub(super) struct Solution {
    pub run: crate::Simulation,
    pub grid: SpaceGrid,
    /// The initial `v` and `Hy`.
    pub transverse: [Option<Curve>; 2],
    pub riemann: Option<RiemannData>,
}

impl Solution {
    fn elapsed(&self) -> f64 {
        self.run.time() - self.run.problem().start_time
    }
}

impl Simulation for Solution {
    fn step(&mut self) -> Result<usize> {
        self.run
            .step()
            .map(|report| report.iterations)
            .map_err(|error| Error::Step(error.to_string()))
    }

    fn profiles(&mut self) -> Vec<Profile> {
        let time = self.run.time();
        let (nodes, centres) = (self.grid.nodes(), self.grid.centres());
        let profile = |name: &str, points: Points, values| Profile {
            first_plane: 0,
            name: name.to_owned(),
            time,
            axes: vec![points],
            values,
        };
        let mut profiles = vec![
            profile("rho", centres, self.run.depth()),
            profile("x", nodes, self.run.positions()),
            profile("u", nodes, self.run.velocity()),
            profile("Hx", centres, self.run.magnetic_field()),
            profile("Hx_s", nodes, self.run.magnetic_gradient()),
        ];
        if self.transverse.iter().any(Option::is_some) {
            let [v, hy] = self
                .transverse
                .each_ref()
                .map(|curve| move |s| curve.as_ref().map_or(0.0, |curve| curve.derivative(0, s)));
            let (alpha2, t) = (self.run.problem().alpha2, self.elapsed());
            let at = |s| <(f64, f64)>::from(transverse(alpha2, v, hy, t, s));
            let (v, hy) = nodes.iter().map(at).unzip();
            profiles.extend([profile("v", nodes, v), profile("Hy", nodes, hy)]);
        }
        profiles
    }

    fn exact(&self, profile: &Profile) -> Option<Vec<f64>> {
        let (data, t) = (self.riemann.as_ref()?, self.elapsed());
        let (solution, origin) = (&data.solution, data.s);
        let [first, last] = solution.disturbed(t).map(|s| origin + s - self.grid.start);
        let value = |s: f64| match profile.name.as_str() {
            "rho" => Some(solution.state(t, s - origin).rho),
            "u" => Some(solution.state(t, s - origin).u),
            "x" => Some(data.x + solution.position(t, s - origin)),
            "Hx" => Some(1.0 / solution.state(t, s - origin).rho),
            _ => None,
        };
        (first >= 0.0 && last <= self.grid.length)
            .then(|| profile.axes[0].iter().map(value).collect())?
    }

    fn balances(&mut self) -> Vec<Balance> {
        self.run.balances()
    }

    fn save(&self) -> Vec<u8> {
        self.run.save()
    }
}
