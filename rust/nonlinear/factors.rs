//! Householder's QR of a diagonal matrix stacked on the slopes.
//!
//! Each reflector spans one diagonal entry and one column of the slopes, so it costs 2·height·width².

use crate::quads::product::{add_multiple, dot, four_dots};
use crate::quads::{Quad, quads_mut, with_quads};

#[derive(Default)]
pub struct Factors {
    height: usize,
    pub diagonal: f64,
    reflectors: Vec<f64>,
    /// Each reflector's entry on the diagonal matrix, and −2 over its squared length.
    heads: Vec<(f64, f64)>,
    /// By rows of `stride` entries, with zeros on the diagonal, which `pivots` holds.
    triangle: Vec<f64>,
    stride: usize,
    pivots: Vec<f64>,
}

impl Factors {
    /// `slopes` has columns of `height` entries, a multiple of four.
    pub fn factorise(&mut self, slopes: &[f64], height: usize, diagonal: f64) {
        let width = slopes.len() / height;
        // Columns of zeros let the last ones be worked on four at a time, as the others are.
        let stride = width + 3;
        (self.height, self.diagonal, self.stride) = (height, diagonal, stride);
        self.reflectors.clear();
        self.reflectors.extend(slopes);
        self.reflectors.resize(stride * height, 0.0);
        self.triangle.resize(width * stride, 0.0);
        self.heads.resize(width, (0.0, 0.0));
        self.pivots.resize(width, 0.0);
        // A height that is known when compiling keeps a whole column in registers.
        with_quads!(zero => match height {
            8 => self.reflect(zero, 8),
            12 => self.reflect(zero, 12),
            16 => self.reflect(zero, 16),
            20 => self.reflect(zero, 20),
            24 => self.reflect(zero, 24),
            28 => self.reflect(zero, 28),
            32 => self.reflect(zero, 32),
            _ => self.reflect(zero, height),
        });
    }

    #[inline(always)]
    fn reflect<Q: Quad>(&mut self, zero: Q, height: usize) {
        let (diagonal, stride) = (self.diagonal, self.stride);
        for j in 0..self.heads.len() {
            let (column, later) = self.reflectors[j * height..].split_at_mut(height);
            let norm = (diagonal * diagonal + dot(zero, column, column)).sqrt();
            let (head, factor) = (diagonal + norm, -1.0 / (norm * (norm + diagonal)));
            (self.heads[j], self.pivots[j]) = ((head, factor), -norm);
            let entries = quads_mut(&mut self.triangle[j * stride..][j + 1..stride]);
            for (others, entries) in later.chunks_exact_mut(4 * height).zip(entries) {
                let overlaps = four_dots(zero, column, others) * factor;
                *entries = (overlaps * head).array();
                for (i, overlap) in overlaps.array().into_iter().enumerate() {
                    add_multiple(&mut others[i * height..][..height], zero.splat(overlap), column);
                }
            }
        }
    }

    /// The δ that minimises ‖residual − slopes δ‖² + ‖θ + δ‖² + (diagonal² − 1) ‖δ‖².
    ///
    /// It takes the place of θ in `step`, and `residual` is overwritten.
    pub fn solve(&self, residual: &mut [f64], step: &mut [f64]) {
        with_quads!(zero => {
            let reflectors = self.reflectors.chunks_exact(self.height).zip(&self.heads);
            for ((column, (head, factor)), top) in reflectors.zip(&mut *step) {
                *top /= -self.diagonal;
                let overlap = factor * (head * *top + dot(zero, column, residual));
                *top += overlap * head;
                add_multiple(residual, zero.splat(overlap), column);
            }
            for (j, row) in self.triangle.chunks_exact(self.stride).enumerate().rev() {
                // The entries that were found last come last, so that the rest of the sum need not wait.
                let near = j + 1 + (step.len() - j - 1) % 4;
                let mut rest = step[j] - dot(zero, &row[near..], &step[near..]);
                for k in (j + 1..near).rev() {
                    rest -= row[k] * step[k];
                }
                step[j] = rest * self.pivots[j].recip();
            }
        });
    }

    /// ½ log det(1 + slopesᵀ slopes/diagonal²).
    pub fn log_gain(&self) -> f64 {
        // A pivot is below 1e155, since its square is a number.
        let (mut log, mut product, rate) = (0.0, 1.0, self.diagonal.recip());
        for pivot in &self.pivots {
            product *= -pivot * rate;
            if product > 1e100 {
                log += std::mem::replace(&mut product, 1.0).ln();
            }
        }
        log + product.ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_step_is_stationary() {
        for width in 1..12 {
            let slopes: Vec<f64> = (0..8 * width).map(|i| ((i * i) as f64).sin()).collect();
            let (residual, theta) = ([1.0, -2.0, 0.5, 3.0, 0.0, 1.0, 2.0, -1.0], vec![0.3; width]);
            let (mut factors, mut step) = (Factors::default(), theta.clone());
            factors.factorise(&slopes, 8, 2.0);
            factors.solve(&mut residual.clone(), &mut step);
            let left = |i: usize| residual[i] - (0..width).map(|j| slopes[8 * j + i] * step[j]).sum::<f64>();
            for j in 0..width {
                let pull: f64 = (0..8).map(|i| slopes[8 * j + i] * left(i)).sum();
                assert!((pull - theta[j] - 4.0 * step[j]).abs() < 1e-13);
            }
        }
    }
}
