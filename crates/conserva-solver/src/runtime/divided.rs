//! Divided differences that stay accurate as their points meet.
//!
//! The quotient `(b(p) - b(q)) / (p - q)` loses digits for close points. It equals a mean of `b'` between them
//! (Hermite and Genocchi), which a Gauss rule gives well for close points and badly for distant ones.
//! No fixed distance separates the two cases for every function, so both are computed and compared.

/// The five-point Gauss rule on `[0, 1]`: nodes and weights.
const GAUSS: [(f64, f64); 5] = [
    (0.046910077030668004, 0.11846344252809454),
    (0.23076534494715845, 0.23931433524968324),
    (0.5, 0.28444444444444444),
    (0.7692346550528415, 0.23931433524968324),
    (0.953089922969332, 0.11846344252809454),
];

/// The four-point Lobatto rule. It samples the ends, so it sees a kink that the Gauss rule misses.
const LOBATTO: [(f64, f64); 4] = [
    (0.0, 1.0 / 12.0),
    (0.276393202250021, 5.0 / 12.0),
    (0.723606797749979, 5.0 / 12.0),
    (1.0, 1.0 / 12.0),
];

/// The divided difference at `p` and `q`, repeated `counts` times; `derivative(k, z)` is the k-th derivative at `z`.
pub fn divided_difference(
    derivative: &impl Fn(u8, f64) -> f64,
    counts: [u8; 2],
    p: f64,
    q: f64,
) -> f64 {
    if !(p - q).is_finite() {
        return f64::NAN;
    }
    if p == q {
        let order = counts[0] + counts[1] - 1;
        return derivative(order, p) / factorial(order);
    }
    let (quotient, terms) = quotient(derivative, counts, p, q);
    let close = (p - q).abs() <= 1e-2 * p.abs().max(1.0);
    if quotient.is_nan() || (!close && terms <= 16.0 * quotient.abs()) {
        return quotient;
    }
    let gauss = mean(&GAUSS, derivative, counts, p, q);
    let gap = (gauss - quotient).abs();
    // Either the quotient's own rounding explains the gap, or the function rounds worse than its size suggests,
    // as `cosh(z) - 1` does near 0: then two different rules agree far better with each other than with the quotient.
    if gap <= 2.0 * f64::EPSILON * terms
        || (close && (mean(&LOBATTO, derivative, counts, p, q) - gauss).abs() <= 1e-2 * gap)
    {
        gauss
    } else {
        quotient
    }
}

/// Newton's recurrence, and the size of the terms that cancel in it.
fn quotient(derivative: &impl Fn(u8, f64) -> f64, counts: [u8; 2], p: f64, q: f64) -> (f64, f64) {
    let taylor = |count: u8, z| {
        let value = derivative(count - 1, z) / factorial(count - 1);
        (value, value.abs())
    };
    let side = |counts: [u8; 2]| match counts {
        [count, 0] => taylor(count, p),
        [0, count] => taylor(count, q),
        _ => quotient(derivative, counts, p, q),
    };
    let (upper, lower) = (
        side([counts[0], counts[1] - 1]),
        side([counts[0] - 1, counts[1]]),
    );
    (
        (upper.0 - lower.0) / (p - q),
        (upper.1 + lower.1) / (p - q).abs(),
    )
}

/// The integral of `θ^(m-1) (1-θ)^(n-1) b^(m+n-1)(q + θ (p - q)) / ((m-1)! (n-1)!)` over `[0, 1]`.
fn mean(
    rule: &[(f64, f64)],
    derivative: &impl Fn(u8, f64) -> f64,
    [m, n]: [u8; 2],
    p: f64,
    q: f64,
) -> f64 {
    let power = |base: f64, count: u8| (1..count).map(|_| base).product::<f64>();
    let term = |&(node, weight): &(f64, f64)| {
        weight * power(node, m) * power(1.0 - node, n) * derivative(m + n - 1, q + node * (p - q))
    };
    rule.iter().map(term).sum::<f64>() / (factorial(m - 1) * factorial(n - 1))
}

fn factorial(n: u8) -> f64 {
    (2..=n).map(f64::from).product()
}

#[cfg(test)]
mod tests {
    use super::divided_difference;

    fn distances() -> impl Iterator<Item = f64> {
        (0..60).map(|k| 0.1 * 0.55f64.powi(k)).chain([0.0])
    }

    #[test]
    fn the_scale_of_the_function_does_not_matter() {
        for scale in [1e-6, 1.0, 1e6] {
            let reciprocal =
                |order: u8, z: f64| [1.0, -1.0, 2.0][order as usize] / z.powi(1 + i32::from(order));
            for distance in distances().chain([0.5, 3.0, 100.0]) {
                let (p, q) = (scale * (1.0 + distance), scale);
                let value = divided_difference(&reciprocal, [1, 1], p, q);
                let derivative = divided_difference(&reciprocal, [2, 1], p, q);
                assert!((value * p * q + 1.0).abs() < 2e-14, "{scale} {distance}");
                assert!(
                    (derivative * p * p * q - 1.0).abs() < 5e-13,
                    "{scale} {distance}"
                );
            }
        }
    }

    #[test]
    fn cancellation_inside_the_function_does_not_matter() {
        let function = |order: u8, z: f64| if order == 0 { z.cosh() - 1.0 } else { z.sinh() };
        for distance in distances().filter(|distance| *distance > 0.0 && *distance < 1e-5) {
            let (p, q) = (1e-3 + distance, 1e-3);
            let half = (p - q) / 2.0;
            let exact = (q + half).sinh() * half.sinh() / half;
            assert!(
                (divided_difference(&function, [1, 1], p, q) / exact - 1.0).abs() < 1e-13,
                "{distance}"
            );
        }
    }

    #[test]
    fn a_kink_between_the_points_keeps_the_quotient() {
        let function = |order: u8, z: f64| {
            if order == 0 {
                1.0 + z.abs()
            } else {
                z.signum()
            }
        };
        let (p, q) = (0.99e-3, -0.01e-3);
        assert!((divided_difference(&function, [1, 1], p, q) - 0.98).abs() < 1e-12);
    }
}
