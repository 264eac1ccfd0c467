//! All that defines a run but its initial data.

use conserva::{Boundary, Builder, Grid, Newton, Stepper};

use crate::bottom::Family;
use crate::form::MagneticTerm;
use crate::{Bottom, Error, Form, schemes};

/// The model's constants, its grid and its boundaries.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The form of the scheme.
    pub form: Form,
    /// The strength of the magnetic field; 0 gives the shallow water equations.
    pub alpha2: f64,
    /// The linear pseudo-viscosity, in cells.
    pub nu0: f64,
    /// The quadratic pseudo-viscosity, in cells.
    pub mu0: f64,
    /// The bottom.
    pub bottom: Bottom,
    /// The mass coordinate of the left end.
    pub first_node: f64,
    /// The total mass.
    pub length: f64,
    /// The number of cells. There is one more node.
    pub cells: usize,
    /// The time at the start.
    pub start_time: f64,
    /// The time step.
    pub step: f64,
    /// The position of the left end at the start.
    pub left_end: f64,
    /// The constant velocities of the left and the right end; 0 is a wall.
    pub end_velocities: [f64; 2],
    /// When Newton's method stops.
    pub newton: Newton,
    /// The most threads for one step, unless the solver is to choose.
    pub threads: Option<usize>,
    /// Whether the laws are monitored.
    pub monitor: bool,
}

impl Problem {
    /// Inviscid shallow water between walls on a flat bottom, in the two-layer form.
    pub fn new(length: f64, cells: usize, step: f64) -> Self {
        Self {
            form: Form::default(),
            alpha2: 0.0,
            nu0: 0.0,
            mu0: 0.0,
            bottom: Bottom::Flat,
            first_node: 0.0,
            length,
            cells,
            start_time: 0.0,
            step,
            left_end: 0.0,
            end_velocities: [0.0; 2],
            newton: Newton::default(),
            threads: None,
            monitor: true,
        }
    }

    /// The mass of one cell, `h`.
    pub fn cell_mass(&self) -> f64 {
        self.length / self.cells as f64
    }

    /// The mass coordinates of the nodes, where position and velocity live.
    pub fn nodes(&self) -> impl Iterator<Item = f64> {
        (0..=self.cells).map(|index| self.first_node + index as f64 * self.cell_mass())
    }

    /// The mass coordinates of the cells' centres, where the depth lives.
    pub fn centres(&self) -> impl Iterator<Item = f64> {
        (0..self.cells).map(|index| self.first_node + (index as f64 + 0.5) * self.cell_mass())
    }

    /// The name of the paper's scheme that serves this form and bottom.
    pub fn scheme_name(&self) -> String {
        self.form.scheme_name(MagneticTerm::Explicit, &self.bottom)
    }

    /// The scheme's field for the velocity, if it has one.
    pub(crate) fn velocity_field(&self) -> Option<&'static str> {
        match (self.form, self.bottom.family()) {
            (Form::TwoLayer, _) => Some("u"),
            (Form::ThreeLayer, Family::Incline { .. } | Family::Parabola { .. }) => Some("v"),
            (Form::ThreeLayer, _) => None,
        }
    }

    /// The longest stable time step of the paper's scheme where the least depth is `depth`; infinite if every step is
    /// stable. A run from [`Problem::start_implicit`] has no such limit.
    pub fn step_limit(&self, depth: f64) -> f64 {
        let explicit = (self.alpha2 - 2.0 * depth.powi(3)).max(0.0);
        // The force of an invariant basin is explicit too, and lowers the limit.
        let factor = match self.bottom.family() {
            Family::Parabola { sign, w, .. } if sign < 0.0 => (w * self.step / 2.0).cos().abs(),
            _ => 1.0,
        };
        factor * self.cell_mass() / explicit.sqrt()
    }

    pub(crate) fn check_stability(&self, time: f64, depth: f64) -> Result<(), Error> {
        let limit = self.step_limit(depth);
        if self.step <= limit {
            Ok(())
        } else {
            Err(Error::Unstable {
                time,
                step: self.step,
                depth,
                limit,
            })
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let invalid = |name: &str, value: f64, rule: &str| {
            Err(Error::Invalid(format!(
                "{name} must be {rule}, and is {value}"
            )))
        };
        for (name, value) in [
            ("alpha2", self.alpha2),
            ("nu0", self.nu0),
            ("mu0", self.mu0),
        ] {
            if !(value >= 0.0 && value.is_finite()) {
                return invalid(name, value, "0 or more");
            }
        }
        for (name, value) in [("the length", self.length), ("the time step", self.step)] {
            if !(value > 0.0 && value.is_finite()) {
                return invalid(name, value, "positive");
            }
        }
        if self.cells < 2 {
            invalid("the number of cells", self.cells as f64, "2 or more")
        } else {
            Ok(())
        }
    }

    /// A stepper's builder that lacks only its data. `ends` are the positions of both ends at the start.
    pub(crate) fn builder<'a>(&self, term: MagneticTerm, ends: [f64; 2]) -> Builder<'a> {
        let grid = Grid::new(self.first_node, self.first_node + self.length, self.cells);
        // Every scheme has the model's three constants, and then those of its bottom.
        macro_rules! builder {
            ($explicit:ident | $implicit:ident $(, $param:ident)*) => {{
                let Self { alpha2, nu0, mu0, step, .. } = *self;
                match term {
                    MagneticTerm::Explicit => {
                        Stepper::builder(schemes::$explicit { alpha2, nu0, mu0 $(, $param)* }, grid, step)
                    }
                    MagneticTerm::Implicit => {
                        Stepper::builder(schemes::$implicit { alpha2, nu0, mu0 $(, $param)* }, grid, step)
                    }
                }
            }};
        }
        let (functions, start_time) = (self.bottom.clone(), self.start_time);
        let builder = match (self.form, self.bottom.family()) {
            (Form::TwoLayer, Family::Flat | Family::Incline { .. }) => {
                let slope = self.bottom.derivative(1, 0.0);
                builder!(TwoLayerPlane | ImplicitTwoLayerPlane, slope)
            }
            (Form::TwoLayer, Family::Parabola { sign, w, centre }) => {
                builder!(TwoLayerParabola | ImplicitTwoLayerParabola, sign, w, centre)
            }
            (Form::TwoLayer, Family::Curved) => {
                builder!(TwoLayerCurved | ImplicitTwoLayerCurved, functions)
            }
            (Form::ThreeLayer, Family::Flat) => builder!(ThreeLayerFlat | ImplicitThreeLayerFlat),
            (Form::ThreeLayer, Family::Incline { slope }) => {
                builder!(ThreeLayerIncline | ImplicitThreeLayerIncline, slope)
            }
            (Form::ThreeLayer, Family::Parabola { sign, w, centre }) => {
                builder!(
                    ThreeLayerParabola | ImplicitThreeLayerParabola,
                    sign,
                    w,
                    centre
                )
            }
            (Form::ThreeLayer, Family::Curved) => {
                builder!(ThreeLayerCurved | ImplicitThreeLayerCurved, functions)
            }
        };
        let [left, right] = [0, 1].map(|side| {
            let (position, velocity) = (ends[side], self.end_velocities[side]);
            match self.velocity_field() {
                Some(_) => Boundary::dirichlet(velocity),
                None => {
                    Boundary::dirichlet_with(move |time| position + velocity * (time - start_time))
                }
            }
        });
        let prescribed = self.velocity_field().unwrap_or("x");
        let builder = builder
            .boundary(prescribed, left, right)
            .start_time(start_time)
            .newton(self.newton)
            .monitor(self.monitor)
            .max_cells(self.cells);
        match self.threads {
            Some(threads) => builder.threads(threads),
            None => builder,
        }
    }
}
