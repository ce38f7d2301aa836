//! The fused kernel over many rows, and the draws of a sweep.

use numpy::ndarray::{ArrayView2, s};
use numpy::{PyArray2, PyReadonlyArray2, PyReadwriteArray1};
use pyo3::prelude::*;

use super::expansion::{Fractions, fraction};
use super::{detached, matrix};
use crate::batch::{self, Moments, Noise, Output, Plan, Rows, Rule};
use crate::error::require;
use crate::limits;

/// Rows settled in float64 and in double-double, and the first suspect row.
type Summary = (usize, usize, Option<usize>);

impl Rows for ArrayView2<'_, f64> {
    fn fetch<'a>(&'a self, start: usize, scratch: &'a mut [f64]) -> &'a [f64] {
        let width = self.ncols();
        // This is ndarray's `as_slice`, which gives nothing unless the order is C's.
        if let Some(all) = self.as_slice() {
            return &all[start * width..][..scratch.len()];
        }
        for (n, column) in
            self.slice(s![start..start + scratch.len() / width, ..]).columns().into_iter().enumerate()
        {
            scratch[n..].iter_mut().step_by(width).zip(column).for_each(|(slot, &x)| *slot = x);
        }
        scratch
    }
}

#[pyclass(frozen, module = "cauchyjump._core")]
struct Draws(batch::Draws);

#[pymethods]
impl Draws {
    #[new]
    fn new(clean: Vec<f64>, level: f64, gaussian: bool, seed: u128, first: u64) -> PyResult<Self> {
        require(!clean.is_empty(), || "there is nothing to add noise to".into())?;
        Ok(Self(batch::Draws { clean, level, gaussian, seed, first }))
    }

    fn rows<'py>(&self, py: Python<'py>, start: usize, count: usize) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let width = self.0.clean.len();
        limits::check_memory(16.0 * count as f64 * width as f64)?;
        let mut rows = vec![0.0; count * width];
        py.detach(|| self.0.fetch(start, &mut rows).len());
        matrix(py, count, width, rows)
    }
}

#[pyclass(frozen, module = "cauchyjump._core")]
struct Score(batch::Score);

#[pymethods]
impl Score {
    #[new]
    fn new(py: Python, basis: PyReadonlyArray2<f64>, truth: Vec<f64>) -> PyResult<Self> {
        let basis = basis.as_array().rows().into_iter().map(|row| row.to_vec()).collect();
        detached(py, 1, |team| batch::Score::new(team, basis, &truth)).map(Self)
    }
}

#[pyclass(frozen, module = "cauchyjump._core")]
struct Basis(batch::Basis);

#[pymethods]
impl Basis {
    #[new]
    fn new(table: PyReadonlyArray2<f64>, exponent: i64) -> Self {
        let table = table.as_array();
        Self(batch::Basis::new(table.dim(), |m, j| table[[m, j]], exponent))
    }
}

#[pyclass(frozen, module = "cauchyjump._core")]
struct Batch(batch::Batch);

impl Batch {
    fn run(
        &self,
        py: Python,
        threads: usize,
        rows: &dyn Rows,
        output: Output,
        k0: &mut [i64],
        out: &mut [f64],
    ) -> PyResult<Summary> {
        let summary = detached(py, threads, |team| self.0.run(team, rows, output, k0, out))?;
        Ok((summary.in_float, summary.in_long, summary.suspect))
    }
}

#[pymethods]
impl Batch {
    /// The rule is the plateau's `(windows, least)`, a squared norm, or nothing for a fixed k.
    /// `moments` is `(factors, shift, scaling)`, and `noise` is `(sigma, variance, correlated)`.
    #[new]
    fn new(
        rule: &Bound<PyAny>,
        limit: usize,
        exponent: i64,
        centre: Vec<f64>,
        moments: (PyRef<Fractions>, Bound<PyAny>, Vec<f64>),
        noise: (Vec<f64>, Vec<f64>, bool),
    ) -> PyResult<Self> {
        let py = rule.py();
        let rule = match rule.extract() {
            Ok((windows, least)) => Rule::Plateau { windows, least },
            Err(_) if rule.is_none() => Rule::Fixed,
            Err(_) => Rule::Norm(rule.extract()?),
        };
        let moments = Moments::new(&moments.0.values, fraction(&moments.1)?, moments.2)?;
        let noise = Noise { sigma: noise.0, variance: noise.1, correlated: noise.2 };
        detached(py, 1, |team| {
            Plan::new(team, rule, limit, exponent, centre, moments, noise).map(batch::Batch::new)
        })
        .map(Self)
    }

    /// Fill `k0` and, if they are given, the flattened matrix of the sums of the terms against a basis.
    fn solve(
        &self,
        py: Python,
        rows: PyReadonlyArray2<f64>,
        mut k0: PyReadwriteArray1<i64>,
        mut sums: Option<(PyRef<Basis>, PyReadwriteArray1<f64>)>,
        threads: usize,
    ) -> PyResult<Summary> {
        let (rows, k0) = (rows.as_array(), k0.as_slice_mut()?);
        require(rows.dim() == (k0.len(), self.0.plan.width()), || "the rows have the wrong shape".into())?;
        match &mut sums {
            Some((basis, out)) => {
                self.run(py, threads, &rows, Output::Values(&basis.0), k0, out.as_slice_mut()?)
            }
            None => self.run(py, threads, &rows, Output::Nothing, k0, &mut []),
        }
    }

    fn score(
        &self,
        py: Python,
        draws: &Draws,
        score: &Score,
        mut k0: PyReadwriteArray1<i64>,
        mut errors: PyReadwriteArray1<f64>,
        threads: usize,
    ) -> PyResult<Summary> {
        require(draws.0.clean.len() == self.0.plan.width(), || "the draws have the wrong length".into())?;
        self.run(py, threads, &draws.0, Output::Error(&score.0), k0.as_slice_mut()?, errors.as_slice_mut()?)
    }
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Basis>()?;
    module.add_class::<Batch>()?;
    module.add_class::<Draws>()?;
    module.add_class::<Score>()
}
