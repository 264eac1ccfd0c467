//! Questions to Conserva's prover and its answers, as data.
//!
//! Formulas are expressions in the scheme's names, and reasons are sentences.

pub mod analysis;
pub mod decision;
pub mod design;
pub mod search;
pub mod show;
pub mod simplify;

use conserva_syntax::Diagnostic;
use serde::{Deserialize, Serialize};

use crate::certificate::Certificate;
use analysis::{Analysis, AnalysisRequest};
use decision::{Decision, Diagnosis};
use design::Designs;
use search::{Findings, FoundLaw, FoundSymmetries, Search, SpecialValues};
use simplify::{NamedFormula, Simplification};

/// One question about a scheme.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Task {
    /// Look for faults in the declarations that only algebra shows, such as a denominator that is always zero.
    Validate,
    /// Decide the claim with this index.
    Decide(usize),
    /// Write a certificate for the proved claim with this index, given its decision.
    Certify(usize, Box<Decision>),
    /// Explain and try to repair the refuted law with this index.
    Diagnose(usize),
    /// Search for conservation laws.
    Find(Search),
    /// Determine the unknowns.
    Design,
    /// Search for the values of parameters at which there are more laws than these.
    FindSpecialValues(Search, Vec<FoundLaw>),
    /// Search for point symmetries whose components are polynomials of at most this degree.
    FindSymmetries(u32),
    /// Expand and linearise the equations.
    Analyze(AnalysisRequest),
    /// Write each of these formulas shortly.
    Simplify(Vec<NamedFormula>),
}

/// The answer to a [`Task`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Answer {
    /// [`Task::Validate`] found nothing.
    Valid,
    /// The answer to [`Task::Decide`].
    Decided(Decision),
    /// The answer to [`Task::Certify`]. It has not been checked.
    Certified(Certificate),
    /// The answer to [`Task::Diagnose`].
    Diagnosed(Diagnosis),
    /// The answer to [`Task::Find`].
    Found(Findings),
    /// The answer to [`Task::Design`].
    Designed(Designs),
    /// The answer to [`Task::FindSpecialValues`].
    FoundSpecialValues(SpecialValues),
    /// The answer to [`Task::FindSymmetries`].
    FoundSymmetries(FoundSymmetries),
    /// The answer to [`Task::Analyze`].
    Analyzed(Analysis),
    /// The answer to [`Task::Simplify`], for each formula that got a certificate. None has been checked.
    Simplified(Vec<Option<Simplification>>),
    /// The input is bad; any task may answer so.
    Invalid(Vec<Diagnostic>),
    /// The task was given up for this reason, such as a limit. A claim is then undecided.
    GaveUp(String),
}

/// Limits on the growth of expressions inside the prover.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Budget {
    /// The most distinct subexpressions once `let` names, shifts and derivatives are written out.
    pub nodes: usize,
    /// The most terms of one expanded polynomial.
    pub terms: usize,
    /// The most cases into which branches are split.
    pub cases: usize,
}

impl Budget {
    /// The most operations on terms in the replay of one certificate.
    pub fn operations(&self) -> usize {
        self.terms.saturating_mul(50)
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self {
            nodes: 2_000_000,
            terms: 200_000,
            cases: 20_000,
        }
    }
}
