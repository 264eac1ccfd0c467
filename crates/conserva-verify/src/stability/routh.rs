//! Routh's test of whether one mode grows at one time step.
//!
//! With g = (1 + iy) / (1 − iy), no root has |g| > 1 exactly if no y lies below the real axis. Floats with error
//! bounds decide where they can, and whole numbers decide the rest.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use num_bigint::BigInt;
use num_complex::{Complex, Complex64};
use num_traits::Zero;

use super::amplification::{Amplification, Term, expansion, scaled};
use super::mode::Mode;
use super::sturm::{Ball, Chain, Entry};

/// A factor in w = iy. A slot holds the terms that differ only in their phases.
struct Factor {
    degree: usize,
    slots: Vec<Slot>,
    /// The terms by their phases.
    terms: Vec<([usize; 3], Vec<Member>)>,
    /// The lengths at which the Sturm chain ends for every mode.
    ends: Vec<usize>,
}

/// A term's slot, its coefficient, and that as a share of the slot's size.
type Member = (usize, BigInt, f64);

/// The terms of a factor with one power of w, one of the step and one function.
struct Slot {
    power: usize,
    step: usize,
    function: usize,
    /// The length of the longest coefficient.
    bits: i64,
    /// A bound on the round-off in their sum, as a share of 2^bits.
    error: f64,
}

impl Factor {
    fn new(terms: &[Term], widths: [usize; 3]) -> Self {
        let degree = terms.iter().map(|term| term.growth).max().unwrap_or(0);
        let expansions: Vec<_> = (0..=degree).map(|k| expansion(k, degree)).collect();
        let mut by_slot: BTreeMap<_, BTreeMap<_, BigInt>> = BTreeMap::new();
        for term in terms {
            for (power, count) in expansions[term.growth].iter().enumerate() {
                let slot = by_slot.entry((power, term.step, term.function));
                *slot.or_default().entry(term.phases).or_default() += count * &term.coefficient;
            }
        }
        let (mut slots, mut by_phases) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for ((power, step, function), mut members) in by_slot {
            members.retain(|_, coefficient| !coefficient.is_zero());
            let Some(bits) = members.values().map(|it| it.bits() as i64).max() else {
                continue;
            };
            // Each angle is off by a few units of round-off times its power, and each sum adds one.
            let roundings = members.len() + 16 * (1 + widths.iter().sum::<usize>());
            let mut size = 0.0;
            for (phases, coefficient) in members {
                let share = scaled(&coefficient, bits);
                size += share.abs();
                let term = (slots.len(), coefficient, share);
                by_phases.entry(phases).or_default().push(term);
            }
            slots.push(Slot {
                power,
                step,
                function,
                bits,
                error: size * roundings as f64 * f64::EPSILON,
            });
        }
        Self {
            degree: slots.last().map_or(0, |slot| slot.power),
            slots,
            terms: by_phases.into_iter().collect(),
            ends: Vec::new(),
        }
    }

    /// The chain of the coefficients of w by rising powers.
    fn chain<N: Entry>(coefficients: Vec<[N; 2]>) -> Option<Chain<N>> {
        let turned = coefficients.into_iter().enumerate().map(|(power, value)| {
            (0..power % 4).fold(value, |[x, y], _| [N::whole(0).minus(&y), x])
        });
        Chain::new(&turned.rev().collect::<Vec<_>>())
    }
}

/// What one time step makes of each slot: exactly, and for each factor in floats that include the slots' sizes.
struct Weights {
    exact: Vec<Vec<BigInt>>,
    floats: Vec<Vec<f64>>,
}

/// An amplification polynomial, ready for the test.
pub struct Routh<'a> {
    amplification: &'a Amplification,
    factors: Vec<Factor>,
    widths: [usize; 3],
    step_degree: usize,
    weights: RefCell<BTreeMap<u64, Option<Rc<Weights>>>>,
}

impl<'a> Routh<'a> {
    pub fn new(amplification: &'a Amplification) -> Self {
        let widths = amplification.widths();
        let factors = amplification.factors.iter();
        let mut routh = Self {
            amplification,
            factors: factors.map(|terms| Factor::new(terms, widths)).collect(),
            widths,
            step_degree: amplification.highest(|term| term.step),
            weights: RefCell::default(),
        };
        // A mode and a step of no special kind show where the chains end for all.
        let probe = routh.probe(Mode::default().with([-593.0, 211.0, 829.0].map(|p| p / 2048.0)));
        if let Some(weights) = routh.weights(40_507.0 / 131_072.0) {
            let ends: Vec<_> = (0..routh.factors.len())
                .map(|index| probe.exact(index, &weights).map(Chain::ends))
                .collect();
            for (factor, ends) in routh.factors.iter_mut().zip(ends) {
                factor.ends = ends.unwrap_or_default();
            }
        }
        routh
    }

    /// The binary logarithms of the steps at which two slots with different powers of the step balance.
    pub fn scales(&self) -> impl Iterator<Item = f64> {
        self.factors.iter().flat_map(|Factor { slots, .. }| {
            slots.iter().flat_map(move |low| {
                let higher = slots.iter().filter(move |high| high.step > low.step);
                higher
                    .map(move |high| (low.bits - high.bits) as f64 / (high.step - low.step) as f64)
            })
        })
    }

    pub fn has_value(&self, step: f64) -> bool {
        self.weights(step).is_some()
    }

    fn weights(&self, step: f64) -> Option<Rc<Weights>> {
        let compute = || {
            let exact = self.amplification.weights(step, self.step_degree)?;
            let weight = |slot: &Slot| &exact[slot.step][slot.function];
            let floats = self.factors.iter().map(|Factor { slots, .. }| {
                let sizes = slots.iter().map(|it| it.bits + weight(it).bits() as i64);
                let largest = sizes.max().unwrap_or(0);
                let share = |slot: &Slot| scaled(weight(slot), largest - slot.bits);
                slots.iter().map(share).collect()
            });
            let floats = floats.collect();
            Some(Rc::new(Weights { exact, floats }))
        };
        let mut known = self.weights.borrow_mut();
        known.entry(step.to_bits()).or_insert_with(compute).clone()
    }

    pub fn probe(&self, mode: Mode) -> Probe<'_> {
        let angles = mode.angles();
        let sums = self.factors.iter().map(|factor| {
            let mut sums = vec![Complex64::ZERO; factor.slots.len()];
            for (phases, terms) in &factor.terms {
                let turned = |axis: usize| phases[axis] as f64 * angles[axis];
                let (sine, cosine) = (turned(0) + turned(1) + turned(2)).sin_cos();
                for (slot, _, share) in terms {
                    sums[*slot].re += share * cosine;
                    sums[*slot].im += share * sine;
                }
            }
            sums
        });
        Probe {
            routh: self,
            mode,
            floats: sums.collect(),
            exact: vec![OnceCell::new(); self.factors.len()],
        }
    }
}

/// One mode, ready for any time step: for each factor, the sum of each slot.
pub struct Probe<'a> {
    routh: &'a Routh<'a>,
    mode: Mode,
    floats: Vec<Vec<Complex64>>,
    exact: Vec<OnceCell<Vec<Complex<BigInt>>>>,
}

impl Probe<'_> {
    /// Whether the mode grows. It does not at a step where the polynomial has no value.
    pub fn grows(&self, step: f64) -> bool {
        self.routh.weights(step).is_some_and(|weights| {
            (0..self.floats.len()).any(|index| {
                let exactly = || self.exact(index, &weights)?.has_root_below(&[]);
                self.in_floats(index, &weights).or_else(exactly) == Some(true)
            })
        })
    }

    /// Whether floats alone show that the mode grows.
    pub fn plainly_grows(&self, step: f64) -> bool {
        self.routh.weights(step).is_some_and(|weights| {
            (0..self.floats.len()).any(|index| self.in_floats(index, &weights) == Some(true))
        })
    }

    fn in_floats(&self, index: usize, weights: &Weights) -> Option<bool> {
        let factor = &self.routh.factors[index];
        let mut coefficients = vec![[Ball::whole(0); 2]; factor.degree + 1];
        let parts = self.floats[index].iter().zip(&weights.floats[index]);
        for (slot, (sum, weight)) in factor.slots.iter().zip(parts) {
            for (total, part) in coefficients[slot.power].iter_mut().zip([sum.re, sum.im]) {
                let error = total.radius + weight.abs() * slot.error;
                *total = Ball::rounded(total.middle + weight * part, error);
            }
        }
        Factor::chain(coefficients)?.has_root_below(&factor.ends)
    }

    fn exact(&self, index: usize, weights: &Weights) -> Option<Chain<BigInt>> {
        let factor = &self.routh.factors[index];
        let sums = self.exact[index].get_or_init(|| {
            let [x, y, z] = self.mode.exact_powers(self.routh.widths);
            let mut sums = vec![Complex::<BigInt>::zero(); factor.slots.len()];
            for line in factor.terms.chunk_by(|a, b| a.0[..2] == b.0[..2]) {
                let common = &x[line[0].0[0]] * &y[line[0].0[1]];
                for (phases, terms) in line {
                    let phase = &common * &z[phases[2]];
                    for (slot, coefficient, _) in terms {
                        sums[*slot].re += coefficient * &phase.re;
                        sums[*slot].im += coefficient * &phase.im;
                    }
                }
            }
            sums
        });
        let mut coefficients = vec![[BigInt::ZERO; 2]; factor.degree + 1];
        for (slot, sum) in factor.slots.iter().zip(sums) {
            let weight = &weights.exact[slot.step][slot.function];
            coefficients[slot.power][0] += weight * &sum.re;
            coefficients[slot.power][1] += weight * &sum.im;
        }
        Factor::chain(coefficients)
    }
}
