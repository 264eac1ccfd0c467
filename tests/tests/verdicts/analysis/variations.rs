//! A scheme that is written with `vary`, beside the same one derived by hand.

use conserva::{Boundary, Grid, Initial, Model, Stepper};

conserva::scheme! {
    scheme Varied {
        grid t: tau, s: h;
        field x;
        let V = Dp(x, s);
        equation motion: vary(Dp(x, t)^2 / 2 + ln(V) - max(V - 1, 0)^2 / 2, x) = 0;
        law momentum: ? = motion;
    }

    scheme ByHand {
        grid t: tau, s: h;
        field x;
        let V = Dp(x, s);
        equation motion: Dm(Dp(x, t), t) + Dm(1 / V - max(V - 1, 0), s) = 0;
    }
}

fn run(model: impl Model) -> Stepper {
    let mut stepper = Stepper::builder(model, Grid::new(0.0, 1.0, 32), 0.01)
        .boundary("x", Boundary::dirichlet(0.0), Boundary::dirichlet(1.0))
        .initial(
            "x",
            Initial::profile(|s| s).with_rate(|s| (s * (1.0 - s)).powi(2)),
        )
        .build()
        .unwrap();
    stepper.advance_to(0.3).unwrap();
    stepper
}

#[test]
fn both_take_the_same_steps() {
    let (mut varied, by_hand) = (run(Varied {}), run(ByHand {}));
    let [ours, theirs] = [varied.field("x"), by_hand.field("x")].map(|it| it.unwrap().to_vec());
    assert!((ours[16] - 0.5).abs() > 1e-3);
    assert!(
        ours.iter()
            .zip(theirs.iter())
            .all(|(a, b)| (a - b).abs() < 1e-13)
    );
    assert!(varied.balances()[0].relative_drift().abs() < 1e-12);
}
