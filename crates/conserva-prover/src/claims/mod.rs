//! Verdicts, one module for each kind of claim.

mod continuity;
pub mod identity;
pub mod law;
mod multipliers;
mod on_solutions;
mod order;
mod singular;
mod symmetry;

use conserva_calculus::{Condition, Graph, Id, Node, Signs};
use conserva_syntax::Statement;
use conserva_verify::Decision;

use crate::algebra::{Algebra, Result};

/// What deciding a claim comes to.
pub enum Outcome {
    Decided(Box<Decision>),
    /// Bad input: a multiplier needs this condition, which fails on every solution.
    SingularMultiplier(String),
}

impl From<Decision> for Outcome {
    fn from(decision: Decision) -> Self {
        Outcome::Decided(Box::new(decision))
    }
}

impl Outcome {
    pub fn is_proved(&self) -> bool {
        matches!(self, Outcome::Decided(verdict) if matches!(**verdict, Decision::Proved { .. }))
    }
}

/// The verdict on a statement, without a remainder.
pub fn decide(algebra: &mut Algebra, statement: &Statement) -> Result<Outcome> {
    match statement {
        Statement::Identity(..) => {
            let difference =
                difference(&mut algebra.graph, statement).expect("an identity has two sides");
            identity::decide(algebra, difference).map(Outcome::from)
        }
        Statement::Law(written) => law::decide(algebra, written),
        Statement::LawOnSolutions(divergence) => {
            law::decide_on_solutions(algebra, divergence).map(Outcome::from)
        }
        Statement::LawOfMultipliers(combination) => law::decide_divergence(algebra, combination),
        Statement::Symmetry { axes, fields } => {
            symmetry::decide(algebra, axes, fields).map(Outcome::from)
        }
        Statement::Order { equation, orders } => {
            order::decide(algebra, *equation, orders).map(Outcome::from)
        }
    }
}

/// The left side minus the right, for a statement that has both written.
pub fn difference(graph: &mut Graph, statement: &Statement) -> Option<Id> {
    let (left, right) = match statement {
        Statement::Identity(left, right) => (graph.flatten(left), graph.flatten(right)),
        Statement::Law(law) => (
            graph.divergence(&law.divergence),
            graph.flatten(&law.combination),
        ),
        _ => return None,
    };
    Some(graph.sub(left, right))
}

fn proved() -> Decision {
    Decision::Proved {
        law: None,
        trivial: false,
    }
}

fn undecided(reason: impl Into<String>, hint: Option<String>) -> Decision {
    Decision::Undecided {
        reason: reason.into(),
        hint,
    }
}

/// A node in the scheme's notation, or a stand-in if it would fill pages.
pub fn node_text(algebra: &mut Algebra, node: Id) -> String {
    if algebra.graph.written_size(node) > 1_000 {
        return "(a long expression)".into();
    }
    let expr = algebra.graph.to_expr(node);
    algebra.graph.scheme().show(&expr)
}

fn condition_text(algebra: &mut Algebra, Condition { test, signs }: Condition) -> String {
    let (left, right) = match algebra.graph[test] {
        Node::Sub(left, right) => (left, right),
        _ => (test, Id::ZERO),
    };
    let symbol = signs
        .comparison()
        .map_or(if signs == Signs::ZERO { "=" } else { "?" }, |comparison| {
            comparison.symbol()
        });
    format!(
        "{} {symbol} {}",
        node_text(algebra, left),
        node_text(algebra, right)
    )
}
