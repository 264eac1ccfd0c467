//! Functions given by a table of values.

/// A spline may leave the range of its values by this fraction of it, as it does at a smooth peak between two rows.
const TOLERATED_OVERSHOOT: f64 = 0.05;

/// The same fraction, for a spline that takes a sign which no value has.
const TOLERATED_SIGN_CHANGE: f64 = 1e-6;

/// How a table is read between its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Interpolation {
    /// The natural cubic spline, continued as a straight line.
    Spline,
    /// Straight lines, the first and the last of which go on.
    Linear,
    /// Each value holds from its position up to the next.
    Constant,
}

/// A function through the rows of a table.
#[derive(Clone, Debug)]
pub struct Table {
    xs: Vec<f64>,
    ys: Vec<f64>,
    /// The second derivative at each row.
    curvatures: Vec<f64>,
    interpolation: Interpolation,
}

/// The point at which a spline is furthest outside its values.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overshoot {
    pub position: f64,
    pub value: f64,
    /// The least value of the table.
    pub least: f64,
    /// The greatest value of the table.
    pub greatest: f64,
}

impl Table {
    /// The function through at least two points whose `xs` increase.
    pub(super) fn new(xs: Vec<f64>, ys: Vec<f64>, interpolation: Interpolation) -> Self {
        let curvatures = match interpolation {
            Interpolation::Spline => spline_curvatures(&xs, &ys),
            Interpolation::Linear | Interpolation::Constant => vec![0.0; xs.len()],
        };
        Self {
            xs,
            ys,
            curvatures,
            interpolation,
        }
    }

    /// The derivative of this order at `x`; order 0 is the value.
    pub(super) fn derivative(&self, order: u8, x: f64) -> f64 {
        if x.is_nan() {
            return x;
        }
        let inside = x.clamp(self.xs[0], self.xs[self.xs.len() - 1]);
        let i = self.row_before(inside);
        let offset = inside - self.xs[i];
        if self.interpolation == Interpolation::Constant {
            // A grid point that misses a row by round-off alone belongs to that row.
            let reaches_next = offset >= (1.0 - 1e-9) * (self.xs[i + 1] - self.xs[i]);
            return if order == 0 {
                self.ys[i + usize::from(reaches_next)]
            } else {
                0.0
            };
        }
        let [first, second, third] = self.derivatives_at_row(i);
        let slope = first + offset * (second + offset * third / 2.0);
        match order {
            0 => {
                self.ys[i]
                    + offset * (first + offset * (second / 2.0 + offset * third / 6.0))
                    + (x - inside) * slope
            }
            1 => slope,
            2 => second + offset * third,
            3 if x == inside => third,
            _ => 0.0,
        }
    }

    /// The value at a position that the table covers.
    pub(super) fn covered(&self, position: f64) -> Result<f64, String> {
        let (first, last) = (self.xs[0], self.xs[self.xs.len() - 1]);
        let slack = 1e-6 * (last - first);
        let is_beyond = position > last + slack && self.interpolation != Interpolation::Constant;
        if position < first - slack || is_beyond {
            return Err(format!(
                "the file covers positions from {first} to {last}, and the grid needs {position}"
            ));
        }
        if self.interpolation != Interpolation::Linear {
            return Ok(self.derivative(0, position.clamp(first, last)));
        }
        // Weights give each row's own value exactly, the last one too.
        let i = self.row_before(position);
        let part = ((position - self.xs[i]) / (self.xs[i + 1] - self.xs[i])).clamp(0.0, 1.0);
        Ok((1.0 - part) * self.ys[i] + part * self.ys[i + 1])
    }

    /// Where the function leaves the range of the table's values by much, between the first row and the last.
    pub(super) fn overshoot(&self) -> Option<Overshoot> {
        let least = self.ys.iter().copied().reduce(f64::min)?;
        let greatest = self.ys.iter().copied().reduce(f64::max)?;
        let changes_sign = |value: f64| least > 0.0 && value < 0.0 || greatest < 0.0 && value > 0.0;
        let excess = |value: f64| {
            let tolerated = if changes_sign(value) {
                TOLERATED_SIGN_CHANGE
            } else {
                TOLERATED_OVERSHOOT
            };
            (least - value).max(value - greatest) / (tolerated * (greatest - least))
        };
        (0..self.xs.len() - 1)
            .flat_map(|i| self.turning_points(i))
            .map(|position| Overshoot {
                position,
                value: self.derivative(0, position),
                least,
                greatest,
            })
            .filter(|point| excess(point.value) > 1.0)
            .max_by(|a, b| excess(a.value).total_cmp(&excess(b.value)))
    }

    /// The row that starts the interval which holds `x`, or is nearest to it.
    fn row_before(&self, x: f64) -> usize {
        self.xs
            .partition_point(|&knot| knot <= x)
            .clamp(1, self.xs.len() - 1)
            - 1
    }

    /// The first three derivatives just after row `i`.
    fn derivatives_at_row(&self, i: usize) -> [f64; 3] {
        let width = self.xs[i + 1] - self.xs[i];
        let second = self.curvatures[i];
        let third = (self.curvatures[i + 1] - second) / width;
        let first =
            (self.ys[i + 1] - self.ys[i]) / width - width * (second / 2.0 + width * third / 6.0);
        [first, second, third]
    }

    /// The zeros of the slope between row `i` and the next.
    fn turning_points(&self, i: usize) -> impl Iterator<Item = f64> {
        let [first, second, third] = self.derivatives_at_row(i);
        // This form of a quadratic's roots does not cancel. One that is missing comes out infinite or NaN.
        let q = -(second
            + (second * second - 2.0 * first * third)
                .sqrt()
                .copysign(second));
        [q / third, 2.0 * first / q]
            .map(|offset| self.xs[i] + offset)
            .into_iter()
            .filter(move |x| (self.xs[i]..self.xs[i + 1]).contains(x))
    }
}

/// A continuous slope gives a diagonally dominant three-point system for the second derivatives.
fn spline_curvatures(xs: &[f64], ys: &[f64]) -> Vec<f64> {
    let count = xs.len();
    let slope = |i: usize| (ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i]);
    let (mut upper, mut curvatures) = (vec![0.0; count], vec![0.0; count]);
    for i in 1..count - 1 {
        let (left, right) = (xs[i] - xs[i - 1], xs[i + 1] - xs[i]);
        let pivot = 2.0 * (left + right) - left * upper[i - 1];
        upper[i] = right / pivot;
        curvatures[i] = (6.0 * (slope(i) - slope(i - 1)) - left * curvatures[i - 1]) / pivot;
    }
    for i in (1..count - 1).rev() {
        curvatures[i] -= upper[i] * curvatures[i + 1];
    }
    curvatures
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(ys: &[f64], interpolation: Interpolation) -> Table {
        Table::new(
            (0..ys.len()).map(|i| i as f64).collect(),
            ys.to_vec(),
            interpolation,
        )
    }

    #[test]
    fn a_spline_follows_a_sine_and_its_derivatives_on_uneven_knots() {
        let xs: Vec<f64> = (0..=100)
            .map(|i| std::f64::consts::PI * (f64::from(i) / 100.0).powf(1.2))
            .collect();
        let ys = xs.iter().map(|x| x.sin()).collect();
        let spline = Table::new(xs, ys, Interpolation::Spline);
        for x in [0.3_f64, 1.7, 3.1] {
            assert!((spline.derivative(0, x) - x.sin()).abs() < 1e-8);
            assert!((spline.derivative(1, x) - x.cos()).abs() < 1e-6);
            assert!((spline.derivative(2, x) + x.sin()).abs() < 2e-4);
        }
        assert!((spline.derivative(0, -1.0) + 1.0).abs() < 1e-6);
        assert!(spline.overshoot().is_none());
    }

    #[test]
    fn lines_and_steps_keep_to_their_rows() {
        let at = |table: &Table, order| {
            [-1.0, 0.5, 1.0 - 1e-15, 1.5, 3.0].map(|x| table.derivative(order, x))
        };
        let lines = table(&[1.0, 3.0, 2.0], Interpolation::Linear);
        assert_eq!(at(&lines, 0).map(|y| y as f32), [-1.0, 2.0, 3.0, 2.5, 1.0]);
        assert_eq!(at(&lines, 1), [2.0, 2.0, 2.0, -1.0, -1.0]);
        let steps = table(&[1.0, 3.0, 2.0], Interpolation::Constant);
        assert_eq!(at(&steps, 0), [1.0, 1.0, 3.0, 3.0, 2.0]);
        assert_eq!(at(&steps, 1), [0.0; 5]);
        assert!(lines.overshoot().is_none() && steps.overshoot().is_none());
        assert!(lines.covered(3.0).is_err() && steps.covered(3.0) == Ok(2.0));
    }

    #[test]
    fn an_overshoot_is_the_extreme_of_a_fine_sampling() {
        for ys in [
            [1.0, 1.0, 1.0, 0.05, 0.05, 0.05],
            [-3.0, -3.0, 5.0, 5.0, 4.0, 1.0],
            [0.01, 0.01, 0.01, 1.0, 10.0, 30.0],
        ] {
            let spline = table(&ys, Interpolation::Spline);
            let found = spline.overshoot().unwrap();
            let samples = (0..=5000).map(|i| spline.derivative(0, f64::from(i) / 1000.0));
            let extreme = samples.reduce(if found.value < found.least {
                f64::min
            } else {
                f64::max
            });
            assert!((extreme.unwrap() - found.value).abs() < 1e-5, "{found:?}");
        }
        assert!(
            table(&[2.0; 4], Interpolation::Spline)
                .overshoot()
                .is_none()
        );
    }
}
