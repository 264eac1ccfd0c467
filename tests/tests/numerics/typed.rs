//! Typed access to a scheme, and what Rust programs expect of the solver's types.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::rc::Rc;

use conserva::{Boundary, Builder, Grid, Initial, Model, Stepper};
use conserva_syntax::Offset;

use crate::compiled::schemes::{
    Kdv, KdvField, ThreeLayer, ThreeLayerMomentumStencil, ThreeLayerPointwise,
};
use crate::operator::dual::{Dual, Place};
use crate::operator::schemes::{
    ChainFull, ChainPointwise, ChainStencil, Plate, PlatePointwise, PlateStencil,
};
use crate::operator::{SCHEMES, Sine};
use crate::support::{literature, noise, scheme};

/// Fills a stencil with noise, and compares a residual and its derivative by each member with dual numbers.
macro_rules! check {
    ($name:literal, $params:expr, $pointwise:expr, $stencil:ident { $($member:ident: $key:expr),* }) => {{
        let (at, steps, scheme) = ([0.3, 0.4], [0.5, 0.25], scheme(SCHEMES, $name));
        let (pointwise, values) = ($pointwise(steps), $stencil { $($member: noise($key)),* });
        let ([residual], [derivatives]) = (pointwise.residual(at, &values), pointwise.jacobian(at, &values));
        $(
            let value = |_, shift: Offset, order: usize| {
                let key = ([shift[0], shift[1]], order);
                Dual(noise(key), f64::from(key == $key))
            };
            let params = &$params.map(Dual::from);
            let expected = Place { scheme: &scheme, params, at: &at, steps: &steps, value: &value }.residual(0);
            assert!((residual - expected.0).abs() < 1e-12 && (derivatives.$member - expected.1).abs() < 1e-12);
            assert!(expected.1 != 0.0);
        )*
    }};
}

#[test]
fn pointwise_derivatives_by_every_value_agree_with_dual_numbers() {
    let key = |shift: [i32; 2], order: usize| (shift, order);
    check!(
        "Plate",
        [0.5],
        |steps| PlatePointwise::new(Plate::default(), steps),
        PlateStencil {
            u_m1_0: key([-1, 0], 0),
            u_0_m1: key([0, -1], 0),
            u_0_0: key([0, 0], 0),
            u_0_p1: key([0, 1], 0),
            u_p1_0: key([1, 0], 0),
            u_p1_p1: key([1, 1], 0)
        }
    );
    check!(
        "Chain",
        [2.0],
        |steps| ChainPointwise::new(ChainFull::<Sine>::default(), steps),
        ChainStencil {
            q_0_m1: key([0, -1], 0),
            q_0_0: key([0, 0], 0),
            q_0_p1: key([0, 1], 0),
            q_t_t_0_m1: key([0, -1], 2),
            q_t_t_0_0: key([0, 0], 2),
            q_t_t_0_p1: key([0, 1], 2)
        }
    );
}

#[test]
fn a_typed_law_is_the_law_that_reads_names() {
    let (scheme, at, steps) = (ThreeLayer::default(), [0.0; 2], [0.1, 0.2]);
    let x = |[time, space]: [i32; 2]| f64::from(space) + 0.3 * noise((time, space));
    let values = ThreeLayerMomentumStencil {
        x_m1_0: x([-1, 0]),
        x_m1_p1: x([-1, 1]),
        x_0_0: x([0, 0]),
        x_0_p1: x([0, 1]),
        x_p1_0: x([1, 0]),
        x_p1_p1: x([1, 1]),
    };
    let value = &|_: &str, shift| x(shift);
    let expected = scheme.law_momentum(&conserva::Point { at, steps, value });
    let found = ThreeLayerPointwise::new(scheme, steps).law_momentum(at, &values);
    assert!(crate::support::distance(&found, &expected) < 1e-13);
}

#[test]
fn a_user_keeps_the_names_that_are_generated() {
    conserva::scheme! {
        scheme Decay { grid t: tau; field u; equation e: Dp(u, t) = -u; }
    }
    struct DecayStencil(u8);
    #[allow(non_upper_case_globals)]
    const steps: u8 = 1;
    assert_eq!((DecayStencil(steps).0, DecayField::u), (1, "u"));
}

fn waves<'a>(model: impl Model) -> Builder<'a> {
    Stepper::builder(model, Grid::periodic(0.0, 6.0, 60), 0.01)
}

#[test]
fn a_boxed_model_steps_like_its_own() {
    let run = |builder: Builder| {
        let mut stepper = builder
            .initial(KdvField::u, Initial::profile(f64::sin))
            .build()
            .unwrap();
        stepper.advance_to(0.1).unwrap();
        stepper.state()
    };
    let models: [Box<dyn Model>; 2] = [
        Box::new(Kdv {}),
        Box::new(literature("kdv_zabusky_kruskal")),
    ];
    let [first, second] = models.map(|model| run(waves(model)));
    assert_eq!(first, run(waves(Kdv {})));
    assert_eq!(second, run(waves(literature("kdv_zabusky_kruskal"))));
}

#[test]
fn a_builder_goes_to_another_thread_whatever_its_functions_hold() {
    let height = Rc::new(Cell::new(2.0));
    let solution = || Initial::solution(|t, s| height.get() * t + s);
    let first =
        |builder: Builder| Ok::<_, conserva::SetupError>(builder.build()?.field("u").unwrap()[10]);
    let builders = [
        waves(Kdv {})
            .initial("u", Initial::profile(|s| height.get() * s))
            .start_time(3.0),
        waves(Kdv {}).initial("u", solution()),
        waves(Kdv {}).initial("u", solution()).start_time(3.0),
    ];
    let late = waves(Kdv {}).initial("u", solution());
    std::thread::scope(|scope| {
        let found = scope.spawn(|| builders.map(first)).join().unwrap();
        assert_eq!(found, [Ok(2.0), Ok(1.0), Ok(7.0)]);
        let error = scope
            .spawn(|| first(late.start_time(3.0)))
            .join()
            .unwrap()
            .unwrap_err();
        assert!(
            error
                .to_string()
                .contains("set `start_time` before `initial`"),
            "{error}"
        );
    });
}

#[test]
fn a_hook_sees_each_step_and_can_stop_the_run() {
    let mut stepper = waves(Kdv {})
        .initial("u", Initial::profile(f64::sin))
        .build()
        .unwrap();
    let (mut steps, mut iterations) = (Vec::new(), 0);
    let hook = |stepper: &mut Stepper, report: conserva::StepReport| {
        steps.push(stepper.steps());
        iterations += report.iterations;
        if stepper.steps() < 3 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    let all = stepper.advance_with(1.0, hook).unwrap();
    assert_eq!(
        (steps, stepper.steps(), all.iterations),
        (vec![1, 2, 3], 3, iterations)
    );
}

#[test]
fn fields_are_indexed_and_iterated() {
    let model = crate::support::interpret(&scheme(SCHEMES, "Film"), &[]);
    let stepper = Stepper::builder(
        model,
        Grid::new(0.0, 4.0, 4).by(Grid::new(0.0, 5.0, 5)),
        0.1,
    )
    .boundary("u", Boundary::even(), Boundary::even())
    .boundary("p", Boundary::even(), Boundary::even())
    .initial("u", Initial::solution_at(|_, [x, y]| 10.0 * x + y))
    .initial("p", Initial::solution_at(|_, [x, y]| x * y))
    .build()
    .unwrap();
    let (u, p) = (stepper.field("u").unwrap(), stepper.field("p").unwrap());
    assert_eq!([u[8], u[[3, 4]], p[[3, 4]]], [12.0, 34.0, 14.0]);
    assert_eq!(Vec::from_iter(&p), p.to_vec());
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| p[[4, 0]])).is_err());
}
