//! Numbers for the von Neumann analysis: the largest stable time step, and the growth over a plane of values.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use conserva_calculus::{Graph, Id, Node, Tape};
use conserva_verify::arithmetic::words;
use conserva_verify::stability::{
    Amplification, StepFunctions, Term, Threshold, largest_growth, step_limit,
};
use conserva_verify::{AnalysisRequest, StableRegion, StepLimit};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::constants::{Evaluator, intended};
use crate::algebra::{Algebra, Fraction, Poly};

const SAMPLES: usize = 56;

/// The length of irrational numbers for the search, and for its check. Growth that is due to the first
/// rounding is gone after the second.
const SEARCH_WORDS: usize = words(384);
const CHECK_WORDS: usize = words(1_280);

/// A product of powers of generators.
type Powers = Vec<(Id, u16)>;

/// The factors of the amplification polynomial, with the values of their constants.
pub struct NumericSymbol {
    axes: usize,
    /// Each term has its coefficient's other constants beside it.
    factors: Vec<Vec<(Term, Powers)>>,
    /// What the terms hold of the time step besides its powers.
    functions: Vec<Powers>,
    /// The steps, and then the parameters and the values of arbitrary functions.
    constants: Vec<Constant>,
}

struct Constant {
    node: Id,
    name: String,
    /// An expression without variables.
    value: Id,
}

impl NumericSymbol {
    /// `growth` and `phases` are the variables that stand for g and for exp(iθ) along each axis.
    pub fn new(
        algebra: &mut Algebra,
        factors: &[Poly],
        (growth, phases): (usize, &[usize]),
        given: &[(String, f64)],
    ) -> Self {
        let step = algebra.graph.step(0);
        let variables: BTreeSet<usize> = factors.iter().flat_map(Poly::variables).collect();
        let (mut generators, mut of_step) = (BTreeMap::new(), BTreeSet::new());
        for variable in variables
            .into_iter()
            .filter(|it| *it != growth && !phases.contains(it))
        {
            let node = algebra.generator_node(variable);
            let node = algebra.graph.expand_divided_differences(node);
            generators.insert(variable, node);
            if outside_functions(&algebra.graph, &[node]).contains(&step) {
                of_step.insert(node);
            }
        }
        let mut functions = vec![Powers::new()];
        let mut split = |(monomial, coefficient): (Vec<(usize, u16)>, Poly)| {
            let mut term = Term {
                coefficient: Fraction::from(coefficient)
                    .as_number()
                    .unwrap_or_default()
                    .to_integer(),
                ..Term::default()
            };
            let (mut constants, mut function) = (Powers::new(), Powers::new());
            for (variable, power) in monomial {
                match (
                    generators.get(&variable),
                    phases.iter().position(|it| *it == variable),
                ) {
                    (None, Some(axis)) => term.phases[axis] = power.into(),
                    (None, None) => term.growth = power.into(),
                    (Some(node), _) if *node == step => term.step = power.into(),
                    (Some(node), _) if of_step.contains(node) => function.push((*node, power)),
                    (Some(node), _) => constants.push((*node, power)),
                }
            }
            term.function = functions
                .iter()
                .position(|it| *it == function)
                .unwrap_or_else(|| {
                    functions.push(function);
                    functions.len() - 1
                });
            (term, constants)
        };
        let terms =
            |factor: &Poly| Vec::from_iter(factor.collect(|_| true).into_iter().map(&mut split));
        let factors = factors.iter().map(terms).collect();
        let graph = &mut algebra.graph;
        let read = outside_functions(graph, &generators.into_values().collect::<Vec<_>>());
        let mut nodes: Vec<Id> = (0..=phases.len()).map(|axis| graph.step(axis)).collect();
        nodes.extend(
            read.iter()
                .filter(|id| matches!(graph[**id], Node::Param(_))),
        );
        nodes.extend(
            read.iter()
                .filter(|id| matches!(graph[**id], Node::Apply { .. })),
        );
        Self {
            axes: phases.len(),
            factors,
            functions,
            constants: nodes
                .into_iter()
                .map(|node| constant(graph, node, given))
                .collect(),
        }
    }

    /// The names and values of the constants, the time step first.
    pub fn values(&self, graph: &mut Graph) -> Vec<(String, f64)> {
        let named = self.constants.iter().map(|constant| {
            let value = Tape::<f64>::new(graph, &[constant.value]).evaluate(&[])[0];
            (constant.name.clone(), value)
        });
        named.collect()
    }

    /// The step limit, and the region if it was asked for.
    pub fn limit_and_region(
        mut self,
        graph: &mut Graph,
        request: &AnalysisRequest,
    ) -> (StepLimit, Option<StableRegion>) {
        let searched = self.at_values::<SEARCH_WORDS>(graph);
        let threshold = match searched.zip(self.at_values::<CHECK_WORDS>(graph)) {
            Some((searched, checked)) => step_limit(&searched, &checked),
            _ => Err("the polynomial vanishes or has no value at these values".into()),
        };
        let region = request
            .draws_region
            .then(|| self.region(graph, threshold.clone().ok()));
        let limit = match threshold {
            Ok(Threshold::Zero) => StepLimit::Zero,
            // The last digits are those of the bisection, and would turn 1 into 1.0000000000006.
            Ok(Threshold::At(step, _)) => {
                StepLimit::At(format!("{step:.10e}").parse().unwrap_or(step))
            }
            Ok(Threshold::Unlimited) => StepLimit::Unlimited,
            Err(reason) => StepLimit::NotFound(reason),
        };
        (limit, region)
    }

    /// The growth over the time step and the first space step, or without one the first parameter.
    fn region(&mut self, graph: &mut Graph, threshold: Option<Threshold>) -> StableRegion {
        let mut values = self.values(graph).into_iter();
        let (step_name, given) = values.next().unwrap_or_default();
        let (step, critical) = match threshold {
            Some(Threshold::At(step, mode)) => (step, Some(mode)),
            _ => (given, None),
        };
        let (name, value) = values.next().unwrap_or_default();
        // The two axes are sampled out of phase, so that no sample sits on a straight limit.
        let samples = |scale: f64, phase: f64| -> Vec<f64> {
            let sample = |index: usize| 2.0 * scale * (index as f64 - phase) / SAMPLES as f64;
            (1..=SAMPLES).map(sample).collect()
        };
        let horizontal = samples(step, 0.01);
        let vertical = samples(if value == 0.0 { 1.0 } else { value.abs() }, 0.5);
        let row = |second: &f64| {
            if let Some((constant, value)) = self.constants.get_mut(1).zip(intended(*second)) {
                constant.value = graph.number(value);
            }
            self.at_values::<SEARCH_WORDS>(graph).map_or_else(
                || vec![1.0 + f64::EPSILON; SAMPLES],
                |amplification| largest_growth(&amplification, &horizontal, critical),
            )
        };
        StableRegion {
            growth: vertical.iter().map(row).collect(),
            horizontal: (step_name, horizontal),
            vertical: (name, vertical),
        }
    }

    /// The polynomial with numbers for its constants; `None` if a factor vanishes or has no value.
    fn at_values<const WORDS: usize>(&self, graph: &Graph) -> Option<Amplification> {
        let constants = self.factors.iter().flatten().map(|term| &term.1);
        let powers = constants.chain(&self.functions).flatten();
        let mut roots: Vec<Id> = powers.map(|power| power.0).collect();
        roots.extend(self.constants.iter().map(|it| it.value));
        let mut evaluator = Evaluator::<WORDS>::new(graph, &roots);
        for constant in &self.constants {
            let value = evaluator.value(constant.value)?;
            evaluator.set(constant.node, value);
        }
        let mut factors = Vec::new();
        for terms in &self.factors {
            let products: BTreeSet<&Powers> =
                terms.iter().map(|(_, constants)| constants).collect();
            let values = whole_values(&mut evaluator, &Vec::from_iter(products.iter().copied()))?;
            let values: BTreeMap<_, _> = products.into_iter().zip(values).collect();
            let mut merged = BTreeMap::new();
            for (term, constants) in terms {
                let key = (term.growth, term.step, term.phases, term.function);
                let empty = || Term {
                    coefficient: BigInt::ZERO,
                    ..*term
                };
                merged.entry(key).or_insert_with(empty).coefficient +=
                    &term.coefficient * &values[constants];
            }
            merged.retain(|_, term| !term.coefficient.is_zero());
            factors.push(Some(Vec::from_iter(merged.into_values())).filter(|it| !it.is_empty())?);
        }
        let has_functions = self.functions.len() > 1;
        let rounding =
            (has_functions || evaluator.has_rounded).then_some(WORDS * usize::BITS as usize);
        let (step, functions, evaluator) = (
            self.constants[0].node,
            self.functions.clone(),
            RefCell::new(evaluator),
        );
        let at_step: StepFunctions = Box::new(move |value| {
            let mut evaluator = evaluator.borrow_mut();
            evaluator.set(step, BigRational::from_float(value)?);
            whole_values(&mut evaluator, &Vec::from_iter(&functions))
        });
        Some(Amplification {
            axes: self.axes,
            factors,
            functions: has_functions.then_some(at_step),
            rounding,
        })
    }
}

/// The values of some products, all times the one positive number that clears their denominators.
fn whole_values<const WORDS: usize>(
    evaluator: &mut Evaluator<WORDS>,
    products: &[&Powers],
) -> Option<Vec<BigInt>> {
    let nodes = BTreeSet::from_iter(products.iter().copied().flatten().map(|power| power.0));
    let mut values = vec![BigInt::one(); products.len()];
    for node in nodes {
        let base = evaluator.value(node)?;
        let power_in = |product: &&Powers| {
            let own = product.iter().filter(|it| it.0 == node);
            own.map(|it| u32::from(it.1)).sum()
        };
        let powers: Vec<u32> = products.iter().map(power_in).collect();
        let highest = *powers.iter().max()?;
        for (value, power) in values.iter_mut().zip(powers) {
            *value *= base.numer().pow(power) * base.denom().pow(highest - power);
        }
    }
    Some(values)
}

/// The nodes under the roots. A value of an arbitrary function on the background is a constant of its own.
fn outside_functions(graph: &Graph, roots: &[Id]) -> Vec<Id> {
    graph.reachable_through(roots, |node| match node {
        Node::Apply { .. } => Vec::new(),
        node => node.operands(),
    })
}

/// A constant with the value given for it, its default, or 1.
fn constant(graph: &mut Graph, node: Id, given: &[(String, f64)]) -> Constant {
    let scheme = graph.scheme();
    let name = graph.show(node);
    let param = scheme.params.iter().find(|param| param.name == name);
    let given = given.iter().rfind(|(own, _)| *own == name);
    let value = match given.and_then(|(_, value)| intended(*value)) {
        Some(number) => Some(graph.number(number)),
        None => param
            .and_then(|it| it.default.as_ref())
            .map(|it| graph.flatten(it)),
    };
    Constant {
        node,
        name,
        value: value.unwrap_or(Id::ONE),
    }
}
