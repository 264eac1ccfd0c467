//! The model against exact solutions and its own laws.

use std::f64::consts::PI;
use std::sync::Arc;

use conserva_smhd::{
    Approximation, Bottom, Error, Form, Problem, Riemann, Simulation, State, Wave, transverse,
};

const FORMS: [Form; 2] = [Form::TwoLayer, Form::ThreeLayer];

fn bump() -> Bottom {
    Bottom::Custom(Arc::new(|order, x| {
        let y = x - 2.0;
        -0.4 * (-y * y).exp() * [1.0, -2.0 * y, 4.0 * y * y - 2.0][usize::from(order)]
    }))
}

/// Each bottom, with the number of laws that hold on it.
fn bottoms() -> Vec<(Bottom, usize)> {
    let parabola = |curvature, approximation| Bottom::Parabolic {
        curvature,
        centre: 2.0,
        approximation,
    };
    vec![
        (Bottom::Flat, 4),
        (Bottom::Inclined { slope: -0.1 }, 4),
        (parabola(0.05, Approximation::Averaged), 2),
        (parabola(-0.05, Approximation::Averaged), 2),
        (parabola(0.05, Approximation::Invariant), 4),
        (parabola(-0.05, Approximation::Invariant), 4),
        (
            Bottom::Logarithmic {
                scale: 0.1,
                shift: 2.0,
            },
            2,
        ),
        (bump(), 2),
    ]
}

fn inviscid(form: Form) -> Problem {
    Problem {
        form,
        alpha2: 1.6,
        ..Problem::new(4.0, 100, 0.002)
    }
}

fn viscous(form: Form) -> Problem {
    Problem {
        nu0: 1.5,
        mu0: 3.5,
        ..inviscid(form)
    }
}

fn from_rest(problem: &Problem, depth: impl Fn(f64) -> f64) -> Result<Simulation, Error> {
    problem.start(
        &problem.centres().map(depth).collect::<Vec<_>>(),
        &vec![0.0; problem.cells + 1],
    )
}

fn dam_break(problem: &Problem) -> Result<Simulation, Error> {
    from_rest(problem, |s| if s < 2.0 { 1.0 } else { 0.5 })
}

/// The same dam break with the implicit magnetic term.
fn implicit_dam_break(problem: &Problem) -> Simulation {
    let depth: Vec<f64> = problem
        .centres()
        .map(|s| if s < 2.0 { 1.0 } else { 0.5 })
        .collect();
    problem.start_implicit(&depth, &[0.0; 101]).unwrap()
}

/// A strong field, at about ten times the paper's longest step.
fn rushed(base: Problem) -> Problem {
    Problem {
        alpha2: 100.0,
        step: 0.04,
        ..base
    }
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .max_by(f64::total_cmp)
        .unwrap()
}

#[test]
fn the_forms_agree_on_every_bottom() {
    for (bottom, _) in bottoms() {
        for base in [inviscid, viscous] {
            let [two, three] = FORMS.map(|form| {
                let mut run = dam_break(&Problem {
                    bottom: bottom.clone(),
                    end_velocities: [0.1, -0.05],
                    ..base(form)
                })
                .unwrap();
                run.advance_to(0.92).unwrap();
                run.positions()
            });
            assert!(
                distance(&two, &three) < 1e-12,
                "{bottom:?}: {:e}",
                distance(&two, &three)
            );
            assert!((two[0] - 0.092).abs() < 1e-14);
        }
    }
}

#[test]
fn every_law_holds_to_round_off_up_to_time_ten() {
    for (bottom, laws) in bottoms() {
        for base in FORMS
            .into_iter()
            .flat_map(|form| [inviscid(form), viscous(form)])
        {
            let mut run = dam_break(&Problem {
                bottom: bottom.clone(),
                ..base.clone()
            })
            .unwrap();
            for time in 1..=100 {
                run.advance_to(f64::from(time) / 10.0).unwrap();
                assert_eq!(run.balances().len(), laws);
                for law in run.balances() {
                    let is_sharp =
                        base.form == Form::TwoLayer && base.nu0 == 0.0 && law.name == "energy";
                    let drift = law.relative_drift().abs();
                    assert!(
                        drift < if is_sharp { 1e-14 } else { 1e-12 },
                        "{:?}: {} drifts by {drift:e}",
                        run.problem(),
                        law.name
                    );
                }
            }
            assert_eq!(
                run.dissipated_work().iter().sum::<f64>() > 0.0,
                base.nu0 > 0.0
            );
        }
    }
}

#[test]
fn the_exact_solver_gives_the_known_states_and_shocks() {
    let table: [([f64; 5], [f64; 2], &[f64]); 5] = [
        (
            [1.0, 0.0, 0.5, 0.0, 0.0],
            [0.7269204461873, 0.4169206309755],
            &[1.335569959365],
        ),
        (
            [1.0, 0.0, 0.5, 0.0, 1.6],
            [0.6844349098136, 0.7631929707890],
            &[2.832196532968],
        ),
        (
            [1.0, 2.0, 0.5, -1.0, 1.6],
            [1.457391422222, 1.285611296845],
            &[-0.2762647429038, 2.479277358497],
        ),
        (
            [1.0, -1.0, 0.5, 2.0, 1.6],
            [0.3916598630798, 1.263048938594],
            &[],
        ),
        (
            [1.0, 0.0, 0.01, 0.0, 1.6],
            [0.01985766642324, 62.79234509157],
            &[126.4913407722],
        ),
    ];
    for ([rho_left, u_left, rho_right, u_right, alpha2], middle, shocks) in table {
        let exact = Riemann::new(
            State {
                rho: rho_left,
                u: u_left,
            },
            State {
                rho: rho_right,
                u: u_right,
            },
            alpha2,
        )
        .unwrap();
        let mut found = vec![exact.middle().rho, exact.middle().u];
        found.extend(exact.waves().iter().filter_map(|wave| match wave {
            Wave::Shock { speed } => Some(speed),
            Wave::Rarefaction { .. } => None,
        }));
        let expected = [&middle, shocks].concat();
        assert_eq!(found.len(), expected.len());
        assert!(
            found
                .iter()
                .zip(&expected)
                .all(|(a, b)| (a / b - 1.0).abs() < 1e-12),
            "{found:?}"
        );
    }
    assert!(Riemann::new(State { rho: 1.0, u: -5.0 }, State { rho: 1.0, u: 5.0 }, 0.0).is_err());
}

#[test]
fn the_viscous_dam_break_converges_to_the_exact_one() {
    let exact = Riemann::new(State { rho: 1.0, u: 0.0 }, State { rho: 0.5, u: 0.0 }, 1.6).unwrap();
    let errors = [100, 200, 400, 800].map(|cells| {
        let problem = Problem {
            cells,
            step: 0.2 / cells as f64,
            ..viscous(Form::TwoLayer)
        };
        let mut run = dam_break(&problem).unwrap();
        run.advance_to(0.92).unwrap();
        let errors = problem
            .centres()
            .zip(run.depth())
            .map(|(s, depth)| (depth - exact.state(0.92, s - 2.0).rho).abs());
        errors.sum::<f64>() / cells as f64
    });
    assert!(
        errors
            .windows(2)
            .all(|pair| (0.6..1.1).contains(&(pair[0] / pair[1]).log2())),
        "{errors:?}"
    );
}

#[test]
fn a_smooth_flow_shows_order_two_in_position_and_velocity() {
    for form in FORMS {
        let [coarse, middle, fine] = [1, 2, 4].map(|factor| {
            let problem = Problem {
                cells: 100 * factor,
                step: 0.01 / factor as f64,
                bottom: Bottom::Flat,
                ..inviscid(form)
            };
            let mut run = from_rest(&problem, |s| 1.0 + 0.1 * (PI * s / 2.0).cos()).unwrap();
            run.advance_to(1.0).unwrap();
            [run.positions(), run.velocity()]
                .map(|values| values.into_iter().step_by(factor).collect::<Vec<_>>())
        });
        for quantity in 0..2 {
            let order = (distance(&coarse[quantity], &middle[quantity])
                / distance(&middle[quantity], &fine[quantity]))
            .log2();
            assert!((order - 2.0).abs() < 0.02, "{form:?}: {order}");
        }
    }
}

#[test]
fn long_steps_keep_every_depth_positive() {
    // At the longer step, Taylor's formula for the start would turn a cell inside out.
    for (alpha2, step) in [(1.6, 0.02), (0.0, 0.2)] {
        for form in FORMS {
            let mut run = dam_break(&Problem {
                alpha2,
                step,
                ..inviscid(form)
            })
            .unwrap();
            while run.time() < 10.0 {
                run.step().unwrap();
                assert!(run.depth().iter().all(|&depth| depth > 0.0));
            }
        }
    }
}

#[test]
fn a_lake_stays_at_rest_on_every_bottom() {
    for (bottom, _) in bottoms() {
        for form in FORMS {
            let problem = Problem {
                bottom: bottom.clone(),
                ..inviscid(form)
            };
            let mut run = problem
                .start(&problem.depth_at_rest(1.0).unwrap(), &[0.0; 101])
                .unwrap();
            let start = run.positions();
            run.advance_to(10.0).unwrap();
            assert!(distance(&run.positions(), &start) < 1e-12, "{problem:?}");
            assert!(
                distance(&run.velocity(), &[0.0; 101]) < 1e-12,
                "{problem:?}"
            );
        }
    }
}

#[test]
fn an_unstable_step_is_refused_or_stops_the_run() {
    let Err(refusal) = dam_break(&Problem {
        step: 0.04,
        ..inviscid(Form::TwoLayer)
    }) else {
        panic!("it started")
    };
    assert!(refusal.to_string().contains("3.442652e-2"), "{refusal}");

    // Stable at depth 1, until the ends part and the fluid thins.
    let problem = Problem {
        step: 0.05,
        end_velocities: [-1.0, 1.0],
        ..viscous(Form::TwoLayer)
    };
    let mut run = from_rest(&problem, |_| 1.0).unwrap();
    assert!(
        matches!(run.advance_to(10.0), Err(Error::Unstable { time, limit, .. }) if time > 0.0 && limit < 0.05)
    );
}

#[test]
fn the_transverse_fields_solve_their_equations() {
    for alpha2 in [0.0, 1.6] {
        let at = |t, s| transverse(alpha2, f64::sin, |s: f64| (-s * s).exp(), t, s);
        assert_eq!(at(0.0, 0.3), [0.3_f64.sin(), (-0.09_f64).exp()]);
        let (t, s, d) = (0.7, 0.3, 1e-3);
        let by_time = |field: usize| (at(t + d, s)[field] - at(t - d, s)[field]) / (2.0 * d);
        let by_mass = |field: usize| (at(t, s + d)[field] - at(t, s - d)[field]) / (2.0 * d);
        assert!(
            (by_time(0) - alpha2 * by_mass(1)).abs() < 1e-5
                && (by_time(1) - by_mass(0)).abs() < 1e-5
        );
    }
}

#[test]
fn a_piston_may_move_further_than_a_cell_in_one_step() {
    let positions = [Form::TwoLayer, Form::ThreeLayer].map(|form| {
        let problem = Problem {
            step: 0.02,
            end_velocities: [3.0, 0.0],
            ..viscous(form)
        };
        let mut piston = from_rest(&problem, |_| 1.0).unwrap();
        piston.advance_to(0.4).unwrap();
        assert!(piston.depth().iter().all(|depth| *depth > 0.0));
        piston.positions()
    });
    assert!((positions[0][0] - 1.2).abs() < 1e-12);
    assert!(distance(&positions[0], &positions[1]) < 1e-12);
}

#[test]
fn the_implicit_forms_agree_and_keep_their_laws_past_the_limit() {
    for (bottom, laws) in bottoms() {
        for base in [inviscid, viscous] {
            let [two, three] = FORMS.map(|form| {
                let problem = Problem {
                    bottom: bottom.clone(),
                    end_velocities: [0.1, -0.05],
                    ..rushed(base(form))
                };
                assert!(matches!(dam_break(&problem), Err(Error::Unstable { .. })));
                let mut run = implicit_dam_break(&problem);
                run.advance_to(2.0).unwrap();
                assert_eq!(run.balances().len(), laws);
                for law in run.balances() {
                    assert!(law.relative_drift().abs() < 1e-12, "{problem:?}: {law:?}");
                }
                assert!(
                    run.depth().iter().all(|depth| (0.3..3.0).contains(depth)),
                    "{problem:?}"
                );
                run.positions()
            });
            assert!(distance(&two, &three) < 1e-10, "{bottom:?}");
            assert!((two[0] - 0.2).abs() < 1e-13);
        }
    }
}

#[test]
fn the_implicit_term_converges_to_the_paper_s_solution_at_order_two() {
    type Start = fn(&Problem, &[f64], &[f64]) -> Result<Simulation, Error>;
    let solve = |start: Start, form, step| {
        let problem = Problem {
            form,
            alpha2: 16.0,
            bottom: bump(),
            ..Problem::new(4.0, 1000, step)
        };
        let mut depth = problem.depth_at_rest(1.0).unwrap();
        // The wave leaves the balance at both walls as it is, since a force there would make a kink.
        let wave = |s: f64| (PI * s / 4.0).sin().powi(6);
        for (depth, s) in depth.iter_mut().zip(problem.centres()) {
            *depth = 1.0 / (1.0 / *depth + 0.05 * wave(s) * (PI * s / 4.0).cos());
        }
        let velocity: Vec<f64> = problem.nodes().map(|s| 0.1 * wave(s)).collect();
        let mut run = start(&problem, &depth, &velocity).unwrap();
        run.advance_to(0.4).unwrap();
        [run.positions(), run.velocity()]
    };
    let fine = solve(Problem::start, Form::TwoLayer, 0.0002);
    for form in FORMS {
        let [long, short] = [0.01, 0.005].map(|step| solve(Problem::start_implicit, form, step));
        for ((long, short), fine) in long.iter().zip(&short).zip(&fine) {
            let order = (distance(long, fine) / distance(short, fine)).log2();
            assert!((order - 2.0).abs() < 0.1, "{form:?}: {order}");
        }
    }
}

#[test]
fn the_implicit_start_adds_no_energy_to_rough_data() {
    let velocity: Vec<f64> = (0..=100).map(|node| f64::from(node % 4 == 1)).collect();
    let depth: Vec<f64> = (0..100)
        .map(|cell| if cell < 50 { 1.0 } else { 0.05 })
        .collect();
    for step in [0.004, 0.04, 0.4] {
        let problem = Problem {
            step,
            ..rushed(inviscid(Form::TwoLayer))
        };
        let kinetic: f64 = velocity.iter().map(|u| u * u / 2.0).sum();
        let potential: f64 = depth.iter().map(|rho| rho + 50.0 / (rho * rho)).sum();
        let mut run = problem.start_implicit(&depth, &velocity).unwrap();
        run.step().unwrap();
        let laws = run.balances();
        let energy = laws.iter().find(|law| law.name == "energy").unwrap();
        assert!(
            energy.total < (kinetic + potential) * problem.cell_mass(),
            "{step}: {energy:?}"
        );
    }
}

#[test]
fn the_implicit_term_keeps_a_lake_at_rest() {
    for (bottom, _) in bottoms() {
        let problem = Problem {
            bottom,
            ..rushed(inviscid(Form::TwoLayer))
        };
        let depth = problem.depth_at_rest(1.0).unwrap();
        let mut run = problem.start_implicit(&depth, &[0.0; 101]).unwrap();
        run.advance_to(10.0).unwrap();
        assert!(distance(&run.depth(), &depth) < 1e-12, "{problem:?}");
    }
}

#[test]
fn an_implicit_run_resumes_as_one() {
    for form in FORMS {
        let problem = rushed(viscous(form));
        let mut run = implicit_dam_break(&problem);
        run.advance_to(0.4).unwrap();
        let mut resumed = problem.resume(&run.save()).unwrap();
        run.advance_to(1.0).unwrap();
        resumed.advance_to(1.0).unwrap();
        assert_eq!(run.save(), resumed.save());
    }
}

#[test]
fn the_implicit_start_refuses_bad_data() {
    let refusal = |problem: Problem, depth| {
        problem
            .start_implicit(&[depth; 100], &[0.0; 101])
            .err()
            .unwrap()
            .to_string()
    };
    assert!(refusal(inviscid(Form::TwoLayer), -1.0).contains("must be positive"));
    let parting = Problem {
        step: 3.0,
        end_velocities: [-1.0, 1.0],
        ..inviscid(Form::TwoLayer)
    };
    assert!(refusal(parting, 1.0).contains("must be below 2.0"));
}
