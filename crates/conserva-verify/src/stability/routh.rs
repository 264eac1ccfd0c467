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
use super::sturm::{Chain, Entry, FloatBall};

/// A factor in w = iy. A group holds the terms that differ only in their phases.
struct Factor {
    degree: usize,
    groups: Vec<Group>,
    /// The terms by their phases.
    terms: Vec<([usize; 3], Vec<Member>)>,
    /// The lengths at which the Sturm chain ends for every mode.
    ends: Vec<usize>,
}

/// A term's group, its coefficient, and that relative to the group's size.
type Member = (usize, BigInt, f64);

/// The terms of a factor with one power of w, one of the step and one function.
struct Group {
    power: usize,
    step: usize,
    function: usize,
    /// The length of the longest coefficient.
    bits: i64,
    /// A bound on the round-off in their sum, relative to 2^bits.
    error: f64,
}

impl Factor {
    fn new(terms: &[Term], widths: [usize; 3]) -> Self {
        let degree = terms.iter().map(|term| term.growth).max().unwrap_or(0);
        let expansions: Vec<_> = (0..=degree).map(|k| expansion(k, degree)).collect();
        let mut by_group: BTreeMap<_, BTreeMap<_, BigInt>> = BTreeMap::new();
        for term in terms {
            for (power, count) in expansions[term.growth].iter().enumerate() {
                let group = by_group.entry((power, term.step, term.function));
                *group.or_default().entry(term.phases).or_default() += count * &term.coefficient;
            }
        }
        let (mut groups, mut by_phases) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for ((power, step, function), mut members) in by_group {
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
                let term = (groups.len(), coefficient, share);
                by_phases.entry(phases).or_default().push(term);
            }
            groups.push(Group {
                power,
                step,
                function,
                bits,
                error: size * roundings as f64 * f64::EPSILON,
            });
        }
        Self {
            degree: groups.last().map_or(0, |group| group.power),
            groups,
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

/// What one time step makes of each group: exactly, and for each factor in floats that include the groups' sizes.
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
        let test = routh.for_mode(Mode::default().with([-593.0, 211.0, 829.0].map(|p| p / 2048.0)));
        if let Some(weights) = routh.weights(40_507.0 / 131_072.0) {
            let ends: Vec<_> = (0..routh.factors.len())
                .map(|index| test.exact(index, &weights).map(Chain::ends))
                .collect();
            for (factor, ends) in routh.factors.iter_mut().zip(ends) {
                factor.ends = ends.unwrap_or_default();
            }
        }
        routh
    }

    /// The binary logarithms of the steps at which two groups with different powers of the step balance.
    pub fn scales(&self) -> impl Iterator<Item = f64> {
        self.factors.iter().flat_map(|Factor { groups, .. }| {
            groups.iter().flat_map(move |low| {
                let higher = groups.iter().filter(move |high| high.step > low.step);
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
            let weight = |group: &Group| &exact[group.step][group.function];
            let floats = self.factors.iter().map(|Factor { groups, .. }| {
                let sizes = groups.iter().map(|it| it.bits + weight(it).bits() as i64);
                let largest = sizes.max().unwrap_or(0);
                let share = |group: &Group| scaled(weight(group), largest - group.bits);
                groups.iter().map(share).collect()
            });
            let floats = floats.collect();
            Some(Rc::new(Weights { exact, floats }))
        };
        let mut known = self.weights.borrow_mut();
        known.entry(step.to_bits()).or_insert_with(compute).clone()
    }

    pub fn for_mode(&self, mode: Mode) -> ModeTest<'_> {
        let angles = mode.angles();
        let sums = self.factors.iter().map(|factor| {
            let mut sums = vec![Complex64::ZERO; factor.groups.len()];
            for (phases, terms) in &factor.terms {
                let turned = |axis: usize| phases[axis] as f64 * angles[axis];
                let (sine, cosine) = (turned(0) + turned(1) + turned(2)).sin_cos();
                for (group, _, share) in terms {
                    sums[*group].re += share * cosine;
                    sums[*group].im += share * sine;
                }
            }
            sums
        });
        ModeTest {
            routh: self,
            mode,
            floats: sums.collect(),
            exact: vec![OnceCell::new(); self.factors.len()],
        }
    }
}

/// One mode, ready for any time step: for each factor, the sum of each group.
pub struct ModeTest<'a> {
    routh: &'a Routh<'a>,
    mode: Mode,
    floats: Vec<Vec<Complex64>>,
    exact: Vec<OnceCell<Vec<Complex<BigInt>>>>,
}

impl ModeTest<'_> {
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
    pub fn grows_in_floats(&self, step: f64) -> bool {
        self.routh.weights(step).is_some_and(|weights| {
            (0..self.floats.len()).any(|index| self.in_floats(index, &weights) == Some(true))
        })
    }

    fn in_floats(&self, index: usize, weights: &Weights) -> Option<bool> {
        let factor = &self.routh.factors[index];
        let mut coefficients = vec![[FloatBall::whole(0); 2]; factor.degree + 1];
        let parts = self.floats[index].iter().zip(&weights.floats[index]);
        for (group, (sum, weight)) in factor.groups.iter().zip(parts) {
            for (total, part) in coefficients[group.power].iter_mut().zip([sum.re, sum.im]) {
                let error = total.radius + weight.abs() * group.error;
                *total = FloatBall::rounded(total.middle + weight * part, error);
            }
        }
        Factor::chain(coefficients)?.has_root_below(&factor.ends)
    }

    fn exact(&self, index: usize, weights: &Weights) -> Option<Chain<BigInt>> {
        let factor = &self.routh.factors[index];
        let sums = self.exact[index].get_or_init(|| {
            let [x, y, z] = self.mode.exact_powers(self.routh.widths);
            let mut sums = vec![Complex::<BigInt>::zero(); factor.groups.len()];
            for line in factor.terms.chunk_by(|a, b| a.0[..2] == b.0[..2]) {
                let common = &x[line[0].0[0]] * &y[line[0].0[1]];
                for (phases, terms) in line {
                    let phase = &common * &z[phases[2]];
                    for (group, coefficient, _) in terms {
                        sums[*group].re += coefficient * &phase.re;
                        sums[*group].im += coefficient * &phase.im;
                    }
                }
            }
            sums
        });
        let mut coefficients = vec![[BigInt::ZERO; 2]; factor.degree + 1];
        for (group, sum) in factor.groups.iter().zip(sums) {
            let weight = &weights.exact[group.step][group.function];
            coefficients[group.power][0] += weight * &sum.re;
            coefficients[group.power][1] += weight * &sum.im;
        }
        Factor::chain(coefficients)
    }
}
