conserva::scheme! {
    scheme Decay {
        grid t: tau;
        field rho;
        equation decay: Dp(rho, t) = -rho;
    }
}

fn main() {
    let _ = DecayField::roh;
    let _ = DecayStencil { rho_0: 1.0, rho_m1: 2.0 };
}
