//! Spectra made of poles and shapes, and their fit.

use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::{detached, matrix};
use crate::error::{Error, Result, require};
use crate::nonlinear::Domain;
use crate::nonlinear::descent::{Data, Effort, Prior, find_mode};
use crate::nonlinear::model::Model;
use crate::nonlinear::ripple::Warp;
use crate::nonlinear::shapes::Kind;
use crate::nonlinear::table::Table;

type Vector<'py> = Bound<'py, PyArray1<f64>>;
type Values<'py> = PyReadonlyArray1<'py, f64>;
/// The names of the parts, the ripple's warp, and whether the ripple is soft.
type Form = (Vec<String>, [f64; 3], bool);
/// A form; the prior's centre and size and the start, as rows; and the effort.
type Trial<'py> = (Form, PyReadonlyArray2<'py, f64>, (usize, f64));
/// The parameters, χ², the log evidence and the slopes.
type Found<'py> = (Vector<'py>, f64, f64, Bound<'py, PyArray2<f64>>);

fn model((endless, mirrored): (bool, bool), (names, warp, soft): &Form, parameters: usize) -> Result<Model> {
    let domain = Domain { endless, mirrored };
    let kind =
        |name: &String| Kind::named(name).ok_or_else(|| Error::Input(format!("no shape is called {name}")));
    let parts = names.iter().map(kind).collect::<Result<_>>()?;
    Model::new(domain, parts, Warp::new(domain, warp[0], warp[1], warp[2]), *soft, parameters)
}

/// Whitened kernels. Once tabulated, they serve any data with the same noise.
#[pyclass(frozen, module = "cauchyjump._core")]
struct ShapeFitter {
    table: Table,
    strengths: Vec<f64>,
}

#[pymethods]
impl ShapeFitter {
    #[new]
    fn new(
        domain: (bool, bool),
        edges: Vec<f64>,
        coefficients: Values,
        strengths: Vec<f64>,
    ) -> PyResult<Self> {
        let domain = Domain { endless: domain.0, mirrored: domain.1 };
        Ok(Self {
            table: Table::new(domain, edges, coefficients.as_array().to_vec(), strengths.len())?,
            strengths,
        })
    }

    fn fit<'py>(
        &self,
        py: Python<'py>,
        values: Values,
        size: f64,
        trials: Vec<Trial>,
        threads: usize,
    ) -> PyResult<Vec<Option<Found<'py>>>> {
        let (values, height, domain) = (values.as_array().to_vec(), self.table.height, self.table.domain);
        require(values.len() == height, || "the data have the wrong length".into())?;
        let mut work = Vec::new();
        for (form, rows, (steps, hopeless)) in trials {
            let rows = rows.as_array();
            require(rows.nrows() == 3 && rows.row(1).sum() > 0.0, || "a prior has the wrong shape".into())?;
            let model = model((domain.endless, domain.mirrored), &form, rows.ncols())?;
            let prior = Prior { model, centre: rows.row(0).to_vec(), size: rows.row(1).to_vec() };
            work.push((prior, rows.row(2).to_vec(), Effort { steps, hopeless }));
        }
        let data = Data { table: &self.table, values: &values, strengths: &self.strengths, size };
        let modes = detached(py, threads, |team| {
            team.map(work.len(), |index, worker| {
                let (prior, start, effort) = &work[index];
                find_mode(prior, start, &data, *effort, || worker.check())
            })
        })?;
        let found = modes.into_iter().map(|mode| {
            mode.map(|mode| {
                let slopes = matrix(py, mode.slopes.len() / height, height, mode.slopes)?;
                Ok((mode.parameters.into_pyarray(py), mode.chi_squared, mode.log_evidence, slopes))
            })
            .transpose()
        });
        found.collect()
    }
}

/// The density at each z and, with `derivatives`, one more row for each parameter.
#[pyfunction]
fn shape_density<'py>(
    py: Python<'py>,
    domain: (bool, bool),
    form: Form,
    parameters: Values,
    z: Values,
    derivatives: bool,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (p, z) = (parameters.as_array().to_vec(), z.as_array().to_vec());
    let model = model(domain, &form, p.len())?;
    let rows = py.detach(|| model.tabulate(&p, &z, derivatives));
    matrix(py, if derivatives { 1 + p.len() } else { 1 }, z.len(), rows)
}

/// Places in z where the density changes fast.
#[pyfunction]
fn shape_marks<'py>(
    py: Python<'py>,
    domain: (bool, bool),
    form: Form,
    parameters: Values,
) -> PyResult<Vector<'py>> {
    let p = parameters.as_array().to_vec();
    Ok(model(domain, &form, p.len())?.marks(&p).into_pyarray(py))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(shape_density, module)?)?;
    module.add_function(wrap_pyfunction!(shape_marks, module)?)?;
    module.add_class::<ShapeFitter>()
}
