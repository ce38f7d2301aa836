//! Tables of functions at many points.

use numpy::{PyArray2, PyReadonlyArray1, PyReadonlyArray3};
use pyo3::prelude::*;

use super::matrix;
use crate::error::require;
use crate::linear::tables;

type Values<'py> = PyReadonlyArray1<'py, f64>;

/// Legendre series on panels, with a row for each t.
#[pyfunction]
fn piecewise_at<'py>(
    py: Python<'py>,
    edges: Values,
    coefficients: PyReadonlyArray3<f64>,
    t: Values,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (count, panels, order) = coefficients.as_array().dim();
    let (edges, t) = (edges.as_array().to_vec(), t.as_array().to_vec());
    require(count * panels * order > 0 && edges.len() == panels + 1, || "the panels do not match".into())?;
    let view = coefficients.as_array();
    let by_rows = view.as_standard_layout();
    let coefficients = by_rows.as_slice().unwrap_or_default();
    matrix(py, t.len(), count, py.detach(|| tables::piecewise(&edges, coefficients, order, &t)))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(piecewise_at, module)?)
}
