//! The loop in which generated code assembles and eliminates tridiagonal rows. The interpreter has no such loop.

use conserva::__private::InstructionSet;
use conserva::{Boundary, Builder, Cause, Grid, Initial, Interpreted, Model, State, Stepper};

use crate::support::{interpret, noise, scheme};

conserva::include_scheme!("joined.scheme");

/// One lane, stored rows alone, one tile, several tiles and several segments.
const SIZES: [usize; 5] = [5, 100, 700, 2500, 17_000];

#[derive(Clone, Copy, Debug)]
enum Ends {
    Periodic,
    Fixed,
    Mirrored,
}

fn interpreted(name: &str, params: &[(&str, f64)]) -> Interpreted {
    interpret(&scheme(include_str!("joined.scheme"), name), params)
}

fn setup(model: impl Model, fields: &[&'static str], cells: usize, ends: Ends) -> Builder<'static> {
    let grid = match ends {
        Ends::Periodic => Grid::periodic(0.0, cells as f64, cells),
        _ => Grid::new(0.0, cells as f64, cells),
    };
    let add = |builder: Builder<'static>, &name: &&'static str| {
        let rough = Initial::profile(move |s| 2.0 + noise((name, s as usize)) / 4.0);
        let builder = builder.initial(name, rough);
        match ends {
            Ends::Periodic => builder,
            Ends::Fixed => builder.boundary(name, Boundary::fixed(), Boundary::fixed()),
            Ends::Mirrored => builder.boundary(name, Boundary::even(), Boundary::even()),
        }
    };
    fields.iter().fold(Stepper::builder(model, grid, 0.02), add)
}

/// Damping would take the step again without the loop, and so hide a fault in it.
fn undamped(builder: Builder, steps: usize) -> State {
    let mut stepper = builder.build().unwrap();
    for _ in 0..steps {
        assert!(!stepper.step().unwrap().damped);
    }
    stepper.state()
}

fn assert_agreement(name: &str, model: impl Model + Clone, fields: &[&'static str]) {
    let reference = interpreted(name, &[]);
    for ends in [Ends::Periodic, Ends::Fixed, Ends::Mirrored] {
        for cells in SIZES {
            let expected = undamped(setup(reference.clone(), fields, cells, ends), 2);
            for level in InstructionSet::available() {
                let found = undamped(setup(model.clone(), fields, cells, ends).level(level), 2);
                assert!(found == expected, "{name}, {ends:?}, {cells}, {level:?}");
            }
        }
    }
}

#[test]
fn every_kind_of_sharing_agrees_with_the_interpreter_bit_for_bit() {
    assert_agreement("Unshared", Unshared {}, &["u"]);
    assert_agreement("FluxInCells", FluxInCells {}, &["u"]);
    assert_agreement("FluxAtNodes", FluxAtNodes {}, &["u"]);
    assert_agreement("FluxWithoutDivision", FluxWithoutDivision {}, &["u"]);
    assert_agreement("SharedByThree", SharedByThree {}, &["u"]);
    assert_agreement("Nested", Nested {}, &["u"]);
}

#[test]
fn the_schemes_cover_every_way_of_joining() {
    /// The stages that give the rows, and how many of them share the loop.
    fn shape(model: impl Model) -> (usize, usize) {
        let schedule = model.schedule();
        let conserva::__private::Action::Implicit(block) = &schedule.plans[0].actions[0] else {
            panic!("{} is explicit", schedule.name);
        };
        let pass = &block.assemble;
        let joined = model.assembled_stages(pass.end - 1);
        (pass.len(), joined)
    }
    assert_eq!(shape(Unshared {}), (1, 1));
    assert_eq!(shape(FluxInCells {}), (2, 2));
    assert_eq!(shape(FluxAtNodes {}), (2, 2));
    assert_eq!(shape(FluxWithoutDivision {}), (2, 2));
    assert_eq!(shape(SharedByThree {}), (2, 1));
    assert_eq!(shape(Nested {}), (3, 1));
}

#[test]
fn systems_that_borrow_later_layers_agree_too() {
    assert_agreement("Chain", Chain::default(), &["u", "v", "w"]);
}

#[test]
fn one_bad_cell_stops_the_step_and_loses_nothing() {
    let cases = [
        (0.01, Cause::Assumption, "w > least"),
        (200.0, Cause::NotFinite, "third"),
    ];
    for ((value, cause, culprit), cells) in cases.into_iter().flat_map(|it| SIZES.map(|n| (it, n)))
    {
        for (level, cell) in InstructionSet::available().zip([cells - 1, 0, cells / 3]) {
            let mut w = vec![2.0; cells];
            w[cell] = value;
            let builder = setup(Chain::default(), &["u", "v"], cells, Ends::Periodic);
            let builder = builder.initial("w", Initial::values(w)).level(level);
            let mut stepper = builder.build().unwrap();
            let before = stepper.state();
            let error = stepper.step().unwrap_err();
            assert_eq!(
                (error.cause, error.cell),
                (cause, cell),
                "{level:?}: {error}"
            );
            assert_eq!(error.equation, culprit);
            assert!(stepper.state() == before);
        }
    }
}

#[test]
fn an_infinite_pivot_does_not_pass_for_convergence() {
    for (cells, level) in SIZES
        .into_iter()
        .flat_map(|cells| InstructionSet::available().map(move |level| (cells, level)))
    {
        for cell in [0, 1, cells / 3, cells - 1] {
            let mut u = vec![2.0; cells];
            u[cell] = 0.0;
            let builder = setup(Root {}, &[], cells, Ends::Periodic).level(level);
            let mut stepper = builder.initial("u", Initial::values(u)).build().unwrap();
            let error = stepper.step().unwrap_err();
            assert_eq!(
                (error.cause, error.cell),
                (Cause::NotFinite, cell),
                "{level:?}: {error}"
            );
        }
    }
}
