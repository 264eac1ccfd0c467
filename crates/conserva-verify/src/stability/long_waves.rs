//! The long waves that grow most, at every order of magnitude.
//!
//! On a fine grid all physical wavenumbers lie at tiny angles, where |g| is 1 to round-off. So the polynomial is
//! rewritten exactly in w = (g − 1) / (g + 1) and in tan(θ / 2), which floats then hold to full relative accuracy.
//! A mode grows if a root w has a positive real part.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_complex::Complex64;
use num_traits::Zero;

use super::amplification::{expansion, scaled};
use super::mode::Mode;
use super::roots::roots;

/// Octaves of the tangent that are tried, besides half the length of the longest coefficient, and at most.
const OCTAVES: [u64; 2] = [8, 80];

/// A root counts as growing if its real part is this fraction of its modulus.
const SIGNIFICANT: f64 = 1e-9;

/// The most candidates from one factor.
const MAX_CANDIDATES: usize = 4;

/// One factor of the amplification polynomial at one step.
pub struct LongWaves {
    axes: usize,
    degree: usize,
    octaves: i32,
    /// The powers of w and of i tan(θ / 2) along each axis, with their coefficient.
    terms: Vec<([usize; 4], f64)>,
}

/// The tangents of a mode, and its root with the largest real part.
#[derive(Clone, Copy)]
struct Wave {
    tangents: [f64; 3],
    root: Complex64,
}

impl LongWaves {
    /// `terms` holds the coefficient of each power of g and of exp(iθ) along the three axes.
    pub fn new(axes: usize, mut terms: BTreeMap<[usize; 4], BigInt>) -> Self {
        for variable in 0..=axes {
            let degree = terms.keys().map(|it| it[variable]).max().unwrap_or(0);
            let mut rewritten = BTreeMap::<_, BigInt>::new();
            for (mut powers, coefficient) in terms {
                for (power, count) in expansion(powers[variable], degree).iter().enumerate() {
                    powers[variable] = power;
                    *rewritten.entry(powers).or_default() += count * &coefficient;
                }
            }
            terms = rewritten;
        }
        terms.retain(|_, coefficient| !coefficient.is_zero());
        let bits = terms.values().map(BigInt::bits).max().unwrap_or(0);
        let floats = terms.iter().map(|(at, it)| (*at, scaled(it, bits as i64)));
        Self {
            axes,
            degree: terms.keys().map(|it| it[0]).max().unwrap_or(0),
            octaves: (OCTAVES[0] + bits / 2).min(OCTAVES[1]) as i32,
            terms: floats.collect(),
        }
    }

    /// Modes that seem to grow, from the peaks of the growth over the wavelength.
    pub fn candidates(&self) -> Vec<Mode> {
        let mut peaks = Vec::new();
        for leading in 0..self.axes {
            let profile = self.profile(leading);
            let is_peak = |at: &usize| {
                let near = &profile[at.saturating_sub(1)..(at + 2).min(profile.len())];
                near.iter().all(|it| it.root.re <= profile[*at].root.re)
            };
            let tops = (0..profile.len()).filter(is_peak);
            peaks.extend(tops.map(|at| self.maximise(profile[at], None)));
        }
        peaks.retain(|wave| wave.root.re > SIGNIFICANT * wave.root.norm_sqr().sqrt());
        peaks.sort_by(|a, b| b.root.re.total_cmp(&a.root.re));
        let modes = peaks.iter().map(|wave| Mode::default().with(wave.tangents));
        modes.take(MAX_CANDIDATES).collect()
    }

    /// For ever smaller tangents along one axis, the wave that grows most among those no shorter along the others.
    fn profile(&self, leading: usize) -> Vec<Wave> {
        let mut direction = [0.0; 3];
        direction[leading] = 1.0;
        let half_octaves = (2..2 * self.octaves).step_by(if self.axes == 1 { 1 } else { 2 });
        let waves = half_octaves.map(|half_octave| {
            let size = (-f64::from(half_octave) / 2.0).exp2();
            let mut best = self.wave(direction.map(|it| it * size));
            for axis in (0..self.axes).filter(|axis| *axis != leading) {
                // The steps of two axes may differ by orders of magnitude.
                let ratios = (0..self.octaves).map(|octave| 0.5_f64.powi(octave));
                for ratio in ratios.flat_map(|it| [it, -it]) {
                    self.try_tangent(&mut best, axis, ratio * size);
                }
            }
            best = self.maximise(best, Some(leading));
            direction = best.tangents.map(|it| (it / size).clamp(-1.0, 1.0));
            best
        });
        waves.collect()
    }

    /// Scales each tangent but the one held by ever smaller factors, while the growth rises.
    fn maximise(&self, mut wave: Wave, held: Option<usize>) -> Wave {
        for level in 1..=16 {
            let factor = 1.0 + 0.5_f64.powi(level);
            for axis in (0..self.axes).filter(|axis| Some(*axis) != held) {
                for factor in [factor, 1.0 / factor, factor, 1.0 / factor] {
                    let tangent = wave.tangents[axis] * factor;
                    self.try_tangent(&mut wave, axis, tangent);
                }
            }
        }
        wave
    }

    fn try_tangent(&self, wave: &mut Wave, axis: usize, tangent: f64) {
        let mut tangents = wave.tangents;
        tangents[axis] = tangent;
        let moved = self.wave(tangents);
        if moved.root.re > wave.root.re {
            *wave = moved;
        }
    }

    fn wave(&self, tangents: [f64; 3]) -> Wave {
        let mut coefficients = vec![Complex64::ZERO; self.degree + 1];
        for ([power, phases @ ..], coefficient) in &self.terms {
            let powers = phases.iter().zip(tangents);
            let size = powers.fold(*coefficient, |size, (n, it)| size * it.powi(*n as i32));
            let [re, im] = [[size, 0.0], [0.0, size], [-size, 0.0], [0.0, -size]]
                [phases.iter().sum::<usize>() % 4];
            coefficients[*power] += Complex64::new(re, im);
        }
        let finite = roots(&coefficients).into_iter().filter(|it| it.is_finite());
        let root = finite.max_by(|a, b| a.re.total_cmp(&b.re));
        Wave {
            tangents,
            root: root.unwrap_or(Complex64::from(f64::MIN)),
        }
    }
}
