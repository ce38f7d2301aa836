//! Tables of functions at many points.

use num_complex::Complex64;
use numpy::{PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use super::{entries, matrix};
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
    let coefficients = entries(&coefficients);
    matrix(py, t.len(), count, py.detach(|| tables::piecewise(&edges, &coefficients, order, &t)))
}

/// A/(B − C t) for each row (A, B, C) of `forms`: the rows of real parts, above those of imaginary parts.
#[pyfunction]
fn cauchy_kernels<'py>(
    py: Python<'py>,
    forms: PyReadonlyArray2<Complex64>,
    t: Values,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (forms, t) = (forms.as_array(), t.as_array().to_vec());
    require(forms.ncols() == 3, || "a form has three numbers".into())?;
    let forms: Vec<_> = forms.outer_iter().map(|row| [row[0], row[1], row[2]]).collect();
    matrix(py, 2 * forms.len(), t.len(), py.detach(|| tables::cauchy_kernels(&forms, &t)))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(piecewise_at, module)?)?;
    module.add_function(wrap_pyfunction!(cauchy_kernels, module)?)
}
