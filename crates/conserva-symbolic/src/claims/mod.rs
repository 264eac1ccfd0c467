//! Verdicts, one module for each kind of claim.

mod continuity;
pub mod identity;
pub mod law;
mod multipliers;

use conserva_calculus::{Condition, Id, Node, Signs};
use conserva_protocol::Decision;
use conserva_syntax::{Expr, Statement};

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

pub fn decide(algebra: &mut Algebra, statement: &Statement) -> Result<Outcome> {
    match statement {
        Statement::Identity(left, right) => {
            let (left, right) = (algebra.graph.flatten(left), algebra.graph.flatten(right));
            let difference = algebra.graph.sub(left, right);
            identity::decide(algebra, difference).map(Outcome::from)
        }
        Statement::Law(written) => law::decide(algebra, written),
        Statement::LawOnSolutions(divergence) => law::decide(
            algebra,
            &conserva_syntax::Law {
                divergence: divergence.clone(),
                combination: Expr::integer(0),
            },
        )
        .map(|o| match o {
            Outcome::Decided(d) if matches!(*d, Decision::Proved { .. }) => (*d).into(),
            _ => undecided("multipliers are not searched for yet", None).into(),
        }),
        _ => Ok(undecided("this kind of claim is not decided yet", None).into()),
    }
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
