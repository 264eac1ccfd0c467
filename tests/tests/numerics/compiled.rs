//! Generated code: its arithmetic, its derivatives, and its agreement with the interpreter.

use std::f64::consts::TAU;

use conserva::__private::InstructionSet;
use conserva::{Boundary, Builder, Grid, Initial, Model, Point, State, StencilEntry, Stepper};

use crate::paper::Dam;
use crate::support::{interpret, literature, noise, paper, scheme, values};

mod traps {
    conserva::include_scheme!("traps.scheme");
}

pub mod schemes {
    conserva::include_scheme!("compiled.scheme");
}

use schemes::{Gas, Kdv, Nls, ThreeLayer, Yee};

fn point<'a, const AXES: usize>(value: &'a dyn Fn(&str, [i32; AXES]) -> f64) -> Point<'a, AXES> {
    Point {
        at: [0.5; AXES],
        steps: [1.0; AXES],
        value,
    }
}

fn circle(model: impl Model, cells: usize) -> Builder<'static> {
    Stepper::builder(model, Grid::periodic(0.0, cells as f64, cells), 1.0)
}

fn constant(value: f64) -> Initial<'static> {
    Initial::profile(move |_| value)
}

#[test]
fn precedence_and_numbers_are_those_of_mathematics() {
    let expected = [4.0, 6.0, 1.5, -9.0, 8.0 / 315.0];
    let residual = traps::Arithmetic::default()
        .residual(&point(&|name, _| if name == "u" { 3.0 } else { 0.0 }));
    assert_eq!(residual[1..], expected.map(|value| -value));

    let mut stepper = circle(traps::Arithmetic::default(), 40)
        .initial("u", constant(3.0))
        .build()
        .unwrap();
    stepper.step().unwrap();
    assert_eq!(
        stepper
            .fields()
            .skip(1)
            .map(|field| field.get(17))
            .collect::<Vec<_>>(),
        expected
    );
}

#[derive(Default)]
struct Keywords;

impl traps::selfFunctions for Keywords {
    fn r#match(&self, argument: f64) -> f64 {
        100.0 * argument
    }
    fn code(&self, first: f64, second: f64) -> f64 {
        1000.0 * first + 10000.0 * second
    }
}

#[test]
fn names_clash_with_no_keyword_or_temporary() {
    let scheme = traps::self_::<Keywords> {
        r#type: 4.0,
        ..Default::default()
    };
    assert_eq!(
        (scheme.Self_, scheme.functions, scheme.λ),
        (3.0, 11.0, 23.0)
    );
    let mut stepper = circle(scheme, 40)
        .initial("x0", constant(1.0))
        .build()
        .unwrap();
    stepper.step().unwrap();
    let i = 200.0 + 1000.0 + 10000.0;
    let x0 = 1.0 + 4.0 + 3.0 * i + 35.0 + 11.0 + 13.0 + 17.0 + 19.0 + 23.0;
    assert_eq!(
        stepper
            .fields()
            .map(|field| field.get(2))
            .collect::<Vec<_>>(),
        [x0, i, 1.0]
    );
}

#[test]
fn derivatives_at_kinks_and_in_unused_branches_are_numbers() {
    let start = |name: &str| if name == "u" { -1.0 } else { 0.0 };
    assert_eq!(
        traps::Kinks {}.jacobian(&point(&|name, _| start(name))),
        [1.0; 3]
    );

    let builder = ["u", "v", "w"]
        .into_iter()
        .fold(circle(traps::Kinks {}, 40), |it, name| {
            it.initial(name, constant(start(name)))
        });
    let mut stepper = builder.build().unwrap();
    assert!(!stepper.step().unwrap().damped);
    assert_eq!(
        stepper
            .fields()
            .map(|field| field.get(5))
            .collect::<Vec<_>>(),
        [-1.0, 0.0, 0.0]
    );
}

struct Exponential;

impl traps::QuotientFunctions for Exponential {
    fn b(&self, z: f64) -> f64 {
        z.exp()
    }
    fn b_z(&self, z: f64) -> f64 {
        z.exp()
    }
    fn b_z_z(&self, z: f64) -> f64 {
        z.exp()
    }
}

#[test]
fn divdiff_and_its_derivative_are_accurate_down_to_equal_points() {
    let (supplied, defined) = (
        traps::Quotient {
            functions: Exponential,
        },
        traps::DefinedQuotient::default(),
    );
    for distance in (0..80).map(|k| 0.1 * 0.6f64.powi(k)).chain([0.0]) {
        let (p, q) = (0.7 + distance, 0.7f64);
        // exp[p, q] and exp[p, p, q] as series in p - q.
        let series = |weight: fn(f64) -> f64| {
            let terms = (0..20).rev().map(|k| {
                weight(k.into()) * (p - q).powi(k) / (1..=k + 1).map(f64::from).product::<f64>()
            });
            q.exp() * terms.sum::<f64>()
        };
        let expected = [series(|_| 1.0), series(|k| (k + 1.0) / (k + 2.0))];
        let value = |_: &str, [shift]: [i32; 1]| if shift == 0 { p } else { q };
        let at = point(&value);
        for found in [
            [supplied.residual(&at), supplied.jacobian(&at)],
            [defined.residual(&at), defined.jacobian(&at)],
        ] {
            assert!(
                found
                    .iter()
                    .zip(expected)
                    .all(|([found], exact)| (found / exact - 1.0).abs() < 2e-15),
                "{distance}: {found:?} {expected:?}"
            );
        }
    }
}

/// Compares a Jacobian with central differences of the residual on seeded random states.
fn check_jacobian<const AXES: usize, const E: usize, const J: usize>(
    equations: [&str; E],
    entries: &[StencilEntry<AXES>],
    residual: impl Fn(&Point<AXES>) -> [f64; E],
    jacobian: impl Fn(&Point<AXES>) -> [f64; J],
) {
    for seed in 0..20 {
        // The trend along the last axis keeps the volumes of a Lagrangian scheme positive.
        let state = |name: &str, shift: [i32; AXES]| {
            3.0 + f64::from(shift[AXES - 1]) + 0.4 * noise((seed, name, shift))
        };
        for (entry, slope) in entries.iter().zip(jacobian(&point(&state))) {
            let row = equations
                .iter()
                .position(|name| *name == entry.equation)
                .unwrap();
            let moved = |by: f64| {
                residual(&point(&|name, shift| {
                    state(name, shift) + by * f64::from((name, shift) == (entry.field, entry.shift))
                }))[row]
            };
            let difference = (moved(1e-6) - moved(-1e-6)) / 2e-6;
            assert!(
                (slope - difference).abs() < 1e-7 * (1.0 + slope.abs()),
                "{entry:?}: {slope} {difference}"
            );
        }
    }
}

#[test]
fn jacobians_agree_with_finite_differences() {
    macro_rules! check {
        ($($scheme:ident $equations:tt),*) => {$(
            let scheme = $scheme::default();
            check_jacobian($equations, $scheme::JACOBIAN, |at| scheme.residual(at), |at| scheme.jacobian(at));
        )*};
    }
    check!(ThreeLayer["motion"], Kdv["kdv"], Nls["ep", "eq"], Gas["motion", "continuity", "heat", "state"], Yee["ex", "ey", "hz"]);
    let shifts: Vec<_> = ThreeLayer::JACOBIAN
        .iter()
        .map(|entry| entry.shift)
        .collect();
    assert_eq!(
        (shifts, ThreeLayer::STENCIL.len()),
        (vec![[1, -1], [1, 0], [1, 1]], 9)
    );
}

#[test]
fn a_laws_density_and_flux_balance_its_residual() {
    let scheme = Kdv::default();
    let law = |by: [i32; 2]| {
        scheme.law_mass(&point(&|_, shift| {
            noise([shift[0] + by[0], shift[1] + by[1]])
        }))
    };
    let divergence = law([0, 0])[0] - law([-1, 0])[0] + law([0, 0])[1] - law([0, -1])[1];
    assert!((divergence - scheme.residual(&point(&|_, shift| noise(shift)))[0]).abs() < 1e-14);
}

#[test]
fn compiled_and_interpreted_runs_agree_bit_for_bit_on_every_level() {
    let text = include_str!("compiled.scheme");
    let interpreted = |name| interpret(&scheme(text, name), &[]);
    let (dam, ring) = (Dam::new(2500, 0.0005, 1.6), Grid::periodic(0.0, TAU, 50));
    let waves = |builder: Builder<'static>, fields: &[&str]| {
        fields.iter().zip(1..).fold(builder, |it, (name, k)| {
            it.initial(
                name,
                Initial::profile(move |s| 2.0 + (s + f64::from(k)).sin()),
            )
        })
    };
    macro_rules! both {
        ($scheme:ident, $fields:expr) => {
            [
                waves(Stepper::builder($scheme::default(), ring, 0.01), &$fields),
                waves(
                    Stepper::builder(interpreted(stringify!($scheme)), ring, 0.01),
                    &$fields,
                ),
            ]
        };
    }
    let runs = InstructionSet::available().map(|level| {
        let dams = [
            dam.three_layer(ThreeLayer::default()),
            dam.three_layer(interpreted("ThreeLayer")),
        ];
        [
            dams,
            both!(Kdv, ["u"]),
            both!(Nls, ["p", "q"]),
            both!(Gas, ["u", "rho", "p", "e"]),
        ]
        .map(|pair| {
            let [compiled, interpreted] = pair.map(|builder| {
                let mut stepper = builder.level(level).build().unwrap();
                stepper.advance_to(0.04).unwrap();
                (stepper.state(), stepper.balances())
            });
            assert!(
                compiled == interpreted,
                "{} on {level:?}",
                compiled.0.scheme
            );
            compiled
        })
    });
    assert!(
        runs.collect::<Vec<_>>()
            .windows(2)
            .all(|pair| pair[0] == pair[1])
    );
}

#[test]
fn peeking_shows_the_next_step_and_changes_nothing() {
    let [mut curious, mut plain] = [(); 2].map(|()| {
        Dam::new(100, 0.002, 1.6)
            .three_layer(ThreeLayer::default())
            .build()
            .unwrap()
    });
    for _ in 0..5 {
        let ahead = curious.peek(|stepper| values(stepper, "x")).unwrap();
        assert_eq!((curious.step(), ahead), (plain.step(), values(&plain, "x")));
        assert_eq!(curious.state(), plain.state());
    }
}

#[test]
fn a_resumed_run_continues_bit_for_bit() {
    let dam = Dam::new(100, 0.002, 1.6);
    let two = interpret(
        &scheme(&paper("two_layer.scheme"), "Flat"),
        &[("alpha2", 1.6)],
    );
    let kdv = || {
        Stepper::builder(
            literature("kdv_zabusky_kruskal"),
            Grid::periodic(0.0, TAU, 64),
            0.002,
        )
    };
    let builders: [&dyn Fn() -> Builder<'static>; 3] = [
        &|| dam.three_layer(ThreeLayer::default()),
        &|| {
            dam.two_layer(two.clone())
                .boundary("u", Boundary::dirichlet_with(f64::sin), Boundary::even())
                .boundary("rho", Boundary::free(), Boundary::even())
                .boundary("P", Boundary::free(), Boundary::even())
        },
        &|| {
            kdv()
                .start_time(0.3)
                .initial("u", Initial::profile(f64::sin))
        },
    ];
    for (builder, pause) in builders
        .into_iter()
        .flat_map(|builder| [(builder, 0), (builder, 50)])
    {
        let run = |mut stepper: Stepper, steps| {
            for _ in 0..steps {
                stepper.step().unwrap();
            }
            (stepper.state().to_bytes(), stepper.balances())
        };
        let (saved, _) = run(builder().build().unwrap(), pause);
        let resumed = builder()
            .resume(State::from_bytes(&saved).unwrap())
            .build()
            .unwrap();
        assert!(run(resumed, 100 - pause) == run(builder().build().unwrap(), 100));
    }
}
