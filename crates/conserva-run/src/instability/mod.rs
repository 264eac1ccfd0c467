//! Tells the growth of an unstable scheme from that of a solution.
//!
//! An instability is an oscillation of a few cells or a few steps that grows at a steady rate. A solution that the grid
//! resolves may grow as fast but does not oscillate so, and the ripples behind a shock oscillate but do not keep growing.

mod measures;

use serde::{Deserialize, Serialize};

use measures::{HALF_WAVE, extremes, largest_difference, oscillation_height, roughest_line};

use crate::slabs::Slabs;
use crate::{Profile, Warning};

/// The order of the differences that damp the smooth part of a profile, and keep its shortest waves.
const DIFFERENCE_ORDER: usize = 8;
/// The number of consecutive steps that are sampled after any measure has doubled.
const STEPS_AFTER_DOUBLING: u64 = 12;

/// Samples the fields of a run, until it finds an instability.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct InstabilityDetector {
    fields: Vec<FieldGrowth>,
    last_sample: u64,
    last_doubling: Option<u64>,
    found: Option<Instability>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Instability {
    field: String,
    time: f64,
    growth_per_step: f64,
}

impl InstabilityDetector {
    /// Whether to sample the fields after this step. It depends on the past alone, so a resumed run agrees.
    pub fn is_due(&self, step: u64, longest_gap: u64) -> bool {
        let follows_doubling = self
            .last_doubling
            .is_some_and(|last| step <= last + STEPS_AFTER_DOUBLING);
        let has_waited = step - self.last_sample >= (step / 4).min(longest_gap);
        self.found.is_none() && (follows_doubling || has_waited)
    }

    pub fn sample(&mut self, step: u64, profiles: Vec<Profile>, slabs: &Slabs) {
        self.fields
            .resize_with(profiles.len(), FieldGrowth::default);
        for (field, profile) in self.fields.iter_mut().zip(profiles) {
            if step != self.last_sample + 1 {
                field.recent.clear();
            }
            if !field.sample(step, &profile, slabs) {
                continue;
            }
            self.last_doubling = Some(step);
            if let Some(rate) = field
                .in_space
                .unstable_rate()
                .or(field.in_time.unstable_rate())
            {
                self.found = Some(Instability {
                    field: profile.name,
                    time: profile.time,
                    growth_per_step: rate.exp(),
                });
                break;
            }
        }
        self.last_sample = step;
    }

    pub fn warning(&self) -> Option<Warning> {
        self.found.as_ref().map(|found| Warning::Instability {
            field: found.field.clone(),
            time: found.time,
            growth_per_step: found.growth_per_step,
        })
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct FieldGrowth {
    /// The largest magnitude when that last doubled, or the least since.
    size: f64,
    in_space: Doublings,
    in_time: Doublings,
    /// A point at which the field is large.
    probe: usize,
    /// The field's values there in the last steps.
    recent: Vec<f64>,
}

impl FieldGrowth {
    /// Records the values at a step, and says whether any measure has doubled.
    fn sample(&mut self, step: u64, profile: &Profile, slabs: &Slabs) -> bool {
        let mut extremes = extremes(&profile.values);
        slabs.ranks.reduce(&mut extremes, f64::max);
        let (least, greatest) = (-extremes[0], extremes[1]);
        let size = greatest.max(-least);
        let has_grown = size > 2.0 * self.size;
        self.size = if has_grown { size } else { size.min(self.size) };

        self.record_probe(profile, size, slabs);
        let height = oscillation_height(&self.recent);
        // After a gap in the samples an oscillation takes some steps to show, so a height of zero is not recorded.
        let at_probe = Sample {
            step,
            norm: height,
            frequency: 1.0,
            height,
            relative_height: 1.0,
            range: size,
        };
        let in_time = height > 0.0 && self.in_time.record(at_probe, size);

        let mut values = roughest_line(profile, slabs);
        let (height, range) = (oscillation_height(&values), greatest - least);
        let norm = largest_difference(&mut values, DIFFERENCE_ORDER);
        let frequency = largest_difference(&mut values, 2) / norm;
        let sample = Sample {
            step,
            norm,
            frequency,
            height,
            relative_height: height / range,
            range,
        };
        self.in_space.record(sample, size) || in_time || has_grown
    }

    fn record_probe(&mut self, profile: &Profile, size: f64, slabs: &Slabs) {
        self.recent
            .extend(slabs.values_at(profile, [self.probe].into_iter()));
        if self.recent.iter().all(|value| value.abs() < size / 10.0) {
            let own = profile.values.iter().position(|value| value.abs() == size);
            let own = own.map_or(usize::MAX, |it| {
                it + profile.first_plane * profile.plane_size()
            });
            let mut all = slabs.ranks.gather(&[own]).into_iter();
            self.probe = all.find(|it| *it != usize::MAX).unwrap_or(0);
            self.recent = slabs.values_at(profile, [self.probe].into_iter());
        }
        if self.recent.len() > 3 * HALF_WAVE + 1 {
            self.recent.remove(0);
        }
    }
}

/// The shortest waves of a field at one step.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Sample {
    step: u64,
    /// The largest difference of order [`DIFFERENCE_ORDER`] in space, or the height of the oscillation in time.
    norm: f64,
    /// `sin²(θ/2)` for a phase angle `θ` between points: 1 for a sawtooth, and near 0 for long waves.
    frequency: f64,
    /// The height of their oscillation, from crest to trough.
    height: f64,
    /// That height as a fraction of the range.
    relative_height: f64,
    /// The greatest of the field's values less the least; for an oscillation in time, the largest magnitude.
    range: f64,
}

/// The last samples, each with at least twice the norm of the one before.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Doublings(Vec<Sample>);

impl Doublings {
    const MOST: usize = 17;

    /// Keeps the sample if it is a doubling. `size` is the field's largest magnitude.
    fn record(&mut self, sample: Sample, size: f64) -> bool {
        let last = self.0.last().map_or(0.0, |last| last.norm);
        if sample.norm < last / 16.0 {
            self.0.clear();
        }
        let round_off = 16.0 * f64::EPSILON * size;
        let has_doubled = sample.norm.is_finite() && sample.norm > round_off.max(2.0 * last);
        if has_doubled {
            self.0.push(sample);
        }
        if self.0.len() > Self::MOST {
            self.0.remove(0);
        }
        has_doubled
    }

    /// The logarithm of the growth in a step, if it is that of an instability.
    fn unstable_rate(&self) -> Option<f64> {
        let now = self.0.last()?;
        // An oscillation that exceeds the field's earlier range needs to have grown only 64 times.
        let dominant = self.trend(64.0).filter(|trend| {
            (0.7..3.0).contains(&trend.rate_ratio)
                && now.relative_height > 0.2
                && now.height > 2.0 * trend.first.range
        });
        // One that is still small must have grown for long, relative to the field, at a steady rate and at one wavelength.
        // A front that steepens into a shock moves to ever shorter waves instead.
        let small = self.trend(65_536.0).filter(|trend| {
            let gain = (now.norm / now.range) / (trend.first.norm / trend.first.range);
            (0.85..1.15).contains(&trend.rate_ratio)
                && now.height > 0.01 * now.range
                && gain > 100.0
                && now.frequency < 1.3 * trend.first.frequency
        });
        dominant
            .or(small)
            .map(|trend| trend.rate)
            .or_else(|| self.accelerating_rate())
    }

    /// The rate of a nonlinear instability, which speeds up so much that it may overflow within a few steps.
    fn accelerating_rate(&self) -> Option<f64> {
        let [first, middle, now] = self.0.last_chunk()?;
        let (earlier, later) = (middle.norm / first.norm, now.norm / middle.norm);
        let accelerates = now.step == first.step + 2 && earlier > 4.0 && later > 2.0 * earlier;
        (accelerates && now.relative_height > 0.01 && now.height > 2.0 * middle.range)
            .then(|| later.ln())
    }

    /// The latest growth by `factor`, if it came in four or more stages, none of which made half of it.
    fn trend(&self, factor: f64) -> Option<Trend> {
        let now = self.0.last()?;
        let start = self.0[..self.0.len().checked_sub(4)?]
            .iter()
            .rposition(|sample| now.norm >= factor * sample.norm)?;
        let samples = &self.0[start..];
        let growth = |from: &Sample, to: &Sample| (to.norm / from.norm).ln();
        let rate = |from: &Sample, to: &Sample| growth(from, to) / (to.step - from.step) as f64;
        let (first, middle) = (&samples[0], &samples[samples.len() / 2]);
        let is_gradual = samples
            .windows(2)
            .all(|pair| growth(&pair[0], &pair[1]) < growth(first, now) / 2.0);
        is_gradual.then(|| Trend {
            first: *first,
            rate: rate(middle, now),
            rate_ratio: rate(middle, now) / rate(first, middle),
        })
    }
}

struct Trend {
    first: Sample,
    /// The rate of growth in its second half.
    rate: f64,
    /// That rate over the one in its first half. A power of the time slows down, and an exponential does not.
    rate_ratio: f64,
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::Points;

    /// The growth in a step that is reported for `u(step, point)`.
    fn reported(steps: u64, count: usize, u: impl Fn(f64, f64) -> f64) -> Option<f64> {
        let mut detector = InstabilityDetector::default();
        let points = Points {
            first: 0.0,
            step: 1.0,
            count,
        };
        for step in 1..=steps {
            if detector.is_due(step, 16) {
                let time = step as f64;
                let values = points.iter().map(|point| u(time, point)).collect();
                detector.sample(
                    step,
                    vec![Profile {
                        name: "u".into(),
                        time,
                        axes: vec![points],
                        values,
                        first_plane: 0,
                    }],
                    &Slabs::default(),
                );
            }
        }
        detector.found.map(|found| found.growth_per_step)
    }

    fn smooth(point: f64) -> f64 {
        (point / 8.0).sin()
    }

    #[test]
    fn growing_short_waves_are_found_with_their_rate_at_any_scale() {
        for factor in [1.01_f64, 1.3, 9.0] {
            let steps = (1e13_f64.ln() / factor.ln()) as u64 + 2;
            for (in_space, in_time) in [
                (PI, PI),
                (PI, 0.0),
                (PI / 2.0, 0.4),
                (2.0 * PI / 3.0, 1.0),
                (0.0, PI),
                (0.0, 2.0),
            ] {
                for (offset, scale) in [(0.0, 1.0), (0.0, 1e-30), (3.0, 1e9)] {
                    let wave = |n: f64, j: f64| factor.powf(n) * (in_space * j - in_time * n).cos();
                    let found = reported(steps + steps / 3, 50, |n, j| {
                        scale * (offset + smooth(j) + 1e-12 * wave(n, j))
                    });
                    let error = found.map(|found| (found.ln() / factor.ln() - 1.0).abs());
                    assert!(
                        error.is_some_and(|error| error < 0.35),
                        "{factor} {in_space} {in_time}: {found:?}"
                    );
                }
            }
        }
    }

    #[test]
    fn an_instability_is_found_before_it_swamps_the_field_and_without_a_space_axis() {
        let sawtooth = |n: f64, j: f64| smooth(j) + 0.05 * 1.2_f64.powf(n - 150.0) * (PI * j).cos();
        assert!(reported(150, 50, sawtooth).is_some());
        assert!(reported(12, 1, |n, _| (-9.0_f64).powf(n)).is_some());
    }

    #[test]
    fn an_explosion_is_found_before_it_overflows() {
        assert!(reported(4, 50, |n, j| 3.0_f64.powf(n).exp() * (PI * j).cos()).is_some());
    }

    #[test]
    fn other_growth_is_no_instability() {
        let ripples = |j: f64| (2.5 * j).cos();
        let fields: [&dyn Fn(f64, f64) -> f64; 8] = [
            &|n, j| 1.2_f64.powf(n) * smooth(j),
            &|n, j| 1.05_f64.powf(n) * (0.6 * j - 0.5 * n).sin(),
            &|n, j| 1.2_f64.powf(n) * f64::from(j > 20.0),
            &|n, j| 1.2_f64.powf(n) * f64::from(j == 20.0),
            &|n, j| n.powi(3) * ripples(j),
            &|n, j| (1e-17 * n + (n - 300.0).max(0.0).powi(2)) * ripples(j),
            &|n, j| (-0.999_f64).powf(n) * ripples(j) + 0.9_f64.powf(n) * smooth(j),
            &|_, _| 0.0,
        ];
        for (index, field) in fields.into_iter().enumerate() {
            assert_eq!(reported(1000, 50, field), None, "{index}");
        }
    }
}
