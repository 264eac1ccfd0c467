//! The true statements from which claims are assembled.
//!
//! A hole in a rule is a capital after `$`, filled alike wherever it occurs:
//! `A`, `B`, `C` take any expression, `P` and `Q` a positive one, `S` and `T` a smooth one without `D`;
//! `X` and `Y` are axes, `H` is the step of `X`, and `+` and `-` shift by one step along `X`.
//! `F` is a function of one argument; `t`, `u` and `s` shift forward in time, back in time and forward in space.

/// Pairs of equal expressions without branches, and smooth wherever their holes are.
pub const SMOOTH: &[(&str, &str)] = &[
    ("$A * ($B + $C)", "$A * $B + $C * $A"),
    ("($A - $B)^2", "$A^2 - 2 * $A * $B + $B^2"),
    ("$A^3 - $B^3", "($A - $B) * ($A^2 + $A * $B + $B^2)"),
    ("$A / $P + $B / $Q", "($A * $Q + $B * $P) / ($P * $Q)"),
    ("$A * $P^-2 / 4", "0.25 * $A / $P / $P"),
    ("Dp($A, $X)", "($A$+ - $A) / $H"),
    ("Dm($A, $X)", "Dp($A$-, $X)"),
    ("D0($A, $X)", "Am(Dp($A, $X), $X)"),
    ("Ap($A, $X)", "$A + $H / 2 * Dp($A, $X)"),
    (
        "Dp($A * $B, $X)",
        "Ap($A, $X) * Dp($B, $X) + Dp($A, $X) * Ap($B, $X)",
    ),
    (
        "Dm($A / $P, $X)",
        "(Dm($A, $X) * $P - $A * Dm($P, $X)) / ($P * $P$-)",
    ),
    ("Dp(Am($A, $Y), $X)", "Am(Dp($A, $X), $Y)"),
    ("($X * $A)$+", "($X + $H) * $A$+"),
    ("exp($A + $B)", "exp($A) * exp($B)"),
    ("exp($A / 2)^2", "cosh($A) + sinh($A)"),
    (
        "Dp(exp(a * $X), $X)",
        "exp(a * $X) * (exp(a * $H) - 1) / $H",
    ),
    ("ln($P * $Q^2)", "ln($P) + 2 * log($Q)"),
    ("ln(exp($A) * $P)", "$A + ln($P)"),
    ("exp(2 * ln($P))", "$P^2"),
    ("ln(6 * $P)", "ln(2) + ln(3 * $P)"),
    ("sin($A + $B)", "sin($A) * cos($B) + cos($A) * sin($B)"),
    ("cos(2 * $A)", "1 - 2 * sin($A)^2"),
    ("sin($A + pi / 2)", "cos(-$A)"),
    ("tan($A) * cos($A)", "sin($A)"),
    ("tanh($A)", "1 - 2 / (exp(2 * $A) + 1)"),
    ("cosh($A)^2 + $B", "1 + $B + sinh($A)^2"),
    ("sqrt($P * $Q)", "sqrt($P) * $Q^(1/2)"),
    ("($P - $Q) / (sqrt($P) + sqrt($Q))", "sqrt($P) - sqrt($Q)"),
    ("$P^(1/3) * $P^(1/6)", "sqrt($P)"),
    ("sqrt(8 * $P^3)", "2 * sqrt(2) * $P^1.5"),
    ("$P^(a + 1)", "$P * exp(a * ln($P))"),
    ("($P * $Q)^a", "$P^a / $Q^-a"),
    ("f($A * ($B + 1))", "f($A + $B * $A)"),
    ("g($A + $B, $C)", "g($B + $A, $C)"),
    ("divdiff(f, $A, $B) * ($A - $B)", "f($A) - f($B)"),
    ("divdiff(f, $A, $B)", "divdiff(f, $B, $A)"),
    ("divdiff(f, $A, $A)", "f_z($A)"),
    ("divdiff(cube, $A, $B)", "$A^2 + $A * $B + $B^2 + a"),
    ("cube_z($A)", "3 * $A^2 + a"),
];

/// Pairs of equal expressions with branches.
pub const PIECEWISE: &[(&str, &str)] = &[
    ("max($A, $B)", "($A + $B + abs($A - $B)) / 2"),
    ("min($A, $B)", "-max(-$A, -$B)"),
    ("max($A, $B) * min($A, $B)", "$A * $B"),
    ("max(max($A, $B), $C)", "max($A, max($C, $B))"),
    ("abs($A * $B)", "abs($A) * abs($B)"),
    ("abs($A * $P)", "$P * abs($A)"),
    ("abs($A)", "sqrt($A^2)"),
    ("$A * abs($A)", "if $A > 0 { $A^2 } else { -$A^2 }"),
    (
        "if $A < $B { $C } else { $P }",
        "if $A >= $B { $P } else { $C }",
    ),
    ("if $A <= $B { $A } else { $B }", "min($A, $B)"),
    ("if $A > 0 { sqrt($A)^2 } else { 0 }", "max($A, 0)"),
    (
        "if $A > 1 { if $A > 0 { $B } else { $C } } else { $B }",
        "$B",
    ),
    ("f(max($A, $B)) + f(min($A, $B))", "f($A) + f($B)"),
];

/// Pairs of equal expressions with exact derivatives.
pub const DIFFERENTIAL: &[(&str, &str)] = &[
    ("D($S * $T, $X)", "D($S, $X) * $T + $S * D($T, $X)"),
    ("D(D($S, $X), $Y)", "D(D($S, $Y), $X)"),
    ("D(Dp($S, $Y), $X)", "Dp(D($S, $X), $Y)"),
    ("D(f($S), $X)", "f_z($S) * D($S, $X)"),
    (
        "D(g($S, $T), $X)",
        "g_y($S, $T) * D($S, $X) + g_z($S, $T) * D($T, $X)",
    ),
    ("D(tanh($S), $X)", "D($S, $X) / cosh($S)^2"),
    ("D(sqrt(1 + $S^2), $X)", "$S * D($S, $X) / sqrt(1 + $S^2)"),
    ("D($S * abs($S), $X)", "2 * abs($S) * D($S, $X)"),
];

/// Positive expressions.
pub const POSITIVE: &[&str] = &[
    "p",
    "p",
    "p$+",
    "p$-",
    "$H",
    "3",
    "p + p$+",
    "p * $H",
    "1 + $A^2",
    "p + $A^2",
    "exp($A)",
    "2 + sin($A)",
    "cosh($A)",
    "sqrt(p)",
];

pub const LEAVES: &[&str] = &[
    "u", "u", "v", "v", "p", "u$+", "u$-", "v$+", "v$-", "a", "$X", "$H", "2", "1/3", "w",
];

/// Equations with the left and the right side of a law of theirs.
pub const LAWS: &[(&str, &str, &str)] = &[
    // A conservative update with any flux.
    (
        "equation e: Dp(u, t) = -Dm($A, s);",
        "Dp(u, t) + Dm($A, s)",
        "e",
    ),
    (
        "equation e: D0(u, t) + D0($A, s) = a * Dm(Dp(u, s), s);",
        "D0(u, t) + Dm(Ap($A, s) - a * Dp(u, s), s)",
        "1 * e",
    ),
    (
        "equation e: Dp(u, t) + Dm($A, s) = 0;",
        "Dp(Ap(u, s), t) + D0($A, s)",
        "Ap(e, s)",
    ),
    (
        "equation e: Dp(u, t) + Dm($A, s) = 0;",
        "Dp(Dp(u, s), t) + Dp(Dm($A, s), s)",
        "Dp(e, s)",
    ),
    // A divergence hidden by a positive factor.
    (
        "equation e: (Dm($A, t) + Dp($B, s)) / $P = 0;",
        "Dm($A, t) + Dp($B, s)",
        "$P * e",
    ),
    (
        "equation e: $P * Dp(u, t) = $P * Dp($A, s);",
        "2 * Dp(u, t) - Dp(2 * $A, s)",
        "2 / $P * e",
    ),
    // Multipliers with coordinates.
    (
        "equation e: Dm(Dp(u, t), t) + Dm($A, s) = 0;",
        "Dm(t * Dp(u, t) - u, t) + Dm(t * $A, s)",
        "t * e",
    ),
    (
        "equation e: Dp(u, t) = Dm(Dp($A, s), s);",
        "Dp(s * u, t) - Dm(s * Dp($A, s) - $A, s)",
        "s * e",
    ),
    (
        "equation e: u$t - exp(-a * tau) * u + tau * Dm($A, s) = 0;",
        "Dp(exp(a * t) * u, t) + Dm(exp(a * (t + tau)) * $A, s)",
        "exp(a * (t + tau)) / tau * e",
    ),
    // Energies, by summation by parts.
    (
        "equation e: Dp(u, t) + $A * D0(Ap(u, t), s) + D0($A * Ap(u, t), s) = 0;",
        "Dp(u^2, t) + Dm(2 * Ap($A, s) * Ap(u, t) * Ap(u, t)$s, s)",
        "2 * Ap(u, t) * e",
    ),
    (
        "equation e: Dm(Dp(u, t), t) - Dm(Dp(u, s), s) + divdiff($F, u$t, u$u) = 0;",
        "Dm((Dp(u, t)^2 + Dp(u, s) * Dp(u, s)$t) / 2 + Ap($F(u), t), t) - Dm(D0(u, t)$s * Dp(u, s), s)",
        "D0(u, t) * e",
    ),
    // Systems, with multipliers on shifted equations.
    (
        "equation e: Dp(u, t) = $A * Ap(v, t); equation c: Dp(v, t) = -$A * Ap(u, t);",
        "Dp(u^2 + v^2, t)",
        "2 * Ap(u, t) * e + 2 * Ap(v, t) * c",
    ),
    (
        "equation e: Dp(u, t) = Dp($A, s); equation c: Dp(v, t) = $A;",
        "Dp(u - Dp(v, s), t)",
        "e - Dp(c, s)",
    ),
    (
        "equation c: Dp(v, t) = $B; equation e: Dp(u, t) + Dm($A, s) = $C * (Dp(v, t) - $B)$-;",
        "Dp(u, t) + Dm($A, s)",
        "e + $C * c$-",
    ),
    // Differential and semi-discrete equations.
    (
        "equation e: D(u, t) + D($S, s) = 0;",
        "D(u, t) + D($S, s)",
        "e",
    ),
    (
        "equation e: D(u, t) = Dm($A, s);",
        "D(Am(u, s), t) - Dm(Am($A, s), s)",
        "Am(e, s)",
    ),
    (
        "equation e: D(D(u, t), t) = Dm($F_z(Dp(u, s)), s);",
        "D(D(u, t)^2 / 2 + $F(Dp(u, s)), t) - Dm(D(u, t)$s * $F_z(Dp(u, s)), s)",
        "D(u, t) * e",
    ),
];
