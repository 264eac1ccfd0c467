//! From a depth and a velocity to the layers that the scheme starts from.

use conserva::Initial;

use crate::form::MagneticTerm;
use crate::riemann::root;
use crate::{Error, Form, Problem, Simulation};

/// The least fraction of its width that a cell keeps in the step back that starts a run.
pub(crate) const LEAST_FRACTION: f64 = 0.1;

/// How often that step is halved before the start is given up.
const MOST_HALVINGS: u32 = 12;

impl Problem {
    /// Starts a run from the depth in each cell and the velocity at each node. The ends take their own velocities.
    pub fn start(&self, depth: &[f64], velocity: &[f64]) -> Result<Simulation, Error> {
        self.check_data(depth, velocity)?;
        self.check_stability(
            self.start_time,
            depth.iter().copied().fold(f64::INFINITY, f64::min),
        )?;
        let x = self.positions(depth)?;
        let run_back = || {
            (1..=MOST_HALVINGS)
                .find_map(|halvings| self.run_back(depth, velocity, &x, 1 << halvings))
        };
        let u = self.half_step_back(depth, velocity, &x).or_else(run_back);
        let u = u.ok_or_else(too_rough)?;
        self.with_layers(MagneticTerm::Explicit, depth, x, u)
    }

    /// Starts a run as [`Problem::start`] does, but with the magnetic term averaged over three layers, with the weights
    /// 1/4, 1/2 and 1/4. That scheme is Conserva's addition, and is not in the paper.
    ///
    /// It keeps the same laws and the second order, and has no [step limit](Problem::step_limit). But it neither
    /// resolves nor damps a wave whose period is a few steps or less, and a long run can turn to noise while its laws
    /// hold. Check a long step against a shorter one.
    ///
    /// ```
    /// use conserva_smhd::Problem;
    ///
    /// let problem = Problem { alpha2: 100.0, ..Problem::new(4.0, 400, 0.01) };
    /// let depth: Vec<f64> = problem.centres().map(|s| 1.0 + 0.01 * s.cos()).collect();
    /// assert!(problem.start(&depth, &[0.0; 401]).is_err());
    /// problem.start_implicit(&depth, &[0.0; 401])?.advance_to(1.0)?;
    /// # Ok::<(), conserva_smhd::Error>(())
    /// ```
    pub fn start_implicit(&self, depth: &[f64], velocity: &[f64]) -> Result<Simulation, Error> {
        self.check_data(depth, velocity)?;
        let x = self.positions(depth)?;
        let u = self.implicit_half_step_back(depth, velocity, &x)?;
        self.with_layers(MagneticTerm::Implicit, depth, x, u)
    }

    fn check_data(&self, depth: &[f64], velocity: &[f64]) -> Result<(), Error> {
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
        if let Some((s, velocity)) = self
            .nodes()
            .zip(velocity)
            .find(|(_, velocity)| !velocity.is_finite())
        {
            return Err(Error::Invalid(format!(
                "the velocity is {velocity} at s = {s}"
            )));
        }
        Ok(())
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

    fn positions(&self, depth: &[f64]) -> Result<Vec<f64>, Error> {
        let mut sum = Sum::new(self.left_end);
        let x: Vec<f64> = [self.left_end]
            .into_iter()
            .chain(depth.iter().map(|depth| sum.add(self.cell_mass() / depth)))
            .collect();
        match x
            .iter()
            .find(|&&x| !(self.bottom.derivative(0, x) + self.bottom.derivative(1, x)).is_finite())
        {
            Some(x) => Err(Error::Invalid(format!(
                "the bottom has no finite height and slope at x = {x}"
            ))),
            None => Ok(x),
        }
    }

    /// The run that has these depths and positions now, and had the velocity `u` at `-tau/2`.
    fn with_layers(
        &self,
        term: MagneticTerm,
        depth: &[f64],
        x: Vec<f64>,
        u: Vec<f64>,
    ) -> Result<Simulation, Error> {
        let ends = [x[0], x[self.cells]];
        let earlier_x = x.iter().zip(&u).map(|(x, u)| x - self.step * u).collect();
        let mut fields = vec![
            ("x", vec![x, earlier_x]),
            ("W", vec![vec![0.0; self.cells]]),
        ];
        if self.form == Form::TwoLayer {
            let volumes = || self.earlier_volumes(depth, &u);
            let rho = volumes()
                .zip(depth)
                .map(|(volume, depth)| 2.0 / (volume + 1.0 / depth));
            fields.push(("rho", vec![rho.collect()]));
            fields.push(("P", vec![volumes().map(f64::recip).collect()]));
        }
        fields.extend(self.velocity_field().map(|name| (name, vec![u])));
        let builder = fields
            .into_iter()
            .fold(self.builder(term, ends), |builder, (name, layers)| {
                builder.initial(name, Initial::layers(layers))
            });
        Ok(Simulation::new(self.clone(), term, builder.build()?, ends))
    }

    /// The velocity at `-tau/2` by Taylor's formula, unless that shrinks a cell to almost nothing.
    /// Taking the given velocity as it is would lose an order for the whole run.
    fn half_step_back(&self, depth: &[f64], velocity: &[f64], x: &[f64]) -> Option<Vec<f64>> {
        let inside = (1..self.cells).map(|node| {
            let acceleration =
                (self.pressure(depth[node - 1]) - self.pressure(depth[node])) / self.cell_mass();
            velocity[node]
                - self.step / 2.0 * (acceleration + self.bottom.force(x[node], self.step))
        });
        let [left, right] = self.end_velocities;
        let u: Vec<f64> = [left].into_iter().chain(inside).chain([right]).collect();
        let keeps_width = self
            .earlier_volumes(depth, &u)
            .zip(depth)
            .all(|(volume, depth)| volume * depth > LEAST_FRACTION);
        keeps_width.then_some(u)
    }

    /// `1/depth` at `-tau`, given the velocity `u` at `-tau/2`.
    pub(crate) fn earlier_volumes(&self, depth: &[f64], u: &[f64]) -> impl Iterator<Item = f64> {
        let ratio = self.step / self.cell_mass();
        depth
            .iter()
            .zip(u.windows(2))
            .map(move |(depth, u)| 1.0 / depth - ratio * (u[1] - u[0]))
    }

    /// The velocity at `-tau/2` from a run back in time, in so many parts of a step. Without viscosity the scheme
    /// is reversible, and it keeps the width of every cell positive.
    fn run_back(&self, depth: &[f64], velocity: &[f64], x: &[f64], parts: u32) -> Option<Vec<f64>> {
        let end_velocities = self.end_velocities.map(|velocity| -velocity);
        let reversed = Self {
            step: self.step / f64::from(parts),
            nu0: 0.0,
            mu0: 0.0,
            end_velocities,
            monitor: false,
            ..self.clone()
        };
        let velocity: Vec<f64> = velocity.iter().map(|u| -u).collect();
        let mut past = reversed
            .with_layers(
                MagneticTerm::Explicit,
                depth,
                x.to_vec(),
                reversed.half_step_back(depth, &velocity, x)?,
            )
            .ok()?;
        (0..parts).try_for_each(|_| past.step().map(drop)).ok()?;
        let mut u: Vec<f64> = x
            .iter()
            .zip(past.positions())
            .map(|(now, before)| (now - before) / self.step)
            .collect();
        [u[0], u[self.cells]] = self.end_velocities;
        Some(u)
    }
}

pub(crate) fn too_rough() -> Error {
    Error::Invalid("the initial data are too rough to start from with this time step".into())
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
