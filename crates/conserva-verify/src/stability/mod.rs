//! The largest time step at which no Fourier mode grows.
//!
//! Whether one mode grows at one step is decided exactly, since growth can be far below round-off. A search over the
//! modes proposes the limit, and a check by other methods must confirm it.

mod amplification;
mod check;
mod long_waves;
mod mode;
mod roots;
mod routh;
mod search;
mod sturm;

pub use amplification::{Amplification, StepFunctions, Term};
pub use mode::Mode;

use check::Spectrum;
use routh::Routh;
use search::{Crossing, Minimiser};

/// The check looks this fraction of the limit above and below it.
const CLEARANCE: f64 = 1e-6;

/// How often the search may go on from a growing mode that the check has found.
const ROUNDS: usize = 4;

/// The growth reported where it is infinite or has no value.
const UNBOUNDED: f64 = 1e9;

/// Where the first interval of stable time steps ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Threshold {
    /// A mode grows at the shortest step tried.
    Zero,
    /// A mode begins to grow at this step.
    At(f64, Mode),
    /// No mode grows at any step tried.
    Unlimited,
}

/// The limit of `searched`, confirmed on `checked`, or why it was not found. The two describe the same scheme, and
/// differ only in that irrational numbers are rounded more finely in the second.
pub fn step_limit(searched: &Amplification, checked: &Amplification) -> Result<Threshold, String> {
    let search = Minimiser::new(searched)?;
    let spectrum = |step: f64| {
        Spectrum::new(checked, step).ok_or_else(|| format!("it has no value at the step {step:e}"))
    };
    let mut lowest = search.lowest()?;
    for _ in 0..ROUNDS {
        let (threshold, stable_steps) = match lowest {
            None => (Threshold::Unlimited, search.typical_steps()),
            Some(crossing) => {
                let Crossing { mode, octave, .. } = crossing;
                let step = octave.exp2();
                if !spectrum(step * (1.0 + CLEARANCE))?.grows(&mode) {
                    return Err(format!("growth just above {step:.4e} was not confirmed"));
                }
                if search.is_at_floor(&crossing) {
                    return Ok(Threshold::Zero);
                }
                let below = [step * (1.0 - CLEARANCE), step / 3.0];
                (Threshold::At(step, mode), below)
            }
        };
        let mut counterexample = None;
        for step in stable_steps {
            counterexample =
                counterexample.or(spectrum(step)?.growing_mode().map(|mode| (mode, step)));
        }
        let Some((mode, step)) = counterexample else {
            return Ok(threshold);
        };
        lowest = Some(search.resume(mode, step)?);
    }
    Err("the check kept finding modes that grow at shorter steps".into())
}

/// The largest growth per step over a few modes and `critical`, at each of `steps`. It is finite, and at most 1
/// exactly if none of those modes grows.
pub fn largest_growth(
    amplification: &Amplification,
    steps: &[f64],
    critical: Option<Mode>,
) -> Vec<f64> {
    let axes = amplification.axes;
    let mut modes = Vec::from_iter(critical);
    modes.extend(Mode::grid(
        axes,
        [0, 3, 1, 0][axes],
        0.25 / [1.0, 2.0, 1.0, 1.0][axes],
    ));
    let routh = Routh::new(amplification);
    let tests: Vec<_> = modes.iter().map(|mode| routh.for_mode(*mode)).collect();
    let at = |step: &f64| {
        let Some(spectrum) = Spectrum::new(amplification, *step) else {
            return UNBOUNDED;
        };
        let radii = modes.iter().map(|mode| spectrum.radius(mode.angles()));
        let largest = radii.fold(0.0, f64::max);
        if tests.iter().any(|test| test.grows(*step)) {
            largest.clamp(1.0 + f64::EPSILON, UNBOUNDED)
        } else {
            largest.min(1.0)
        }
    };
    steps.iter().map(at).collect()
}
