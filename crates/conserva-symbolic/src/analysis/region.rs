//! Numbers for the von Neumann analysis: the largest stable time step, and the growth over a plane of values.

use std::f64::consts::PI;

use conserva_calculus::{Graph, Id, Node, Tape};
use conserva_protocol::StableRegion;
use num_complex::Complex64;

const SAMPLES: usize = 56;

/// Angles from 0 to π, by the number of space axes; odd, so that π/2 is among them.
const ANGLES: [usize; 4] = [1, 17, 5, 3];

/// The finer sampling of angles for the step limit, as a multiple of the intervals above.
const REFINEMENT: usize = 8;

/// Double roots on the circle move by the square root of round-off.
const ROOT_TOLERANCE: f64 = 1e-5;

const RESOLVED_RATIO: f64 = 1e3;

/// The growth reported where it is infinite or has no value.
const UNBOUNDED: f64 = 1e9;

/// Time steps from 2⁻ⁿ to 2ⁿ are tried.
const OCTAVES: i32 = 30;

struct Symbol {
    /// The variables of the tape: constants, and then the angles.
    slots: Vec<Id>,
    values: Vec<f64>,
    angles: usize,
    /// For each factor the real and imaginary parts of its coefficients, and then the conditions.
    tape: Tape<f64>,
    lengths: Vec<usize>,
    has_conditions: bool,
}

/// The values that were used, the step limit at those, and the region.
pub type Survey = (Vec<(String, f64)>, Option<f64>, StableRegion);

pub fn survey(
    graph: &mut Graph,
    angles: &[usize],
    factors: Vec<Vec<Id>>,
    conditions: Option<Vec<Id>>,
    given: &[(String, f64)],
) -> Survey {
    let scheme = graph.scheme();
    let mut roots = [factors.concat(), conditions.clone().unwrap_or_default()].concat();
    // A value of an arbitrary function on the background is one more constant.
    let mut functions = graph.reachable_through(&roots, |node| {
        if matches!(node, Node::Apply { .. }) {
            Vec::new()
        } else {
            node.operands()
        }
    });
    functions.retain(|id| matches!(graph[*id], Node::Apply { .. }));
    let stand_ins: Vec<(Id, Id)> = functions
        .into_iter()
        .enumerate()
        .map(|(index, id)| (id, graph.insert(Node::Argument(index))))
        .collect();
    roots
        .iter_mut()
        .for_each(|root| *root = graph.substitute(*root, &stand_ins));
    let tape = Tape::new(graph, &roots);
    let mut slots: Vec<Id> = (0..scheme.axes.len())
        .map(|axis| graph.step(axis))
        .collect();
    slots.extend(
        tape.variables()
            .iter()
            .filter(|id| matches!(graph[**id], Node::Param(index) if !angles.contains(&index))),
    );
    let constants: Vec<Id> = slots
        .iter()
        .copied()
        .chain(stand_ins.iter().map(|pair| pair.0))
        .collect();
    let mut named: Vec<(String, f64)> = constants
        .iter()
        .map(|constant| value_of(graph, *constant, given))
        .collect();
    slots.extend(stand_ins.iter().map(|pair| pair.1));
    let mut values: Vec<f64> = named.iter().map(|(_, value)| *value).collect();
    slots.extend(angles.iter().map(|angle| graph.insert(Node::Param(*angle))));
    values.resize(slots.len(), 0.0);
    let lengths = factors.iter().map(Vec::len).collect();
    let mut symbol = Symbol {
        slots,
        values,
        angles: angles.len(),
        tape,
        lengths,
        has_conditions: conditions.is_some(),
    };
    let limit = symbol.step_limit();
    // The second axis of the plot is the first space step, or without one the first parameter.
    let (name, value) = named
        .get(1)
        .cloned()
        .unwrap_or_else(|| (String::new(), 1.0));
    // The two axes are sampled out of phase, so that no sample sits on a straight limit.
    let samples = |scale: f64, phase: f64| {
        (1..=SAMPLES)
            .map(|index| 2.0 * scale * (index as f64 - phase) / SAMPLES as f64)
            .collect::<Vec<_>>()
    };
    let horizontal = samples(
        limit.filter(|limit| *limit > 0.0).unwrap_or(named[0].1),
        0.0,
    );
    let vertical = samples(if value == 0.0 { 1.0 } else { value.abs() }, 0.5);
    let row = |second: &f64| {
        symbol.values[..named.len()]
            .iter_mut()
            .skip(1)
            .take(1)
            .for_each(|slot| *slot = *second);
        horizontal
            .iter()
            .map(|step| symbol.growth(*step, 1))
            .collect()
    };
    let growth = vertical.iter().map(row).collect();
    let step = named.remove(0).0;
    (
        named,
        limit,
        StableRegion {
            horizontal: (step, horizontal),
            vertical: (name, vertical),
            growth,
        },
    )
}

/// A constant's name, with the value given for it, its default, or 1.
fn value_of(graph: &mut Graph, constant: Id, given: &[(String, f64)]) -> (String, f64) {
    let scheme = graph.scheme();
    let name = scheme.show(&graph.to_expr(constant));
    let default = scheme
        .params
        .iter()
        .find(|param| param.name == name)
        .and_then(|param| param.default.as_ref())
        .map(|default| {
            let default = graph.flatten(default);
            Tape::<f64>::new(graph, &[default]).evaluate(&[])[0]
        });
    let value = given
        .iter()
        .rfind(|(own, _)| *own == name)
        .map(|(_, value)| *value)
        .or(default);
    (name, value.unwrap_or(1.0))
}

impl Symbol {
    /// The largest growth over the angles at this time step; at most 1 exactly if it is stable.
    fn growth(&mut self, step: f64, refinement: usize) -> f64 {
        self.values[0] = step;
        let intervals = (ANGLES[self.angles] - 1) * refinement;
        // Opposite angles give conjugate roots, so the first angle needs only half of its circle.
        let counts: Vec<usize> = (0..self.angles)
            .map(|axis| {
                if axis == 0 {
                    intervals + 1
                } else {
                    2 * intervals
                }
            })
            .collect();
        let (mut largest, mut is_stable) = (0.0_f64, true);
        for mut index in 0..counts.iter().product() {
            let first = self.values.len() - self.angles;
            for (angle, count) in self.values[first..].iter_mut().zip(&counts) {
                (*angle, index) = (
                    PI * (index % count) as f64 / intervals as f64,
                    index / count,
                );
            }
            let (radius, margin) = self.evaluate();
            largest = largest.max(radius);
            is_stable &= match margin {
                Some(margin) if margin != 0.0 => margin > 0.0,
                // On the edge of a condition, or without any, the roots decide.
                _ => radius <= 1.0 + ROOT_TOLERANCE || step > self.longest_resolved_step(),
            };
        }
        if is_stable {
            largest.min(1.0)
        } else {
            largest.clamp(1.0 + f64::EPSILON, UNBOUNDED)
        }
    }

    /// Beyond this time step the space steps are lost beside it, and computed roots are noise.
    fn longest_resolved_step(&self) -> f64 {
        RESOLVED_RATIO
            * self.values[1..=self.angles]
                .iter()
                .copied()
                .reduce(f64::min)
                .unwrap_or(1.0)
    }

    /// The largest modulus of a root, and by how much the tightest condition holds.
    fn evaluate(&mut self) -> (f64, Option<f64>) {
        let slot = |variable: &Id| {
            self.slots
                .iter()
                .position(|slot| slot == variable)
                .map_or(f64::NAN, |index| self.values[index])
        };
        let inputs: Vec<f64> = self.tape.variables().iter().map(slot).collect();
        let outputs = self.tape.evaluate(&inputs);
        let (mut rest, mut radius) = (&outputs[..], 0.0_f64);
        for length in &self.lengths {
            let coefficients: Vec<_> = rest[..*length]
                .chunks(2)
                .map(|parts| Complex64::new(parts[0], parts[1]))
                .collect();
            (radius, rest) = (radius.max(spectral_radius(&coefficients)), &rest[*length..]);
        }
        let margins = rest
            .iter()
            .map(|margin| if margin.is_nan() { -1.0 } else { *margin });
        (
            radius,
            self.has_conditions
                .then(|| margins.fold(f64::INFINITY, f64::min)),
        )
    }

    /// The end of the first interval of stable steps.
    fn step_limit(&mut self) -> Option<f64> {
        let refinement = if self.angles == 1 { REFINEMENT } else { 2 };
        let steps = (-2 * OCTAVES..=2 * OCTAVES)
            .map(|half_octaves| 2.0_f64.powf(f64::from(half_octaves) / 2.0));
        let (index, mut unstable) = steps
            .enumerate()
            .find(|(_, step)| self.growth(*step, refinement) > 1.0)?;
        if index == 0 {
            return Some(0.0);
        }
        let mut stable = unstable / 1.5;
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = (stable + unstable) / 2.0;
            *(if self.growth(middle, refinement) > 1.0 {
                &mut unstable
            } else {
                &mut stable
            }) = middle;
        }
        Some(stable)
    }
}

/// The largest modulus among the roots, for coefficients by rising powers.
fn spectral_radius(coefficients: &[Complex64]) -> f64 {
    let leading = coefficients[coefficients.len() - 1];
    let monic: Vec<Complex64> = coefficients
        .iter()
        .map(|coefficient| coefficient / leading)
        .collect();
    let roots = match monic[..] {
        [constant, _] => vec![constant],
        [constant, linear, _] => {
            let root = (linear * linear - 4.0 * constant).sqrt();
            vec![(root - linear) / 2.0, (root + linear) / 2.0]
        }
        _ => durand_kerner(&monic),
    };
    roots
        .iter()
        .map(|root| root.norm())
        .map(|radius| {
            if radius.is_finite() {
                radius
            } else {
                UNBOUNDED
            }
        })
        .fold(0.0, f64::max)
}

fn durand_kerner(monic: &[Complex64]) -> Vec<Complex64> {
    let mut roots: Vec<Complex64> = (1..monic.len())
        .map(|index| Complex64::new(0.4, 0.9).powu(index as u32))
        .collect();
    for _ in 0..200 {
        let mut largest_change = 0.0_f64;
        for index in 0..roots.len() {
            let root = roots[index];
            let value = monic
                .iter()
                .rev()
                .fold(Complex64::ZERO, |value, coefficient| {
                    value * root + coefficient
                });
            let change = (0..roots.len())
                .filter(|other| *other != index)
                .fold(value, |change, other| change / (root - roots[other]));
            roots[index] -= change;
            largest_change = largest_change.max(change.norm() / (1.0 + root.norm()));
        }
        if largest_change < 1e-10 {
            break;
        }
    }
    roots
}
