//! A function with an infinite slope has the derivative 0 where its argument is flat.

use conserva::{Grid, Initial, Stepper};

use crate::support::{interpret, scheme, values};

#[test]
fn newton_steps_through_a_flat_branch() {
    for zero in [
        "sqrt(max(0, x[1] - 5))",
        "sqrt(max(x[1] - 5, 0))",
        "sqrt(max(0, x[1] - x[1]))",
        "sqrt(-min(0, 5 - x[1]))",
        "sqrt(1 - min(1, x[1] + 3)^2)",
        "(if x[1] > 5 { x[1] } else { 0 })^(1/3)",
        "(abs(x[1] - 5) + x[1] - 5)^p",
        "max(0, x[1] - 5)^x[1]",
        "sqrt(sqrt(max(0, x[1] - 5)))",
        "sqrt(k * x[1])",
        "f(x[1])",
        "f_z(x[1])",
        "divdiff(f, x[1], x)",
        "root(max(0, x[1] - 5))",
    ] {
        let text = format!(
            "scheme S {{ grid t: tau; field x; param p = 0.5, k = 0; function f(z) = sqrt(max(0, z - 5)), root(z);
             equation e: Dp(x, t) = 1 - {zero} + sin(x[1] - x - tau); }}"
        );
        let mut model = interpret(&scheme(&text, "S"), &[]);
        if zero.starts_with("root") {
            let root =
                |orders: &[u8], z: &[f64]| [z[0].sqrt(), 0.5 / z[0].sqrt()][orders[0] as usize];
            model.set_function("root", root).unwrap();
        }
        let builder = Stepper::builder(model, Grid::point(), 0.125);
        let mut stepper = builder
            .initial("x", Initial::values(vec![1.0]))
            .build()
            .unwrap();
        let report = stepper
            .advance_to(0.5)
            .unwrap_or_else(|error| panic!("{zero}: {error}"));
        assert!(
            !report.damped && (values(&stepper, "x")[0] - 1.5).abs() < 1e-14,
            "{zero}"
        );
    }
}
