//! Functions given by a table of values.

/// The natural cubic spline through points, continued as a straight line beyond them.
#[derive(Clone, Debug)]
pub(crate) struct Spline {
    xs: Vec<f64>,
    ys: Vec<f64>,
    curvatures: Vec<f64>,
}

impl Spline {
    /// The spline through at least two points whose `xs` increase.
    pub fn new(xs: Vec<f64>, ys: Vec<f64>) -> Self {
        let count = xs.len();
        let slope = |i: usize| (ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i]);
        // A continuous slope gives a diagonally dominant three-point system for the second derivatives.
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
        Self { xs, ys, curvatures }
    }

    /// The derivative of this order at `x`; order 0 is the value.
    pub fn derivative(&self, order: u8, x: f64) -> f64 {
        let inside = x.clamp(self.xs[0], self.xs[self.xs.len() - 1]);
        let i = interval(&self.xs, inside);
        let (width, offset) = (self.xs[i + 1] - self.xs[i], inside - self.xs[i]);
        let (second, third) = (
            self.curvatures[i],
            (self.curvatures[i + 1] - self.curvatures[i]) / width,
        );
        let first =
            (self.ys[i + 1] - self.ys[i]) / width - width * (second / 2.0 + width * third / 6.0);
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
}

/// The index of the interval between increasing `xs` that holds `x`, or is nearest to it.
pub(crate) fn interval(xs: &[f64], x: f64) -> usize {
    xs.partition_point(|&knot| knot <= x).clamp(1, xs.len() - 1) - 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_a_sine_and_its_derivatives_on_uneven_knots() {
        let xs: Vec<f64> = (0..=100)
            .map(|i| std::f64::consts::PI * (f64::from(i) / 100.0).powf(1.2))
            .collect();
        let spline = Spline::new(xs.clone(), xs.iter().map(|x| x.sin()).collect());
        for x in [0.3_f64, 1.7, 3.1] {
            assert!((spline.derivative(0, x) - x.sin()).abs() < 1e-8);
            assert!((spline.derivative(1, x) - x.cos()).abs() < 1e-6);
            assert!((spline.derivative(2, x) + x.sin()).abs() < 2e-4);
        }
        assert!((spline.derivative(0, -1.0) + 1.0).abs() < 1e-6);
    }
}
