//! Kinds of scheme that are common in practice and that the case files lack.

use conserva_syntax::parse_file;
use conserva_verify::{Answer, Decision};

use crate::assert_snapshot;
use crate::cases::found_laws;

/// What is found for the true laws of a text. The false ones must be refuted.
fn found(text: &str) -> String {
    found_laws(&parse_file(text).unwrap(), |claim, answer| {
        assert!(
            matches!(answer, Answer::Decided(Decision::Refuted { .. })),
            "{}: {answer:?}",
            claim.name
        );
    })
}

#[test]
fn laws_with_roots_and_real_powers_are_found_in_the_schemes_own_names() {
    let text = "scheme Relativistic { grid t: tau; field x, p; function V(z); let g = sqrt(1 + p^2);
            let v = (p + p[1]) / (g + g[1]); let force = divdiff(V, x[1], x);
            equation a: Dp(x, t) = v; equation b: Dp(p, t) = -force;
            law energy: ? = force * a + v * b; }
        scheme Kepler { grid t: tau; field x, y, p, q; let r = sqrt(x^2 + y^2); assume x^2 + y^2 > 0;
            let k = 2 / (r * r[1] * (r + r[1]));
            equation a: Dp(x, t) = Ap(p, t); equation b: Dp(y, t) = Ap(q, t);
            equation c: Dp(p, t) = -k * Ap(x, t); equation d: Dp(q, t) = -k * Ap(y, t);
            law energy: ? = Ap(p, t) * c + Ap(q, t) * d + k * Ap(x, t) * a + k * Ap(y, t) * b; }
        scheme CubeRoots { grid t: tau; field x, p; assume x + 1 > 0; let a = (x + 1)^(1/3);
            let force = 1 / (a^2 + a * a[1] + a[1]^2);
            equation e: Dp(x, t) = Ap(p, t); equation f: Dp(p, t) = -force;
            law energy: ? = force * e + Ap(p, t) * f; }
        scheme Polytropic { grid t: tau, s: h; field x; param gamma; assume gamma > 1;
            let V = Dp(x, s); assume V > 0; function W(z) = z^(1 - gamma) / (gamma - 1);
            equation e: Dm(Dp(x, t), t) = Dm(divdiff(W, V[1, 0], V[-1, 0]), s);
            law energy: ? = D0(x, t) * e; }";
    assert_snapshot("found_with_roots", &found(text));
}

#[test]
fn a_scheme_in_conservation_form_keeps_its_own_flux() {
    let text = "scheme Limited { grid t: tau, s: h; field u;
            let a = u - u[0, -1]; let b = a[0, 1]; let slope = if a * b > 0 { 2 * a * b / (a + b) } else { 0 };
            let F = max(max(u + slope / 2, 0)^2, min((u - slope / 2)[0, 1], 0)^2) / 2;
            equation update: u[1, 0] = u - tau / h * (F - F[0, -1]);
            law mass: ? = update / tau;
            law false_mass: ? = u * update; }";
    assert_eq!(
        found(text),
        "Limited: law mass: Dp(u, t) + Dm(F, s) = update / tau;\n"
    );
}

#[test]
fn a_density_is_spread_so_that_it_has_a_limit() {
    let text = "scheme Schroedinger { grid t: tau, s: h; field p, q;
            equation a: Dp(p, t) = -Dm(Dp(Ap(q, t), s), s); equation b: Dp(q, t) = Dm(Dp(Ap(p, t), s), s);
            law energy: ? = Dp(p, t) * b - Dp(q, t) * a; }";
    let law = found(text);
    assert!(
        law.contains("Dp(p, s)^2") && law.contains("Dp(q, s)^2"),
        "{law}"
    );
}

#[test]
fn a_factor_on_another_layer_is_a_multiplier() {
    let text = "scheme Scaled { grid t: tau, s: h; field v, p; assume p > 0;
            equation e: (Dm(v, t) + Dp(p, s)) / p[1, 0] = 0; law n: Dm(v, t) + Dp(p, s) = 0; }";
    assert_eq!(
        found(text),
        "Scaled: law n: Dm(v, t) + Dp(p, s) = p[1, 0] * e;\n"
    );
}

#[test]
fn multipliers_are_found_for_lagrangian_flow_in_the_plane() {
    let text = "scheme Plane { grid t: tau, a: h, b: k; field x, y;
            let J = Dp(x, a) * Dp(y, b) - Dp(x, b) * Dp(y, a); assume J > 0; let P = 1 / J^2;
            equation ex: Dm(Dp(x, t), t) + Dm(P * Dp(y, b), a) - Dm(P * Dp(y, a), b) = 0;
            equation ey: Dm(Dp(y, t), t) - Dm(P * Dp(x, b), a) + Dm(P * Dp(x, a), b) = 0;
            law spin: Dm(x * Dp(y, t) - y * Dp(x, t), t)
                - Dm(P * (y[0, 1, 0] * Dp(y, b) + x[0, 1, 0] * Dp(x, b)), a)
                + Dm(P * (y[0, 0, 1] * Dp(y, a) + x[0, 0, 1] * Dp(x, a)), b) = 0; }";
    let law = found(text);
    assert!(law.ends_with(" = x * ey - y * ex;\n"), "{law}");
}

#[test]
fn a_positive_pressure_in_the_plane_does_not_stand_in_the_way() {
    let text = "scheme Euler { grid t: tau, x: h, y: k; field r, m, n, E; param gamma;
            let u = m / r; let v = n / r; let p = (gamma - 1) * (E - (m * u + n * v) / 2);
            assume r > 0; assume p > 0; assume gamma > 1;
            equation mass: Dp(r, t) + D0(m, x) + D0(n, y) = 0;
            equation along: Dp(m, t) + D0(m * u + p, x) + D0(m * v, y) = 0;
            equation across: Dp(n, t) + D0(n * u, x) + D0(n * v + p, y) = 0;
            equation energy: Dp(E, t) + D0((E + p) * u, x) + D0((E + p) * v, y) = 0;
            law energy: Dp(E, t) + D0((E + p) * u, x) + D0((E + p) * v, y) = 0;
            law false_energy: Dp(E, t) + D0(E * u, x) + D0((E + p) * v, y) = 0; }";
    assert!(found(text).ends_with(" = energy;\n"));
}
