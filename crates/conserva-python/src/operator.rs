//! The residual of a case and its sparse derivatives.

use conserva_run::{CaseOperator, Points};
use conserva_solver::{Order, Pattern};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use serde_json::json;

use crate::case::CaseInput;
use crate::error::{Failure, Result};
use crate::host::{Host, Monitor};
use crate::numbers::{from_python, to_python};

#[pyclass(frozen, module = "conserva._native")]
pub struct Operator(Host<State>);

struct State {
    case: CaseOperator,
    /// For each array, the pattern of the derivative by it, once that was asked for.
    patterns: Vec<Option<Pattern>>,
}

impl State {
    fn with_pattern(&mut self, array: usize) -> Result<(&mut conserva_solver::Operator, &Pattern)> {
        let (operator, count) = (&mut self.case.operator, self.patterns.len());
        let slot = self.patterns.get_mut(array).ok_or_else(|| {
            Failure::input(format!(
                "`by` is {array}, but the last array has the index {}",
                count - 1
            ))
        })?;
        let pattern = match slot.take() {
            Some(pattern) => pattern,
            None => operator.pattern(self.case.arrays[array], Order::Rows)?,
        };
        Ok((operator, slot.insert(pattern)))
    }
}

type Bytes<'py> = Bound<'py, PyByteArray>;

#[pymethods]
impl Operator {
    #[new]
    fn new(monitor: &Monitor<'_>, case: CaseInput) -> PyResult<Self> {
        let (host, ()) = Host::start(monitor, move |task| {
            let case = CaseOperator::new(&case.into_case()?, &task.engine()?)?;
            let patterns = case.arrays.iter().map(|_| None).collect();
            Ok((State { case, patterns }, ()))
        })?;
        Ok(Self(host))
    }

    /// The number of arrays, the axes and the points of each field as JSON, and the initial values.
    fn describe<'py>(&self, monitor: &Monitor<'py>) -> PyResult<(String, Bytes<'py>)> {
        let (description, initial) = self.0.call(monitor, |State { case, .. }, _| {
            let positions = |points: &Points| Vec::from_iter(points.iter());
            let fields = (case.fields.iter())
                .map(|(name, axes)| (name, Vec::from_iter(axes.iter().map(positions))));
            let description = json!({
                "arrays": case.arrays.len(),
                "axes": case.axes,
                "fields": Vec::from_iter(fields),
            });
            Ok((description.to_string(), case.initial.clone()))
        })?;
        Ok((description, to_python(monitor.py(), &initial)?))
    }

    fn residual<'py>(
        &self,
        monitor: &Monitor<'py>,
        time: f64,
        arrays: Vec<PyBuffer<f64>>,
    ) -> PyResult<Bytes<'py>> {
        let arrays = copies(monitor.py(), &arrays)?;
        let residual = self.0.call(monitor, move |State { case, .. }, _| {
            let mut residual = vec![0.0; case.operator.len()];
            (case.operator).residual(time, &slices(&arrays), &mut residual)?;
            Ok(residual)
        })?;
        to_python(monitor.py(), &residual)
    }

    /// The entries, the columns and the offsets of the derivative by one array, in the CSR format.
    fn jacobian<'py>(
        &self,
        monitor: &Monitor<'py>,
        time: f64,
        arrays: Vec<PyBuffer<f64>>,
        by: usize,
    ) -> PyResult<[Bytes<'py>; 3]> {
        let (py, arrays) = (monitor.py(), copies(monitor.py(), &arrays)?);
        let (entries, columns, offsets) = self.0.call(monitor, move |state, _| {
            let (operator, pattern) = state.with_pattern(by)?;
            let mut entries = vec![0.0; pattern.indices().len()];
            operator.jacobian(pattern, time, &slices(&arrays), &mut entries)?;
            Ok((
                entries,
                pattern.indices().to_vec(),
                pattern.offsets().to_vec(),
            ))
        })?;
        Ok([
            to_python(py, &entries)?,
            to_python(py, &columns)?,
            to_python(py, &offsets)?,
        ])
    }
}

fn copies(py: Python<'_>, arrays: &[PyBuffer<f64>]) -> PyResult<Vec<Vec<f64>>> {
    arrays.iter().map(|it| from_python(py, it)).collect()
}

fn slices(arrays: &[Vec<f64>]) -> Vec<&[f64]> {
    arrays.iter().map(Vec::as_slice).collect()
}
