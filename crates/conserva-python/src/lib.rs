//! The extension module of the Python package under `python/`, which is its only caller.
//!
//! Results cross as JSON, and numbers as copies in byte arrays. So no Python object points into Rust's memory.

mod case;
mod error;
mod expression;
mod host;
mod numbers;
mod operator;
mod results;
mod scheme;
mod stepper;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::expression::{nodes, typeset};
    #[pymodule_export]
    use crate::operator::Operator;
    #[pymodule_export]
    use crate::scheme::{analyze, check, describe, design, find, find_symmetries, read, verify};
    #[pymodule_export]
    use crate::stepper::Stepper;

    #[pymodule_export]
    const HAS_PROVER: bool = conserva_engine::HAS_PROVER;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
