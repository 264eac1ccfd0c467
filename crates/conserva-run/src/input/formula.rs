//! Formulas in case files: expressions of the scheme language, in named numbers and a few variables.

use std::sync::{Arc, Mutex, PoisonError};

use conserva_calculus::{Graph, Id, Node, Tape};
use conserva_syntax::{Colour, Expr, ExprKind, Scheme, Source, parse_formula};
use num_rational::BigRational;

use super::Entry;
use crate::profile::Place;
use crate::{Result, Warning};

/// The numbers that formulas may name: parameters, constants and steps.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    numbers: Vec<(String, f64)>,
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
        let mut graph = Graph::new(&Scheme::default());
        let root = graph.flatten(&body);
        graph.check().map_err(|error| entry.error(error))?;
        Ok(Formula::new(graph, root))
    }

    /// The formula as the body of a function of `variables`, with every other name replaced by its value.
    pub(crate) fn body(&self, entry: &Entry<'_>, variables: &[&str]) -> Result<Expr> {
        let (mut expr, names) = self.parse(entry, variables)?;
        replace_names(
            &mut expr,
            &mut |index| match index.checked_sub(variables.len()) {
                None => ExprKind::Argument(index),
                Some(_) => exactly(self.get(names[index]).unwrap_or_default()),
            },
        );
        Ok(expr)
    }

    /// The names of the numbers that a formula reads.
    pub(crate) fn names_in(&self, entry: &Entry<'_>) -> Result<Vec<String>> {
        let (mut expr, names) = self.parse(entry, &[])?;
        let mut found = Vec::new();
        replace_names(&mut expr, &mut |index| {
            found.push(names[index].to_owned());
            ExprKind::Param(index)
        });
        Ok(found)
    }

    fn parse<'a>(
        &'a self,
        entry: &Entry<'_>,
        variables: &[&'a str],
    ) -> Result<(Expr, Vec<&'a str>)> {
        let numbers = self.numbers.iter().map(|(name, _)| name.as_str());
        let numbers = numbers.filter(|name| !variables.contains(name));
        let names: Vec<&str> = variables.iter().copied().chain(numbers).collect();
        if let Some(number) = entry.literal() {
            return Ok((exactly(number).into(), names));
        }
        let text = entry
            .text()
            .map_err(|_| entry.expected("a number, or a formula in quotes"))?;
        let source = Source::new(entry.key(), text);
        match parse_formula(source.text(), &names) {
            Ok(expr) => Ok((expr, names)),
            Err(errors) => Err(entry.error(format!(
                "the formula cannot be read\n{}",
                source.render(&errors, Colour::Plain)
            ))),
        }
    }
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
}

impl Formula {
    fn new(mut graph: Graph, root: Id) -> Self {
        let tape = Tape::new(&mut graph, &[root]);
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
            })),
        }
    }

    /// Its value at these values of all its variables.
    pub fn at(&self, variables: &[f64]) -> f64 {
        let Compiled { tape, inputs, .. } =
            &mut *self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        inputs.clear();
        inputs.extend(self.reads.iter().map(|&index| variables[index]));
        tape.evaluate(inputs)[0]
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
        Self::new(graph, root)
    }
}
