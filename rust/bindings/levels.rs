//! Sums of poles, and three-point functions.

use std::sync::Arc;

use faer::{Col, Mat, MatRef};
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::levels::descent::{LeastSquares, log_evidence, minimise};
use crate::levels::{towers, transition, weights};

type Given<'py> = PyReadonlyArray2<'py, f64>;
type Vector<'py> = PyReadonlyArray1<'py, f64>;
type Table<'py> = Bound<'py, PyArray2<f64>>;
type Row<'py> = Bound<'py, PyArray1<f64>>;

fn matrix(array: &Given) -> Mat<f64> {
    let view = array.as_array();
    Mat::from_fn(view.nrows(), view.ncols(), |i, j| view[[i, j]])
}

fn column(array: &Vector) -> Col<f64> {
    Col::from_iter(array.as_array().iter().copied())
}

fn table<'py>(py: Python<'py>, matrix: MatRef<f64>) -> Table<'py> {
    Array2::from_shape_fn(matrix.shape(), |at| matrix[at]).into_pyarray(py)
}

fn row<'py>(py: Python<'py>, column: &Col<f64>) -> Row<'py> {
    PyArray1::from_iter(py, column.iter().copied())
}

/// The lowest point that is found, its residuals, and its log evidence but for the prior's volume.
fn descended<'py>(
    py: Python<'py>,
    problem: &(impl LeastSquares + Sync),
    start: Vector,
    steps: usize,
    gain: f64,
) -> PyResult<(Row<'py>, Row<'py>, f64)> {
    let mut point = start.as_array().to_vec();
    let (point, residuals, score) = py.detach(|| -> Result<_> {
        problem.allow(&mut point);
        let point = minimise(problem, point, steps, gain)?;
        let residuals = problem.residuals(&point)?;
        let score = log_evidence(problem, &point, &residuals)?;
        Ok((point, residuals, score))
    })?;
    Ok((point.into_pyarray(py), row(py, &residuals), score))
}

fn linearised<'py>(
    py: Python<'py>,
    problem: &impl LeastSquares,
    point: Vector,
) -> PyResult<(Row<'py>, Table<'py>)> {
    let point = point.as_array().to_vec();
    Ok((row(py, &problem.residuals(&point)?), table(py, problem.jacobian(&point)?.as_ref())))
}

#[pyclass(frozen)]
struct Weights(Arc<weights::Weights>);

#[pymethods]
impl Weights {
    /// Without `forms` the weights are signed, and `directions` is the root of their prior.
    #[new]
    fn new(directions: Given, forms: Vec<Given>) -> Self {
        let (directions, forms) = (matrix(&directions), forms.iter().map(matrix).collect::<Vec<_>>());
        Self(Arc::new(if forms.is_empty() {
            weights::Weights::Signed(directions)
        } else {
            weights::Weights::Squares { forms, directions }
        }))
    }

    /// A row for each state and coordinate: its value, and then its derivative by each parameter.
    fn linearised<'py>(&self, py: Python<'py>, rows: Given) -> Table<'py> {
        let (rows, count) = (rows.as_array(), self.0.coordinates());
        let (mut found, mut turns) =
            (Array2::zeros((rows.nrows() * count, 1 + self.0.length())), vec![0.0; self.0.length()]);
        for (i, mut own) in found.outer_iter_mut().enumerate() {
            own[0] = self.0.coordinate(&rows.row(i / count).to_vec(), i % count, &mut turns);
            own.iter_mut().skip(1).zip(&turns).for_each(|(entry, turn)| *entry = *turn);
        }
        found.into_pyarray(py)
    }
}

#[pyclass(frozen)]
struct Space(Arc<towers::Space>);

#[pymethods]
impl Space {
    /// `kernels` is a list of (factors, lags), or else a function of a channel and x. `axis` is (low, length, scale).
    #[new]
    fn new(
        kernels: Bound<PyAny>,
        own: Vec<Given>,
        mixing: Option<Given>,
        components: Vector,
        weights: &Weights,
        axis: (f64, f64, f64),
    ) -> PyResult<Self> {
        let kernels = if kernels.is_callable() {
            let function = kernels.unbind();
            towers::Kernels::Any(Box::new(move |channel, x| {
                Python::attach(|py| {
                    let found = function.bind(py).call1((channel, PyArray1::from_slice(py, x)));
                    found.and_then(|found| Ok(matrix(&found.extract()?))).map_err(|error| {
                        if error.is_instance_of::<PyKeyboardInterrupt>(py) {
                            Error::Interrupted
                        } else {
                            Error::Input(error.to_string())
                        }
                    })
                })
            }))
        } else {
            let terms: Vec<(Given, Given)> = kernels.extract()?;
            towers::Kernels::Exponentials(
                terms.iter().map(|(factors, lags)| (matrix(factors), matrix(lags))).collect(),
            )
        };
        let (own, mixing, (low, length, scale)) =
            (own.iter().map(matrix).collect(), mixing.as_ref().map(matrix), axis);
        Ok(Self(Arc::new(towers::Space {
            kernels,
            own,
            mixing,
            components: column(&components),
            weights: weights.0.clone(),
            low,
            length,
            scale,
        })))
    }
}

#[pyclass(frozen)]
struct Towers(Arc<towers::Towers>);

#[pymethods]
impl Towers {
    /// Each tower is (channel, sign, count), and the prior (centre, matrix, pulling, gaps, gap_deviation).
    #[new]
    fn new(
        space: &Space,
        towers: Vec<(usize, f64, usize)>,
        prior: (Vector, Given, usize, Vec<usize>, f64),
        units: Vector,
        tempering: f64,
    ) -> Self {
        let (centre, rows, pulling, gaps, gap_deviation) = prior;
        Self(Arc::new(towers::Towers {
            space: space.0.clone(),
            towers: towers
                .into_iter()
                .map(|(channel, sign, count)| towers::Tower { channel, sign, count })
                .collect(),
            prior: towers::Prior {
                centre: column(&centre),
                matrix: matrix(&rows),
                pulling,
                gaps,
                gap_deviation,
            },
            units: units.as_array().to_vec(),
            tempering,
        }))
    }

    fn descended<'py>(
        &self,
        py: Python<'py>,
        start: Vector,
        steps: usize,
        gain: f64,
    ) -> PyResult<(Row<'py>, Row<'py>, f64)> {
        descended(py, &*self.0, start, steps, gain)
    }

    fn linearised<'py>(&self, py: Python<'py>, point: Vector) -> PyResult<(Row<'py>, Table<'py>)> {
        linearised(py, &*self.0, point)
    }
}

#[pyclass(frozen)]
struct Transition(transition::Transition);

type Parts<'py> = (Table<'py>, Row<'py>, Table<'py>, Table<'py>, Table<'py>, [Vec<f64>; 2]);

#[pymethods]
impl Transition {
    #[new]
    fn new(
        ends: Vec<PyRef<Towers>>,
        of_ends: Given,
        of_points: Given,
        values: Vector,
        sides: [(Vec<f64>, f64); 2],
        sizes: Vector,
    ) -> Self {
        let (ends, of_ends, of_points) =
            (ends.iter().map(|end| end.0.clone()).collect(), matrix(&of_ends), matrix(&of_points));
        Self(transition::Transition {
            ends,
            of_ends,
            of_points,
            values: column(&values),
            sides,
            sizes: column(&sizes),
        })
    }

    fn descended<'py>(
        &self,
        py: Python<'py>,
        start: Vector,
        steps: usize,
        gain: f64,
    ) -> PyResult<(Row<'py>, Row<'py>, f64)> {
        let (point, residuals, score) = descended(py, &self.0, start, steps, gain)?;
        let volume = self.0.solved(&point.extract::<Vec<f64>>()?)?.log_volume();
        Ok((point, residuals, score + volume))
    }

    fn linearised<'py>(&self, py: Python<'py>, point: Vector) -> PyResult<(Row<'py>, Table<'py>)> {
        linearised(py, &self.0, point)
    }

    /// The design, V, the derivative with V held, the whole Q and R of (Bᵀ; 1), and the amplitudes' signs.
    fn parts<'py>(&self, py: Python<'py>, point: Vec<f64>) -> PyResult<Parts<'py>> {
        let solved = self.0.solved(&point)?;
        let (moved, frame) = (self.0.moved(&point, &solved), solved.qr.compute_Q());
        let [design, moved, frame, triangle] =
            [solved.design.as_ref(), moved.as_ref(), frame.as_ref(), solved.qr.thin_R()]
                .map(|one| table(py, one));
        Ok((design, row(py, &solved.elements), moved, frame, triangle, [solved.signs(0), solved.signs(1)]))
    }
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Weights>()?;
    module.add_class::<Space>()?;
    module.add_class::<Towers>()?;
    module.add_class::<Transition>()
}
