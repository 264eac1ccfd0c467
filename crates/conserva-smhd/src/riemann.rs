//! The exact solution of the Riemann problem on a flat bottom.
//!
//! In mass coordinates the model is the p-system `V_t = u_s`, `u_t + P(V)_s = 0` with `V = 1/rho` and
//! `P = rho² - alpha2/rho`. `P` is convex in `V`, so each of the two waves is one shock or one rarefaction.

use crate::Error;

/// The depth and velocity of the fluid at a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct State {
    /// The depth.
    pub rho: f64,
    /// The velocity.
    pub u: f64,
}

/// One of the two waves, by its speeds in space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wave {
    /// A jump.
    Shock {
        /// Its speed.
        speed: f64,
    },
    /// A fan.
    Rarefaction {
        /// The speed of the edge that meets the undisturbed fluid.
        head: f64,
        /// The speed of the edge that meets the middle state.
        tail: f64,
    },
}

/// The flow that follows when two constant states meet at `s = 0`, `x = 0`.
///
/// ```
/// use conserva_smhd::{Riemann, State};
///
/// let dam = Riemann::new(State { rho: 1.0, u: 0.0 }, State { rho: 0.5, u: 0.0 }, 1.6)?;
/// assert!((dam.middle().rho - 0.6844349098136).abs() < 1e-12);
/// # Ok::<(), conserva_smhd::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Riemann {
    sides: [State; 2],
    middle: State,
    alpha2: f64,
}

/// The direction in which the left and the right wave run through the fluid.
const DIRECTIONS: [f64; 2] = [-1.0, 1.0];

impl Riemann {
    /// Solves the problem. It fails if the states part fast enough to leave a dry bed, which needs `alpha2 = 0`.
    pub fn new(left: State, right: State, alpha2: f64) -> Result<Self, Error> {
        let valid = |state: State| state.rho > 0.0 && state.rho.is_finite() && state.u.is_finite();
        if !(valid(left) && valid(right) && alpha2 >= 0.0 && alpha2.is_finite()) {
            return Err(Error::Invalid(
                "a Riemann problem needs positive depths, and alpha2 of 0 or more".into(),
            ));
        }
        let problem = Self {
            sides: [left, right],
            middle: left,
            alpha2,
        };
        let mismatch = |rho| problem.velocity_behind(1, rho) - problem.velocity_behind(0, rho);
        let (shallow, deep) = (1e-60, 1e60);
        if !(mismatch(shallow) < 0.0 && mismatch(deep) > 0.0) {
            return Err(Error::Invalid(
                "the two states part so fast that they leave a dry bed".into(),
            ));
        }
        let rho = root(shallow, deep, mismatch);
        let u = (problem.velocity_behind(0, rho) + problem.velocity_behind(1, rho)) / 2.0;
        Ok(Self {
            middle: State { rho, u },
            ..problem
        })
    }

    /// The state between the two waves.
    pub fn middle(&self) -> State {
        self.middle
    }

    /// The left and the right wave.
    pub fn waves(&self) -> [Wave; 2] {
        [0, 1].map(|side| {
            let in_space =
                |state: State, speed: f64| state.u + DIRECTIONS[side] * speed / state.rho;
            let (outer, middle) = (self.sides[side], self.middle);
            if middle.rho > outer.rho {
                Wave::Shock {
                    speed: in_space(outer, self.shock_speed(outer.rho, middle.rho)),
                }
            } else {
                Wave::Rarefaction {
                    head: in_space(outer, self.sound_speed(outer.rho)),
                    tail: in_space(middle, self.sound_speed(middle.rho)),
                }
            }
        })
    }

    /// The mass coordinates between which the fluid has been disturbed by time `t`.
    pub fn disturbed(&self, t: f64) -> [f64; 2] {
        // A shock to no greater depth runs at the speed of sound.
        let speed = |outer: State| self.shock_speed(outer.rho, self.middle.rho.max(outer.rho));
        [0, 1].map(|side| DIRECTIONS[side] * speed(self.sides[side]) * t)
    }

    /// The state of the particle with mass coordinate `s` at time `t`.
    pub fn state(&self, t: f64, s: f64) -> State {
        let side = usize::from(s >= 0.0);
        let (outer, middle, speed) = (self.sides[side], self.middle, s.abs() / t);
        if t <= 0.0 {
            outer
        } else if middle.rho > outer.rho {
            if speed > self.shock_speed(outer.rho, middle.rho) {
                outer
            } else {
                middle
            }
        } else if speed >= self.sound_speed(outer.rho) {
            outer
        } else if speed <= self.sound_speed(middle.rho) {
            middle
        } else {
            let rho = ((speed * speed - self.alpha2) / 2.0).cbrt();
            State {
                rho,
                u: self.velocity_behind(side, rho),
            }
        }
    }

    /// Where that particle is. The solution is self-similar, so Euler's relation gives `x = s x_s + t x_t`.
    pub fn position(&self, t: f64, s: f64) -> f64 {
        let State { rho, u } = self.state(t, s);
        s / rho + t * u
    }

    /// `sqrt(-P'(V))`, the speed of small waves in the mass coordinate.
    fn sound_speed(&self, rho: f64) -> f64 {
        (2.0 * rho.powi(3) + self.alpha2).sqrt()
    }

    /// `sqrt(-[P]/[V])`, by the Rankine–Hugoniot conditions.
    fn shock_speed(&self, ahead: f64, behind: f64) -> f64 {
        (ahead * behind * (ahead + behind) + self.alpha2).sqrt()
    }

    /// The velocity behind the wave on this side, if it leaves the depth `rho`.
    fn velocity_behind(&self, side: usize, rho: f64) -> f64 {
        let outer = self.sides[side];
        let gain = if rho > outer.rho {
            self.shock_speed(outer.rho, rho) * (1.0 / outer.rho - 1.0 / rho)
        } else {
            // The integral of c dV, over ln(rho), where the integrand c/rho is smooth at any ratio of depths.
            integral(outer.rho.ln(), rho.ln(), |log| {
                self.sound_speed(log.exp()) / log.exp()
            })
        };
        outer.u + DIRECTIONS[side] * gain
    }
}

/// The root of an increasing function between positive bounds, by halving their ratio.
pub(crate) fn root(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    loop {
        let middle = (low * high).sqrt();
        if middle <= low || middle >= high {
            return middle;
        }
        *(if function(middle) < 0.0 {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
}

/// Gauss's three-point rule, on panels narrow enough for round-off accuracy where `function` varies on a scale of 1.
fn integral(from: f64, to: f64, function: impl Fn(f64) -> f64) -> f64 {
    let panels = ((to - from).abs() * 64.0).ceil().max(1.0);
    let width = (to - from) / panels;
    let offset = width * 0.15_f64.sqrt();
    let panel = |index| {
        let centre = from + (index as f64 + 0.5) * width;
        5.0 * (function(centre - offset) + function(centre + offset)) + 8.0 * function(centre)
    };
    (0..panels as usize).map(panel).sum::<f64>() * width / 18.0
}
