//! The residual of a whole grid and its derivatives, for other solvers.

pub mod dual;
mod random;

use conserva::{
    Boundary, By, Grid, Initial, Interpreted, Operator, OperatorBuilder, Order, Stepper,
};
use conserva_lower::lower_residuals;

use self::random::{Kind, Trial, places};
use crate::support::{distance, interpret, model, noise, paper, scheme};

pub mod schemes {
    conserva::include_scheme!("compiled.scheme");
}

use schemes::{ChainFull, Film, Plate, TransportFull};

pub const SCHEMES: &str = include_str!("compiled.scheme");

#[derive(Clone, Copy, Default)]
pub struct Sine;

macro_rules! sine {
    ($($functions:ident),*) => {$(
        impl schemes::$functions for Sine {
            fn F(&self, z: f64) -> f64 {
                z.sin()
            }
            fn F_z(&self, z: f64) -> f64 {
                z.cos()
            }
        }
    )*};
}

sine!(TransportFullFunctions, ChainFullFunctions);

#[test]
fn compiled_derivatives_agree_with_dual_numbers() {
    for seed in 0..6 {
        let dice = &mut fastrand::Rng::with_seed(seed);
        let models: [(_, _, Box<dyn conserva::Residuals>, &[i32]); 4] = [
            ("Film", Kind::Step, Box::new(Film::default()), &[5, 6]),
            ("Plate", Kind::Steady, Box::new(Plate::default()), &[6, 5]),
            (
                "Transport",
                Kind::Step,
                Box::new(TransportFull::<Sine>::default()),
                &[70],
            ),
            (
                "Chain",
                Kind::SemiDiscrete,
                Box::new(ChainFull::<Sine>::default()),
                &[9],
            ),
        ];
        for (name, kind, model, cells) in models {
            let trial = Trial::new(dice, kind, scheme(SCHEMES, name), cells.into());
            trial.check(dice, trial.operator(model));
        }
    }
}

/// The operator of these statements on eight cells.
fn line(statements: &str) -> OperatorBuilder {
    let text = format!("scheme S {{ grid t: tau, s: h; {statements} }}");
    let kernel = lower_residuals(&scheme(&text, "S")).unwrap();
    Operator::builder(Interpreted::new(kernel), Grid::new(0.0, 1.0, 8))
}

/// Takes a step of a scheme on two layers, and gives its largest residual.
fn defect(stepper: &mut Stepper, mut operator: Operator) -> f64 {
    let layer = |stepper: &Stepper| Vec::from_iter(stepper.fields().flatten());
    let old = layer(stepper);
    stepper.step().unwrap();
    let (new, mut residual) = (layer(stepper), old.clone());
    operator
        .residual(stepper.time(), &[&new, &old], &mut residual)
        .unwrap();
    distance(&residual, &vec![0.0; residual.len()])
}

#[test]
fn a_step_is_a_root_where_equations_move_or_swap_at_an_end() {
    let driven = || Boundary::dirichlet_with(|t| 1.0 + t);
    let cases = [
        (
            "field u; equation e: Dp(Ap(u, s), t) + Dp(Ap(u^2, t), s) = t;",
            "u",
            Boundary::free(),
        ),
        (
            "field u, w; equation e: Dp(u, t) = Dm(Dp(w[1, 0], s), s); equation f: w[1, 0] = 2 * u[1, 0];",
            "w",
            driven(),
        ),
    ];
    for (statements, held, right) in cases {
        let builder = Stepper::builder(model(statements), Grid::new(0.0, 1.0, 8), 0.01);
        let builder = builder.boundary(held, driven(), right.clone());
        let mut stepper = builder
            .initial("u", Initial::profile(|s| 1.0 + s))
            .build()
            .unwrap();
        stepper.advance_to(0.03).unwrap();
        let operator = |step| {
            line(statements)
                .time_step(step)
                .boundary(held, driven(), right.clone())
        };
        assert!(
            defect(&mut stepper, operator(0.01).build().unwrap()) < 1e-11,
            "{statements}"
        );
        assert!(
            defect(&mut stepper, operator(0.02).build().unwrap()) > 1e-2,
            "{statements}"
        );
    }
}

#[test]
fn a_step_is_a_root_where_fields_live_at_different_times() {
    let scheme = scheme(&paper("two_layer.scheme"), "Flat");
    let grid = Grid::new(0.0, 1.0, 12);
    let push = || Boundary::dirichlet_with(|t| t);
    let mut builder = Stepper::builder(interpret(&scheme, &[("alpha2", 1.6)]), grid, 0.01)
        .boundary("u", push(), Boundary::odd());
    for field in &scheme.fields {
        let start = match &*field.name {
            "x" => Initial::solution(|_, s| s),
            name => Initial::solution(move |_, _| f64::from(name != "u")),
        };
        builder = builder.initial(&field.name, start);
    }
    let mut stepper = builder.build().unwrap();
    stepper.advance_to(0.05).unwrap();
    let mut model = Interpreted::new(lower_residuals(&scheme).unwrap());
    model.set_param("alpha2", 1.6).unwrap();
    let operator = Operator::builder(model, grid);
    let operator = operator
        .time_step(0.01)
        .boundary("u", push(), Boundary::odd());
    assert!(defect(&mut stepper, operator.build().unwrap()) < 1e-11);
}

#[test]
fn the_matrix_of_a_symmetric_problem_is_symmetric() {
    let builder = line("field u; equation e: exp(u) = Dm((1 + s) * Dp(u, s), s);");
    let mut operator = builder
        .boundary("u", Boundary::dirichlet(2.0), Boundary::odd())
        .build()
        .unwrap();
    let u = Vec::from_iter((0..9).map(noise));
    let [rows, columns] = [Order::Rows, Order::Columns].map(|order| {
        let pattern = operator.pattern(By::Values, order).unwrap();
        let mut values = vec![0.0; pattern.indices().len()];
        operator
            .jacobian(&pattern, 0.0, &[&u], &mut values)
            .unwrap();
        (Vec::from_iter(places(&pattern, Order::Rows)), values)
    });
    assert_eq!((rows.0.len(), &rows.0), (2 + 7 * 3 - 2, &columns.0));
    assert!(distance(&rows.1, &columns.1) < 1e-12);
}

#[test]
fn a_divided_difference_keeps_its_derivative_by_a_parameter_at_close_points() {
    let builder = line(
        "field u; param k = 2; function f(z) = exp(k * z); equation e: divdiff(f, u[1, 0], u) = 0;",
    );
    let mut operator = builder.time_step(1.0).build().unwrap();
    let (pattern, mut values) = (operator.pattern(By::Params, Order::Rows).unwrap(), [0.0; 9]);
    operator
        .jacobian(&pattern, 0.0, &[&[0.5 + 1e-15; 9], &[0.5; 9]], &mut values)
        .unwrap();
    assert!(
        distance(&values, &[2.0 * 1f64.exp(); 9]) < 1e-13,
        "{values:?}"
    );
}

#[test]
fn rates_have_their_ghosts_beside_a_jump() {
    let text = "scheme S { grid t: tau, x: hx, y: hy; field u; equation e: D(u, t)[0, -1, 0] + D(u, t) = Dp(u, y); }";
    let model = Interpreted::new(lower_residuals(&scheme(text, "S")).unwrap());
    for cells in 1..=16 {
        let grid = Grid::periodic(0.0, 1.0, 2).by(Grid::periodic(0.0, 1.0, cells));
        let mut operator = Operator::builder(model.clone(), grid)
            .jump_along("u", "y", 1.0)
            .build()
            .unwrap();
        let u = Vec::from_iter(operator.places("u").unwrap().iter().map(|[_, y]| *y));
        let (ones, mut residual) = (vec![1.0; u.len()], u.clone());
        operator.residual(0.0, &[&u, &ones], &mut residual).unwrap();
        assert!(distance(&residual, &ones) < 1e-13, "{cells}");
    }
}

#[test]
fn a_power_of_zero_does_not_change_with_its_exponent() {
    let mut operator = line("field u; param m = 2.5; equation e: u^m = 0;")
        .build()
        .unwrap();
    let (pattern, mut values) = (operator.pattern(By::Params, Order::Rows).unwrap(), [1.0; 9]);
    let u = [0.0, 1.0, 4.0].repeat(3);
    operator
        .jacobian(&pattern, 0.0, &[&u], &mut values)
        .unwrap();
    assert!(distance(&values, &[0.0, 0.0, 32.0 * 4f64.ln()].repeat(3)) < 1e-13);
}

#[test]
fn mistakes_are_errors_that_name_them() {
    let says = |error: conserva::SetupError, words: &str| {
        assert!(error.to_string().contains(words), "{error}")
    };
    let heat = || line("field u; equation e: Dp(u, t) = Dm(Dp(u, s), s);");
    let walled = |builder: OperatorBuilder, side: Boundary| {
        builder.boundary("u", side.clone(), side).build()
    };
    says(
        walled(heat(), Boundary::odd()).unwrap_err(),
        "needs a `time_step`",
    );
    says(
        heat().time_step(0.1).build().unwrap_err(),
        "beyond the left end",
    );
    says(
        walled(line("field u; equation e: u = s;"), Boundary::fixed()).unwrap_err(),
        "use `dirichlet`",
    );
    let compact = || line("field u; equation e: Am(Ap(D(u, t), s), s) = u;");
    says(
        walled(compact(), Boundary::neumann_with(f64::sin)).unwrap_err(),
        "must not change in time",
    );
    walled(compact(), Boundary::dirichlet_with(f64::sin)).unwrap();
    let stepped = model("field u; equation e: Dp(u, t) = u;");
    says(
        Operator::builder(stepped, Grid::new(0.0, 1.0, 8))
            .build()
            .unwrap_err(),
        "`lower_residuals`",
    );
    let plane = Grid::new(0.0, 1.0, 8).by(Grid::new(0.0, 1.0, 8));
    says(
        Operator::builder(TransportFull::<Sine>::default(), plane)
            .build()
            .unwrap_err(),
        "no axis named `t`",
    );

    let build = || walled(heat().time_step(0.1), Boundary::dirichlet_with(f64::ln)).unwrap();
    let (mut operator, u, mut out) = (build(), [0.0; 9], [0.0; 9]);
    says(
        operator.residual(1.0, &[&u], &mut out).unwrap_err(),
        "takes 2 arrays",
    );
    says(
        operator
            .residual(1.0, &[&u, &u[1..]], &mut out)
            .unwrap_err(),
        "must hold 9 numbers, but holds 8",
    );
    says(
        operator.residual(-1.0, &[&u, &u], &mut out).unwrap_err(),
        "has no finite value",
    );
    says(
        operator.pattern(By::Earlier(2), Order::Rows).unwrap_err(),
        "no derivative by `Earlier(2)`",
    );
    says(
        operator.pattern(By::Rates(1), Order::Rows).unwrap_err(),
        "no derivative by `Rates(1)`",
    );
    says(
        operator.set_params(&[1.0]).unwrap_err(),
        "must hold 0 numbers",
    );
    let foreign = build().pattern(By::Values, Order::Rows).unwrap();
    says(
        operator
            .product(&foreign, 1.0, &[&u, &u], &u, &mut out)
            .unwrap_err(),
        "another operator",
    );
    operator
        .residual(1.0, &[&u, &[f64::NAN; 9]], &mut out)
        .unwrap();
    assert!(out[4].is_nan());
}
