conserva::scheme! {
    scheme Wave {
        grid t: tau, s: h;
        field u;
        param c2;
        let v = Dp(u, t);
        equation motion: Dm(v, t) = c2 * Dm(Dp(u, s), s);
        law momentum: Dm(v, t) - Dm(c2 * Dp(u, s), s) = motion;
        law flipped_sign: Dm(v, t) + Dm(c2 * Dp(u, s), s) = motion;
        law wrong_multiplier: Dm(v, t) - Dm(c2 * Dp(u, s), s) = 2 * motion;
        law no_divergence: ? = u * motion;
    }
}

fn main() {
    let _ = Wave { c2: 1.0 };
}
