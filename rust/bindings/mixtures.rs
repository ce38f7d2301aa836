//! The Bayesian estimator over many rows.

use numpy::{PyArray1, PyReadonlyArray2, PyReadwriteArray1, ToPyArray};
use pyo3::prelude::*;

use super::detached;
use super::evidence::Priors;
use crate::batch::mixtures::{self, UNUSED, Weighing, Whitening};
use crate::error::require;

type Flat<'py, T> = Bound<'py, PyArray1<T>>;

/// The posteriors that carry weight in each of some rows.
#[pyclass(frozen, module = "cauchyjump._core")]
struct Mixtures(mixtures::Mixtures);

#[pymethods]
impl Mixtures {
    /// `whitening` is `(anchor, steps, jacobian, centre)`, and `weighing` is `(most, temperature, least)`.
    #[new]
    fn new(
        priors: &Priors,
        whitening: (Vec<f64>, Vec<f64>, PyReadonlyArray2<f64>, Vec<f64>),
        weighing: (usize, f64, f64),
        rows: PyReadonlyArray2<f64>,
        threads: usize,
    ) -> PyResult<Self> {
        let ((anchor, steps, jacobian, centre), (most, temperature, least)) = (whitening, weighing);
        let (py, rows, jacobian) = (rows.py(), rows.as_array(), jacobian.as_array());
        let fits = jacobian.dim() == (anchor.len(), centre.len()) && steps.len() == anchor.len();
        require(fits && rows.ncols() == anchor.len() && !anchor.is_empty(), || {
            "the rows have the wrong shape".into()
        })?;
        let jacobian = jacobian.rows().into_iter().map(|row| row.to_vec()).collect();
        let (whitening, weighing) =
            (Whitening { anchor, steps, jacobian, centre }, Weighing { most, temperature, least });
        detached(py, threads, |team| {
            mixtures::Mixtures::weigh(team, &priors.0, &whitening, weighing, (&rows, rows.nrows()))
        })
        .map(Self)
    }

    /// The numbers of the posteriors that any row uses, in order.
    fn posteriors(&self) -> Vec<usize> {
        let mut used = vec![false; self.0.posteriors.iter().max().map_or(0, |most| (most + 1) as usize)];
        self.0.posteriors.iter().filter(|&&one| one != UNUSED).for_each(|&one| used[one as usize] = true);
        (0..used.len()).filter(|&one| used[one]).collect()
    }

    /// Flat tables with a row for each: its posteriors, of which unused ones are −1, their shares, and how its
    /// whitened data differ from the centre.
    fn members<'py>(&self, py: Python<'py>) -> (Flat<'py, i32>, Flat<'py, f64>, Flat<'py, f64>) {
        let mixtures::Mixtures { posteriors, shares, offsets, .. } = &self.0;
        (posteriors.to_pyarray(py), shares.to_pyarray(py), offsets.to_pyarray(py))
    }

    /// The rows that have no posterior.
    fn left(&self) -> Vec<usize> {
        let firsts = self.0.posteriors.iter().step_by(self.0.most).enumerate();
        firsts.filter(|(_, first)| **first == UNUSED).map(|(row, _)| row).collect()
    }

    /// Add to the flattened matrix `out` the fractions of these posteriors, each with its table.
    fn add(
        &self,
        tables: Vec<(usize, PyReadonlyArray2<f64>)>,
        mut out: PyReadwriteArray1<f64>,
        threads: usize,
    ) -> PyResult<()> {
        let mut by_number = vec![None; tables.iter().map(|(number, _)| number + 1).max().unwrap_or(0)];
        for (number, table) in &tables {
            by_number[*number] = Some(table.as_slice()?);
        }
        let (py, out) = (out.py(), out.as_slice_mut()?);
        detached(py, threads, |team| self.0.add(team, &by_number, out))
    }
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Mixtures>()
}
