//! Non-negative least squares.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::{detached, entries};
use crate::error::require;
use crate::linear::non_negative::least_squares;

/// The x ≥ 0 with the least ‖data − columns x‖, for columns of length one, or the first that is near `enough`.
#[pyfunction]
fn non_negative_least_squares<'py>(
    py: Python<'py>,
    columns: PyReadonlyArray2<'py, f64>,
    data: PyReadonlyArray1<'py, f64>,
    enough: f64,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let ((height, width), data) = (columns.as_array().dim(), data.as_array().to_vec());
    require(height == data.len(), || "the data have the wrong length".into())?;
    let matrix = entries(&columns);
    let found = detached(py, 1, |team| {
        team.map(1, |_, worker| least_squares(&matrix, width, &data, enough, || worker.check()))
    })?;
    Ok(found.concat().into_pyarray(py))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(non_negative_least_squares, module)?)
}
