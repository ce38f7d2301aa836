//! The atoms that stay in place during a round, whose weights make up for those that move.
//!
//! With their columns A and prior variances S, the gain is G = S Aᵀ (A S Aᵀ + 1/β)⁻¹. When the others' part of the
//! data changes by δ, these weights change by −G δ. That map has unit Jacobian, and all but keeps the data.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltRegularization, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::cholesky::llt::solve::solve_in_place;
use faer::{MatMut, Par};

use super::Random;
use super::normal::Truncated;
use super::vectors::{add_multiple, add_rows, dot, padded, section};

/// Rounding can leave A S Aᵀ short of positive by this fraction of its diagonal.
const ROUNDING: f64 = 1e-14;

/// What a unit of a moving atom's weight takes off the fixed weights, and off the residual.
#[derive(Clone, Default)]
pub struct Direction {
    pub weights: Vec<f64>,
    pub residual: Vec<f64>,
}

pub struct Shear {
    rank: usize,
    /// The inverse temperature: the log likelihood is −β ‖residual‖²/2.
    beta: f64,
    pub residual: Vec<f64>,
    pub weights: Vec<f64>,
    precisions: Vec<f64>,
    /// A row for each fixed atom.
    columns: Vec<f64>,
    /// Gᵀ, with a row for each datum.
    gain: Vec<f64>,
    gram: Vec<f64>,
    stack: MemBuffer,
}

impl Shear {
    pub fn new(rank: usize) -> Self {
        let stack = MemBuffer::new(cholesky_in_place_scratch::<f64>(rank, Par::Seq, Default::default()));
        let [residual, weights, precisions, columns, gain, gram] = Default::default();
        Self { rank, beta: 1.0, residual, weights, precisions, columns, gain, gram, stack }
    }

    /// Starts a round, with no atoms.
    pub fn reset(&mut self, data: &[f64], beta: f64) {
        data.clone_into(&mut self.residual);
        self.beta = beta;
        self.weights.clear();
        self.precisions.clear();
        self.columns.clear();
    }

    pub fn fix(&mut self, column: &[f64], weight: f64, log_scale: f64) {
        self.columns.extend(column);
        self.weights.push(weight);
        self.precisions.push((-2.0 * log_scale).exp());
    }

    /// Finds the gain, once all the fixed atoms are in. Any gain keeps the chain exact.
    pub fn factorise(&mut self) {
        let (rank, height, count) = (self.rank, self.residual.len(), self.weights.len());
        let width = padded(count);
        self.gain.clear();
        self.gain.resize(rank * width, 0.0);
        for (atom, (column, precision)) in self.columns.chunks_exact(height).zip(&self.precisions).enumerate()
        {
            let variance = precision.recip();
            (0..rank).for_each(|datum| self.gain[datum * width + atom] = variance * column[datum]);
        }
        self.gram.clear();
        self.gram.resize(rank * height, 0.0);
        for (datum, row) in self.gram.chunks_exact_mut(height).enumerate() {
            add_rows(row, 1.0, &self.gain[datum * width..][..count], &self.columns);
            row[datum] = row[datum] * (1.0 + ROUNDING) + self.beta.recip();
        }
        self.weights.resize(width, 0.0);
        self.precisions.resize(width, 0.0);
        let mut lower = MatMut::from_column_major_slice_with_stride_mut(&mut self.gram, rank, rank, height);
        let least = self.beta.recip();
        let floor =
            LltRegularization { dynamic_regularization_delta: least, dynamic_regularization_epsilon: least };
        let stack = MemStack::new(&mut self.stack);
        let found = cholesky_in_place(lower.as_mut(), floor, Par::Seq, stack, Default::default());
        let gain = MatMut::from_row_major_slice_mut(&mut self.gain, rank, width);
        solve_in_place(lower.as_ref(), gain, Par::Seq, stack);
        if found.is_err() || !dot(&self.gain, &self.gain).is_finite() {
            self.gain.fill(0.0);
        }
    }

    /// Completes a `direction`, whose residual holds an atom's column.
    pub fn compensate(&self, direction: &mut Direction) {
        direction.weights.clear();
        direction.weights.resize(self.weights.len(), 0.0);
        add_rows(&mut direction.weights, 1.0, &direction.residual, &self.gain);
        add_rows(&mut direction.residual, -1.0, &direction.weights, &self.columns);
    }

    /// The law of a step of at least `least` along a direction, under a normal prior of this `precision`.
    pub fn law(&self, direction: &Direction, least: f64, precision: f64) -> Option<Truncated> {
        let own = section(&self.weights, &self.precisions, &direction.weights);
        let (low, high) = (own.low.max(least), own.high);
        if low >= high {
            return None;
        }
        let variance =
            (own.curvature + precision + self.beta * dot(&direction.residual, &direction.residual)).recip();
        let mean = variance * (own.slope + self.beta * dot(&direction.residual, &self.residual));
        (mean.is_finite() && variance > 0.0).then(|| Truncated {
            mean,
            deviation: variance.sqrt(),
            low,
            high,
        })
    }

    pub fn advance(&mut self, direction: &Direction, step: f64) {
        add_multiple(&mut self.weights, -step, &direction.weights);
        add_multiple(&mut self.residual, -step, &direction.residual);
    }

    /// Gibbs steps along the columns of G. The shear hardly changes the residual, so these must.
    pub fn renew_residual(&mut self, direction: &mut Direction, random: &mut Random) {
        let width = self.weights.len();
        for datum in 0..self.rank {
            self.gain[datum * width..][..width].clone_into(&mut direction.weights);
            direction.residual.fill(0.0);
            add_rows(&mut direction.residual, -1.0, &direction.weights, &self.columns);
            if let Some(law) = self.law(direction, f64::NEG_INFINITY, 0.0) {
                self.advance(direction, law.draw(random));
            }
        }
    }
}
