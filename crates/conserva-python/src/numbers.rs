//! Copies of arrays, to and from Python.

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

/// The numbers of a buffer, with the last axis running fastest.
pub fn from_python(py: Python<'_>, buffer: &PyBuffer<f64>) -> PyResult<Vec<f64>> {
    let (mut values, count) = (Vec::new(), buffer.item_count());
    (values.try_reserve_exact(count))
        .map_err(|_| PyMemoryError::new_err(format!("cannot copy {count} numbers")))?;
    values.resize(count, 0.0);
    buffer.copy_to_slice(py, &mut values)?;
    Ok(values)
}

/// Memory that Python owns, for `numpy.frombuffer`.
pub fn to_python<'py, T: bytemuck::Pod>(
    py: Python<'py>,
    values: &[T],
) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        bytes.copy_from_slice(bytemuck::cast_slice(values));
        Ok(())
    })
}
