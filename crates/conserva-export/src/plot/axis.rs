//! Ranges and ticks.

/// Larger values count as infinite, so that a range's width is always finite.
const LARGEST: f64 = 1e300;

#[derive(Clone, Debug, Default)]
pub(crate) struct AxisOptions {
    pub label: String,
    pub logarithmic: bool,
    pub range: Option<(f64, f64)>,
}

/// A map from values to the interval from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    /// The ends, as decimal logarithms on a logarithmic scale.
    low: f64,
    high: f64,
    logarithmic: bool,
}

impl Scale {
    /// The scale that holds every drawable value, widened at both ends by the share `margin`.
    pub fn fit(options: &AxisOptions, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let mut scale = Self {
            low: f64::INFINITY,
            high: f64::NEG_INFINITY,
            logarithmic: options.logarithmic,
        };
        match options.range {
            Some((low, high)) => [low, high]
                .into_iter()
                .for_each(|value| scale.include(value)),
            None => values.for_each(|value| scale.include(value)),
        }
        let size = scale.low.abs().max(scale.high.abs());
        let width = scale.high - scale.low;
        if width < 0.0 {
            (scale.low, scale.high) = (0.0, 1.0);
            return scale;
        }
        let padding = if width <= (1e-12 * size).max(1.0 / LARGEST) {
            if scale.logarithmic || size <= 1.0 / LARGEST {
                1.0
            } else {
                0.1 * size
            }
        } else if options.range.is_some() {
            0.0
        } else {
            margin * width
        };
        Self {
            low: scale.low - padding,
            high: scale.high + padding,
            ..scale
        }
    }

    fn include(&mut self, value: f64) {
        if let Some(value) = self.transform(value) {
            self.low = self.low.min(value);
            self.high = self.high.max(value);
        }
    }

    fn transform(&self, value: f64) -> Option<f64> {
        if self.logarithmic {
            let drawable = (1.0 / LARGEST..=LARGEST).contains(&value);
            drawable.then(|| value.log10())
        } else {
            (value.abs() <= LARGEST).then_some(value)
        }
    }

    /// Where a value lies, or `None` if it cannot be drawn.
    pub fn fraction(&self, value: f64) -> Option<f64> {
        Some(((self.transform(value)? - self.low) / (self.high - self.low)).clamp(-1e9, 1e9))
    }

    /// The inverse of [`Self::fraction`].
    pub fn value(&self, fraction: f64) -> f64 {
        let value = self.low + fraction * (self.high - self.low);
        if self.logarithmic {
            10f64.powf(value)
        } else {
            value
        }
    }

    /// Round values, at most about `count` of them: where each lies, and its label.
    pub fn ticks(&self, count: usize) -> Vec<(f64, String)> {
        let ticks = if self.logarithmic && self.high - self.low > 0.9 {
            decade_ticks(self.low, self.high, count)
        } else {
            even_ticks(self.value(0.0), self.value(1.0), count)
        };
        ticks
            .into_iter()
            .filter_map(|(value, label)| Some((self.fraction(value)?, label.replace('-', "−"))))
            .filter(|(fraction, _)| (-1e-9..=1.0 + 1e-9).contains(fraction))
            .collect()
    }
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn even_ticks(low: f64, high: f64, count: usize) -> Vec<(f64, String)> {
    let rough = (high - low) / count as f64;
    let power = 10f64.powf(rough.log10().floor());
    let step = power
        * [1.0, 2.0, 5.0]
            .into_iter()
            .find(|m| m * power >= rough)
            .unwrap_or(10.0);
    let exponent = |value: f64| (value.log10() + 1e-9).floor() as i32;
    let size = low.abs().max(high.abs());
    let label = |value: f64| {
        if value == 0.0 {
            "0".to_owned()
        } else if (1e-3..1e6).contains(&size) {
            format!(
                "{value:.*}",
                exponent(step).saturating_neg().clamp(0, 17) as usize
            )
        } else {
            let digits = exponent(value.abs()).saturating_sub(exponent(step));
            format!("{value:.*e}", digits.clamp(0, 17) as usize)
        }
    };
    let first = (low / step).floor();
    (0..count + 3)
        .map(|index| (first + index as f64) * step)
        .map(|value| (value, label(value)))
        .collect()
}

/// Powers of ten, with their doubles and fivefolds where there is room.
fn decade_ticks(low: f64, high: f64, count: usize) -> Vec<(f64, String)> {
    let stride = ((high - low) / count as f64).ceil().max(1.0) as i32;
    let multiples: &[i32] = if high - low < 2.2 { &[1, 2, 5] } else { &[1] };
    let decades = (low.floor() as i32..=high.ceil() as i32).filter(|decade| decade % stride == 0);
    let tick = |multiple: i32, decade: i32| {
        let value = f64::from(multiple) * 10f64.powi(decade);
        let label = match multiple {
            _ if low > -3.5 && high < 4.5 => format!("{value:.*}", (-decade).max(0) as usize),
            1 => format!("10{}", superscript(decade)),
            _ => format!("{multiple}·10{}", superscript(decade)),
        };
        (value, label)
    };
    decades
        .flat_map(|decade| {
            multiples
                .iter()
                .map(move |&multiple| tick(multiple, decade))
        })
        .collect()
}

fn superscript(number: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |letter: char| {
        letter
            .to_digit(10)
            .map_or('⁻', |digit| DIGITS[digit as usize])
    };
    number.to_string().chars().map(raise).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(logarithmic: bool, values: &[f64]) -> Vec<String> {
        let options = AxisOptions {
            logarithmic,
            ..AxisOptions::default()
        };
        let scale = Scale::fit(&options, values.iter().copied(), 0.0);
        scale.ticks(5).into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_and_distinct() {
        assert_eq!(
            labels(false, &[-0.4, 0.4]),
            ["−0.4", "−0.2", "0", "0.2", "0.4"]
        );
        assert_eq!(
            labels(false, &[0.0, 1.6e-15]),
            ["0", "5e−16", "1.0e−15", "1.5e−15"]
        );
        assert_eq!(
            labels(true, &[0.0, 1e-16, 1e-13]),
            ["10⁻¹⁶", "10⁻¹⁵", "10⁻¹⁴", "10⁻¹³"]
        );
        assert_eq!(labels(true, &[0.01, 0.1]), ["0.01", "0.02", "0.05", "0.1"]);
    }

    #[test]
    fn degenerate_data_still_get_an_axis() {
        for values in [
            &[][..],
            &[0.0],
            &[3.0, 3.0],
            &[f64::NAN],
            &[f64::MIN, f64::MAX],
            &[5e-324, 0.0],
        ] {
            for logarithmic in [false, true] {
                assert!(labels(logarithmic, values).len() >= 2, "{values:?}");
            }
        }
    }
}
