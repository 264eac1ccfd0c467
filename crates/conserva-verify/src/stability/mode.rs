//! Fourier modes whose phases are exact fractions.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use num_bigint::BigInt;
use num_complex::Complex;

use super::amplification::as_fraction;

/// Along each axis θ = quarters · π/2 + 2 atan(tangent), so that exp(iθ) is a fraction, and a mode can lie as close
/// to a multiple of π/2 as is needed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mode {
    pub(super) quarters: [u8; 3],
    pub(super) tangents: [f64; 3],
}

/// All ways to pick one of `choices` for each of `axes`; the other axes get the default.
pub(super) fn tuples<T: Copy + Default>(axes: usize, choices: &[T]) -> Vec<[T; 3]> {
    let tuple = |index: usize| {
        let mut tuple = [T::default(); 3];
        for (axis, entry) in tuple.iter_mut().enumerate().take(axes) {
            *entry = choices[index / choices.len().pow(axis as u32) % choices.len()];
        }
        tuple
    };
    (0..choices.len().pow(axes as u32)).map(tuple).collect()
}

/// The largest difference of two sets of angles. Opposite angles have conjugate roots, so they count as equal.
pub(super) fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    let apart = |sign: f64| {
        let gaps = (0..3).map(|axis| ((a[axis] + sign * b[axis] + PI).rem_euclid(TAU) - PI).abs());
        gaps.fold(0.0, f64::max)
    };
    apart(1.0).min(apart(-1.0))
}

impl Mode {
    /// The mode within 2⁻²⁴ of some angles.
    pub(super) fn near(angles: [f64; 3]) -> Self {
        const FINENESS: f64 = (1 << 25) as f64;
        let quarters = angles.map(|angle| (angle / FRAC_PI_2).round());
        Self {
            quarters: quarters.map(|count| count.rem_euclid(4.0) as u8),
            tangents: [0, 1, 2].map(|axis| {
                let rest = angles[axis] - quarters[axis] * FRAC_PI_2;
                ((rest / 2.0).tan() * FINENESS).round() / FINENESS
            }),
        }
    }

    /// The multiples of π/2 with `reach` neighbours to each side, whose tangents are `spacing` apart. Opposite angles
    /// are left out along the first axis.
    pub(super) fn grid(axes: usize, reach: i32, spacing: f64) -> Vec<Self> {
        let circle: Vec<(u8, i32)> = (0..4)
            .flat_map(|quarters| (-reach..=reach).map(move |offset| (quarters, offset)))
            .collect();
        let half = tuples(axes, &circle)
            .into_iter()
            .filter(|tuple| ((0, 0)..=(2, 0)).contains(&tuple[0]));
        half.map(|tuple| Self {
            quarters: tuple.map(|(quarters, _)| quarters),
            tangents: tuple.map(|(_, offset)| f64::from(offset) * spacing),
        })
        .collect()
    }

    /// θ along each axis.
    pub(super) fn angles(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            f64::from(self.quarters[axis]) * FRAC_PI_2 + 2.0 * self.tangents[axis].atan()
        })
    }

    /// The same multiples of π/2 with other tangents.
    pub(super) fn with(&self, tangents: [f64; 3]) -> Self {
        Self { tangents, ..*self }
    }

    /// Along each axis the powers of exp(iθ) up to its width, all times one nonzero number.
    pub(super) fn exact_powers(&self, widths: [usize; 3]) -> [Vec<Complex<BigInt>>; 3] {
        [0, 1, 2].map(|axis| {
            let [p, q] = as_fraction(self.tangents[axis]);
            let below = Complex::new(q, -p);
            let above = below.conj() * Complex::<BigInt>::i().powu(self.quarters[axis].into());
            let width = widths[axis] as u32;
            (0..=width)
                .map(|power| above.powu(power) * below.powu(width - power))
                .collect()
        })
    }
}
