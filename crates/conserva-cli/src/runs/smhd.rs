//! The keys of a case with `model = "smhd"`.

use std::sync::Arc;

use conserva::Balance;
use conserva_run::{
    Case, Curve, Data, Description, Entry, Error, Mesh, Model, Points, Profile, Result,
    SchemeModel, Scope, Settings, Simulation,
};
use conserva_smhd::{Approximation, Bottom, Form, Problem, Riemann, State, schemes, transverse};
use conserva_syntax::{Expr, Law, Statement, parse_file};
use conserva_verify::{CheckedScheme, Decision};

/// Shallow water magnetohydrodynamics, by the compiled schemes of `conserva-smhd`.
#[derive(Clone, Copy)]
pub struct Smhd;

impl Model for Smhd {
    fn keys(&self) -> &[&str] {
        &["model", "form", "bottom", "initial", "boundary"]
    }

    fn describe(&self, case: &Case) -> Result<Description> {
        let form = form(case)?;
        // The kind of bottom alone picks the scheme, so its numbers are not read yet.
        let bottom = bottom(case, &|_| Ok(0.0), &|_| {
            Ok(Bottom::Custom(Arc::new(|_, _| 0.0)))
        })?;
        let name = Problem {
            form,
            bottom,
            ..Problem::new(1.0, 2, 1.0)
        }
        .scheme_name();
        let source = schemes::source(form);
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
            params: vec![
                ("alpha2".into(), None),
                ("nu0".into(), Some(0.0)),
                ("mu0".into(), Some(0.0)),
            ],
            against: Some("x".into()),
            ..SchemeModel::new(&checked, source.to_owned()).describe(case)?
        })
    }

    fn start(
        &self,
        case: &Case,
        settings: &Settings,
        saved: Option<&[u8]>,
    ) -> Result<Box<dyn Simulation>> {
        let mesh = settings.mesh.filter(|mesh| !mesh.periodic);
        let mesh = mesh.ok_or_else(|| {
            case.get("grid")
                .get("periodic")
                .error("this model has walls or moving ends")
        })?;
        let initial = case.get("initial").only(&["rho", "u", "x", "v", "Hy"])?;
        let problem = problem(case, settings, mesh)?;
        let (depth, velocity) = depth_and_velocity(&initial, settings, mesh, &problem)?;
        let curve = |key| {
            initial
                .get(key)
                .optional(|entry| Curve::read(entry, &settings.scope, "s"))
        };
        let run = saved.map_or_else(
            || problem.start(&depth, &velocity),
            |saved| problem.resume(saved),
        );
        Ok(Box::new(Flow {
            run: run.map_err(|error| case.error(error))?,
            mesh,
            transverse: [curve("v")?, curve("Hy")?],
            jump: Jump::find(&problem, &depth, &velocity),
        }))
    }
}

fn form(case: &Case) -> Result<Form> {
    let forms = [
        ("two-layer", Form::TwoLayer),
        ("three-layer", Form::ThreeLayer),
    ];
    Ok(case
        .get("form")
        .optional(|entry| entry.choice(&forms))?
        .unwrap_or_default())
}

type Reader<'a, T> = &'a dyn Fn(&Entry<'_>) -> Result<T>;

fn bottom(case: &Case, number: Reader<'_, f64>, formula: Reader<'_, Bottom>) -> Result<Bottom> {
    const KINDS: [(&str, &[&str]); 5] = [
        ("flat", &[]),
        ("inclined", &["slope"]),
        ("parabolic", &["curvature", "centre", "approximation"]),
        ("logarithmic", &["scale", "shift"]),
        ("formula", &["b"]),
    ];
    let all_keys: Vec<&str> = KINDS
        .iter()
        .flat_map(|kind| kind.1)
        .copied()
        .chain(["kind"])
        .collect();
    let table = case.get("bottom").only(&all_keys)?;
    if !table.is_set() {
        return Ok(Bottom::Flat);
    }
    let (kind, keys) = table
        .get("kind")
        .choice(&KINDS.map(|kind| (kind.0, kind)))?;
    let table = table.only(&[keys, &["kind"]].concat())?;
    let or_zero = |key| Ok::<_, Error>(table.get(key).optional(number)?.unwrap_or(0.0));
    let approximations = [
        ("averaged", Approximation::Averaged),
        ("invariant", Approximation::Invariant),
    ];
    Ok(match kind {
        "inclined" => Bottom::Inclined {
            slope: number(&table.get("slope"))?,
        },
        "parabolic" => Bottom::Parabolic {
            curvature: number(&table.get("curvature"))?,
            centre: or_zero("centre")?,
            approximation: table
                .get("approximation")
                .optional(|entry| entry.choice(&approximations))?
                .unwrap_or_default(),
        },
        "logarithmic" => Bottom::Logarithmic {
            scale: number(&table.get("scale"))?,
            shift: or_zero("shift")?,
        },
        "formula" => formula(&table.get("b"))?,
        _ => Bottom::Flat,
    })
}

fn problem(case: &Case, settings: &Settings, mesh: Mesh) -> Result<Problem> {
    let scope = &settings.scope;
    let formula = |entry: &Entry<'_>| {
        let curve = Curve::read(entry, scope, "x")?;
        Ok(Bottom::Custom(Arc::new(move |order, x| {
            curve.derivative(order, x)
        })))
    };
    let bottom = bottom(case, &|entry| scope.number(entry), &formula)?;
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
        first_node: mesh.start,
        start_time: settings.start,
        left_end: scope.number_or(&case.get("initial").get("x"), 0.0)?,
        end_velocities: [
            end_velocity(&ends.get("left"), scope)?,
            end_velocity(&ends.get("right"), scope)?,
        ],
        newton: settings.newton,
        ..Problem::new(mesh.length, mesh.cells, settings.step)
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
    mesh: Mesh,
    problem: &Problem,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let sample = |entry: &Entry<'_>, points| {
        Data::read(entry, &settings.scope, &["t", "s"])?.sample(entry, settings.start, points)
    };
    let (rho, u) = (initial.get("rho"), initial.get("u"));
    let depth = if rho.get("rest").is_set() {
        let first = settings
            .scope
            .positive(&rho.clone().only(&["rest"])?.get("rest"))?;
        problem
            .depth_at_rest(first)
            .map_err(|error| rho.error(error))?
    } else {
        sample(&rho, mesh.centres())?
    };
    Ok((
        depth,
        u.optional(|u| sample(u, mesh.nodes()))?
            .unwrap_or_else(|| vec![0.0; mesh.cells + 1]),
    ))
}

/// Initial data that are two constant states, for which the exact solution is known until a wave meets an end.
struct Jump {
    solution: Riemann,
    /// The mass coordinate and the position at which the states meet.
    s: f64,
    x: f64,
}

impl Jump {
    fn find(problem: &Problem, depth: &[f64], velocity: &[f64]) -> Option<Self> {
        let [left_velocity, right_velocity] = problem.end_velocities;
        let left = State {
            rho: depth[0],
            u: left_velocity,
        };
        let right = State {
            rho: depth[problem.cells - 1],
            u: right_velocity,
        };
        let node = depth
            .iter()
            .position(|&rho| rho != left.rho)
            .or(velocity.iter().position(|&u| u != left.u))?;
        let holds = |state: State, depth: &[f64], velocity: &[f64]| {
            depth.iter().all(|&rho| rho == state.rho) && velocity.iter().all(|&u| u == state.u)
        };
        let applies = matches!(problem.bottom, Bottom::Flat)
            && node < problem.cells
            && holds(left, &depth[..node], &velocity[..node])
            && holds(right, &depth[node..], &velocity[node + 1..]);
        let solution = Riemann::new(left, right, problem.alpha2)
            .ok()
            .filter(|_| applies)?;
        let mass = node as f64 * problem.cell_mass();
        Some(Self {
            solution,
            s: problem.first_node + mass,
            x: problem.left_end + mass / left.rho,
        })
    }
}

struct Flow {
    run: conserva_smhd::Simulation,
    mesh: Mesh,
    /// The initial `v` and `Hy`.
    transverse: [Option<Curve>; 2],
    jump: Option<Jump>,
}

impl Flow {
    fn elapsed(&self) -> f64 {
        self.run.time() - self.run.problem().start_time
    }
}

impl Simulation for Flow {
    fn step(&mut self) -> Result<usize> {
        self.run
            .step()
            .map(|report| report.iterations)
            .map_err(|error| Error::Failed(error.to_string()))
    }

    fn profiles(&mut self) -> Vec<Profile> {
        let time = self.run.time();
        let (nodes, centres) = (self.mesh.nodes(), self.mesh.centres());
        let profile = |name: &str, points: Points, values| Profile {
            name: name.to_owned(),
            time,
            points,
            values,
        };
        let mut profiles = vec![
            profile("rho", centres, self.run.depth()),
            profile("x", nodes, self.run.positions()),
            profile("u", nodes, self.run.velocity()),
            profile("Hx", centres, self.run.magnetic_field()),
            profile("Hx_s", nodes, self.run.magnetic_gradient()),
        ];
        if self.transverse.iter().any(Option::is_some) {
            let [v, hy] = self
                .transverse
                .each_ref()
                .map(|curve| move |s| curve.as_ref().map_or(0.0, |curve| curve.derivative(0, s)));
            let (v, hy) = nodes
                .iter()
                .map(|s| {
                    <(f64, f64)>::from(transverse(
                        self.run.problem().alpha2,
                        v,
                        hy,
                        self.elapsed(),
                        s,
                    ))
                })
                .unzip();
            profiles.extend([profile("v", nodes, v), profile("Hy", nodes, hy)]);
        }
        profiles
    }

    fn exact(&self, profile: &Profile) -> Option<Vec<f64>> {
        let (
            Jump {
                solution,
                s: origin,
                x,
            },
            t,
        ) = (self.jump.as_ref()?, self.elapsed());
        let [first, last] = solution.disturbed(t).map(|s| origin + s - self.mesh.start);
        let value = |s: f64| match profile.name.as_str() {
            "rho" => Some(solution.state(t, s - origin).rho),
            "u" => Some(solution.state(t, s - origin).u),
            "x" => Some(x + solution.position(t, s - origin)),
            "Hx" => Some(1.0 / solution.state(t, s - origin).rho),
            _ => None,
        };
        (first >= 0.0 && last <= self.mesh.length)
            .then(|| profile.points.iter().map(value).collect())?
    }

    fn balances(&mut self) -> Vec<Balance> {
        self.run.balances()
    }

    fn save(&self) -> Vec<u8> {
        self.run.save()
    }
}
