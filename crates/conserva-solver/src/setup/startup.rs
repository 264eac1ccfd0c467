//! Finds the layers that a scheme reads before its start time, or between whole steps.
//!
//! With `m` such layers, they must lie on the polynomial in time through the initial value, its rate if that is given,
//! and the first `m` layers that the scheme computes from them. For a three-layer scheme this is the usual start
//! `u[1] - u[-1] = 2 tau rate`, or `u[1] + u[-1] = 2 u` without a rate. It needs nothing but trial steps.
//!
//! A polynomial through `k` computed layers keeps the order `k + 1`, so a scheme of higher order takes more than `m`.

use conserva_kernel::Evolution;

use super::defined::Constrained;
use crate::error::refuse;
use crate::newton::Anderson;
use crate::{Field, Ranks, SetupError, Stepper};

const MAX_TRIALS: usize = 40;
/// The layers count as found when their defect has fallen by this factor; the rest is far below the scheme's error.
const ENOUGH: f64 = 1e-4;

/// A field's data at the start time.
pub(super) struct StartData {
    pub field: usize,
    pub value: Vec<f64>,
    pub rate: Option<Vec<f64>>,
    pub evolution: Evolution,
}

/// The polynomial in time on which a field's missing layers must lie. Times count in steps from the start.
struct Polynomial {
    data: StartData,
    /// The age and the time of each missing layer.
    missing: Vec<(usize, f64)>,
    /// The step that computes each layer of the polynomial, and that layer's time.
    computed: Vec<(u64, f64)>,
    /// The time of the newest layer.
    time: f64,
    /// A power of two near its values, which makes the fields comparable.
    scale: f64,
}

struct Search<'a> {
    stepper: &'a mut Stepper,
    polynomials: Vec<Polynomial>,
    /// The layers of every field before the first trial.
    given: Vec<(String, Vec<Vec<f64>>)>,
    constrained: Constrained,
}

pub(super) fn find_layers(
    stepper: &mut Stepper,
    data: Vec<StartData>,
    constrained: Constrained,
) -> Result<(), SetupError> {
    if data.is_empty() {
        return Ok(());
    }
    let polynomials = data.into_iter().map(|it| Polynomial::new(stepper, it));
    let mut search = Search {
        polynomials: polynomials.collect(),
        given: stepper.state().fields,
        constrained,
        stepper,
    };
    let guess = search.first_guess();
    search.check_orders(&guess)?;
    let mut raised = false;
    for polynomial in &mut search.polynomials {
        polynomial.computed = polynomial.accurate_nodes();
        raised |= polynomial.computed != polynomial.plain_nodes();
    }
    if raised && let Ok(layers) = search.solve(guess.clone()) {
        return search.reset(&layers);
    }
    // Data that are not smooth may allow no more than the plain start, and have no order to keep.
    for polynomial in &mut search.polynomials {
        polynomial.computed = polynomial.plain_nodes();
    }
    let layers = search.solve(guess)?;
    search.reset(&layers)
}

/// The maximum norm.
fn largest(ranks: &Ranks, values: &[f64]) -> f64 {
    let mut most = [values.iter().map(|value| value.abs()).fold(0.0, f64::max)];
    ranks.reduce(&mut most, f64::max);
    most[0]
}

/// Whether the median of the values of all ranks lies within 0.2 of `centre`.
fn has_median_near(ranks: &Ranks, values: &[f64], centre: f64) -> bool {
    let is_near = |value: &&f64| (*value - centre).abs() < 0.2;
    let is_below = |value: &&f64| !is_near(value) && value.total_cmp(&centre).is_lt();
    let (near, below) = (
        values.iter().filter(is_near),
        values.iter().filter(is_below),
    );
    let mut counts = [values.len(), near.count(), below.count()].map(|it| it as f64);
    ranks.sum(&mut counts);
    let [all, near, below] = counts;
    (below..below + near).contains(&(all / 2.0).floor())
}

/// The first steps of a field whose newest layer is at `time`, with the times that they reach, but for the start time.
fn nodes(time: f64, count: usize) -> Vec<(u64, f64)> {
    let steps = (1..).map(|step| (step, time + step as f64));
    steps.filter(|node| node.1 != 0.0).take(count).collect()
}

impl Polynomial {
    fn new(stepper: &Stepper, data: StartData) -> Self {
        let field = &stepper.system.problem.schedule.fields[data.field];
        let missing: Vec<_> = (0..field.depth)
            .map(|age| (age, field.time - age as f64))
            .filter(|it| it.1 != 0.0)
            .collect();
        let largest = |values: &[f64]| largest(&stepper.system.problem.ranks, values);
        let size = largest(&data.value)
            .max(data.rate.as_deref().map_or(0.0, largest) * stepper.time_step());
        let scale = if size.is_normal() {
            size.log2().ceil().exp2()
        } else {
            1.0
        };
        Polynomial {
            computed: nodes(field.time, missing.len()),
            time: field.time,
            missing,
            scale,
            data,
        }
    }

    /// As many computed layers as are missing.
    fn plain_nodes(&self) -> Vec<(u64, f64)> {
        nodes(self.time, self.missing.len())
    }

    /// The computed layers that keep the scheme's order. If the first step computes the layer at the start time, that
    /// layer must equal the initial value instead.
    fn accurate_nodes(&self) -> Vec<(u64, f64)> {
        let evolution = self.data.evolution;
        if evolution.derivative == 1 && self.missing == [(0, -1.0)] {
            return vec![(1, 0.0)];
        }
        let for_order = evolution.accuracy.saturating_sub(1);
        nodes(self.time, self.missing.len().max(for_order))
    }

    /// Appends how far the missing layers lie from where the `computed` ones would put them.
    fn defect(&self, missing: &[f64], computed: &[Vec<f64>], step: f64, out: &mut Vec<f64>) {
        if self.computed == [(1, 0.0)] {
            let pairs = self.data.value.iter().zip(&computed[0]);
            return out.extend(pairs.map(|(given, reached)| 2.0 * (given - reached) / self.scale));
        }
        let start = out.len();
        self.extrapolate(computed, step, out);
        // Each further layer of the polynomial about doubles how fast the defect changes.
        let weight = 0.5f64.powi((self.computed.len() - self.missing.len()) as i32);
        for (defect, layer) in out[start..].iter_mut().zip(missing) {
            *defect = weight * (*defect - layer);
        }
    }

    /// The line through the initial value and rate, `time` steps on.
    fn line(&self, point: usize, time: f64, step: f64) -> f64 {
        let rate = self.data.rate.as_ref();
        self.data.value[point] + rate.map_or(0.0, |rate| rate[point] * time * step)
    }

    /// The polynomial at the missing layers, in units of the scale.
    fn extrapolate(&self, layers: &[Vec<f64>], step: f64, out: &mut Vec<f64>) {
        let contact = if self.data.rate.is_some() { 2 } else { 1 };
        for &(_, time) in &self.missing {
            // Lagrange's weights for the departure from the line, which vanishes at 0 to the order of contact.
            let weight = |&(_, node): &(u64, f64)| {
                let others = self.computed.iter().filter(|other| other.1 != node);
                others.fold((time / node).powi(contact), |weight, other| {
                    weight * (time - other.1) / (node - other.1)
                })
            };
            let weights: Vec<f64> = self.computed.iter().map(weight).collect();
            out.extend((0..self.data.value.len()).map(|point| {
                let terms = weights.iter().zip(layers).zip(&self.computed);
                let departure: f64 = terms
                    .map(|((weight, layer), node)| {
                        weight * (layer[point] - self.line(point, node.1, step))
                    })
                    .sum();
                (self.line(point, time, step) + departure) / self.scale
            }));
        }
    }
}

impl Search<'_> {
    /// All missing layers in one vector, each on its line.
    fn first_guess(&self) -> Vec<f64> {
        let mut layers = Vec::new();
        for polynomial in &self.polynomials {
            polynomial.extrapolate(&[], self.stepper.time_step(), &mut layers);
        }
        layers
    }

    /// The missing layers, by iteration from a guess.
    fn solve(&mut self, mut layers: Vec<f64>) -> Result<Vec<f64>, SetupError> {
        let ranks = self.stepper.system.problem.ranks.clone();
        let lengths =
            (self.polynomials.iter()).flat_map(|it| it.missing.iter().map(|_| it.data.value.len()));
        let mut anderson = Anderson::on_slabs(ranks.clone(), lengths.collect());
        let (mut best, mut least, mut stalled) = (layers.clone(), f64::INFINITY, 0);
        let mut enough = None;
        for _ in 0..MAX_TRIALS {
            let defect = self.defect(&layers)?;
            let size = largest(&ranks, &defect);
            enough.get_or_insert(ENOUGH * size + 1e-12);
            stalled = if size < least / 2.0 { 0 } else { stalled + 1 };
            if size < least {
                (best, least) = (layers.clone(), size);
            }
            if size <= 4.0 * f64::EPSILON || (stalled >= 3 && Some(least) <= enough) {
                break;
            }
            layers = anderson.next(&layers, defect);
        }
        if Some(least) > enough {
            refuse!(
                "the layers before the start time were not found; use a smaller time step, or give them as initial data"
            );
        }
        Ok(best)
    }

    /// Puts the stepper at the start time with these missing layers.
    fn reset(&mut self, mut layers: &[f64]) -> Result<(), SetupError> {
        for polynomial in &self.polynomials {
            for &(age, _) in &polynomial.missing {
                let layer = &mut self.given[polynomial.data.field].1[age];
                let (own, rest) = layers.split_at(layer.len());
                *layer = own.iter().map(|value| value * polynomial.scale).collect();
                layers = rest;
            }
        }
        let system = &mut self.stepper.system;
        system.set_steps(0);
        self.stepper.hints.hard = false;
        for (field, (_, layers)) in self.given.iter().enumerate() {
            for (age, layer) in layers.iter().enumerate() {
                system.load(field, age, layer)?;
            }
        }
        self.constrained.solve(self.stepper)
    }

    /// The layers that the polynomials pass through, computed from these missing ones.
    fn trial(&mut self, layers: &[f64]) -> Result<Vec<Vec<Vec<f64>>>, SetupError> {
        self.reset(layers)?;
        let mut computed = vec![Vec::new(); self.polynomials.len()];
        let nodes = self.polynomials.iter().flat_map(|it| &it.computed);
        for step in 1..=nodes.map(|(step, _)| *step).max().unwrap_or(0) {
            if let Err(error) = self.stepper.step() {
                refuse!("while finding the layers before the start, {error}");
            }
            for (polynomial, computed) in self.polynomials.iter().zip(&mut computed) {
                if polynomial.computed.iter().any(|(own, _)| *own == step) {
                    computed
                        .push(Field::newest(&self.stepper.system, polynomial.data.field).to_vec());
                }
            }
        }
        Ok(computed)
    }

    /// How far the missing layers lie from the polynomials that they lead to.
    fn defect(&mut self, layers: &[f64]) -> Result<Vec<f64>, SetupError> {
        let (computed, mut defect) = (self.trial(layers)?, Vec::with_capacity(layers.len()));
        for (polynomial, computed) in self.polynomials.iter().zip(&computed) {
            let missing = &layers[defect.len()..];
            polynomial.defect(missing, computed, self.stepper.time_step(), &mut defect);
        }
        Ok(defect)
    }

    /// Perturbs each field's missing layers by a line in time. An equation of second order continues the line, so it
    /// needs a rate. One that reflects the line, as leapfrog does, cannot be fitted to a rate and needs none.
    fn check_orders(&mut self, layers: &[f64]) -> Result<(), SetupError> {
        const PERTURBATION: f64 = 1e-6;
        let (unperturbed, mut start) = (self.trial(layers)?, 0);
        for (index, unperturbed) in unperturbed.iter().enumerate() {
            let (polynomial, mut perturbed) = (&self.polynomials[index], layers.to_vec());
            let points = polynomial.data.value.len();
            for (_, time) in &polynomial.missing {
                for value in &mut perturbed[start..start + points] {
                    *value += PERTURBATION * time;
                }
                start += points;
            }
            let line = PERTURBATION * polynomial.computed[0].1 * polynomial.scale;
            // A constraint may admit no such perturbation.
            let Ok(moved) = self.trial(&perturbed) else {
                continue;
            };
            // A point that a boundary condition prescribes says nothing of the equation.
            let (problem, field) = (
                &self.stepper.system.problem,
                self.polynomials[index].data.field,
            );
            let (free, pairs) = (
                problem.free(field),
                moved[index][0].iter().zip(&unperturbed[0]),
            );
            let pairs = pairs
                .zip(problem.points(field).nodes())
                .filter(|it| free.contains(it.1));
            let ratios = Vec::from_iter(pairs.map(|((a, b), _)| (a - b) / line));
            let is_near =
                |centre| has_median_near(&self.stepper.system.problem.ranks, &ratios, centre);
            let data = &mut self.polynomials[index].data;
            if is_near(1.0) && data.rate.is_none() {
                return Err(SetupError::MissingRate(self.given[data.field].0.clone()));
            }
            if is_near(-1.0) && data.evolution.derivative < 2 {
                data.rate = None;
            }
        }
        Ok(())
    }
}
