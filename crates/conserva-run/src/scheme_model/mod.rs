//! Any scheme file as a model, stepped by the interpreter.

mod boundary;
mod initial;
mod operator;
mod shared;
mod simulation;

use std::borrow::Cow;
use std::cell::RefCell;
use std::fs::File;
use std::io::BufReader;

use conserva_calculus::{Graph, Tape};
use conserva_engine::{Engine, ProofFile, Repairs};
use conserva_kernel::{Companion, Kernel};
use conserva_lower::{LowerError, NamedLaw, laws_under_method, lower_joined};
use conserva_solver::{Grid, Initial, Interpreted, SetupError, State, Stepper};
use conserva_syntax::{Claim, Method, Param, Scheme};
use conserva_verify::{CheckedScheme, Verdict};

pub use self::operator::CaseOperator;
use self::simulation::Stepping;
use crate::agree;
use crate::input::text::quoted;
use crate::profile::Place;
use crate::run::Saved;
use crate::{
    Case, Description, Entry, Error, LawKind, Laws, Model, MonitoredLaw, Result, Scope, Settings,
    Simulation, SpaceGrid,
};

/// A scheme and the laws that were proved for it.
#[derive(Clone, Debug)]
pub struct SchemeModel {
    /// The scheme with its proved claims alone.
    scheme: Scheme,
    source: String,
    unproved: Vec<(String, Verdict)>,
    found_laws: Vec<String>,
}

impl SchemeModel {
    /// Its keys at the top level of a case.
    pub(crate) const KEYS: &[&str] = &["scheme", "scheme_name", "initial", "boundary"];

    /// `source` is the text of the scheme's file. Runs monitor the proved laws.
    pub fn new(checked: &CheckedScheme, source: String) -> Self {
        let failing = checked.outcomes().filter(|outcome| !outcome.passes());
        let laws = failing.filter(|outcome| outcome.claim.statement.is_law());
        Self {
            scheme: checked.proved(),
            source,
            found_laws: checked.found_laws(),
            unproved: laws
                .map(|law| (law.claim.name.clone(), law.verdict()))
                .collect(),
        }
    }

    /// Reads the scheme that the case names. A law that once ran out of time does not hold up every run.
    pub(crate) fn load(case: &Case, engine: &Engine, laws: Laws) -> Result<Self> {
        case.check_keys(Self::KEYS)?;
        let name = case.get("scheme_name").optional(Entry::text)?;
        let path = case.get("scheme").path()?;
        let file = match case.scheme_source() {
            Some(source) => engine.parse(source.clone())?,
            None => engine.load(&path)?,
        };
        let mut file = file.select(name)?.with_equations()?;
        let [scheme] = &mut file.schemes[..] else {
            let names = quoted(file.schemes.iter().map(|scheme| scheme.name.as_str()));
            let problem = format!("the file holds {names}; choose one with `scheme_name`");
            return Err(case.get("scheme").error(problem));
        };
        let laws = if reading(scheme, case).is_steady() {
            Laws::Skip
        } else {
            laws
        };
        scheme
            .claims
            .retain(|claim| claim.statement.is_law() && laws == Laws::Prove);
        let checked = match laws {
            Laws::Skip => engine.verify(&file, &ProofFile::default()),
            Laws::Prove => {
                let engine = engine.clone().recalling_failures();
                engine.check_saved(&file, &path.with_extension("proof"), Repairs::None)?
            }
        };
        Ok(Self::new(&checked.schemes[0], file.source.text().into()))
    }

    fn cannot_step(&self, case: &Case, reason: impl std::fmt::Display) -> Error {
        case.get("scheme")
            .error(format!("{} cannot be stepped: {reason}", self.scheme.name))
    }

    fn cannot_lower(&self, case: &Case, reason: LowerError) -> Error {
        let method = case.get("time").get("method");
        let names = quoted(Method::ALL.map(|it| it.0));
        match reason {
            LowerError::NoMethod(equation) => method.error(format!(
                "it is missing; the equation `{equation}` holds `D` in time, so give one of {names}"
            )),
            LowerError::MethodWithoutDerivative if method.is_set() => method.error(format!(
                "no equation of {} holds `D` in time, so it has a time step of its own",
                self.scheme.name
            )),
            reason => self.cannot_step(case, reason),
        }
    }

    /// The case's time integrator, or else the scheme's.
    fn method(&self, case: &Case) -> Result<Option<Method>> {
        let given = case.get("time").get("method");
        Ok(given
            .optional(|it| it.choice(&Method::ALL))?
            .or(self.scheme.method))
    }

    /// The kernel with its parameters and functions. Formulas become part of it, and tables are called from it.
    fn interpreted(&self, case: &Case, scope: &Scope) -> Result<Interpreted> {
        let mut scheme = reading(&self.scheme, case).into_owned();
        scope.complete(&mut scheme);
        scheme.method = self.method(case)?;
        let joined = boundary::joined(&case.get("boundary"), scope, &scheme);
        let kernel = lower_joined(&scheme, &NamedLaw::all(&scheme), &joined);
        let mut kernel = kernel.map_err(|reason| self.cannot_lower(case, reason))?;
        kernel.structure.found_laws.clone_from(&self.found_laws);
        Self::with_values(kernel, &scheme, case, scope)
    }

    /// Gives a kernel of `scheme` the case's parameters and tables.
    fn with_values(
        kernel: Kernel,
        scheme: &Scheme,
        case: &Case,
        scope: &Scope,
    ) -> Result<Interpreted> {
        let is_called = |function: usize| kernel.arbitrary.iter().any(|it| it.0 == function);
        let tables = Vec::from_iter(scope.tables().filter(|it| is_called(it.0)));
        let mut model = Interpreted::new(kernel);
        for param in &scheme.params {
            let value = scope.get(&param.name).unwrap_or(f64::NAN);
            model
                .set_param(&param.name, value)
                .map_err(|error| case.get("params").get(&param.name).error(error))?;
        }
        for (function, curve) in tables {
            let (name, curve) = (&scheme.functions[function].name, curve.clone());
            let function = move |orders: &[u8], args: &[f64]| curve.derivative(orders[0], args[0]);
            model
                .set_function(name, function)
                .map_err(|error| case.get("functions").get(name).error(error))?;
        }
        Ok(model)
    }
}

impl Model for SchemeModel {
    fn keys(&self) -> &[&str] {
        Self::KEYS
    }

    fn unproved_laws(&self) -> &[(String, Verdict)] {
        &self.unproved
    }

    fn describe(&self, case: &Case) -> Result<Description> {
        let scheme = &*reading(&self.scheme, case);
        let [time, space @ ..] = scheme.axes.as_slice() else {
            return Err(self.cannot_step(case, "it has no grid"));
        };
        let mut graph = Graph::new(scheme);
        let mut param = |param: &Param| {
            let root = param.default.as_ref().map(|it| graph.flatten(it));
            let value = root.map(|root| Tape::<f64>::new(&mut graph, &[root]).evaluate(&[])[0]);
            (param.name.clone(), value.filter(|value| value.is_finite()))
        };
        let method = self.method(case)?;
        let kept = method.map(|it| laws_under_method(scheme, it)).transpose();
        let kept = kept.map_err(|reason| self.cannot_lower(case, reason))?;
        let law = |claim: &Claim| {
            let order = match (&kept, method) {
                (Some(kept), Some(method)) => {
                    let is_exact = kept.iter().find(|it| it.0 == claim.name)?.1;
                    (!is_exact).then_some(method.order())
                }
                _ => None,
            };
            let (left, right) = claim
                .statement
                .sides()
                .filter(|_| claim.statement.is_law())?;
            let sign = claim.statement.relation();
            Some(MonitoredLaw {
                name: claim.name.clone(),
                statement: format!("{} {sign} {}", scheme.show(&left), scheme.show(&right)),
                kind: LawKind::of(&claim.statement),
                order,
            })
        };
        Ok(Description {
            scheme: scheme.name.clone(),
            source: self.source.clone(),
            formulas: Some(self.scheme.clone()),
            names: Some(self.scheme.without_claims()),
            method,
            time: time.clone(),
            steady: scheme.is_steady(),
            space: space.to_vec(),
            laws: scheme.claims.iter().filter_map(law).collect(),
            params: scheme.params.iter().map(&mut param).collect(),
            against: None,
        })
    }

    fn start(
        &self,
        case: &Case,
        settings: &Settings,
        saved: Option<&[u8]>,
    ) -> Result<Box<dyn Simulation>> {
        self.set_up(case, settings, saved.map(Saved::Bytes), || Ok(()))
    }

    fn start_on_ranks(
        &self,
        case: &Case,
        settings: &Settings,
        saved: Option<BufReader<File>>,
    ) -> Result<Box<dyn Simulation>> {
        let (ranks, mut has_agreed) = (settings.ranks(), false);
        let started = self.set_up(case, settings, saved.map(Saved::File), || {
            has_agreed = true;
            agree(ranks, Ok(()))
        });
        // A rank that fails on the way meets the others where they wait for it.
        if has_agreed {
            started
        } else {
            agree(ranks, started)
        }
    }
}

impl SchemeModel {
    /// `ready` is called before anything calls on other ranks.
    fn set_up(
        &self,
        case: &Case,
        settings: &Settings,
        saved: Option<Saved>,
        ready: impl FnOnce() -> Result<()>,
    ) -> Result<Box<dyn Simulation>> {
        let (scheme, scope) = (&*reading(&self.scheme, case), &settings.scope);
        let coordinates = Vec::from_iter(scheme.axes.iter().map(|axis| axis.name.as_str()));
        let fields = Vec::from_iter(scheme.fields.iter().map(|field| field.name.as_str()));
        let model = self.interpreted(case, scope)?;
        let schedule = conserva_solver::Model::schedule(&model);
        let has_laws = !schedule.laws.is_empty();
        let mut starts = initial::read(case, settings, &fields, &coordinates, scheme.is_steady())?;
        initial::place_arrays(&mut starts, &schedule, settings, &coordinates[1..])?;
        for start in &mut starts {
            let entry = case.get("boundary").get(start.field());
            start.wrap(
                settings,
                &boundary::jumps(&entry, settings, &coordinates[1..])?,
            );
        }
        let companions = conserva_solver::Model::structure(&model).companions;
        for (index, field) in fields.iter().enumerate() {
            let start = starts.iter_mut().find(|start| start.field() == *field);
            if let Some(start) = start.filter(|_| companions.contains(&Companion::Rate(index))) {
                start.derive_rate();
            }
        }
        let rates = companions
            .iter()
            .filter(|it| matches!(it, Companion::Rate(_)));
        let readable = schedule.fields[..fields.len() + rates.count()].iter();
        let readable = Vec::from_iter(readable.map(|it| it.name.as_str()));
        let jumps = fields.iter().map(|field| {
            let jumps = boundary::jumps(
                &case.get("boundary").get(field),
                settings,
                &coordinates[1..],
            )?;
            Ok((
                (*field).to_owned(),
                std::array::from_fn(|it| jumps.get(it).copied().unwrap_or(0.0)),
            ))
        });
        let jumps = jumps.collect::<Result<_>>()?;
        for field in &schedule.fields {
            let start = starts.iter().find(|start| start.field() == field.name);
            start.map_or(Ok(()), |it| {
                it.check_time_offset(field.time * settings.step)
            })?;
        }
        let first_error = RefCell::new(None);
        let mut builder = Stepper::builder(model, solver_grid(&settings.axes), settings.step)
            .ranks(settings.ranks().clone())
            .start_time(settings.start)
            .newton(settings.newton)
            .max_cells(usize::MAX);
        if let Some(threads) = settings.threads {
            builder = builder.threads(threads);
        }
        for entry in case.get("boundary").only(&readable)?.children()? {
            let start = starts.iter().find(|start| start.field() == entry.name());
            builder = boundary::set(builder, &entry, settings, (&coordinates, &readable), start)?;
        }
        for field in fields
            .iter()
            .filter(|it| scheme.is_steady() && starts.iter().all(|start| start.field() != **it))
        {
            builder = builder.initial(field, Initial::profile_at(|_: Place| 0.0));
        }
        // A state without laws still resumes if the grid is too small to monitor any.
        let mut lacks_laws = false;
        builder = match saved {
            Some(saved) => {
                let state = match saved {
                    Saved::Bytes(bytes) => State::from_bytes(bytes),
                    Saved::File(file) => builder.read_state(file),
                };
                let state = state.map_err(|error| Error::Resume(error.to_string()))?;
                if !state.laws.is_empty() && !has_laws {
                    return Err(Error::LawsDropped);
                }
                lacks_laws = has_laws && state.laws.is_empty();
                builder.resume(state)
            }
            None => starts.iter().fold(builder, |builder, start| {
                builder.initial(start.field(), start.initial(settings.start, &first_error))
            }),
        };
        ready()?;
        let built = builder.build();
        let sampled = agree(settings.ranks(), first_error.take().map_or(Ok(()), Err));
        match (sampled.err(), built) {
            (Some(error), _) => Err(error),
            (None, Err(_)) if lacks_laws => Err(Error::LawsAdded),
            (None, Err(error @ SetupError::MissingRate(_))) => Err(case.error(format!(
                "{error}; under [initial], the rate of FIELD is FIELD_{}",
                coordinates[0]
            ))),
            (None, Err(ref error @ SetupError::Condition { ref field, .. })) => {
                Err(case.get("boundary").get(field).error(error))
            }
            (None, Err(error)) => Err(case.error(error)),
            (None, Ok(stepper)) => Ok(Box::new(Stepping {
                stepper,
                jumps,
                steady: scheme.is_steady(),
            })),
        }
    }
}

/// The scheme as a case reads it. One that has a grid and no time takes every axis for space, if the scheme allows that.
fn reading<'a>(scheme: &'a Scheme, case: &Case) -> Cow<'a, Scheme> {
    let is_steady = case.get("grid").is_set() && !case.get("time").is_set();
    let steady = is_steady.then(|| scheme.steady()).flatten();
    steady.map_or(Cow::Borrowed(scheme), Cow::Owned)
}

fn solver_grid(axes: &[SpaceGrid]) -> Grid {
    let line = |axis: &SpaceGrid| match axis.periodic {
        true => Grid::periodic(axis.start, axis.end(), axis.cells),
        false => Grid::new(axis.start, axis.end(), axis.cells),
    };
    axes.iter().map(line).fold(Grid::point(), Grid::by)
}
