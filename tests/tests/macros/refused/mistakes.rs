conserva::scheme! {
    scheme Heat {
        grid t: tau, s: h;
        field u;
        equation heat: Dp(u, t) = Dm(Dp(u, s), s);
        let twice = 2u;
        let face = u[0, 1/2];
        law mass: Dp(u, t) - Dm(Dp(u, s), s) = haet;
        law source: Dp(u, t) = heat + Dm(Dp(u, s), s);
    }

    scheme Other extends Heat {}
}

conserva::scheme! {
    scheme Singular {
        grid t: tau;
        field u;
        identity void: 1 / (u - u) = 0;
    }
}

conserva::scheme! {
    scheme Open {
        grid t: tau;
        field u;
        equation either: Dp(u, t) * (Dp(u, t) - 1) = 0;
        law still: Dp(u, t) = either / (Dp(u, t) - 1);
    }
}

// None of these uses adds an error.
fn main() {
    let _ = (Heat::FORMULAS, Other {}, Singular::default(), Open::FORMULAS);
}
