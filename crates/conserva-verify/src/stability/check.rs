//! Looks at one time step by methods that the search does not use: it computes the roots, maximises their modulus
//! over the angles, and settles each candidate mode by the Schur–Cohn test in whole numbers.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

use fastrand::Rng;
use num_bigint::BigInt;
use num_complex::{Complex, Complex64};
use num_traits::{Signed, Zero};

use super::amplification::{Amplification, scaled};
use super::long_waves::LongWaves;
use super::mode::{Mode, distance, tuples};
use super::roots::roots;

/// Random angles, by the number of axes.
const SAMPLES: [usize; 4] = [0, 200, 800, 2_400];

/// The modulus is maximised from this many of them, this many radians apart.
const STARTS: usize = 10;
const APART: f64 = 0.7;

/// The most moves from one start.
const MOVES: usize = 80;

/// Random long waves, whose growth is too weak for floats.
const LONG_WAVES: usize = 12;

/// The coefficients of a factor by rising powers of g. Each is a list of terms: phases, number, and that as a float.
type Factor = Vec<Vec<([usize; 3], BigInt, f64)>>;

/// The amplification polynomial at one time step.
pub struct Spectrum<'a> {
    amplification: &'a Amplification,
    factors: Vec<Factor>,
}

impl<'a> Spectrum<'a> {
    /// `None` if the polynomial has no value at this step.
    pub fn new(amplification: &'a Amplification, step: f64) -> Option<Self> {
        let weights = amplification.weights(step, amplification.highest(|term| term.step))?;
        let factors = amplification.factors.iter().map(|terms| {
            let mut sums: BTreeMap<_, BigInt> = BTreeMap::new();
            for term in terms {
                *sums.entry((term.growth, term.phases)).or_default() +=
                    &term.coefficient * &weights[term.step][term.function];
            }
            let bits = sums.values().map(BigInt::bits).max().unwrap_or(0);
            let mut factor = Factor::new();
            for ((growth, phases), sum) in sums {
                let float = scaled(&sum, bits as i64);
                factor.resize(growth + 1, Vec::new());
                factor[growth].push((phases, sum, float));
            }
            factor
        });
        Some(Self {
            amplification,
            factors: factors.collect(),
        })
    }

    /// The largest modulus of a root, to round-off.
    pub fn radius(&self, [x, y, z]: [f64; 3]) -> f64 {
        let coefficient = |terms: &Vec<([usize; 3], BigInt, f64)>| {
            let values = terms.iter().map(|([i, j, k], _, float)| {
                let (sine, cosine) = (*i as f64 * x + *j as f64 * y + *k as f64 * z).sin_cos();
                Complex64::new(float * cosine, float * sine)
            });
            values.sum()
        };
        let radii = self.factors.iter().map(|factor| {
            largest_modulus(&factor.iter().map(coefficient).collect::<Vec<Complex64>>())
        });
        radii.fold(0.0, f64::max)
    }

    /// Whether a mode certainly grows: by more than the rounding of irrational numbers can explain.
    pub fn grows(&self, mode: &Mode) -> bool {
        let [x, y, z] = mode.exact_powers(self.amplification.widths());
        let radius = self.amplification.rounding.map(|bits| {
            let below = BigInt::from(1) << (bits * 2 / 5);
            (&below + 1_u8, below)
        });
        self.factors.iter().any(|factor| {
            let coefficients = factor.iter().enumerate().map(|(power, terms)| {
                let values = terms
                    .iter()
                    .map(|([i, j, k], number, _)| &x[*i] * &y[*j] * &z[*k] * number);
                let sum: Complex<BigInt> = values.sum();
                radius.iter().fold(sum, |sum, (above, below)| {
                    sum * above.pow(power as u32) * below.pow((factor.len() - 1 - power) as u32)
                })
            });
            has_root_outside(coefficients.collect())
        })
    }

    /// A mode that certainly grows, if one is found among the peaks of the modulus and some long waves.
    pub fn growing_mode(&self) -> Option<Mode> {
        let (axes, mut rng) = (self.amplification.axes, Rng::with_seed(1));
        let mut random = |reach: f64| {
            [0, 1, 2].map(|axis| {
                if axis < axes {
                    reach * (rng.f64() - 0.5)
                } else {
                    0.0
                }
            })
        };
        let mut samples = tuples(axes, &[0.0, FRAC_PI_2, PI, -FRAC_PI_2]);
        samples.extend((0..SAMPLES[axes]).map(|_| random(TAU)));
        let mut samples: Vec<_> = samples.iter().map(|it| (self.radius(*it), *it)).collect();
        samples.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut starts: Vec<[f64; 3]> = Vec::new();
        for (_, angles) in samples {
            if starts.len() < STARTS && starts.iter().all(|it| distance(*it, angles) > APART) {
                starts.push(angles);
            }
        }
        let peaks = starts.into_iter().map(|angles| self.maximise(angles));
        let candidates = peaks.chain((0..LONG_WAVES).map(|_| random(0.01)));
        let long = self.factors.iter().flat_map(|factor| {
            let terms = factor.iter().enumerate().flat_map(|(power, terms)| {
                terms
                    .iter()
                    .map(move |([i, j, k], number, _)| ([power, *i, *j, *k], number.clone()))
            });
            LongWaves::new(axes, terms.collect()).candidates()
        });
        candidates
            .map(Mode::near)
            .chain(long)
            .find(|mode| self.grows(mode))
    }

    fn maximise(&self, mut angles: [f64; 3]) -> [f64; 3] {
        let (mut height, mut stride) = (self.radius(angles), 0.25);
        for _ in 0..MOVES {
            let start = height;
            for (axis, sign) in (0..self.amplification.axes).flat_map(|it| [(it, 1.0), (it, -1.0)])
            {
                let mut moved = angles;
                moved[axis] += sign * stride;
                let radius = self.radius(moved);
                if radius > height {
                    (angles, height) = (moved, radius);
                }
            }
            stride /= if height > start { 1.0 } else { 2.0 };
            if stride < 1e-5 {
                break;
            }
        }
        angles
    }
}

/// Whether a root lies outside the closed unit disc, for coefficients by rising powers.
fn has_root_outside(mut polynomial: Vec<Complex<BigInt>>) -> bool {
    // From the third round on, all coefficients share the leading one of two rounds before.
    let mut leading: Vec<BigInt> = Vec::new();
    while polynomial.len() > 1 {
        let degree = polynomial.len() - 1;
        let (first, last) = (&polynomial[0], polynomial[degree].conj());
        let mut lower: Vec<_> = (1..=degree)
            .map(|k| &last * &polynomial[k] - first * polynomial[degree - k].conj())
            .collect();
        if lower.iter().all(Zero::is_zero) {
            // The roots are symmetric about the circle, so they lie on it exactly if those of p' lie in the disc.
            lower = (1..=degree)
                .map(|k| &polynomial[k] * BigInt::from(k))
                .collect();
            leading.clear();
        } else if lower[degree - 1].re.is_positive() {
            if let [.., divisor, _] = &leading[..] {
                lower = lower.iter().map(|entry| entry / divisor).collect();
            }
            leading.push(lower[degree - 1].re.clone());
        } else {
            return true;
        }
        polynomial = lower;
    }
    false
}

/// The largest modulus of a root, for coefficients by rising powers.
fn largest_modulus(coefficients: &[Complex64]) -> f64 {
    let moduli = roots(coefficients)
        .into_iter()
        .map(|it| it.norm_sqr().sqrt());
    moduli.fold(0.0, |largest, it| {
        if it.is_nan() {
            f64::INFINITY
        } else {
            it.max(largest)
        }
    })
}
