//! Formulas in case files: expressions of the scheme language, in named numbers and a few variables.

use std::sync::{Arc, Mutex, PoisonError};

use conserva_calculus::{Graph, Id, Node, Tape};
use conserva_syntax::{Colour, Diagnostic, Expr, ExprKind, Function, Scheme, Source};
use num_rational::BigRational;

use super::calls::Calls;
use super::{Curve, Entry};
use crate::profile::Place;
use crate::{Result, Warning};

/// What formulas may name: parameters, constants, steps and functions.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    numbers: Vec<(String, f64)>,
    /// The scheme's functions, and then the case's own. A parameter in a body is the number with that index.
    pub(super) functions: Vec<Function>,
    /// The functions that come from tables, by their indices.
    pub(super) tables: Vec<(usize, Arc<Curve>)>,
    /// What was doubtful in the files that were read with it.
    warnings: Arc<Mutex<Vec<Warning>>>,
}

impl Scope {
    pub(crate) fn warn(&self, warning: Warning) {
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    pub(crate) fn warnings(&self) -> Vec<Warning> {
        self.warnings
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    /// The value of a name.
    pub fn get(&self, name: &str) -> Option<f64> {
        Some(self.numbers.iter().find(|(known, _)| known == name)?.1)
    }

    /// The names of the numbers.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.numbers.iter().map(|it| it.0.as_str())
    }

    pub(crate) fn define(&mut self, name: &str, value: f64) {
        match self.numbers.iter_mut().find(|(known, _)| known == name) {
            Some((_, old)) => *old = value,
            None => self.numbers.push((name.to_owned(), value)),
        }
    }

    /// Reads a finite number, which may be written as a formula.
    pub fn number(&self, entry: &Entry<'_>) -> Result<f64> {
        let value = self.formula(entry, &[])?.at(&[]);
        if value.is_finite() {
            Ok(value)
        } else {
            Err(entry.error("it has no finite value"))
        }
    }

    /// Reads a number, or gives `default` where the case has none.
    pub fn number_or(&self, entry: &Entry<'_>, default: f64) -> Result<f64> {
        let given = entry.optional(|entry| self.number(entry))?;
        Ok(given.unwrap_or(default))
    }

    /// Reads a number above zero.
    pub fn positive(&self, entry: &Entry<'_>) -> Result<f64> {
        let value = self.number(entry)?;
        if value > 0.0 {
            Ok(value)
        } else {
            Err(entry.error(format!("it must be positive, and is {value}")))
        }
    }

    /// Reads a number or a formula in `variables`, which hide any number of the same name.
    pub fn formula(&self, entry: &Entry<'_>, variables: &[&str]) -> Result<Formula> {
        let body = self.body(entry, variables)?;
        let mut graph = self.graph();
        let root = graph.flatten(&body);
        graph.check().map_err(|error| entry.error(error))?;
        Ok(Formula::new(graph, root, self))
    }

    /// A derivative of the function with this index, which has one argument.
    pub(super) fn derivative(&self, function: usize, order: u8) -> Formula {
        let mut graph = self.graph();
        let argument = graph.insert(Node::Argument(0));
        let root = graph.apply(function, &[order], &[argument]);
        Formula::new(graph, root, self)
    }

    fn graph(&self) -> Graph {
        let mut scheme = Scheme::default();
        self.complete(&mut scheme);
        Graph::new(&scheme)
    }

    /// The formula as the body of a function of `variables`, with every other name replaced by its value.
    pub(crate) fn body(&self, entry: &Entry<'_>, variables: &[&str]) -> Result<Expr> {
        Ok(self.with_values(self.parse(entry, variables)?))
    }

    pub(super) fn with_values(&self, mut expr: Expr) -> Expr {
        replace_names(&mut expr, &mut |index| exactly(self.numbers[index].1));
        expr
    }

    /// The names of the numbers that a formula reads.
    pub(crate) fn names_in(&self, entry: &Entry<'_>) -> Result<Vec<String>> {
        let numbers = self.needs(self.parse(entry, &[])?).1.into_iter();
        Ok(numbers.map(|it| self.numbers[it].0.clone()).collect())
    }

    /// The formula with the `variables` as its arguments, and the numbers as its parameters.
    pub(super) fn parse(&self, entry: &Entry<'_>, variables: &[&str]) -> Result<Expr> {
        let mut names = Scheme::default();
        // Of two parameters with one name, the later counts.
        for name in self.names().chain(variables.iter().copied()) {
            names.add_param(name);
        }
        names
            .functions
            .extend(self.functions.iter().map(|it| Function {
                name: it.name.clone(),
                args: it.args.clone(),
                body: None,
                span: it.span,
            }));
        let mut expr = read_formula(entry, |text| names.parse_expr(text))?;
        replace_names(&mut expr, &mut |index| {
            (index.checked_sub(self.numbers.len()))
                .map_or(ExprKind::Param(index), ExprKind::Argument)
        });
        Ok(expr)
    }
}

/// An entry's number, or what `parse` makes of its text.
pub(crate) fn read_formula(
    entry: &Entry<'_>,
    parse: impl FnOnce(&str) -> Result<Expr, Vec<Diagnostic>>,
) -> Result<Expr> {
    if let Some(number) = entry.literal() {
        return Ok(exactly(number).into());
    }
    let text = entry
        .text()
        .map_err(|_| entry.expected("a number, or a formula in quotes"))?;
    let source = Source::new(entry.key(), text);
    parse(source.text()).map_err(|errors| {
        let errors = source.render(&errors, Colour::Plain);
        entry.error(format!("the formula cannot be read\n{errors}"))
    })
}

fn exactly(number: f64) -> ExprKind {
    ExprKind::Number(BigRational::from_float(number).unwrap_or_default())
}

fn replace_names(expr: &mut Expr, replacement: &mut impl FnMut(usize) -> ExprKind) {
    match expr.kind {
        ExprKind::Param(index) => expr.kind = replacement(index),
        _ => expr.for_each_child_mut(|child| replace_names(child, replacement)),
    }
}

/// A function of a few variables. It is NaN where it is not defined.
#[derive(Clone, Debug)]
pub struct Formula {
    /// The indices of the variables that it reads, in the tape's order.
    reads: Vec<usize>,
    compiled: Arc<Mutex<Compiled>>,
}

#[derive(Debug)]
struct Compiled {
    graph: Graph,
    root: Id,
    tape: Tape<f64>,
    inputs: Vec<f64>,
    calls: Calls,
}

impl Formula {
    fn new(mut graph: Graph, root: Id, scope: &Scope) -> Self {
        let (calls, with_calls) = Calls::new(&mut graph, root, scope);
        let tape = Tape::new(&mut graph, &[with_calls]);
        let index = |id: &Id| match graph[*id] {
            Node::Argument(index) => Some(index),
            _ => None,
        };
        let reads = tape.variables().iter().filter_map(index).collect();
        Self {
            reads,
            compiled: Arc::new(Mutex::new(Compiled {
                graph,
                root,
                tape,
                inputs: Vec::new(),
                calls,
            })),
        }
    }

    /// Its value at these values of all its variables.
    pub fn at(&self, variables: &[f64]) -> f64 {
        let Compiled {
            tape,
            inputs,
            calls,
            ..
        } = &mut *self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        inputs.clear();
        inputs.extend(self.reads.iter().map(|&index| variables[index]));
        tape.evaluate_with(inputs, |function, orders, args| {
            calls.value(function, orders, args)
        })[0]
    }

    /// Its value, if its variables are the time and the space coordinates.
    pub(crate) fn at_place(&self, time: f64, [x, y, z]: Place) -> f64 {
        self.at(&[time, x, y, z])
    }

    /// Whether it names the variable with this index.
    pub fn reads(&self, variable: usize) -> bool {
        self.reads.contains(&variable)
    }

    /// Its exact derivative by the variable with this index.
    #[must_use]
    pub fn derivative(&self, variable: usize) -> Self {
        let compiled = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        let mut graph = compiled.graph.clone();
        let variable = graph.insert(Node::Argument(variable));
        let root = graph.partial(compiled.root, variable);
        Self::new(graph, root, &compiled.calls.scope)
    }
}
