//! The transverse velocity and field, which obey a linear wave equation of their own.

/// The least half-width over which a derivative is taken; it balances round-off against truncation.
const LEAST_HALF_WIDTH: f64 = 1e-5;

/// `[v, Hy]` at mass coordinate `s`, a time `t` after they were `initial_v` and `initial_hy`.
///
/// This is d'Alembert's solution of `v_t = alpha2 Hy_s`, `Hy_t = v_s` on the whole line: waves pass through the ends.
pub fn transverse(
    alpha2: f64,
    initial_v: impl Fn(f64) -> f64,
    initial_hy: impl Fn(f64) -> f64,
    t: f64,
    s: f64,
) -> [f64; 2] {
    let alpha = alpha2.sqrt();
    let (ahead, behind) = (s + alpha * t, s - alpha * t);
    let v =
        (initial_v(ahead) + initial_v(behind) + alpha * (initial_hy(ahead) - initial_hy(behind)))
            / 2.0;
    // (v(ahead) - v(behind)) / (2 alpha) tends to t v' without a magnetic field.
    let half_width = (alpha * t).max(LEAST_HALF_WIDTH);
    let derivative = (initial_v(s + half_width) - initial_v(s - half_width)) / (2.0 * half_width);
    [
        v,
        (initial_hy(ahead) + initial_hy(behind)) / 2.0 + t * derivative,
    ]
}
