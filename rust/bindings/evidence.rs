//! The evidence of the Bayesian estimator's priors.

use numpy::{PyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use super::{detached, matrix};
use crate::error::require;
use crate::evidence::Bidiagonal;

type Table<'py> = Bound<'py, PyArray2<f64>>;

/// Factorised priors. Once made, they serve any data with the same noise.
#[pyclass(frozen, module = "cauchyjump._core")]
struct Priors(Vec<Bidiagonal>);

#[pymethods]
impl Priors {
    /// Each entry is a stack of matrices, and the sizes by which to scale their leading columns.
    #[new]
    fn new(py: Python, stacks: Vec<(PyReadonlyArray3<f64>, Vec<f64>)>) -> PyResult<Self> {
        let stacks: Vec<_> = stacks.iter().map(|(stack, sizes)| (stack.as_array(), sizes)).collect();
        let fits = stacks.iter().all(|(stack, sizes)| (1..=stack.dim().2).contains(&sizes.len()));
        require(fits, || "the priors have the wrong shape".into())?;
        detached(py, 1, |team| {
            let (mut priors, mut entries) = (Vec::new(), Vec::new());
            for (stack, sizes) in &stacks {
                for response in stack.outer_iter() {
                    team.check()?;
                    entries.clear();
                    for row in response.rows() {
                        entries.extend(sizes.iter().enumerate().map(|(j, size)| size * row[j]));
                        entries.resize(entries.len().next_multiple_of(4), 0.0);
                    }
                    priors.push(Bidiagonal::new(&mut entries, sizes.len().next_multiple_of(4)));
                }
            }
            Ok(Self(priors))
        })
    }

    /// χ² and the log determinant, with a row for each prior and a column for each size.
    fn scan<'py>(
        &self,
        py: Python<'py>,
        data: Vec<f64>,
        sizes: Vec<f64>,
    ) -> PyResult<(Table<'py>, Table<'py>)> {
        let (rows, columns) = (self.0.len(), sizes.len());
        require(columns > 0 && self.0.iter().all(|prior| prior.height() == data.len()), || {
            "the data have the wrong length".into()
        })?;
        let (mut chi_squared, mut log_determinant) = (vec![0.0; rows * columns], vec![0.0; rows * columns]);
        py.detach(|| {
            for (prior, (chi, log)) in
                self.0.iter().zip(chi_squared.chunks_mut(columns).zip(log_determinant.chunks_mut(columns)))
            {
                prior.scan(&data, &sizes, chi, log);
            }
        });
        Ok((matrix(py, rows, columns, chi_squared)?, matrix(py, rows, columns, log_determinant)?))
    }
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Priors>()
}
