//! A run in progress.

use conserva::{Balance, Field, StepReport, Stepper, steps_between};

use crate::form::MagneticTerm;
use crate::{Error, Form, Problem};

/// A run in progress. All that it reports holds at [`Simulation::time`], whichever layers the scheme keeps.
pub struct Simulation {
    problem: Problem,
    stepper: Stepper,
    /// The positions of both ends at the start.
    ends: [f64; 2],
    /// Whether some depth would make the time step unstable.
    may_be_unstable: bool,
}

impl Problem {
    /// Continues from what [`Simulation::save`] gave for this problem, bit for bit on the same machine and build.
    /// The run keeps the magnetic term with which it was started.
    pub fn resume(&self, saved: &[u8]) -> Result<Simulation, Error> {
        self.validate()?;
        let damaged = || Error::Invalid("the saved state is damaged".into());
        let (rest, right) = saved.split_last_chunk().ok_or_else(damaged)?;
        let (state, left) = rest.split_last_chunk().ok_or_else(damaged)?;
        let ends = [*left, *right].map(f64::from_le_bytes);
        let state = conserva::State::from_bytes(state).map_err(|_| damaged())?;
        let term = if state.scheme == self.form.scheme_name(MagneticTerm::Implicit, &self.bottom) {
            MagneticTerm::Implicit
        } else {
            MagneticTerm::Explicit
        };
        let stepper = self.builder(term, ends).resume(state).build()?;
        Ok(Simulation::new(self.clone(), term, stepper, ends))
    }
}

impl Simulation {
    pub(crate) fn new(
        problem: Problem,
        term: MagneticTerm,
        stepper: Stepper,
        ends: [f64; 2],
    ) -> Self {
        Self {
            may_be_unstable: term == MagneticTerm::Explicit
                && problem.step > problem.step_limit(0.0),
            problem,
            stepper,
            ends,
        }
    }

    /// Takes one step. After a failure the state is unchanged.
    pub fn step(&mut self) -> Result<StepReport, Error> {
        if self.may_be_unstable {
            let least = self.depths().fold(f64::INFINITY, f64::min);
            self.problem.check_stability(self.time(), least)?;
        }
        Ok(self.stepper.step()?)
    }

    /// Steps up to the time `end`, which must be a whole number of steps away.
    pub fn advance_to(&mut self, end: f64) -> Result<(), Error> {
        let steps = steps_between(self.problem.start_time, end, self.problem.step)?;
        (self.stepper.steps()..steps).try_for_each(|_| self.step().map(drop))
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.stepper.time()
    }

    /// What is being solved.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The position `x` of each node.
    pub fn positions(&self) -> Vec<f64> {
        field(&self.stepper, "x").to_vec()
    }

    /// The depth `rho` of each cell.
    pub fn depth(&self) -> Vec<f64> {
        self.depths().collect()
    }

    fn depths(&self) -> impl Iterator<Item = f64> {
        let names = if self.problem.form == Form::TwoLayer {
            ["rho", "P"]
        } else {
            ["x", "x"]
        };
        let [first, second] = names.map(|name| field(&self.stepper, name));
        (0..self.problem.cells).map(move |cell| match self.problem.form {
            // The state equation gives it without the round-off of subtracting positions.
            Form::TwoLayer => 1.0 / (2.0 / first.get(cell) - 1.0 / second.get(cell)),
            Form::ThreeLayer => self.problem.cell_mass() / (first.get(cell + 1) - first.get(cell)),
        })
    }

    /// The velocity `u` of each node: the mean of the half steps before and after.
    ///
    /// The later one comes from a trial step, which is taken back. Where it fails, this is the earlier one alone.
    pub fn velocity(&mut self) -> Vec<f64> {
        let mut velocity = half_step_velocity(&self.problem, &self.stepper);
        if let Ok(after) = self
            .stepper
            .peek(|next| half_step_velocity(&self.problem, next))
        {
            velocity
                .iter_mut()
                .zip(after)
                .for_each(|(u, after)| *u = (*u + after) / 2.0);
        }
        velocity
    }

    /// The longitudinal field `Hx = 1/rho` in each cell.
    pub fn magnetic_field(&self) -> Vec<f64> {
        self.depths().map(f64::recip).collect()
    }

    /// The slope of `Hx` by the mass coordinate at each node. At the ends it is extrapolated.
    pub fn magnetic_gradient(&self) -> Vec<f64> {
        let field = self.magnetic_field();
        let slope = |node: usize| (field[node] - field[node - 1]) / self.problem.cell_mass();
        let last = self.problem.cells - 1;
        let beyond = |edge: usize, next: usize| 2.0 * slope(edge) - slope(next.clamp(1, last));
        [beyond(1, 2)]
            .into_iter()
            .chain((1..=last).map(slope))
            .chain([beyond(last, last - 1)])
            .collect()
    }

    /// The work that viscosity has dissipated in each cell, per unit of mass, up to half a step ago.
    pub fn dissipated_work(&self) -> Vec<f64> {
        field(&self.stepper, "W").to_vec()
    }

    /// The balance of each law that holds on this bottom. The energy includes the dissipated work.
    pub fn balances(&mut self) -> Vec<Balance> {
        self.stepper.balances()
    }

    /// All that [`Problem::resume`] needs.
    pub fn save(&self) -> Vec<u8> {
        let mut saved = self.stepper.state().to_bytes();
        saved.extend(self.ends.map(f64::to_le_bytes).as_flattened());
        saved
    }
}

fn field<'a>(stepper: &'a Stepper, name: &str) -> Field<'a> {
    stepper.field(name).expect("the scheme declares this field")
}

/// The velocity half a step before the stepper's time.
fn half_step_velocity(problem: &Problem, stepper: &Stepper) -> Vec<f64> {
    if let Some(name) = problem.velocity_field() {
        return field(stepper, name).to_vec();
    }
    let x = field(stepper, "x");
    let earlier = x
        .earlier(1)
        .expect("the three-layer scheme keeps two layers of x");
    x.iter()
        .zip(earlier.iter())
        .map(|(now, before)| (now - before) / problem.step)
        .collect()
}
