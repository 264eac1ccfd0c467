//! The keys of a case with `model = "smhd"`.

mod solution;

use std::sync::Arc;

use conserva_run::{
    Case, Curve, Data, Description, Entry, Model, Result, SchemeModel, Scope, Settings, Simulation,
    SpaceGrid,
};
use conserva_syntax::{Expr, Law, Statement, parse_file};
use conserva_verify::{CheckedScheme, Decision};

use self::solution::{RiemannData, Solution};
use crate::form::MagneticTerm;
use crate::{Approximation, Bottom, Form, Problem, schemes};

/// The model of the cases that say `model = "smhd"`.
#[derive(Clone, Copy, Debug)]
pub struct Smhd;

impl Model for Smhd {
    fn keys(&self) -> &[&str] {
        &[
            "model",
            "form",
            "magnetic_term",
            "bottom",
            "initial",
            "boundary",
        ]
    }

    fn describe(&self, case: &Case) -> Result<Description> {
        let (form, term) = (form(case)?, magnetic_term(case)?);
        // The kind of bottom alone picks the scheme, so its numbers are not read yet.
        let name = form.scheme_name(term, &bottom(case, None)?);
        let source = match term {
            MagneticTerm::Explicit => schemes::source(form),
            MagneticTerm::Implicit => include_str!("../../schemes/implicit.scheme"),
        };
        let scheme = parse_file(source)
            .into_iter()
            .flatten()
            .find(|scheme| scheme.name == name);
        let scheme = scheme.expect("the macro has compiled this scheme from this text");
        // The macro has proved every claim of this scheme.
        let checked = CheckedScheme::new(scheme, |claim| Decision::Proved {
            law: match &claim.statement {
                Statement::Law(law) => Some(law.clone()),
                Statement::LawOnSolutions(divergence) => Some(Law {
                    divergence: divergence.clone(),
                    combination: Expr::integer(0),
                }),
                _ => None,
            },
            trivial: false,
        });
        Ok(Description {
            steady: false,
            params: vec![
                ("alpha2".into(), None),
                ("nu0".into(), Some(0.0)),
                ("mu0".into(), Some(0.0)),
            ],
            against: Some("x".into()),
            names: None,
            ..SchemeModel::new(&checked, source.to_owned()).describe(case)?
        })
    }

    fn start(
        &self,
        case: &Case,
        settings: &Settings,
        saved: Option<&[u8]>,
    ) -> Result<Box<dyn Simulation>> {
        let Some(grid) = settings.axes.first().copied().filter(|grid| !grid.periodic) else {
            let periodic = case.get("grid").get("periodic");
            return Err(periodic.error("this model has walls or moving ends"));
        };
        let initial = case.get("initial").only(&["rho", "u", "x", "v", "Hy"])?;
        let problem = problem(case, settings, grid)?;
        let (depth, velocity) = depth_and_velocity(&initial, settings, grid, &problem)?;
        let curve = |key| {
            initial
                .get(key)
                .optional(|entry| Curve::read(entry, &settings.scope, "s"))
        };
        let run = match (saved, magnetic_term(case)?) {
            (Some(saved), _) => problem.resume(saved),
            (None, MagneticTerm::Explicit) => problem.start(&depth, &velocity),
            (None, MagneticTerm::Implicit) => problem.start_implicit(&depth, &velocity),
        };
        Ok(Box::new(Solution {
            run: run.map_err(|error| case.error(error))?,
            grid,
            transverse: [curve("v")?, curve("Hy")?],
            riemann: RiemannData::find(&problem, &depth, &velocity),
        }))
    }
}

fn form(case: &Case) -> Result<Form> {
    let forms = [
        ("two-layer", Form::TwoLayer),
        ("three-layer", Form::ThreeLayer),
    ];
    let form = case.get("form").optional(|entry| entry.choice(&forms))?;
    Ok(form.unwrap_or_default())
}

fn magnetic_term(case: &Case) -> Result<MagneticTerm> {
    let terms = [
        ("explicit", MagneticTerm::Explicit),
        ("implicit", MagneticTerm::Implicit),
    ];
    let term = case
        .get("magnetic_term")
        .optional(|entry| entry.choice(&terms))?;
    Ok(term.unwrap_or(MagneticTerm::Explicit))
}

/// Without a scope, the bottom has the right kind but none of its numbers.
fn bottom(case: &Case, scope: Option<&Scope>) -> Result<Bottom> {
    const KINDS: [(&str, &[&str]); 5] = [
        ("flat", &[]),
        ("inclined", &["slope"]),
        ("parabolic", &["curvature", "centre", "approximation"]),
        ("logarithmic", &["scale", "shift"]),
        ("formula", &["b"]),
    ];
    let all_keys = [&KINDS.map(|(_, keys)| keys).concat()[..], &["kind"]].concat();
    let table = case.get("bottom").only(&all_keys)?;
    if !table.is_set() {
        return Ok(Bottom::Flat);
    }
    let (kind, keys) = table
        .get("kind")
        .choice(&KINDS.map(|kind| (kind.0, kind)))?;
    let table = table.only(&[keys, &["kind"]].concat())?;
    let number = |key| scope.map_or(Ok(0.0), |scope| scope.number(&table.get(key)));
    let or_zero = |key| scope.map_or(Ok(0.0), |scope| scope.number_or(&table.get(key), 0.0));
    let approximations = [
        ("averaged", Approximation::Averaged),
        ("invariant", Approximation::Invariant),
    ];
    Ok(match kind {
        "inclined" => Bottom::Inclined {
            slope: number("slope")?,
        },
        "parabolic" => Bottom::Parabolic {
            curvature: number("curvature")?,
            centre: or_zero("centre")?,
            approximation: table
                .get("approximation")
                .optional(|entry| entry.choice(&approximations))?
                .unwrap_or_default(),
        },
        "logarithmic" => Bottom::Logarithmic {
            scale: number("scale")?,
            shift: or_zero("shift")?,
        },
        "formula" => match scope
            .map(|scope| Curve::read(&table.get("b"), scope, "x"))
            .transpose()?
        {
            Some(curve) => Bottom::Custom(Arc::new(move |order, x| curve.derivative(order, x))),
            None => Bottom::Custom(Arc::new(|_, _| 0.0)),
        },
        _ => Bottom::Flat,
    })
}

fn problem(case: &Case, settings: &Settings, grid: SpaceGrid) -> Result<Problem> {
    let scope = &settings.scope;
    let bottom = bottom(case, Some(scope))?;
    let ends = case.get("boundary").only(&["left", "right"])?;
    let param = |name| scope.get(name).unwrap_or(f64::NAN);
    Ok(Problem {
        form: form(case)?,
        alpha2: param("alpha2"),
        nu0: param("nu0"),
        mu0: param("mu0"),
        // A formula is evaluated by one thread at a time.
        threads: settings
            .threads
            .or(matches!(bottom, Bottom::Custom(_)).then_some(1)),
        bottom,
        first_node: grid.start,
        start_time: settings.start,
        left_end: scope.number_or(&case.get("initial").get("x"), 0.0)?,
        end_velocities: [
            end_velocity(&ends.get("left"), scope)?,
            end_velocity(&ends.get("right"), scope)?,
        ],
        newton: settings.newton,
        ..Problem::new(grid.length, grid.cells, settings.step)
    })
}

fn end_velocity(entry: &Entry<'_>, scope: &Scope) -> Result<f64> {
    if entry.text().is_ok_and(|word| word == "wall") {
        Ok(0.0)
    } else {
        scope.number_or(entry, 0.0)
    }
}

fn depth_and_velocity(
    initial: &Entry<'_>,
    settings: &Settings,
    grid: SpaceGrid,
    problem: &Problem,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let sample = |entry: &Entry<'_>, points| {
        Data::read(entry, &settings.scope, &["t", "s"])?.sample(entry, settings.start, points)
    };
    let (rho, u) = (initial.get("rho"), initial.get("u"));
    let depth = if rho.get("rest").is_set() {
        let first = settings.scope.positive(&rho.only(&["rest"])?.get("rest"))?;
        let at_rest = problem.depth_at_rest(first);
        at_rest.map_err(|error| rho.error(error))?
    } else {
        sample(&rho, grid.centres())?
    };
    let velocity = u.optional(|u| sample(u, grid.nodes()))?;
    Ok((depth, velocity.unwrap_or_else(|| vec![0.0; grid.cells + 1])))
}
