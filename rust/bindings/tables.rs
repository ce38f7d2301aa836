//! Tables of functions at many points.

use num_complex::Complex64;
use numpy::{PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use super::{entries, matrix};
use crate::error::require;
use crate::linear::blocks::{Block, Chain};
use crate::linear::tables;

type Places<'py> = PyReadonlyArray1<'py, isize>;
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

/// A linear map as blocks of (targets, weights, sources), as `linear::blocks` describes it.
#[pyclass(frozen, module = "cauchyjump._core")]
struct BlockChain(Chain);

#[pymethods]
impl BlockChain {
    #[new]
    fn new(
        blocks: Vec<(Places, PyReadonlyArray2<f64>, Places)>,
        size: usize,
        outputs: usize,
    ) -> PyResult<Self> {
        let places = |given: &Places| given.as_array().iter().map(|&place| place as usize).collect();
        let blocks = blocks.iter().map(|(targets, weights, sources)| Block {
            targets: places(targets),
            weights: entries(weights),
            sources: places(sources),
        });
        Ok(Self(Chain::new(blocks.collect(), size, outputs)?))
    }

    fn apply<'py>(
        &self,
        py: Python<'py>,
        inputs: PyReadonlyArray2<f64>,
        factors: Values,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (inputs, factors) = (inputs.as_array(), factors.as_array().to_vec());
        let by_rows = inputs.as_standard_layout();
        let found = py.detach(|| self.0.apply(by_rows.as_slice().unwrap_or_default(), &factors))?;
        matrix(py, inputs.nrows(), self.0.outputs, found)
    }
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<BlockChain>()?;
    module.add_function(wrap_pyfunction!(piecewise_at, module)?)?;
    module.add_function(wrap_pyfunction!(cauchy_kernels, module)?)
}
