//! The part of Conserva that verdicts rest on beside the algebra. It does not use Symbolica.
//!
//! The protocol types at the top level are the questions to the prover and its answers. The modules check answers by
//! other methods than those that produced them.

pub mod arithmetic;
pub mod certificate;
mod checked;
pub mod coverage;
pub mod criterion;
pub mod order;
mod protocol;
pub mod stability;
pub mod stencil_context;
pub mod witness;

pub use checked::{CheckedScheme, Outcome, Verdict};
pub use conserva_calculus::Enclosure;
pub use protocol::analysis::{
    Analysis, AnalysisRequest, EquationAnalysis, NoStability, Stability, StableRegion, StepLimit,
};
pub use protocol::decision::{Assignment, Decision, Diagnosis, Repair, Witness};
pub use protocol::design::{Design, Designs};
pub use protocol::search::{
    Family, Findings, FoundLaw, FoundSymmetries, FoundSymmetry, Noether, Search, SpecialValue,
    SpecialValues,
};
pub use protocol::simplify::{NamedFormula, Simplification};
pub use protocol::{Answer, Budget, Task, show};
