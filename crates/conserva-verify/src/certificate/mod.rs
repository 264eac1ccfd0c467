//! Certificates, and the checker that replays them.
//!
//! The checker rebuilds a claim's obligations from the scheme. For each one it supposes that the goal fails, and
//! follows the steps until no case is left. It adds and multiplies polynomials, and never searches.
//!
//! Read it in this order: `obligations` and `symmetry`, `steps` and `bounds`, `evaluate` and `functions`, `case` and `reduce`.
//! The prover writes a certificate by taking the same steps, so it can see the checker's state, but not change it.

mod bounds;
mod case;
mod evaluate;
mod functions;
mod number;
mod obligations;
mod polynomial;
mod reduce;
mod steps;
mod symmetry;

use conserva_calculus::{Graph, TooLarge};
use conserva_syntax::{Comparison, Diagnostic, Scheme, Statement};
use serde::{Deserialize, Serialize};

use crate::stencil_context::ContextTooLarge;
use crate::witness::Values;
use crate::{Budget, Decision};

pub use bounds::Bound;
pub use case::{Case, End, Generator};
pub use evaluate::Evaluated;
pub use number::Number;
pub use obligations::{Obligation, Obligations};
pub use polynomial::{Monomial, Polynomial, Term};
pub use steps::{Branch, Context, subexpressions};
pub use symmetry::Rates;

/// All that the checker needs to confirm one claim.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Certificate {
    /// What the claim leaves open: a side of a law, or the rates of a symmetry.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub found: Vec<String>,
    /// Whether the law holds without the equations.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub trivial: bool,
    /// One proof for each obligation.
    pub proofs: Vec<Proof>,
    /// A point at which the assumptions hold and the claim has a value.
    #[serde(skip_serializing_if = "Values::is_empty")]
    pub point: Values,
}

/// The proof of one [`Obligation`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Proof {
    /// The [`subexpressions`] of the goal that are not opened. The steps call them `opaque0`, `opaque1` and so on.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub opaque: Vec<usize>,
    /// The steps. One that shows its case to be empty ends it, and the next belongs to the next case.
    pub steps: Vec<Step>,
}

/// One step of a [`Proof`]. Its formulas are in the scheme's language.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Step {
    /// Learn the signs that the splits, the given conditions and the goal's domain state.
    Assume,
    /// Learn those of the goal's domain, and then that the goal fails.
    Expand,
    /// Multiply this product out, and use it in place of the result.
    Factor(String),
    /// The sum of these terms has a sign that theirs allow.
    Sum(Vec<String>),
    /// `exp(a) - 1` has the sign of this `a`.
    Increasing(String),
    /// This bound holds at this argument.
    Bound(Bound, String),
    /// Write sines and cosines of multiples of this angle in its own.
    Angle(String),
    /// The first formula is zero. Solve that for the highest power of the generator in the second.
    Solve(String, String),
    /// Take the points where the formula compares so with zero, and then the others.
    Split(String, Comparison),
}

impl Step {
    fn formulas(&self) -> Vec<&String> {
        match self {
            Self::Assume | Self::Expand => Vec::new(),
            Self::Factor(a)
            | Self::Increasing(a)
            | Self::Angle(a)
            | Self::Split(a, _)
            | Self::Bound(_, a) => vec![a],
            Self::Solve(a, b) => vec![a, b],
            Self::Sum(terms) => terms.iter().collect(),
        }
    }
}

/// Why a certificate is not accepted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Rejection {
    /// It is not one for this claim.
    #[error("{0}")]
    Unfit(&'static str),
    /// A formula in it has this mistake.
    #[error("a formula cannot be read: {0}")]
    Formula(String),
    /// The proof with this number, from 1, is wrong.
    #[error("in proof {0}, {1}")]
    Proof(usize, &'static str),
    /// Its replay takes more operations than the budget allows.
    #[error("its replay passes the limit of {0} operations on terms")]
    Work(usize),
    /// The claim is too large.
    #[error(transparent)]
    Graph(#[from] TooLarge),
    /// The claim's stencil is too large.
    #[error(transparent)]
    Context(#[from] ContextTooLarge),
}

impl From<Vec<Diagnostic>> for Rejection {
    fn from(errors: Vec<Diagnostic>) -> Self {
        Self::Formula(errors.into_iter().take(1).map(|it| it.message).collect())
    }
}

impl Certificate {
    /// The decision that it proves for a statement of `scheme`. Call it on a big stack.
    pub fn check(
        &self,
        scheme: &Scheme,
        statement: &Statement,
        budget: Budget,
    ) -> Result<Decision, Rejection> {
        let graph = &mut Graph::with_limit(scheme, budget.nodes);
        let Obligations { list, roots, law } =
            Obligations::of(graph, statement, &self.found, self.trivial)?;
        if list.len() != self.proofs.len() {
            return Err(Rejection::Unfit("it has the wrong number of proofs"));
        }
        let mut allowance = budget.operations();
        for (number, (obligation, proof)) in (1..).zip(list.iter().zip(&self.proofs)) {
            let context = Context::new(graph, obligation, &proof.opaque, allowance);
            let left = context.and_then(|mut context| {
                steps::replay(&mut context, &proof.steps).map(|()| context.allowance)
            });
            allowance = left.map_err(|end| match end {
                End::Invalid(reason) => Rejection::Proof(number, reason),
                End::Limit | End::Empty => Rejection::Work(budget.operations()),
            })?;
        }
        if !self.point.admit(graph, &roots)? {
            return Err(Rejection::Unfit("its point does not meet the assumptions"));
        }
        graph.check()?;
        let trivial = self.trivial && law.is_some();
        Ok(Decision::Proved { law, trivial })
    }
}
