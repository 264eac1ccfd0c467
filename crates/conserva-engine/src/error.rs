//! Why an operation of the engine failed. No message names an option of the command; callers add their own advice.

use std::path::PathBuf;
use std::{fmt, io};

use conserva_syntax::{Colour, Diagnostic, Source, nearest};
use conserva_verify::Verdict;

/// Why an operation failed. A claim that is refuted or undecided is a result, unless code was asked for.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scheme or a formula has mistakes.
    #[error("{0}")]
    Invalid(SourceErrors),
    /// No code is generated, since some claims do not pass.
    #[error("{errors}")]
    Unproved {
        /// The worst of their verdicts.
        verdict: Verdict,
        /// One error for each of them.
        errors: SourceErrors,
    },
    /// A file cannot be read.
    #[error("cannot read {0}: {1}")]
    Read(PathBuf, io::Error),
    /// A file cannot be written.
    #[error("cannot write {0}: {1}")]
    Write(PathBuf, io::Error),
    /// Generated code would replace some other file.
    #[error("{0} was not written by `conserva gen`; remove it or choose another name")]
    NotGenerated(PathBuf),
    /// This file is not one of proofs.
    #[error("{0} is not a file of proofs, such as `conserva check` saves")]
    NotProofs(PathBuf),
    /// Proofs would replace some other file.
    #[error("{0} is not a file of proofs; remove it or choose another name")]
    ReplacesOther(PathBuf),
    /// A file of proofs has this format, which is not known.
    #[error("{0} has version {1} of the format of proofs, which needs a later Conserva")]
    ProofVersion(PathBuf, u32),
    /// There is no prover, and the proofs at this path do not serve, for this reason.
    #[error("the saved proofs {0} are missing or stale: {1}")]
    Stale(PathBuf, String),
    /// The operation needs the prover.
    #[error("this needs the prover, but Conserva was built without its feature `prover`")]
    NoProver,
    /// No scheme has the chosen name.
    #[error("there is no scheme `{name}` in {place}; {hint}")]
    UnknownScheme {
        /// That name.
        name: String,
        /// Where it was sought.
        place: String,
        /// The nearest name, or the choices.
        hint: String,
    },
    /// No scheme has an equation.
    #[error("there is no `equation` in `{}` of {file}", schemes.join("`, `"))]
    NoEquations {
        /// The file's name.
        file: String,
        /// The names of its schemes.
        schemes: Vec<String>,
    },
    /// The operation takes one scheme, so one must be chosen.
    #[error("{file} holds `{}`", schemes.join("`, `"))]
    SeveralSchemes {
        /// The file's name.
        file: String,
        /// The names of its schemes.
        schemes: Vec<String>,
    },
    /// No scheme of this file has an unknown.
    #[error(
        "there is nothing to design in {0}: declare `unknown` constants, or write a term as `approx(...)`"
    )]
    NoUnknowns(String),
    /// A designed scheme would replace this file.
    #[error("{0} exists and holds something else; remove it or choose another name")]
    WouldReplace(PathBuf),
    /// A basis of multipliers has no entry.
    #[error("the basis is empty")]
    EmptyBasis,
    /// The stencil of a search does not fit these axes.
    #[error("the stencil needs one range for each axis ({})", .0.join(", "))]
    StencilAxes(Vec<String>),
    /// A search ended early, for this reason.
    #[error("the search was given up: {0}")]
    SearchGivenUp(String),
    /// A background is given for a name that is no field. A hint follows the name.
    #[error("there is no field `{0}`; {1}")]
    UnknownField(String, String),
    /// This field has two backgrounds.
    #[error("the background of `{0}` is given twice")]
    TwoBackgrounds(String),
    /// This background reads a field.
    #[error("the background `{0}` may hold coordinates, steps and constants, but no field")]
    FieldInBackground(String),
    /// A value is given for a name that is no parameter, step or constant. A hint follows the name.
    #[error("there is no constant `{0}`; {1}")]
    UnknownConstant(String, String),
    /// The value of this name is infinite or NaN.
    #[error("the value of `{0}` must be finite")]
    NotFinite(String),
    /// The value of this step is zero or negative.
    #[error("the step `{0}` must be positive")]
    StepNotPositive(String),
    /// The formulas of a scheme pass a limit.
    #[error("the formulas of `{scheme}` are not derived: {cause}")]
    NotDerived {
        /// Its name.
        scheme: String,
        /// The limit.
        cause: String,
    },
    /// A limit is misspelt or has a bad value.
    #[error("{0}")]
    Limit(String),
    /// The worker could not be written anywhere. The path is the first folder that was tried.
    #[error(
        "cannot unpack the prover into {0}: {1}; set CONSERVA_CACHE to a writable folder with free space"
    )]
    Unpack(PathBuf, io::Error),
    /// The worker at this path could not be run.
    #[error("cannot run the prover {0}: {1}")]
    Spawn(PathBuf, io::Error),
    /// The lock file cannot be opened or locked.
    #[error(
        "cannot use the lock file {0}, through which provers take turns: {1}; its owner can delete it, or let all users read and write it"
    )]
    Lock(PathBuf, String),
    /// Another worker kept the lock for too long.
    #[error(
        "another prover has held {path} for more than {seconds} s; end or resume it (`conserva-worker` in the process list), or wait longer with CONSERVA_LIMITS=wait_seconds=N"
    )]
    Waited {
        /// The lock file.
        path: PathBuf,
        /// How long this one waited.
        seconds: usize,
    },
    /// A program that does not share the lock ran Symbolica for too long.
    #[error(
        "Symbolica permits one instance per machine without a key, and for {seconds} s it has found another one running; close that program, wait longer with CONSERVA_LIMITS=wait_seconds=N, or set SYMBOLICA_LICENSE to your own key (https://symbolica.io/license)"
    )]
    Occupied {
        /// How long this one waited.
        seconds: usize,
    },
    /// The worker ended before its first task.
    #[error("the prover could not start: {0}")]
    Start(String),
    /// The caller asked for it, through [`Engine::stopping_on`](crate::Engine::stopping_on).
    #[error("the prover was stopped")]
    Stopped,
    /// The answer does not fit the question, which is a bug.
    #[error("the prover answered another question")]
    WrongAnswer,
}

/// Errors at their places, source by source.
#[derive(Clone, Debug)]
pub struct SourceErrors(pub Vec<(Source, Vec<Diagnostic>)>);

impl SourceErrors {
    /// The errors in the manner of rustc, each with its line and its hint.
    pub fn render(&self, colour: Colour) -> String {
        let files = self.0.iter();
        let files = files.map(|(source, errors)| source.render(errors, colour));
        files.collect::<Vec<_>>().join("\n\n")
    }
}

impl fmt::Display for SourceErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(Colour::Plain))
    }
}

impl Error {
    pub(crate) fn invalid(source: &Source, errors: Vec<Diagnostic>) -> Self {
        Self::Invalid(SourceErrors(vec![(source.clone(), errors)]))
    }
}

/// The hint for an unknown name: the nearest choice, or else all of them, each within `quote`.
pub(crate) fn suggestion(name: &str, choices: &[String], quote: &str) -> String {
    let all = choices.join(&format!("{quote}, {quote}"));
    match nearest(name, choices.iter().map(String::as_str)) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("choose from {quote}{all}{quote}"),
    }
}
