//! The towers of a source and a sink, together with the three-point functions between them:
//!
//! C(t, T) = Σᵢⱼ aᵢ (±1)ᵗ e^(−Eᵢt) Vᵢⱼ bⱼ (±1)^(T−t) e^(−E′ⱼ(T−t)).
//!
//! It is linear in V, whose prior is Gaussian, so V is integrated out. A point has that of each end in turn.

use std::ops::Range;
use std::sync::Arc;

use faer::linalg::solvers::Qr;
use faer::{Col, Mat};

use super::descent::{LeastSquares, log_determinant};
use super::joined;
use super::towers::Towers;
use crate::error::{Error, Result};

/// `of_ends` whitens the ends' components. The three-point `values` enter only its last rows, by `of_points`.
pub struct Transition {
    /// One, if the sink is the source.
    pub ends: Vec<Arc<Towers>>,
    pub of_ends: Mat<f64>,
    pub of_points: Mat<f64>,
    /// Indexed [point, source, sink].
    pub values: Col<f64>,
    /// For the source and for the sink: each point's distance from it, and the unit of its amplitudes.
    pub sides: [(Vec<f64>, f64); 2],
    /// The prior's standard deviation of each Vᵢⱼ.
    pub sizes: Col<f64>,
}

/// One state of one end: its factor at each point, and its amplitudes with their Jacobian.
struct State {
    decay: Vec<f64>,
    amplitude: Col<f64>,
    turns: Mat<f64>,
}

/// With B = the whitened `design` times the `sizes`, `qr` is that of (Bᵀ; 1). The noise and V together are R.
pub struct Solved {
    states: [Vec<State>; 2],
    pub design: Mat<f64>,
    pub qr: Qr<f64>,
    pub residuals: Col<f64>,
    pub elements: Col<f64>,
}

impl Solved {
    pub fn log_volume(&self) -> f64 {
        -log_determinant(&self.qr)
    }

    /// The sign of each state's first amplitude, at the source or at the sink.
    pub fn signs(&self, side: usize) -> Vec<f64> {
        self.states[side].iter().map(|state| state.amplitude[0].signum()).collect()
    }
}

impl Transition {
    /// An end, and its part of a point. Side 1 is the sink.
    fn end(&self, side: usize) -> (&Towers, Range<usize>) {
        let (index, first) = (side.min(self.ends.len() - 1), self.ends[0].units.len());
        (&self.ends[index], index * first..index * first + self.ends[index].units.len())
    }

    fn states(&self, side: usize, point: &[f64]) -> Result<Vec<State>> {
        let ((end, own), (lags, unit), mut found) = (self.end(side), &self.sides[side], Vec::new());
        for placed in end.placed(&point[own.clone()]) {
            // The second channel oscillates.
            let sign = |lag: f64| 1.0 - 2.0 * (placed.tower.channel as f64 * lag % 2.0);
            for (z, row) in placed.z.iter().zip(&placed.rows) {
                let decay = lags
                    .iter()
                    .map(|&lag| unit * sign(lag) * (-lag * (end.space.low + z.max(0.0))).exp())
                    .collect();
                let found_row = end.space.weights.amplitude(&point[own.clone()][row.clone()]);
                let (amplitude, turns) =
                    found_row.ok_or_else(|| Error::Input("signed weights have no amplitudes".into()))?;
                found.push(State { decay, amplitude, turns });
            }
        }
        Ok(found)
    }

    pub fn solved(&self, point: &[f64]) -> Result<Solved> {
        let states = [self.states(0, point)?, self.states(1, point)?];
        let [left, right] = &states;
        let (sources, sinks) = (left[0].amplitude.nrows(), right[0].amplitude.nrows());
        let design = Mat::from_fn(self.values.nrows(), self.sizes.nrows(), |row, column| {
            let (p, one, other) =
                (row / (sources * sinks), &left[column / right.len()], &right[column % right.len()]);
            one.decay[p]
                * one.amplitude[row / sinks % sources]
                * other.decay[p]
                * other.amplitude[row % sinks]
        });
        let seen = &self.of_points * &design * self.sizes.as_diagonal();
        let (count, unknown) = seen.shape();
        let qr = Mat::from_fn(unknown + count, count, |i, j| {
            if i < unknown { seen[(j, i)].clamp(-1e100, 1e100) } else { f64::from(i - unknown == j) }
        })
        .qr();
        let own = (0..self.ends.len())
            .map(|side| self.ends[side].residuals(&point[self.end(side).1]))
            .collect::<Result<Vec<_>>>()?;
        let parts = || {
            own.iter()
                .zip(&self.ends)
                .map(|(all, end)| all.as_ref().split_at_row(end.space.components.nrows()))
        };
        let mut white = &self.of_ends * joined(parts().map(|part| part.0));
        let mut last = white.get_mut(self.of_ends.nrows() - count..);
        last -= &self.of_points * &self.values;
        qr.thin_R().transpose().solve_lower_triangular_in_place(last.as_mut());
        let mut missed = last.to_owned();
        qr.thin_R().solve_upper_triangular_in_place(missed.as_mut());
        let elements = -(self.sizes.as_diagonal() * (seen.transpose() * missed));
        let residuals = joined([white.as_ref()].into_iter().chain(parts().map(|part| part.1)));
        Ok(Solved { states, design, qr, residuals, elements })
    }

    /// The derivative of the three-point functions, with V held.
    pub fn moved(&self, point: &[f64], solved: &Solved) -> Mat<f64> {
        let (count, [left, right]) = (self.values.nrows(), &solved.states);
        let (sources, sinks, mut total) =
            (left[0].amplitude.nrows(), right[0].amplitude.nrows(), Mat::zeros(count, point.len()));
        for side in 0..2 {
            let ((end, own), others) = (self.end(side), &solved.states[1 - side]);
            let (mut found, mut states) =
                (Mat::zeros(count, own.len()), solved.states[side].iter().enumerate());
            let entry = |row: usize| (row / (sources * sinks), [row / sinks % sources, row % sinks]);
            for placed in end.placed(&point[own.clone()]) {
                for ((k, parameters), (i, state)) in placed.rows.iter().enumerate().zip(&mut states) {
                    let element = |j: usize| {
                        solved.elements[if side == 0 { i * right.len() + j } else { j * right.len() + i }]
                    };
                    let mut by_position = vec![0.0; count];
                    for row in 0..count {
                        let (p, at) = entry(row);
                        let beyond: f64 = others
                            .iter()
                            .enumerate()
                            .map(|(j, other)| element(j) * other.decay[p] * other.amplitude[at[1 - side]])
                            .sum();
                        by_position[row] =
                            -self.sides[side].0[p] * state.decay[p] * state.amplitude[at[side]] * beyond;
                        for (column, turn) in parameters.clone().zip(state.turns.row(at[side]).iter()) {
                            found[(row, column)] = state.decay[p] * turn * beyond;
                        }
                    }
                    placed.add_by_position(k, 1.0, &by_position, 0..count, &mut found);
                }
            }
            let mut columns = total.get_mut(.., own);
            columns += found;
        }
        total
    }
}

impl LeastSquares for Transition {
    fn residuals(&self, point: &[f64]) -> Result<Col<f64>> {
        Ok(self.solved(point)?.residuals)
    }

    /// Kaufman's: it leaves out how the best V moves, which does not change the gradient.
    fn jacobian(&self, point: &[f64]) -> Result<Mat<f64>> {
        let (solved, count) = (self.solved(point)?, self.of_ends.nrows());
        let mut found = Mat::zeros(count + point.len(), point.len());
        let (mut component, mut pulling, mut damping) = (0, count, solved.residuals.nrows());
        for (side, end) in self.ends.iter().enumerate() {
            let (columns, size) = (self.end(side).1, end.space.components.nrows());
            let own = end.jacobian(&point[columns.clone()])?;
            let (seen, prior) = own.split_at_row(size);
            found
                .get_mut(..count, columns.clone())
                .copy_from(self.of_ends.get(.., component..component + size) * seen);
            component += size;
            let (pulls, damps) = prior.split_at_row(end.prior.pulling);
            for (rows, start) in [(pulls, &mut pulling), (damps, &mut damping)] {
                found.get_mut(*start..*start + rows.nrows(), columns.clone()).copy_from(rows);
                *start += rows.nrows();
            }
        }
        let mut last = found.get_mut(count - self.of_points.nrows()..count, ..);
        last += &self.of_points * self.moved(point, &solved);
        solved.qr.thin_R().transpose().solve_lower_triangular_in_place(last);
        Ok(found)
    }

    fn allow(&self, point: &mut [f64]) {
        self.ends.iter().enumerate().for_each(|(side, end)| end.allow(&mut point[self.end(side).1]));
    }

    fn units(&self) -> Vec<f64> {
        self.ends.iter().flat_map(|end| end.units.clone()).collect()
    }
}
