//! A whole program that depends on `conserva` alone: an implicit scheme for Burgers' equation.

use conserva::{Grid, Initial, Stepper};

conserva::scheme! {
    /// The implicit midpoint rule, with a flux that keeps both mass and energy.
    scheme Burgers {
        grid t: tau, s: h;
        field u;
        let m = Ap(u, t);
        let flux = (m^2 + m * m[0, 1] + m[0, 1]^2) / 6;
        equation motion: Dp(u, t) + Dm(flux, s) = 0;
        law mass: Dp(u, t) + Dm(flux, s) = motion;
        law energy: Dp(u^2 / 2, t) + Dm(m * m[0, 1] * Ap(m, s) / 3, s) = m * motion;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let grid = Grid::periodic(0.0, std::f64::consts::TAU, 200);
    let mut stepper = Stepper::builder(Burgers {}, grid, 0.01)
        .initial("u", Initial::profile(|s| 1.0 + s.sin()))
        .build()?;
    stepper.advance_to(0.5)?;
    for law in stepper.balances() {
        println!("{} drifts by {:.1e}", law.name, law.relative_drift());
        assert!(law.relative_drift().abs() < 1e-13);
    }
    Ok(())
}
