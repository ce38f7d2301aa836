//! Non-negative least squares, by Lawson and Hanson's active set.
//!
//! The matrix and the data are kept rotated so that the columns in use form a triangle.

use crate::error::Result;
use crate::quads::product::{Rows, add_multiple, multiply};
use crate::quads::{Quad, quads, quads_mut, with_quads};

/// A unit column that lies nearer than this to the span of those in use differs from it by rounding alone.
const DEPENDENT: f64 = 1e-14;
/// A column must take off at least this share of the distance, in quadrature.
const LEAST_GAIN: f64 = 1e-9;
const STEPS_A_COLUMN: usize = 30;

struct Rotated {
    /// Each row holds the columns, then the datum, and then zeros up to `stride`.
    rows: Vec<f64>,
    stride: usize,
    width: usize,
    used: Vec<usize>,
}

impl Rotated {
    fn at(&self, row: usize, column: usize) -> f64 {
        self.rows[row * self.stride + column]
    }

    /// The one with the steepest slope, unless the squared distance is below `enough` already.
    fn best_column(&self, enough: f64) -> Option<usize> {
        let rest = &self.rows[self.used.len() * self.stride..];
        let (mut slopes, mut squares) = (vec![0.0; self.stride], vec![0.0; self.stride]);
        with_quads!(zero => for row in rest.chunks_exact(self.stride) {
            let datum = zero.splat(row[self.width]);
            for ((slope, square), x) in quads_mut(&mut slopes).iter_mut().zip(quads_mut(&mut squares)).zip(quads(row)) {
                let x = zero.load(x);
                (*slope, *square) = (x.mul_add(datum, zero.load(slope)).array(), x.mul_add(x, zero.load(square)).array());
            }
        });
        let (mut best, mut most, left) = (None, 0.0, squares[self.width]);
        for (j, (&slope, &square)) in slopes.iter().zip(&squares).enumerate().take(self.width) {
            if slope > most
                && slope * slope > LEAST_GAIN.powi(2) * left * square
                && square > DEPENDENT.powi(2)
            {
                (best, most) = (Some(j), slope);
            }
        }
        best.filter(|_| left >= enough)
    }

    fn take(&mut self, column: usize) {
        let (stride, rest) = (self.stride, &mut self.rows[self.used.len() * self.stride..]);
        let mut normal: Vec<f64> = rest.iter().skip(column).step_by(stride).copied().collect();
        let length = normal.iter().map(|x| x * x).sum::<f64>().sqrt().copysign(normal[0]);
        normal[0] += length;
        let (factor, mut overlaps) = (-1.0 / (length * normal[0]), vec![0.0; stride]);
        with_quads!(zero => {
            multiply(zero, &mut overlaps, 0, Rows { entries: &normal, stride: 0, count: 1 }, rest, stride);
            for (row, x) in rest.chunks_exact_mut(stride).zip(&normal) {
                add_multiple(row, zero.splat(factor * x), &overlaps);
                row[column] = 0.0;
            }
        });
        rest[column] = -length;
        self.used.push(column);
    }

    /// Rotations restore the triangle.
    fn release(&mut self, position: usize) {
        self.used.remove(position);
        for (i, &column) in self.used.iter().enumerate().skip(position) {
            let (upper, lower) = self.rows[i * self.stride..].split_at_mut(self.stride);
            let length = upper[column].hypot(lower[column]);
            let (cos, sin) = (upper[column] / length, lower[column] / length);
            with_quads!(zero => for (a, b) in quads_mut(upper).iter_mut().zip(quads_mut(lower)) {
                let (x, y) = (zero.load(a), zero.load(b));
                (*a, *b) = ((x * cos + y * sin).array(), (y * cos - x * sin).array());
            });
            lower[column] = 0.0;
        }
    }

    /// The best factors, of any sign, on the columns in use.
    fn solve(&self) -> Vec<f64> {
        let mut x = vec![0.0; self.used.len()];
        for i in (0..x.len()).rev() {
            let known: f64 = (i + 1..x.len()).map(|k| self.at(i, self.used[k]) * x[k]).sum();
            x[i] = (self.at(i, self.width) - known) / self.at(i, self.used[i]);
        }
        x
    }
}

/// The x ≥ 0 with the least ‖data − matrix x‖. The matrix is by rows, and its `width` columns have length one.
///
/// It stops early once the distance is below `enough`.
pub fn least_squares(
    matrix: &[f64],
    width: usize,
    data: &[f64],
    enough: f64,
    check: impl Fn() -> Result<()>,
) -> Result<Vec<f64>> {
    let stride = (width + 1).next_multiple_of(4);
    let size = data.iter().fold(f64::MIN_POSITIVE, |most, x| x.abs().max(most));
    let mut rows = vec![0.0; data.len() * stride];
    for (i, (row, datum)) in rows.chunks_exact_mut(stride).zip(data).enumerate() {
        row[..width].copy_from_slice(&matrix[i * width..][..width]);
        row[width] = datum / size;
    }
    let (mut problem, mut x) = (Rotated { rows, stride, width, used: Vec::new() }, Vec::new());
    for _ in 0..STEPS_A_COLUMN * width {
        check()?;
        let Some(column) = problem.best_column((enough / size).powi(2)) else { break };
        problem.take(column);
        x.push(0.0);
        // Go toward the best factors until one of them reaches zero, and let that column go.
        loop {
            let wanted = problem.solve();
            let shares = (0..x.len()).filter(|&i| wanted[i] <= 0.0).map(|i| (i, x[i] / (x[i] - wanted[i])));
            let Some((first, share)) = shares.min_by(|a, b| a.1.total_cmp(&b.1)) else {
                x = wanted;
                break;
            };
            x.iter_mut().zip(wanted).for_each(|(x, wanted)| *x = (*x + share * (wanted - *x)).max(0.0));
            x.remove(first);
            problem.release(first);
        }
    }
    let mut all = vec![0.0; width];
    problem.used.iter().zip(x).for_each(|(&column, x)| all[column] = x * size);
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_answer_meets_the_conditions_of_an_optimum() {
        for (height, width) in [(1, 1), (5, 3), (6, 31), (20, 50)] {
            let raw = |i: usize, j: usize| (-(i as f64) * (0.1 + j as f64 / 20.0)).exp();
            let norm = |j: usize| (0..height).map(|i| raw(i, j).powi(2)).sum::<f64>().sqrt();
            let matrix: Vec<f64> =
                (0..height * width).map(|k| raw(k / width, k % width) / norm(k % width)).collect();
            let data: Vec<f64> =
                (0..height).map(|i| 1.0 / (1 + i) as f64 + 1e-3 * (i as f64).sin()).collect();
            let x = least_squares(&matrix, width, &data, 0.0, || Ok(())).unwrap();
            let miss = |i: usize| data[i] - (0..width).map(|j| matrix[i * width + j] * x[j]).sum::<f64>();
            for j in 0..width {
                let slope: f64 = (0..height).map(|i| matrix[i * width + j] * miss(i)).sum();
                assert!(x[j] >= 0.0 && slope < 1e-11 && (x[j] == 0.0 || slope > -1e-11));
            }
        }
    }
}
