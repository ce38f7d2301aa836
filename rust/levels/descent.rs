//! Levenberg and Marquardt's descent, with geodesic acceleration (Transtrum and Sethna, arXiv:1201.5885).
//!
//! Sums of exponentials lie in long, curved valleys, which plain solvers follow in many short steps.

use faer::linalg::solvers::{Qr, SolveLstsq};
use faer::{Col, Mat};

use crate::error::Result;

/// The fraction of a step over which its second derivative is taken, and the most that may add to the step.
const PROBE: f64 = 0.1;
const MOST_BEND: f64 = 0.75;
const MOST_TRIES: i32 = 12;

pub trait LeastSquares {
    fn residuals(&self, point: &[f64]) -> Result<Col<f64>>;
    /// It may have more rows than there are residuals, for what only damps a step.
    fn jacobian(&self, point: &[f64]) -> Result<Mat<f64>>;
    /// Moves the point to the nearest one within the constraints.
    fn allow(&self, point: &mut [f64]);
    /// A long step in each parameter.
    fn units(&self) -> Vec<f64>;
}

/// Solves min ‖J s + r‖² + damping · ‖s‖² for any r.
struct Damped(Qr<f64>, usize);

impl Damped {
    fn new(jacobian: &Mat<f64>, damping: f64) -> Self {
        let (rows, count) = jacobian.shape();
        let mut stacked = Mat::zeros(rows + count, count);
        stacked.get_mut(..rows, ..).copy_from(jacobian);
        (0..count).for_each(|i| stacked[(rows + i, i)] = damping.sqrt());
        Self(stacked.qr(), rows + count)
    }

    fn step(&self, residuals: &Col<f64>) -> Col<f64> {
        let padded = Col::from_fn(self.1, |i| if i < residuals.nrows() { -residuals[i] } else { 0.0 });
        self.0.solve_lstsq(padded)
    }
}

/// It stops once a full step would take less than `gain` off the sum of squares.
pub fn minimise(
    problem: &dyn LeastSquares,
    mut point: Vec<f64>,
    steps: usize,
    gain: f64,
) -> Result<Vec<f64>> {
    let (mut residuals, mut damping, units) = (problem.residuals(&point)?, 1.0, problem.units());
    let moved = |from: &[f64], step: &Col<f64>, by: f64| -> Vec<f64> {
        (0..from.len()).map(|i| from[i] + by * units[i] * step[i]).collect()
    };
    'descent: for _ in 0..steps {
        let (mut jacobian, count) = (problem.jacobian(&point)?, residuals.nrows());
        for (column, unit) in jacobian.col_iter_mut().zip(&units) {
            column.iter_mut().for_each(|entry| *entry *= unit);
        }
        // The lowest position stays at its bound while the descent presses it there.
        let slope: f64 = residuals.transpose() * jacobian.get(..count, 0);
        let mut nudged = point.clone();
        nudged[0] -= 1e-9 * units[0] * slope.signum();
        problem.allow(&mut nudged);
        if nudged[0] == point[0] {
            jacobian.get_mut(..count, 0).fill(0.0);
        }
        let own = jacobian.get(..count, ..);
        let is_small = |step: &Col<f64>| -(residuals.transpose() * (own * step)) < gain;
        for attempt in 0..MOST_TRIES {
            let solver = Damped::new(&jacobian, damping);
            let mut step = solver.step(&residuals);
            if attempt == 0 && is_small(&step) && is_small(&Damped::new(&jacobian, 0.0).step(&residuals)) {
                break 'descent;
            }
            let near = problem.residuals(&moved(&point, &step, PROBE))?;
            let bend = solver.step(&(((near - &residuals) / PROBE - own * &step) / PROBE));
            if bend.norm_l2() < MOST_BEND * step.norm_l2() {
                step += bend;
            }
            let mut trial = moved(&point, &step, 1.0);
            problem.allow(&mut trial);
            let found = problem.residuals(&trial)?;
            if found.squared_norm_l2() < residuals.squared_norm_l2() {
                (point, residuals, damping) = (trial, found, damping / 10.0);
                continue 'descent;
            }
            damping = (4.0 * 2f64.powi(attempt) * damping).max(1e-3);
        }
        break;
    }
    Ok(point)
}

/// Laplace's log evidence, but for the prior's volume: −‖r‖²/2 − log det R, where J = Q R.
pub fn log_evidence(problem: &dyn LeastSquares, point: &[f64], residuals: &Col<f64>) -> Result<f64> {
    Ok(-residuals.squared_norm_l2() / 2.0 - log_determinant(&problem.jacobian(point)?.qr()))
}

pub(super) fn log_determinant(qr: &Qr<f64>) -> f64 {
    qr.thin_R().diagonal().column_vector().iter().map(|entry| entry.abs().ln()).sum()
}
