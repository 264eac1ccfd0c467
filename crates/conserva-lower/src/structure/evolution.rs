//! How each equation advances its field: how many initial data it needs, and how accurate they have to be.

use conserva_calculus::{Graph, Id};
use conserva_kernel::Evolution;
use num_traits::ToPrimitive;

use super::linearization::{Derivatives, Linearization, Steps, by_layer, generic, typical_params};

/// The highest order of accuracy to which the first layers are computed.
const MAX_ACCURACY: usize = 7;
/// The order that is assumed of an equation such as `u' = f(t)`, which has no mode whose error could be measured.
const QUADRATURE_ACCURACY: usize = 4;

/// The evolution of each field, from its equation and the derivatives of each field in each equation.
pub(super) fn evolutions(
    graph: &mut Graph,
    equations: &[usize],
    derivatives: &[Vec<Derivatives>],
) -> Vec<Evolution> {
    let params = typical_params(graph);
    let mut evolutions = Vec::new();
    for (field, &equation) in equations.iter().enumerate() {
        let residual = graph.equation(equation);
        let layers = span(graph, residual, |own| own == field);
        // A longer recurrence that tends to no derivative needs every layer that it reads.
        let derivative = match derivatives[equation][field].time {
            0 if layers > 1 => layers,
            order => order,
        };
        let accuracy = if derivative > 0 && span(graph, residual, |_| true) > 1 {
            accuracy(graph, &Linearization::new(graph, &params, residual))
        } else {
            0
        };
        evolutions.push(Evolution {
            derivative,
            accuracy,
        });
    }
    // A field without a time derivative enters the equations of the others, so its first layers must be as accurate.
    let highest = evolutions.iter().map(|it| it.accuracy).max().unwrap_or(0);
    for evolution in evolutions.iter_mut().filter(|it| it.derivative == 0) {
        evolution.accuracy = highest;
    }
    evolutions
}

/// The steps from the oldest to the newest layer that a residual reads of some fields.
fn span(graph: &Graph, residual: Id, counts: impl Fn(usize) -> bool) -> usize {
    let values = graph.grid_values(&[residual]);
    let counted = values.iter().filter(|value| counts(value.field));
    let layers = counted.map(|value| value.shift[0]);
    let ends = layers.clone().min().zip(layers.max());
    ends.map_or(0, |(oldest, newest)| oldest.abs_diff(newest) as usize)
}

/// The order at which the growth rate of a mode converges as the time step is halved. All fields follow that one
/// mode, which turns an equation of a system into a scalar test equation of the same method.
fn accuracy(graph: &Graph, linearization: &Linearization) -> usize {
    let scheme = graph.scheme();
    let exponent = |step: f64, guess: [f64; 2]| {
        let mut terms = Vec::new();
        let steps = Steps {
            time: step,
            space: 1.0,
        };
        for (field, layers) in by_layer(&linearization.coefficients(steps), 1.5) {
            let at = scheme.fields[field].at[0].to_f64().unwrap_or(0.0);
            let term = |(layer, value)| (f64::from(layer) + at, value * (1.0 + generic(field)));
            terms.extend(layers.into_iter().map(term));
        }
        root(&terms, guess)
    };
    // Finds a step in which the mode changes enough for the error to stand out from round-off.
    let mut step = 1e-9;
    while step < 1e9 {
        let coarse = exponent(step, [0.05, 0.08]);
        let size = coarse[0].hypot(coarse[1]);
        if size < 0.15 {
            step *= if size < 1e-4 { 256.0 } else { 2.0 };
            continue;
        }
        let [middle, fine] = [2.0, 4.0].map(|parts| {
            exponent(step / parts, coarse.map(|part| part / parts)).map(|part| part * parts)
        });
        let distance = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]);
        if distance(coarse, middle) < 1e-11 {
            return MAX_ACCURACY;
        }
        let order = (distance(coarse, middle) / distance(middle, fine)).log2();
        return (order.round() as usize).min(MAX_ACCURACY);
    }
    QUADRATURE_ACCURACY
}

/// A complex root `x` of the sum of `weight * exp(time * x)`, by Newton's method.
fn root(terms: &[(f64, f64)], [mut re, mut im]: [f64; 2]) -> [f64; 2] {
    let middle = terms.iter().map(|(time, _)| time).sum::<f64>() / terms.len() as f64;
    for _ in 0..40 {
        let ([mut a, mut b], [mut c, mut d]) = ([0.0; 2], [0.0; 2]);
        for (time, weight) in terms {
            let time = time - middle;
            let (size, (sin, cos)) = (weight * (time * re).exp(), (time * im).sin_cos());
            [a, b] = [a + size * cos, b + size * sin];
            [c, d] = [c + time * size * cos, d + time * size * sin];
        }
        let norm = c * c + d * d;
        if norm > 0.0 {
            [re, im] = [re - (a * c + b * d) / norm, im - (b * c - a * d) / norm];
        }
    }
    [re, im]
}
