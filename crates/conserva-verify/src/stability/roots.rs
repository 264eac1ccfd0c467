//! The roots of a polynomial in floats.

use num_complex::Complex64;

/// The roots other than zero by Weierstrass's iteration, for coefficients by rising powers. A leading coefficient of
/// zero gives an infinite root.
pub fn roots(coefficients: &[Complex64]) -> Vec<Complex64> {
    let is_nonzero = |it: &Complex64| *it != Complex64::ZERO;
    let first = coefficients.iter().position(is_nonzero).unwrap_or(0);
    let last = coefficients.iter().rposition(is_nonzero).unwrap_or(0);
    let Some((leading, lower)) = coefficients.get(first..=last).and_then(<[_]>::split_last) else {
        return Vec::new();
    };
    let mut roots = starts(&coefficients[first..=last]);
    for _ in 0..60 {
        let mut has_moved = false;
        for index in 0..roots.len() {
            let root = roots[index];
            let value = lower.iter().rfold(*leading, |sum, next| sum * root + next);
            let others = (0..roots.len()).filter(|other| *other != index);
            let below = others.fold(*leading, |it, other| it * (root - roots[other]));
            // Scaling first keeps the square of a tiny divisor from underflowing.
            let change = value.unscale(below.l1_norm()) / below.unscale(below.l1_norm());
            roots[index] -= change;
            has_moved |= change.l1_norm() > 1e-9 * root.l1_norm();
        }
        if !has_moved {
            break;
        }
    }
    roots.resize(coefficients.len() - 1 - first, f64::INFINITY.into());
    roots
}

/// Points at about the moduli of the roots, which the Newton polygon gives.
fn starts(coefficients: &[Complex64]) -> Vec<Complex64> {
    let mut starts = Vec::new();
    while starts.len() + 1 < coefficients.len() {
        let from = starts.len();
        let radii = (from + 1..coefficients.len()).map(|to| {
            let ratio = coefficients[from].l1_norm() / coefficients[to].l1_norm();
            (ratio.powf(1.0 / (to - from) as f64), to)
        });
        let least = |a: (f64, usize), b: (f64, usize)| if b.0 <= a.0 { b } else { a };
        let (radius, to) = radii.fold((f64::INFINITY, from + 1), least);
        starts.extend((from..to).map(|at| Complex64::new(0.4, 0.9).powu(at as u32 + 1) * radius));
    }
    starts
}
