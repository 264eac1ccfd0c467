//! A case from a file or a dictionary.

use std::path::{Path, PathBuf};

use conserva_engine::Source;
use conserva_run::{Array, Case, Registry};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

use crate::error::{Failure, Result};
use crate::numbers;

pub fn registry() -> Registry {
    Registry::default().with("smhd", conserva_smhd::Smhd)
}

/// The attributes of `conserva._case.CaseInput`. Each key comes with its value as JSON.
#[derive(FromPyObject)]
pub struct CaseInput {
    path: Option<PathBuf>,
    keys: Vec<(String, String)>,
    changes: Vec<(String, String)>,
    #[pyo3(from_py_with = arrays)]
    arrays: Vec<Array>,
    /// The name and the text of a scheme's source.
    source: Option<(String, String)>,
}

fn arrays(list: &Bound<'_, PyAny>) -> PyResult<Vec<Array>> {
    let array = |(buffer, axes): (PyBuffer<f64>, Vec<String>)| {
        Ok(Array {
            shape: buffer.shape().to_vec(),
            axes,
            values: numbers::from_python(list.py(), &buffer)?,
        })
    };
    list.try_iter()?.map(|it| array(it?.extract()?)).collect()
}

impl CaseInput {
    pub fn into_case(self) -> Result<Case> {
        let mut case = match &self.path {
            Some(path) => Case::read(path)?,
            None => Case::parse(Path::new("case"), "")?,
        };
        if self.path.is_none() {
            case.set_place_of_changes("case");
        }
        for (key, value) in &self.keys {
            case.set(key, &as_toml(key, value)?)?;
        }
        for (key, value) in &self.changes {
            case.apply(
                &format!("{key}={}", as_toml(key, value)?),
                &registry().keys(),
            )?;
        }
        for array in self.arrays {
            case.add_array(array);
        }
        if let Some((name, text)) = self.source {
            case.set_scheme_source(Source::new(name, &text));
        }
        Ok(case)
    }
}

fn as_toml(key: &str, json: &str) -> Result<String> {
    let value = serde_json::from_str::<toml::Value>(json);
    let value = value.map_err(|error| Failure::input(format!("`{key}`: {error}")))?;
    Ok(value.to_string())
}
