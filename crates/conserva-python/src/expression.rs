//! Expressions, which Python holds as opaque JSON and hands back to be typeset or converted.

use conserva_calculus::{Graph, Id, Node, Signs};
use conserva_export::TypesetFormula;
use conserva_syntax::{Comparison, Expr, Scheme};
use pyo3::prelude::*;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::error::{Failure, Result};
use crate::host::{Monitor, once};

/// A string, so that Python's parser of JSON need not descend into it.
pub fn encode(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("schemes and expressions are plain data")
}

fn decode<T: DeserializeOwned>(text: &str) -> Result<T> {
    let mut reader = serde_json::Deserializer::from_str(text);
    reader.disable_recursion_limit();
    Ok(T::deserialize(&mut reader)?)
}

/// The LaTeX and the lines of MathML of an expression, or of a relation if `rest` has a comparison and a right side.
#[pyfunction]
pub fn typeset(
    monitor: &Monitor<'_>,
    scheme: String,
    left: String,
    rest: Option<(String, String)>,
) -> PyResult<Option<(String, Vec<String>)>> {
    use Comparison::*;
    once(monitor, move |_| {
        let (scheme, left) = (decode(&scheme)?, decode(&left)?);
        let formula = match rest {
            None => TypesetFormula::expr(&scheme, &left),
            Some((sign, right)) => {
                let all = [Less, LessEqual, Greater, GreaterEqual, NotEqual];
                let comparison = all.into_iter().find(|it| it.symbol() == sign);
                TypesetFormula::relation(&scheme, &left, comparison, &decode(&right)?)
            }
        };
        Ok(formula.map(|it| (it.latex, it.mathml)))
    })
}

/// The graph of an expression as JSON, with its names and operators written out.
///
/// Each node is `[id, operation, operands, details...]` and follows its operands. The last is the root.
#[pyfunction]
pub fn nodes(monitor: &Monitor<'_>, scheme: String, expr: String) -> PyResult<String> {
    once(monitor, move |task| {
        let (scheme, expr): (Scheme, Expr) = (decode(&scheme)?, decode(&expr)?);
        let mut graph = Graph::with_limit(&scheme, task.engine()?.limits().budget.nodes);
        let root = graph.flatten(&expr);
        let root = graph.expand_divided_differences(root);
        graph.check().map_err(Failure::input)?;
        if graph.always_evaluated(&[root]).contains(&Id::UNDEFINED) {
            return Err(Failure::input(
                "the expression has no value, or holds `approx`",
            ));
        }
        let mut ids = graph.reachable(&[root]);
        ids.sort_unstable();
        let record = |id: Id| {
            let (operation, details) = operation(&scheme, &graph[id]);
            let operands = Vec::from_iter(graph[id].operands().into_iter().map(Id::index));
            json!([id.index(), operation, operands, details])
        };
        let axes = Vec::from_iter(scheme.axes.iter().map(|it| [&it.name, &it.step]));
        let nodes = Value::from_iter(ids.into_iter().map(record));
        Ok(json!({ "axes": axes, "nodes": nodes }).to_string())
    })
}

fn operation(scheme: &Scheme, node: &Node) -> (&'static str, Value) {
    let plain = |name| (name, Value::Null);
    match node {
        // Python limits the digits of a decimal integer, but not those of a hexadecimal one.
        Node::Number(it) => {
            let parts = [it.numer(), it.denom()].map(|part| format!("{part:x}"));
            ("number", json!(parts))
        }
        Node::Pi => plain("pi"),
        Node::Param(index) => ("symbol", json!(scheme.params[*index].name)),
        Node::Step(axis) => ("symbol", json!(scheme.axes[*axis].step)),
        Node::Coordinate { axis, shift } => ("coordinate", json!([axis, shift])),
        Node::Value(value) => {
            let field = &scheme.fields[value.field];
            let at = Vec::from_iter(field.at.iter().map(ToString::to_string));
            ("value", json!([field.name, at, value.shift, value.jet]))
        }
        Node::Neg(_) => plain("neg"),
        Node::Add(..) => plain("add"),
        Node::Sub(..) => plain("sub"),
        Node::Mul(..) => plain("mul"),
        Node::Div(..) => plain("div"),
        Node::PowInt(_, exponent) => ("powi", json!(exponent)),
        Node::Pow(..) => plain("pow"),
        Node::Call(function, _) => plain(function.name()),
        Node::Min(..) => plain("min"),
        Node::Max(..) => plain("max"),
        Node::If { signs, .. } => {
            let each = [Signs::NEGATIVE, Signs::ZERO, Signs::POSITIVE];
            ("if", json!(each.map(|sign| sign.within(*signs))))
        }
        Node::Apply {
            function, orders, ..
        } => ("apply", json!([scheme.functions[*function].name, orders])),
        Node::Derivative { .. } => plain("first"),
        // Arguments and divided differences are written out by now.
        Node::Undefined | Node::Unspecified(_) | Node::Argument(_) | Node::DivDiff { .. } => {
            plain("nan")
        }
    }
}
