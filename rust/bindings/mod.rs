//! The private extension module `cauchyjump._core`: conversions only.

mod batch;
mod circle;
mod evidence;
mod expansion;
mod levels;
mod mixtures;
mod ode;
mod reduction;
mod sampler;
mod tables;

use std::cell::RefCell;

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyInt};
use rug::Integer;
use rug::integer::Order;

use crate::error::{Error, Result};
use crate::pool::{Team, Threads};

pyo3::import_exception!(cauchyjump._base.errors, InputError);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Input(reason) => InputError::new_err(reason),
            Error::Interrupted => pyo3::exceptions::PyKeyboardInterrupt::new_err(()),
        }
    }
}

/// Run `work` without the GIL. An exception from a signal handler stops it, and is raised.
fn detached<T: Send>(
    py: Python,
    threads: usize,
    work: impl FnOnce(&Team) -> Result<T> + Send,
) -> PyResult<T> {
    let threads = Threads::new(threads)?;
    py.detach(|| {
        let raised = RefCell::new(None);
        let interrupted = || {
            let mut raised = raised.borrow_mut();
            if raised.is_none() {
                *raised = Python::attach(|py| py.check_signals()).err();
            }
            raised.is_some()
        };
        let outcome = work(&Team::new(&threads, &interrupted));
        raised.into_inner().map_or_else(|| Ok(outcome?), Err)
    })
}

/// Big integers cross as bytes, since Python refuses long decimal strings.
fn integer_from_python(number: &Bound<PyAny>) -> PyResult<Integer> {
    if let Ok(small) = number.extract::<i64>() {
        return Ok(small.into());
    }
    let length = number.call_method0("bit_length")?.extract::<usize>()?.div_ceil(8);
    let bytes = number.abs()?.call_method1("to_bytes", (length, "little"))?;
    let magnitude = Integer::from_digits(bytes.cast::<PyBytes>()?.as_bytes(), Order::Lsf);
    Ok(if number.lt(0)? { -magnitude } else { magnitude })
}

fn natural_to_python<'py>(py: Python<'py>, number: &Integer) -> PyResult<Bound<'py, PyAny>> {
    let bytes = PyBytes::new(py, &number.to_digits::<u8>(Order::Lsf));
    py.get_type::<PyInt>().call_method1("from_bytes", (bytes, "little"))
}

/// By rows, whatever the array's own layout.
fn entries(array: &PyReadonlyArray2<f64>) -> Vec<f64> {
    let view = array.as_array();
    view.as_slice().map_or_else(|| view.iter().copied().collect(), <[f64]>::to_vec)
}

fn matrix(
    py: Python<'_>,
    rows: usize,
    columns: usize,
    entries: Vec<f64>,
) -> PyResult<Bound<'_, PyArray2<f64>>> {
    let array =
        Array2::from_shape_vec((rows, columns), entries).map_err(|e| InputError::new_err(e.to_string()))?;
    Ok(array.into_pyarray(py))
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("HAS_VECTORS", crate::simd::has_vectors())?;
    batch::register(module)?;
    circle::register(module)?;
    evidence::register(module)?;
    expansion::register(module)?;
    levels::register(module)?;
    ode::register(module)?;
    mixtures::register(module)?;
    sampler::register(module)?;
    tables::register(module)?;
    reduction::register(module)
}
