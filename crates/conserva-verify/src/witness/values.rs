//! A point as text, for a certificate or a saved witness.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Condition, Enclosure, Graph, Id, Node, Signs};
use conserva_syntax::{ExprKind, Scheme};
use serde::{Deserialize, Serialize};

use super::evidence::{points, sampler};
use super::moves::certainly;
use super::point::tape_of;
use super::{Point, TestFunction};
use crate::stencil_context::{Result, assumed_in, assumed_tests, with_margin};
use crate::{Assignment, Witness};

/// Values by name. A variable that is left out is 1, and an arbitrary function 0.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Values {
    /// Each a fraction, or `~` and a float.
    values: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    functions: BTreeMap<String, TestFunction>,
}

impl Values {
    /// Those of a witness.
    pub fn of(scheme: &Scheme, witness: &Witness) -> Self {
        let mut all = Self::default();
        for assignment in witness.values.iter().chain(&witness.margin) {
            match assignment {
                Assignment::Variable(variable, value) => {
                    let text = match value {
                        Enclosure::Exact(fraction) => fraction.to_string(),
                        _ => format!("~{:e}", value.middle()),
                    };
                    all.values.insert(scheme.show(variable), text);
                }
                Assignment::Function(index, function) => {
                    let name = scheme.functions[*index].name.clone();
                    all.functions.insert(name, function.clone());
                }
            }
        }
        all
    }

    /// Some that [`Self::admit`] the roots, if sampling finds any.
    pub fn admitting(graph: &mut Graph, roots: &[Id]) -> Result<Option<Self>> {
        if Self::default().admit(graph, roots)? {
            return Ok(Some(Self::default()));
        }
        let point = points(&mut sampler(graph, roots, &[])?, 1).next();
        Ok(point.map(|point| {
            let witness = point.witness(graph, Id::ZERO, Enclosure::Unknown);
            let mut all = Self::of(&graph.scheme(), &witness);
            all.values.retain(|_, value| value != "1");
            all
        }))
    }

    /// Whether all are left out.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether they certainly meet the assumptions around the roots, and give the roots values.
    pub fn admit(&self, graph: &mut Graph, roots: &[Id]) -> Result<bool> {
        let tests = assumed_tests(graph);
        let assumed = assumed_in(graph, &with_margin(graph, roots, &tests))?;
        let reads = Vec::from_iter(assumed.iter().map(|it| it.test).chain(roots.to_vec()));
        let Some(point) = self.point(graph, &reads) else {
            return Ok(false);
        };
        let hold = |graph: &mut Graph, conditions: &[Condition]| {
            let tests = Vec::from_iter(conditions.iter().map(|it| it.test));
            let mut values = point.evaluate(graph, &tests).into_iter().zip(conditions);
            values.all(|(value, it)| certainly(value, it.signs))
        };
        let signs = Signs::ANY;
        let defined = Vec::from_iter(roots.iter().map(|&test| Condition { test, signs }));
        // Intervals may not tell which branch gives a value, while the domain shows that one does.
        let is_defined = hold(graph, &defined) || {
            let domain = graph.domain(roots);
            hold(graph, &domain)
        };
        Ok(is_defined && hold(graph, &assumed))
    }

    /// The point, with a value for all that `reads` read. `None` if a name or a value is not valid.
    pub(super) fn point(&self, graph: &mut Graph, reads: &[Id]) -> Option<Point> {
        let (scheme, one) = (graph.scheme(), Enclosure::fraction(1, 1));
        let variables = tape_of::<f64>(graph, reads).variables().to_vec();
        let mut values = BTreeMap::from_iter(variables.into_iter().map(|id| (id, one)));
        // One sum is parsed much faster than many names.
        let names = Vec::from_iter(self.values.keys().map(|name| format!(" + {name}")));
        let ExprKind::Sum(terms) = scheme
            .parse_expr(&format!("0{} + 0", names.concat()))
            .ok()?
            .kind
        else {
            return None;
        };
        for (term, text) in terms[1..].iter().zip(self.values.values()) {
            let (variable, value) = (graph.flatten(&term.expr), number(text)?);
            let is_step = matches!(graph[variable], Node::Step(_));
            if !graph[variable].is_variable() || (is_step && value.signs() != Signs::POSITIVE) {
                return None;
            }
            values.insert(variable, value);
        }
        let functions = scheme.functions.iter().map(|declared| {
            let function = self.functions.get(&declared.name).cloned();
            Some(function.unwrap_or_default()).filter(|it| it.fits(declared.args.len()))
        });
        let functions = functions.collect::<Option<_>>()?;
        Some(Point { values, functions })
    }
}

fn number(text: &str) -> Option<Enclosure> {
    if let Some(float) = text.strip_prefix('~') {
        let float = float.parse().ok().filter(|it: &f64| it.is_finite())?;
        return Some(Enclosure::Between(float, float));
    }
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    let below = below.parse().ok().filter(|below| *below > 0)?;
    Some(Enclosure::fraction(above.parse().ok()?, below))
}
