//! Von Neumann's analysis: the polynomial whose roots g are the growth per step of the modes g^n exp(i j θ).

use conserva_calculus::{Id, Node};
use conserva_syntax::{Elementary, Expr, ExprKind, Scheme};
use conserva_verify::{AnalysisRequest, Budget, Stability};

use super::region::Symbol;
use super::schur;
use crate::algebra::{Algebra, Fraction, Poly, Result, Stop};
use crate::notation::Notation;
use crate::stencil_context::residuals;
use crate::written::{product, sum, times};

/// The names that the analysis adds to the scheme, as parameters.
pub struct Modes {
    growth: usize,
    imaginary: usize,
    /// For each space axis, θ and a stand-in for exp(iθ).
    pub angles: Vec<usize>,
    phases: Vec<usize>,
}

fn param(algebra: &mut Algebra, index: usize) -> Result<Fraction> {
    let node = algebra.graph.insert(Node::Param(index));
    algebra.value(node)
}

fn variable(algebra: &mut Algebra, index: usize) -> Result<usize> {
    Ok(param(algebra, index)?.variables()[0])
}

/// Adds a parameter under `name`, or a variation of it that is still free.
fn fresh(scheme: &mut Scheme, name: &str) -> usize {
    let is_free = |name: &String| {
        scheme.parse_expr(name).is_err()
            && scheme
                .functions
                .iter()
                .all(|function| function.name != *name)
    };
    let name = (0..)
        .map(|count| format!("{name}{}", "_".repeat(count)))
        .find(is_free)
        .unwrap_or_default();
    scheme.add_param(&name);
    scheme.params.len() - 1
}

impl Modes {
    fn add_to(scheme: &mut Scheme) -> Self {
        let names: Vec<String> = scheme.axes[1..]
            .iter()
            .map(|axis| axis.name.clone())
            .collect();
        let mut each = |stem: &str| {
            let named = |name: &String| {
                if names.len() == 1 {
                    stem.into()
                } else {
                    format!("{stem}_{name}")
                }
            };
            names
                .iter()
                .map(|name| fresh(scheme, &named(name)))
                .collect()
        };
        let (angles, phases) = (each("theta"), each("phase"));
        Self {
            growth: fresh(scheme, "g"),
            imaginary: fresh(scheme, "i"),
            angles,
            phases,
        }
    }

    /// The complex conjugate, since 1/z is that of z = exp(iθ).
    pub fn conjugate(&self, algebra: &mut Algebra, value: &Fraction) -> Result<Fraction> {
        let node = algebra.node_of(value);
        let node = algebra.graph.rewrite(node, |graph, node| match node {
            Node::Param(index) if self.phases.contains(index) => {
                let phase = graph.insert(node.clone());
                Some(graph.div(Id::ONE, phase))
            }
            _ => None,
        });
        algebra.value(node)
    }

    /// The real and imaginary parts of a Laurent polynomial in the phases, in sines and cosines.
    pub fn parts(&self, algebra: &mut Algebra, value: &Fraction) -> Result<[Fraction; 2]> {
        let phases = self
            .phases
            .iter()
            .map(|phase| variable(algebra, *phase))
            .collect::<Result<Vec<_>>>()?;
        let mut parts = [Fraction::from(0), Fraction::from(0)];
        let below = value.denominator();
        let divisor: Fraction = below
            .collect(|variable| phases.contains(&variable))
            .into_values()
            .map(Fraction::from)
            .sum();
        for (monomial, coefficient) in value
            .numerator()
            .collect(|variable| phases.contains(&variable))
        {
            let mut angle = Fraction::from(0);
            for (phase, theta) in phases.iter().zip(&self.angles) {
                let above = monomial
                    .iter()
                    .find(|(variable, _)| variable == phase)
                    .map_or(0, |(_, power)| *power);
                angle = angle
                    + param(algebra, *theta)?
                        * Fraction::from(i64::from(above) - i64::from(below.degree(*phase)));
            }
            for (part, function) in parts.iter_mut().zip([Elementary::Cos, Elementary::Sin]) {
                *part = &*part
                    + algebra.call(function, &angle)? * Fraction::from(&coefficient) / &divisor;
            }
        }
        Ok(parts)
    }

    /// The coefficients of a factor by rising powers of g, with its phases centred on θ = 0.
    fn coefficients(&self, algebra: &mut Algebra, factor: &Poly) -> Result<Vec<Fraction>> {
        let growth = variable(algebra, self.growth)?;
        let mut centring = Fraction::from(1);
        for phase in &self.phases {
            let phase = variable(algebra, *phase)?;
            let leading = factor.leading_in(growth).by_powers_of(phase);
            let middle = (leading[0].1 + leading[leading.len() - 1].1) / 2;
            centring = centring * Fraction::variable(phase).power(middle.into());
        }
        let mut coefficients = vec![Fraction::from(0); usize::from(factor.degree(growth)) + 1];
        factor
            .by_powers_of(growth)
            .into_iter()
            .for_each(|(part, power)| {
                coefficients[usize::from(power)] = Fraction::from(part) / &centring
            });
        Ok(coefficients)
    }

    /// One factor as a sum over the powers of g.
    fn written(&self, algebra: &mut Algebra, parts: &[[Fraction; 2]]) -> Result<Expr> {
        let (notation, unit) = (Notation::plain(), param(algebra, self.imaginary)?);
        let terms = parts
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, [real, imaginary])| !(real.is_zero() && imaginary.is_zero()));
        let terms = terms.map(|(power, [real, imaginary])| {
            let nonzero = [real.clone(), imaginary * &unit]
                .into_iter()
                .filter(|part| !part.is_zero());
            let coefficient = sum(nonzero.map(|part| notation.write(algebra, &part)));
            let growth = product(
                &num_traits::One::one(),
                vec![(ExprKind::Param(self.growth).into(), power as i32)],
            );
            if power == 0 {
                coefficient
            } else {
                times(coefficient, growth)
            }
        });
        Ok(sum(terms))
    }
}

pub fn stability(scheme: &Scheme, request: &AnalysisRequest, budget: Budget) -> Result<Stability> {
    if scheme.equations.is_empty() || scheme.equations.len() != scheme.fields.len() {
        return Err(Stop::Limit(format!(
            "it needs one equation for each field, and has {} for {}",
            scheme.equations.len(),
            scheme.fields.len()
        )));
    }
    let mut scheme = scheme.clone();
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
    let stability = algebra.restarting(|algebra| derive(algebra, &modes, &background, request))?;
    algebra.graph.check()?;
    Ok(stability)
}

fn derive(
    algebra: &mut Algebra,
    modes: &Modes,
    background: &[Expr],
    request: &AnalysisRequest,
) -> Result<Stability> {
    let scheme = algebra.graph.scheme();
    let mut assumed = algebra.graph.assumptions();
    assumed
        .iter_mut()
        .for_each(|condition| condition.test = on_background(algebra, condition.test, background));
    algebra
        .enter(&assumed)
        .map_err(|stop| explain(stop, "the background breaks an assumption"))?;
    let symbol = symbol(algebra, modes, background)
        .map_err(|stop| explain(stop, "the scheme has no value on this background"))?;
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
    let phases = modes.phases.iter().map(|phase| variable(algebra, *phase));
    let phases = phases.collect::<Result<Vec<_>>>()?;
    let factors: Vec<Poly> = factors.into_iter().map(|(factor, _)| factor).collect();
    let numeric = Symbol::new(algebra, &factors, (growth, &phases), &request.values);
    let values = numeric.values(&mut algebra.graph).split_off(1);
    let (step_limit, region) = numeric.survey(&mut algebra.graph, request);
    Ok(Stability {
        background: scheme
            .fields
            .iter()
            .zip(background)
            .map(|(field, expr)| format!("{} = {}", field.name, scheme.show(expr)))
            .collect(),
        polynomial: scheme.show(&product(&num_traits::One::one(), written)),
        legend: legend(&scheme, modes),
        conditions,
        values,
        step_limit,
        region,
    })
}

fn explain(stop: Stop, cause: &str) -> Stop {
    match stop {
        Stop::Empty => Stop::Limit(format!(
            "{cause}; choose another, such as --about 'x = V * s'"
        )),
        other => other,
    }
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
    for residual in residuals(&mut algebra.graph) {
        let mut row = vec![Fraction::from(0); background.len()];
        for value in algebra.graph.grid_values(&[residual]) {
            if value.jet.iter().any(|order| *order > 0) {
                return Err(Stop::Limit(
                    "it has exact derivatives, so it takes no steps".into(),
                ));
            }
            let leaf = algebra.graph.value(value);
            let slope = algebra.graph.partial(residual, leaf);
            let slope = on_background(algebra, slope, background);
            let mut entry = algebra.value(slope)?;
            if !entry
                .variables()
                .into_iter()
                .all(|variable| algebra.is_constant(variable))
            {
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
