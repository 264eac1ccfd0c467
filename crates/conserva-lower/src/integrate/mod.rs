//! A semi-discrete scheme and a Runge–Kutta method as one discrete scheme, which is lowered like any other.

mod first_order;
mod laws;
mod stages;
mod tableau;

use conserva_calculus::{Graph, Id};
use conserva_kernel::Companion;
use conserva_syntax::{
    Assumption, Closure, Definition, Expr, ExprKind, Field, Method, Scheme, Span,
};
use num_rational::BigRational;
use num_traits::One;

use crate::error::LowerError;
use crate::laws::NamedLaw;
use first_order::FirstOrder;
use stages::{Place, Stages};
use tableau::Tableau;

/// One step of a method.
pub(crate) struct Integrated {
    /// Its scheme has the fields and the equations of the step.
    pub graph: Graph,
    /// The laws that a step can follow, and whether it keeps each exactly.
    pub laws: Vec<(NamedLaw, bool)>,
    /// What each field is that the step has beyond the scheme's own.
    pub companions: Vec<Companion>,
}

/// The laws that a run of a scheme with a [`Method`] can monitor, by name, and whether the method keeps each exactly.
/// It keeps the others to its order.
pub fn laws_under_method(
    scheme: &Scheme,
    method: Method,
) -> Result<Vec<(String, bool)>, LowerError> {
    let laws = integrate(scheme, &NamedLaw::all(scheme), method)?.laws;
    Ok(Vec::from_iter(laws.into_iter().map(|it| (it.0.name, it.1))))
}

pub(crate) fn integrate(
    scheme: &Scheme,
    laws: &[NamedLaw],
    method: Method,
) -> Result<Integrated, LowerError> {
    let mut stages = Stages {
        system: FirstOrder::new(scheme)?,
        tableau: Tableau::of(method),
        is_implicit: method.is_implicit(),
    };
    let mut step = Definitions::of(scheme);
    let companions = add_fields(&stages, &mut step.scheme);
    for index in 0..stages.system.equations.len() {
        let equation = &stages.system.equations[index];
        let (name, field, residual) = (equation.name.clone(), equation.field, equation.residual);
        if stages.is_mean(field, residual) {
            step.scheme.fields[field].at[0] -= BigRational::new(1.into(), 2.into());
        }
        for (field, residual) in stages.residuals(field, residual) {
            step.scheme.fields[field].equation = Some(step.scheme.equations.len());
            step.add_equation(&name, residual);
        }
    }
    for closure in &scheme.closures {
        let refusal = || LowerError::DerivativeInEquation(scheme.show_closure_name(closure));
        let (field, residual) = stages.system.closure(closure).ok_or_else(refusal)?;
        for (field, residual) in stages.residuals(field, residual) {
            let equation = step.scheme.fields[field].equation.ok_or_else(refusal)?;
            let expr = step.name("closure", residual);
            step.scheme.closures.push(Closure {
                equation,
                expr,
                ..*closure
            });
        }
    }
    for place in [Place::Old]
        .into_iter()
        .chain(stages.with_fields().map(Place::Stage))
    {
        for assumption in &scheme.assumptions {
            let mut side = |side: &Expr| {
                let value = stages.system.read(side);
                let value = value.filter(|it| stages.system.derivatives(*it).is_empty());
                let value = value.ok_or(LowerError::DerivativeInAssumption)?;
                Ok::<_, LowerError>(step.name("assumed", stages.at(value, place)))
            };
            let (left, right) = (side(&assumption.left)?, side(&assumption.right)?);
            step.scheme.assumptions.push(Assumption {
                left,
                right,
                ..*assumption
            });
        }
    }
    let laws = laws.iter();
    let laws = laws.filter_map(|law| laws::over_a_step(law, scheme, &mut stages, &mut step));
    let (laws, mut graph) = (laws.collect(), stages.system.graph);
    step.give_to(&mut graph);
    graph.check()?;
    Ok(Integrated {
        graph,
        laws,
        companions,
    })
}

/// The rates follow the scheme's fields, and then comes a copy of all for each stage.
fn add_fields(stages: &Stages, step: &mut Scheme) -> Vec<Companion> {
    let system = &stages.system;
    let mut companions = Vec::from_iter(system.rates.iter().copied().map(Companion::Rate));
    step.fields.clone_from(&system.fields);
    for stage in stages.with_fields() {
        for (index, field) in system.fields.iter().enumerate() {
            let mut copy = field.clone();
            copy.name = fresh(format!("{}_stage{}", field.name, stage + 1), &step.fields);
            copy.at[0] += &stages.tableau.times[stage] - BigRational::one();
            step.fields.push(copy);
            companions.push(Companion::Stage(index));
        }
    }
    companions
}

fn fresh(mut name: String, fields: &[Field]) -> String {
    while fields.iter().any(|it| it.name == name) {
        name.push('_');
    }
    name
}

/// A scheme whose `let` names stand for nodes of a graph.
struct Definitions {
    scheme: Scheme,
    values: Vec<Id>,
}

impl Definitions {
    /// The grid, the fields, the parameters and the functions of a scheme.
    fn of(scheme: &Scheme) -> Self {
        let scheme = Scheme {
            lets: Vec::new(),
            assumptions: Vec::new(),
            equations: Vec::new(),
            closures: Vec::new(),
            method: None,
            ..scheme.without_claims()
        };
        let values = Vec::new();
        Self { scheme, values }
    }

    /// An expression for a node.
    fn name(&mut self, name: &str, value: Id) -> Expr {
        self.scheme.lets.push(definition(name, Expr::integer(0)));
        self.values.push(value);
        ExprKind::Let(self.values.len() - 1).into()
    }

    fn add_equation(&mut self, name: &str, residual: Id) {
        let residual = self.name(name, residual);
        self.scheme.equations.push(definition(name, residual));
    }

    fn give_to(self, graph: &mut Graph) {
        graph.redefine(&self.scheme, &self.values);
    }
}

fn definition(name: &str, expr: Expr) -> Definition {
    Definition {
        name: name.to_owned(),
        span: Span::default(),
        expr,
    }
}
