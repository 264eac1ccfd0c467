//! Conserva's entry point: an [`Engine`] loads schemes, checks their claims, finds laws and symmetries, analyses, derives formulas
//! and generates code.
//!
//! ```
//! use conserva_engine::{Engine, Repairs, Source};
//!
//! let text = "scheme Heat {
//!     grid t: tau, s: h;
//!     field u;
//!     equation heat: Dp(u, t) = Dm(Dp(u, s), s);
//!     law moment: ? = s * heat;
//! }";
//! let engine = Engine::from_env()?;
//! let file = engine.parse(Source::new("heat.scheme", text))?;
//! let checked = engine.check(&file, Repairs::All)?;
//! assert_eq!(checked.schemes[0].laws().count(), 1);
//! # Ok::<(), conserva_engine::Error>(())
//! ```
//!
//! The algebra runs on Symbolica in a process of its own, and Symbolica has [its own terms](https://symbolica.io/license).

mod analyze;
mod check;
mod design;
mod engine;
mod error;
mod find;
mod formulas;
mod generate;
mod limits;
mod load;
mod proof_file;
pub mod report;
mod save;
mod verify;
mod worker;

pub use analyze::{Analyses, AnalysisOptions};
pub use check::{CheckedFile, Repairs};
pub use conserva_lower::derived::Part;
pub use conserva_syntax::Source;
pub use design::{Designed, Family};
pub use engine::Engine;
pub use error::{Error, SourceErrors};
pub use find::{FoundLaws, Multipliers, Symmetries};
pub use formulas::Formulas;
pub use generate::{FileState, RustFile};
pub use limits::Limits;
pub use load::SchemeFile;
pub use proof_file::ProofFile;
pub use save::{PARTIAL_SUFFIX, replace_file, save};
pub use worker::{Notice, STACK_BYTES, with_big_stack};

/// Whether this build holds the prover, and with it Symbolica. Without it, verdicts come from saved proofs alone.
pub const HAS_PROVER: bool = cfg!(feature = "prover");

include!(concat!(env!("OUT_DIR"), "/embed.rs"));
