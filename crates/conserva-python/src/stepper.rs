//! A run that Python advances.

use conserva_engine::Error::Stale;
use conserva_run::{Dataset, Error, Laws, Recording, Variable};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use serde_json::json;

use crate::case::{CaseInput, registry};
use crate::host::{Host, Monitor};
use crate::numbers;

#[pyclass(frozen, module = "conserva._native")]
pub struct Stepper(Host<Recording>);

/// Each variable's description as JSON, with its values.
type Variables<'py> = Vec<(String, Bound<'py, PyByteArray>)>;

#[pymethods]
impl Stepper {
    #[new]
    fn new(
        monitor: &Monitor<'_>,
        case: CaseInput,
        prove: bool,
        max_bytes: usize,
    ) -> PyResult<Self> {
        let (host, ()) = Host::start(monitor, move |task| {
            let (case, engine) = (case.into_case()?, task.engine()?);
            let model = |laws| registry().model(&case, &engine, laws);
            let model = match model(if prove { Laws::Prove } else { Laws::Skip }) {
                Err(Error::Engine(stale @ Stale(..))) => {
                    task.warn(format!("no law is monitored, since {stale}"));
                    model(Laws::Skip)?
                }
                model => model?,
            };
            for (law, verdict) in model.unproved_laws() {
                task.warn(format!(
                    "the law `{law}` is {verdict}, so it is not monitored; `Scheme.check` says why"
                ));
            }
            Ok((Recording::start(&case, &*model, max_bytes)?, ()))
        })?;
        Ok(Self(host))
    }

    fn finish(&self, monitor: &Monitor<'_>) -> PyResult<()> {
        self.0.call(monitor, |own, task| Ok(own.finish(task)?))
    }

    fn advance_by(&self, monitor: &Monitor<'_>, steps: u64) -> PyResult<()> {
        (self.0).call(monitor, move |own, task| Ok(own.advance_by(steps, task)?))
    }

    fn advance_to(&self, monitor: &Monitor<'_>, time: f64) -> PyResult<()> {
        (self.0).call(monitor, move |own, task| Ok(own.advance_to(time, task)?))
    }

    /// The steps taken, and the time reached.
    fn clock(&self, monitor: &Monitor<'_>) -> PyResult<(u64, f64)> {
        (self.0).call(monitor, |own, _| Ok((own.run().steps(), own.run().time())))
    }

    /// Each warning as JSON, and in words.
    fn warnings(&self, monitor: &Monitor<'_>) -> PyResult<Vec<(String, String)>> {
        self.0.call(monitor, |own, _| {
            let warnings = own.run().warnings().into_iter();
            Ok(Vec::from_iter(
                warnings.map(|it| (json!(it).to_string(), it.to_string())),
            ))
        })
    }

    fn summary(&self, monitor: &Monitor<'_>) -> PyResult<String> {
        (self.0).call(monitor, |own, _| {
            Ok(serde_json::to_string(&own.summary()?)?)
        })
    }

    /// The coordinates, the profiles and the series of the frame that it has reached.
    fn last_frame<'py>(&self, monitor: &Monitor<'py>) -> PyResult<[Variables<'py>; 3]> {
        let dataset = self.0.call(monitor, |own, _| Ok(own.last_frame()?))?;
        variables(monitor.py(), dataset)
    }

    /// The summary, and the same of all frames. One call gives both, since another thread may step between two.
    fn result<'py>(&self, monitor: &Monitor<'py>) -> PyResult<(String, [Variables<'py>; 3])> {
        let (summary, dataset) = self.0.call(monitor, |own, _| {
            Ok((serde_json::to_string(&own.summary()?)?, own.frames()?))
        })?;
        Ok((summary, variables(monitor.py(), dataset)?))
    }
}

fn variables(py: Python<'_>, dataset: Dataset) -> PyResult<[Variables<'_>; 3]> {
    let one = |it: Variable| {
        let description = json!({
            "name": it.name,
            "label": it.label,
            "unit": it.unit,
            "dimensions": it.dimensions,
            "time_offset": it.time_offset,
        });
        Ok((description.to_string(), numbers::to_python(py, &it.values)?))
    };
    let all = |list: Vec<Variable>| list.into_iter().map(one).collect::<PyResult<_>>();
    Ok([
        all(dataset.coordinates)?,
        all(dataset.profiles)?,
        all(dataset.series)?,
    ])
}
