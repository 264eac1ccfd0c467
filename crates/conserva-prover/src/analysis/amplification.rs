//! Von Neumann's analysis: the polynomial whose roots g are the growth per step of the modes g^n exp(i j θ).

use conserva_calculus::{Id, Node};
use conserva_syntax::{Expr, ExprKind, Scheme};
use conserva_verify::{AnalysisRequest, Budget, NoStability, Stability};

use super::modes::{Modes, fresh, param, variable};
use super::schur;
use super::step_limit::NumericSymbol;
use crate::algebra::{Algebra, Fraction, Poly, Result, Stop};
use crate::notation::build::product;

type Analysed = std::result::Result<Stability, NoStability>;

pub fn stability(scheme: &Scheme, request: &AnalysisRequest, budget: Budget) -> Result<Analysed> {
    if scheme.equations.is_empty() || scheme.equations.len() != scheme.fields.len() {
        return Err(Stop::Limit(format!(
            "it needs one equation for each field, and has {} for {}",
            scheme.equations.len(),
            scheme.fields.len()
        )));
    }
    let (declared, mut scheme) = (scheme.params.len(), scheme.clone());
    let background: Vec<Expr> = (0..scheme.fields.len())
        .map(
            |field| match request.about.iter().find(|(named, _)| *named == field) {
                Some((_, expr)) => expr.clone(),
                None => ExprKind::Param({
                    let name = format!("{}0", scheme.fields[field].name);
                    fresh(&mut scheme, &name)
                })
                .into(),
            },
        )
        .collect();
    let modes = Modes::add_to(&mut scheme);
    let mut algebra = Algebra::new(&scheme, budget);
    let stability =
        algebra.restarting(|algebra| derive(algebra, &modes, &background, request, declared))?;
    algebra.graph.check()?;
    Ok(stability)
}

/// The parameters after the first `declared` are those that the analysis added.
fn derive(
    algebra: &mut Algebra,
    modes: &Modes,
    background: &[Expr],
    request: &AnalysisRequest,
    declared: usize,
) -> Result<Analysed> {
    let scheme = algebra.graph.scheme();
    let mut assumed = algebra.graph.assumptions();
    assumed
        .iter_mut()
        .for_each(|condition| condition.test = on_background(algebra, condition.test, background));
    let unsuitable = |cause| {
        Ok(Err(NoStability::Background(format!(
            "{cause}; choose another"
        ))))
    };
    match algebra.enter(&assumed) {
        Err(Stop::Empty) => return unsuitable("the background breaks an assumption"),
        entered => entered?,
    }
    let symbol = match symbol(algebra, modes, background) {
        Err(Stop::Empty) => return unsuitable("the scheme has no value on this background"),
        symbol => symbol?,
    };
    let determinant = Some(algebra.reduce(Fraction::determinant(&symbol))?)
        .filter(|determinant| !determinant.is_zero());
    let determinant = determinant
        .ok_or_else(|| Stop::Limit("the linearised equations depend on each other".into()))?;
    let growth = variable(algebra, modes.growth)?;
    let mut factors = algebra.factor(&determinant).powers;
    factors.retain(|(factor, _)| factor.degree(growth) > 0 && factor.len() > 1);
    let (mut written, mut conditions) = (Vec::new(), Some(Vec::new()));
    for (factor, power) in &factors {
        let coefficients = modes.coefficients(algebra, factor)?;
        let parts = coefficients
            .iter()
            .map(|coefficient| modes.parts(algebra, coefficient))
            .collect::<Result<Vec<_>>>()?;
        written.push((modes.written(algebra, &parts)?, *power));
        conditions = match schur::conditions(algebra, modes, coefficients) {
            Err(Stop::Limit(_)) => None,
            more => conditions
                .zip(Some(more?))
                .map(|(known, more)| [known, more].concat()),
        };
    }
    let conditions = conditions.map(|conditions| schur::written(algebra, conditions));
    let phases = modes.phase_variables(algebra)?;
    let factors: Vec<Poly> = factors.into_iter().map(|(factor, _)| factor).collect();
    let numeric = NumericSymbol::new(algebra, &factors, (growth, &phases), &request.values);
    let values = numeric.values(&mut algebra.graph).split_off(1);
    let (step_limit, region) = numeric.limit_and_region(&mut algebra.graph, request);
    let added = scheme.params[declared..].iter();
    Ok(Ok(Stability {
        new_params: added.map(|param| param.name.clone()).collect(),
        background: background.to_vec(),
        polynomial: product(&num_traits::One::one(), written),
        legend: legend(&scheme, modes),
        conditions,
        values,
        step_limit,
        region,
    }))
}

fn on_background(algebra: &mut Algebra, root: Id, background: &[Expr]) -> Id {
    algebra.graph.rewrite(root, |graph, node| match node {
        Node::Value(value) => {
            let central = graph.flatten(&background[value.field]);
            Some(graph.shift(central, value.shift))
        }
        _ => None,
    })
}

/// The linearised equations acting on one mode: a row for each equation and a column for each field.
fn symbol(algebra: &mut Algebra, modes: &Modes, background: &[Expr]) -> Result<Vec<Vec<Fraction>>> {
    let mut matrix = Vec::new();
    for residual in algebra.graph.residuals() {
        let mut row = vec![Fraction::from(0); background.len()];
        for value in algebra.graph.grid_values(&[residual]) {
            if value.jet.iter().any(|order| *order > 0) {
                return Err(Stop::Limit(
                    "it has exact derivatives, so it takes no steps".into(),
                ));
            }
            let leaf = algebra.graph.value(value);
            let derivative = algebra.graph.partial(residual, leaf);
            let derivative = on_background(algebra, derivative, background);
            let mut entry = algebra.value(derivative)?;
            if !algebra.are_constant(&entry.variables()) {
                return Err(Stop::Limit(
                    "the linearised equations have coefficients that vary over the grid".into(),
                ));
            }
            for (factor, steps) in [modes.growth].iter().chain(&modes.phases).zip(value.shift) {
                entry = entry * param(algebra, *factor)?.power(steps);
            }
            row[value.field] = &row[value.field] + entry;
        }
        matrix.push(row);
    }
    Ok(matrix)
}

fn legend(scheme: &Scheme, modes: &Modes) -> String {
    let name = |index: &usize| &scheme.params[*index].name;
    let angles = modes
        .angles
        .iter()
        .zip(&scheme.axes[1..])
        .map(|(angle, axis)| format!(", {} the phase per step along {}", name(angle), axis.name));
    format!(
        "{} is the growth per time step{}, and {} the imaginary unit",
        name(&modes.growth),
        angles.collect::<String>(),
        name(&modes.imaginary)
    )
}
