//! The library's errors as the package's exceptions.

use conserva_engine::Error as EngineError;
use conserva_run::Error as RunError;
use pyo3::{PyErr, import_exception};

import_exception!(conserva._errors, CaseError);
import_exception!(conserva._errors, ConservaError);
import_exception!(conserva._errors, InputError);
import_exception!(conserva._errors, ProverError);
import_exception!(conserva._errors, SchemeError);
import_exception!(conserva._errors, StepError);

/// An exception that is made only once it reaches the interpreter.
pub struct Failure(pub PyErr);

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn input(message: impl ToString) -> Self {
        Self(InputError::new_err(message.to_string()))
    }
}

impl From<EngineError> for Failure {
    fn from(error: EngineError) -> Self {
        use EngineError::*;
        let message = error.to_string();
        Self(match error {
            Invalid(errors) => {
                let first = errors.0.first().and_then(|(source, errors)| {
                    Some((
                        source.name().to_owned(),
                        source.position(errors.first()?.span),
                    ))
                });
                let (file, (line, column)) = first.unwrap_or_default();
                SchemeError::new_err((message, file, line, column))
            }
            Read(_, cause) | Write(_, cause) => std::io::Error::new(cause.kind(), message).into(),
            SeveralSchemes { .. } => InputError::new_err(message + "; choose one by its name"),
            NoProver
            | SearchGivenUp(_)
            | Unpack(..)
            | Spawn(..)
            | Lock(..)
            | Waited { .. }
            | Occupied { .. }
            | Start(_)
            | Stopped
            | WrongAnswer => ProverError::new_err(message),
            _ => InputError::new_err(message),
        })
    }
}

impl From<RunError> for Failure {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Engine(error) => error.into(),
            RunError::Step(message) => Self(StepError::new_err(message)),
            RunError::Argument(message) => Self::input(message),
            error => Self(CaseError::new_err(error.to_string())),
        }
    }
}

impl From<conserva_solver::SetupError> for Failure {
    fn from(error: conserva_solver::SetupError) -> Self {
        Self::input(error)
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::input(error)
    }
}
