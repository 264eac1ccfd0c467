//! From a depth and a velocity to the layers that the scheme starts from.

use conserva::Initial;

use crate::riemann::root;
use crate::{Error, Form, Problem, Simulation};

/// The least share of its width that a cell keeps in the step back that starts a run.
const LEAST_SHARE: f64 = 0.1;

/// How often that step is halved before the start is given up.
const MOST_HALVINGS: u32 = 40;

impl Problem {
    /// Starts a run from the depth in each cell and the velocity at each node. The ends take their own velocities.
    pub fn start(&self, depth: &[f64], velocity: &[f64]) -> Result<Simulation, Error> {
        self.validate()?;
        if (depth.len(), velocity.len()) != (self.cells, self.cells + 1) {
            let (cells, depths, velocities) = (self.cells, depth.len(), velocity.len());
            return Err(Error::Invalid(format!(
                "{cells} cells need as many depths and one more velocity, and have {depths} and {velocities}"
            )));
        }
        if let Some((s, depth)) = self
            .centres()
            .zip(depth)
            .find(|(_, depth)| !(**depth > 0.0 && depth.is_finite()))
        {
            return Err(Error::Invalid(format!(
                "the depth must be positive, and is {depth} at s = {s}"
            )));
        }
        self.check_stability(
            self.start_time,
            depth.iter().copied().fold(f64::INFINITY, f64::min),
        )?;
        self.start_within(depth, velocity, MOST_HALVINGS)
    }

    /// The depths of a lake at rest, given that of the first cell.
    ///
    /// They solve the scheme's own balance of pressure and bottom, so they stay at rest to round-off.
    /// Samples of the exact lake would move, by an amount of order `h²`.
    pub fn depth_at_rest(&self, first: f64) -> Result<Vec<f64>, Error> {
        self.validate()?;
        if !(first > 0.0 && first.is_finite()) {
            return Err(Error::Invalid(format!(
                "the depth must be positive, and is {first}"
            )));
        }
        let (mut depth, mut x) = (vec![first], Sum::new(self.left_end));
        for cell in 1..self.cells {
            let position = x.add(self.cell_mass() / depth[cell - 1]);
            let pressure = self.pressure(depth[cell - 1])
                + self.cell_mass() * self.bottom.force(position, self.step);
            let excess = |depth| self.pressure(depth) - pressure;
            let (shallow, deep) = (1e-9 * first, 1e9 * first);
            if !(excess(shallow) < 0.0 && excess(deep) > 0.0) {
                return Err(Error::Invalid(format!(
                    "there is no lake at rest beyond x = {position}: it runs dry, or the bottom has no slope there"
                )));
            }
            depth.push(root(shallow, deep, excess));
        }
        Ok(depth)
    }

    fn pressure(&self, depth: f64) -> f64 {
        depth * depth - self.alpha2 / depth
    }

    fn start_within(
        &self,
        depth: &[f64],
        velocity: &[f64],
        halvings: u32,
    ) -> Result<Simulation, Error> {
        let mut sum = Sum::new(self.left_end);
        let x: Vec<f64> = [self.left_end]
            .into_iter()
            .chain(depth.iter().map(|depth| sum.add(self.cell_mass() / depth)))
            .collect();
        if let Some(x) = x
            .iter()
            .find(|&&x| !(self.bottom.derivative(0, x) + self.bottom.derivative(1, x)).is_finite())
        {
            return Err(Error::Invalid(format!(
                "the bottom has no finite height and slope at x = {x}"
            )));
        }
        let mut u = self.half_step_back(depth, velocity, &x);
        if !self
            .earlier_volumes(depth, &u)
            .zip(depth)
            .all(|(volume, depth)| volume * depth > LEAST_SHARE)
        {
            u = self.run_back(depth, velocity, &x, halvings)?;
        }
        let ends = [x[0], x[self.cells]];
        let mut builder = self
            .builder(ends)
            .initial("W", Initial::layers(vec![vec![0.0; self.cells]]));
        let earlier_x = x.iter().zip(&u).map(|(x, u)| x - self.step * u).collect();
        if self.form == Form::TwoLayer {
            let volumes = || self.earlier_volumes(depth, &u);
            let rho = volumes()
                .zip(depth)
                .map(|(volume, depth)| 2.0 / (volume + 1.0 / depth))
                .collect();
            let root_pressure = volumes().map(f64::recip).collect();
            for (name, layer) in [("rho", rho), ("P", root_pressure), ("u", u)] {
                builder = builder.initial(name, Initial::layers(vec![layer]));
            }
        }
        let stepper = builder
            .initial("x", Initial::layers(vec![x, earlier_x]))
            .build()?;
        Ok(Simulation::new(self.clone(), stepper, ends))
    }

    /// The velocity at `-tau/2` by Taylor's formula. Taking the given one as it is would cost an order for good.
    fn half_step_back(&self, depth: &[f64], velocity: &[f64], x: &[f64]) -> Vec<f64> {
        let inside = (1..self.cells).map(|node| {
            let push =
                (self.pressure(depth[node - 1]) - self.pressure(depth[node])) / self.cell_mass();
            velocity[node] - self.step / 2.0 * (push + self.bottom.force(x[node], self.step))
        });
        let [left, right] = self.end_velocities;
        [left].into_iter().chain(inside).chain([right]).collect()
    }

    /// `1/depth` at `-tau`, given the velocity `u` at `-tau/2`.
    fn earlier_volumes(&self, depth: &[f64], u: &[f64]) -> impl Iterator<Item = f64> {
        let ratio = self.step / self.cell_mass();
        depth
            .iter()
            .zip(u.windows(2))
            .map(move |(depth, u)| 1.0 / depth - ratio * (u[1] - u[0]))
    }

    /// The velocity at `-tau/2` where Taylor's formula would crush a cell. Without viscosity the scheme is reversible,
    /// so two half steps of the reversed flow lead there, and they keep every cell open.
    fn run_back(
        &self,
        depth: &[f64],
        velocity: &[f64],
        x: &[f64],
        halvings: u32,
    ) -> Result<Vec<f64>, Error> {
        let halvings = halvings.checked_sub(1).ok_or_else(|| {
            Error::Invalid("the initial data are too rough for this time step".into())
        })?;
        let end_velocities = self.end_velocities.map(|velocity| -velocity);
        let reversed = Self {
            step: self.step / 2.0,
            nu0: 0.0,
            mu0: 0.0,
            end_velocities,
            monitor: false,
            ..self.clone()
        };
        let mut past = reversed.start_within(
            depth,
            &velocity.iter().map(|u| -u).collect::<Vec<_>>(),
            halvings,
        )?;
        past.step()?;
        past.step()?;
        let mut u: Vec<f64> = x
            .iter()
            .zip(past.positions())
            .map(|(now, before)| (now - before) / self.step)
            .collect();
        [u[0], u[self.cells]] = self.end_velocities;
        Ok(u)
    }
}

/// Kahan's running sum, whose error does not grow with the number of cells.
struct Sum {
    total: f64,
    excess: f64,
}

impl Sum {
    fn new(total: f64) -> Self {
        Self { total, excess: 0.0 }
    }

    fn add(&mut self, term: f64) -> f64 {
        let term = term - self.excess;
        let total = self.total + term;
        (self.total, self.excess) = (total, (total - self.total) - term);
        total
    }
}
