//! Any scheme file as a model, stepped by the interpreter.

mod boundary;
mod initial;

use std::cell::RefCell;

use conserva_calculus::{Graph, Tape};
use conserva_lower::{NamedLaw, lower};
use conserva_solver::{Balance, Grid, Interpreted, State, Stepper};
use conserva_syntax::{Law, Scheme};
use conserva_verify::CheckedScheme;

use self::boundary::{boundary, held_value, jump, sides};
use crate::{
    Case, Curve, Description, Error, Mesh, Model, Profile, Result, Scope, Settings, Simulation,
};

/// A scheme and the laws that were proved for it.
#[derive(Clone, Debug)]
pub struct SchemeModel {
    scheme: Scheme,
    source: String,
    laws: Vec<(String, Law)>,
}

impl SchemeModel {
    /// Its keys at the top level of a case.
    pub const KEYS: &[&str] = &["scheme", "scheme_name", "functions", "initial", "boundary"];

    /// `source` is the text of the scheme's file. Runs monitor the proved laws.
    pub fn new(checked: &CheckedScheme, source: String) -> Self {
        let laws = checked.laws();
        Self {
            scheme: checked.proved(),
            source,
            laws: laws
                .map(|(claim, law)| (claim.name.clone(), law.clone()))
                .collect(),
        }
    }

    fn refusal(&self, case: &Case, reason: impl std::fmt::Display) -> Error {
        case.get("scheme")
            .error(format!("{} cannot be stepped: {reason}", self.scheme.name))
    }

    fn field_names(&self) -> Vec<&str> {
        self.scheme
            .fields
            .iter()
            .map(|field| field.name.as_str())
            .collect()
    }

    /// The kernel with its parameters and functions. Formulas become part of it, and tables are called from it.
    fn interpreted(&self, case: &Case, scope: &Scope) -> Result<Interpreted> {
        let mut scheme = self.scheme.clone();
        let arbitrary = self
            .scheme
            .functions
            .iter()
            .filter(|function| function.body.is_none());
        let given = case.get("functions").only(
            &arbitrary
                .map(|function| function.name.as_str())
                .collect::<Vec<_>>(),
        )?;
        let mut tables = Vec::new();
        for function in scheme
            .functions
            .iter_mut()
            .filter(|function| function.body.is_none())
        {
            let entry = given.get(&function.name);
            let args: Vec<&str> = function.args.iter().map(String::as_str).collect();
            match args[..] {
                [arg] if entry.is_table() => tables.push((Curve::read(&entry, scope, arg)?, entry)),
                _ if entry.is_set() => function.body = Some(scope.body(&entry, &args)?),
                _ => return Err(entry.expected(&format!("a formula in {}", args.join(", ")))),
            }
        }
        let kernel = lower(&scheme, &NamedLaw::all(&scheme));
        let mut model = Interpreted::new(kernel.map_err(|reason| self.refusal(case, reason))?);
        for param in &scheme.params {
            let value = scope.get(&param.name).unwrap_or(f64::NAN);
            model
                .set_param(&param.name, value)
                .map_err(|error| case.get("params").get(&param.name).error(error))?;
        }
        for (curve, entry) in tables {
            let function = move |orders: &[u8], args: &[f64]| curve.derivative(orders[0], args[0]);
            model
                .set_function(entry.name(), function)
                .map_err(|error| entry.error(error))?;
        }
        Ok(model)
    }
}

impl Model for SchemeModel {
    fn keys(&self) -> &[&str] {
        Self::KEYS
    }

    fn describe(&self, case: &Case) -> Result<Description> {
        let scheme = &self.scheme;
        let [time, space @ ..] = scheme.axes.as_slice() else {
            return Err(self.refusal(case, "it has no grid"));
        };
        if space.len() > 1 {
            return Err(self.refusal(
                case,
                format!(
                    "it has {} space axes, and a run takes at most one",
                    space.len()
                ),
            ));
        }
        let mut graph = Graph::new(scheme);
        let mut value = |default| {
            let root = graph.flatten(default);
            Some(Tape::<f64>::new(&mut graph, &[root]).evaluate(&[])[0])
                .filter(|value| value.is_finite())
        };
        let statement = |law: &Law| {
            format!(
                "{} = {}",
                scheme.show(&law.divergence.to_expr()),
                scheme.show(&law.combination)
            )
        };
        Ok(Description {
            scheme: scheme.name.clone(),
            source: self.source.clone(),
            time: time.clone(),
            space: space.first().cloned(),
            laws: self
                .laws
                .iter()
                .map(|(name, law)| (name.clone(), statement(law)))
                .collect(),
            params: scheme
                .params
                .iter()
                .map(|param| {
                    (
                        param.name.clone(),
                        param.default.as_ref().and_then(&mut value),
                    )
                })
                .collect(),
            against: None,
        })
    }

    fn start(
        &self,
        case: &Case,
        settings: &Settings,
        saved: Option<&[u8]>,
    ) -> Result<Box<dyn Simulation>> {
        let coordinates: Vec<&str> = self
            .scheme
            .axes
            .iter()
            .map(|axis| axis.name.as_str())
            .collect();
        let scope = &settings.scope;
        let model = self.interpreted(case, scope)?;
        let starts = self.initial_data(case, scope, &coordinates)?;
        let fault = RefCell::new(None);
        let mut builder = Stepper::builder(model, grid(settings.mesh), settings.step)
            .start_time(settings.start)
            .newton(settings.newton)
            .max_cells(usize::MAX);
        if let Some(threads) = settings.threads {
            builder = builder.threads(threads);
        }
        for entry in case.get("boundary").only(&self.field_names())?.children()? {
            builder = match settings.mesh {
                None => return Err(entry.error("the scheme has no space axis")),
                Some(mesh) if mesh.periodic => builder.jump(entry.name(), jump(&entry, scope)?),
                Some(mesh) => {
                    let (sides, ends) = (sides(&entry)?, [mesh.start, mesh.start + mesh.length]);
                    let start = starts.iter().find(|start| start.field() == entry.name());
                    let [left, right] = [0, 1].map(|side| {
                        let held = held_value(&sides[side], scope, &coordinates, ends[side]);
                        if let Some((start, held)) = start.zip(held) {
                            start.check_end(settings, mesh, ends[side], held);
                        }
                        boundary(&sides[side], scope, &coordinates, ends[side])
                    });
                    builder.boundary(entry.name(), left?, right?)
                }
            };
        }
        builder = match saved {
            Some(bytes) => builder.resume(
                State::from_bytes(bytes)
                    .map_err(|error| Error::Input(format!("cannot resume: {error}")))?,
            ),
            None => starts.iter().fold(builder, |builder, start| {
                builder.initial(start.field(), start.initial(settings.start, &fault))
            }),
        };
        let built = builder.build();
        match (fault.take(), built) {
            (Some(error), _) => Err(error),
            (None, Err(error @ conserva_solver::SetupError::MissingRate(_))) => {
                Err(case.error(format!(
                    "{error}; under [initial], the rate of FIELD is FIELD_{}",
                    coordinates[0]
                )))
            }
            (None, Err(error)) => Err(case.error(error)),
            (None, Ok(stepper)) => Ok(Box::new(stepper)),
        }
    }
}

fn grid(mesh: Option<Mesh>) -> Grid {
    match mesh {
        None => Grid::point(),
        Some(mesh) if mesh.periodic => {
            Grid::periodic(mesh.start, mesh.start + mesh.length, mesh.cells)
        }
        Some(mesh) => Grid::new(mesh.start, mesh.start + mesh.length, mesh.cells),
    }
}

impl Simulation for Stepper {
    fn step(&mut self) -> Result<usize> {
        Stepper::step(self)
            .map(|report| report.iterations)
            .map_err(|error| Error::Failed(error.to_string()))
    }

    fn profiles(&mut self) -> Vec<Profile> {
        let step = self.grid().step();
        self.synchronized(|field| Profile::of(&field, step))
    }

    fn balances(&mut self) -> Vec<Balance> {
        Stepper::balances(self)
    }

    fn save(&self) -> Vec<u8> {
        self.state().to_bytes()
    }
}
