//! The macros as their users meet them: what builds, and what the compiler says otherwise.
#![allow(mixed_script_confusables)]

mod outside;

conserva::scheme! {
    //! An inner comment is no part of any scheme.

    scheme Base {
        grid t: τ, s: h;
        field u;
        param k = 1, r#type = 2;
        equation heat: Dp(u, t) = k * Dm(Dp(u, s), s);
    }

    /// Laws with a side left to find.
    scheme Found extends Base {
        law doubled: Dp(2 * u, t) - 2 * k * Dm(Dp(u, s), s) = 0;
        law moment: ? = s * heat;
        #[expect(refuted)]
        law misprint: Dp(u, t) + k * Dm(Dp(u, s), s) = heat;
        identity precedence: -u**2 + 2^3^2 * 1e-3 = 0.512 - u * u;
    }
}

conserva::scheme! {
    scheme Damped {
        grid t: tau;
        field y;
        equation decay: Dp(y, t) = -y[1];
        inequality convex: y[1]^2 - y^2 <= 2 * y[1] * (y[1] - y);
        balance amount: Dp(y, t) + y[1] = decay;
        law energy: ? <= 2 * y[1] * decay;
    }
}

#[test]
fn balances_and_dissipation_laws_are_monitored() {
    let builder = conserva::Stepper::builder(Damped::default(), conserva::Grid::point(), 1.0);
    let start = conserva::Initial::profile(|_| 8.0);
    let mut stepper = builder.initial("y", start).build().unwrap();
    stepper.advance_to(3.0).unwrap();
    // Each step halves `y`.
    assert_eq!(
        ["amount", "energy"].map(|it| stepper.source(it)),
        [Some(-7.0), Some(-63.0)]
    );
    assert_eq!(
        Vec::from_iter(stepper.balances().iter().map(|it| it.drift())),
        [0.0; 2]
    );
}

conserva::scheme! {
    scheme Designed {
        grid t: tau;
        field q, p;
        param b;
        unknown a;
        equation path: Dp(q, t) = a * p[1] + (1 - a) * p;
        equation motion: Dp(p, t) = -b * atan(1) * erf(b / 0.01) * (q[1] + q);
        law energy: ? = Dp(q, t) * motion - Dp(p, t) * path;
    }
}

#[test]
fn a_problem_with_one_family_is_that_family() {
    let scheme = Designed {
        b: 2.0 / std::f64::consts::PI,
    };
    let mut stepper = conserva::Stepper::builder(scheme, conserva::Grid::point(), 2.0)
        .initial("q", conserva::Initial::profile(|_| 1.0))
        .initial("p", conserva::Initial::profile(|_| 0.0))
        .build()
        .unwrap();
    // With this step the midpoint rule turns by a right angle.
    stepper.advance_to(2.0).unwrap();
    assert!((stepper.field("p").unwrap()[0] + 1.0).abs() < 1e-14);
    assert!(stepper.balances()[0].drift().abs() < 1e-14);
}

conserva::scheme! {
    scheme String4 {
        grid t: tau, s: h;
        field u;
        method gauss4;
        equation motion: D(D(u, t), t) = Dm(Dp(u, s), s);
        law energy: ? = D(u, t) * motion;
    }
}

#[test]
fn a_semi_discrete_scheme_is_stepped_by_its_method() {
    use conserva::{Boundary, Grid, Initial, Stepper};
    let grid = Grid::new(0.0, std::f64::consts::PI, 16);
    let mut stepper = Stepper::builder(String4 {}, grid, 0.1)
        .boundary("u", Boundary::odd(), Boundary::odd())
        .initial("u", Initial::profile(f64::sin).with_rate(|_| 0.0))
        .build()
        .unwrap();
    stepper.advance_to(2.0).unwrap();
    let frequency = 2.0 * (grid.step() / 2.0).sin() / grid.step();
    assert!((stepper.field("u").unwrap()[8] - (2.0 * frequency).cos()).abs() < 1e-6);
    assert_eq!(
        Vec::from_iter(stepper.fields().map(|it| it.name())),
        ["u", "u_t"]
    );
    assert!(stepper.balances()[0].relative_drift().abs() < 1e-14);
    assert!(String4::FORMULAS.contains("it keeps energy exactly"));
}

macro_rules! decay_at {
    ($name:ident, $rate:expr) => {
        conserva::scheme! {
            scheme $name {
                grid t: tau;
                field y;
                equation decay: Dp(y, t) = -$rate * y;
                identity brackets_are_kept: decay = Dp(y, t) + 3 * y;
            }
        }
    };
}

decay_at!(Decay, 1 + 2);

conserva::include_scheme!("included.scheme");

#[test]
fn found_sides_are_shown_in_the_formulas() {
    assert!(
        Found::FORMULAS.contains("= 2 * heat;"),
        "{}",
        Found::FORMULAS
    );
    assert!(
        Found::FORMULAS.contains("law moment: D"),
        "{}",
        Found::FORMULAS
    );
    assert!(!Found::FORMULAS.contains("misprint"));
}

#[test]
fn every_scheme_becomes_a_type() {
    assert_eq!(Base::default().r#type, 2.0);
    assert_eq!(Included::default().c, 0.5);
    assert!(Decay::FORMULAS.contains("decay"));
}

/// trybuild would compile Symbolica again in a folder of its own. So this test runs itself once more, with the
/// variable that points cargo to our builds.
#[test]
fn bad_schemes_are_refused() {
    const BUILD_FOLDER: &str = "CARGO_BUILD_BUILD_DIR";
    if std::env::var_os(BUILD_FOLDER).is_some() {
        return trybuild::TestCases::new().compile_fail("tests/macros/refused/*.rs");
    }
    let mut again = std::process::Command::new(std::env::current_exe().unwrap());
    again
        .args(["--exact", "bad_schemes_are_refused"])
        .env(BUILD_FOLDER, outside::target());
    let output = again.output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
}
