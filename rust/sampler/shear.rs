//! The atoms that stay in place during a round, whose weights make up for those that move.
//!
//! With their columns A and prior variances S, the gain is G = S Aᵀ (A S Aᵀ + 1/β)⁻¹. When the others' part of the
//! data changes by δ, these weights change by −G δ. That map has unit Jacobian, and all but keeps the data.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltRegularization, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::cholesky::llt::solve::solve_in_place;
use faer::{MatMut, Par};
use pulp::Simd;

use super::Random;
use super::normal::Truncated;
use super::vectors::{add_multiple, combine, dot, padded, section};

/// Rounding can leave A S Aᵀ short of positive by this fraction of its diagonal.
const ROUNDING: f64 = 1e-14;

/// What a unit of a moving atom's weight takes off the fixed weights, and off the residual.
#[derive(Clone, Default)]
pub struct Direction {
    pub weights: Vec<f64>,
    pub residual: Vec<f64>,
}

pub struct Shear<S> {
    simd: S,
    rank: usize,
    /// The inverse temperature: the log likelihood is −β ‖residual‖²/2.
    beta: f64,
    pub residual: Vec<f64>,
    pub weights: Vec<f64>,
    precisions: Vec<f64>,
    /// −Aᵀ, with a row for each of the `count` fixed atoms.
    columns: Vec<f64>,
    count: usize,
    /// Gᵀ, with a row for each datum.
    gain: Vec<f64>,
    gram: Vec<f64>,
    stack: MemBuffer,
}

impl<S: Simd> Shear<S> {
    pub fn new(simd: S, rank: usize) -> Self {
        let stack = MemBuffer::new(cholesky_in_place_scratch::<f64>(rank, Par::Seq, Default::default()));
        let [residual, weights, precisions, columns, gain] = Default::default();
        let gram = vec![0.0; rank * padded(rank)];
        Self { simd, rank, beta: 1.0, residual, weights, precisions, columns, count: 0, gain, gram, stack }
    }

    /// Starts a round, with no atoms.
    pub fn reset(&mut self, data: &[f64], beta: f64) {
        data.clone_into(&mut self.residual);
        self.beta = beta;
        self.weights.clear();
        self.precisions.clear();
        self.columns.clear();
    }

    #[inline(always)]
    pub fn fix(&mut self, column: &[f64], weight: f64, log_scale: f64) {
        self.columns.extend(column.iter().map(|entry| -entry));
        self.weights.push(weight);
        self.precisions.push((-2.0 * log_scale).exp());
    }

    /// Finds the gain, once all the fixed atoms are in. Any gain keeps the chain exact.
    #[inline(always)]
    pub fn factorise(&mut self) {
        let (rank, height, count) = (self.rank, self.residual.len(), self.weights.len());
        let width = padded(count);
        self.count = count;
        self.gain.clear();
        self.gain.resize(rank * width, 0.0);
        for (atom, (column, precision)) in self.columns.chunks_exact(height).zip(&self.precisions).enumerate()
        {
            let variance = precision.recip();
            for (datum, entry) in column[..rank].iter().enumerate() {
                self.gain[datum * width + atom] = variance * entry;
            }
        }
        for (datum, row) in self.gram.chunks_exact_mut(height).enumerate() {
            combine(self.simd, row, &self.gain[datum * width..][..count], &self.columns);
            row[datum] = row[datum] * (1.0 + ROUNDING) + self.beta.recip();
        }
        self.gain.iter_mut().for_each(|entry| *entry = -*entry);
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
        if found.is_err() || !self.gain.iter().fold(true, |all, entry| all & entry.is_finite()) {
            self.gain.fill(0.0);
        }
    }

    /// The `direction` of an atom with this `column`.
    #[inline(always)]
    pub fn compensate(&self, column: &[f64], direction: &mut Direction) {
        direction.weights.resize(self.weights.len(), 0.0);
        combine(self.simd, &mut direction.weights, &column[..self.rank], &self.gain);
        combine(self.simd, &mut direction.residual, &direction.weights[..self.count], &self.columns);
        add_multiple(self.simd, &mut direction.residual, 1.0, column);
    }

    /// The law of a step of at least `least` along a direction, under a normal prior of this `precision`.
    #[inline(always)]
    pub fn law(&self, direction: &Direction, least: f64, precision: f64) -> Option<Truncated> {
        let (simd, moved) = (self.simd, &direction.residual);
        let own = section(simd, &self.weights, &self.precisions, &direction.weights);
        let (low, high) = (own.low.max(least), own.high);
        let variance = (own.curvature + precision + self.beta * dot(simd, moved, moved)).recip();
        let mean = variance * (own.slope + self.beta * dot(simd, moved, &self.residual));
        let law = Truncated { mean, deviation: variance.sqrt(), low, high };
        (low < high && mean.is_finite() && variance > 0.0).then_some(law)
    }

    #[inline(always)]
    pub fn advance(&mut self, direction: &Direction, step: f64) {
        add_multiple(self.simd, &mut self.weights, -step, &direction.weights);
        add_multiple(self.simd, &mut self.residual, -step, &direction.residual);
    }

    /// A Gibbs step along one column of G. The shear hardly changes the residual, so these must.
    #[inline(always)]
    pub fn renew_residual(&mut self, datum: usize, direction: &mut Direction, random: &mut Random) {
        let width = self.weights.len();
        self.gain[datum * width..][..width].clone_into(&mut direction.weights);
        combine(self.simd, &mut direction.residual, &direction.weights[..self.count], &self.columns);
        if let Some(law) = self.law(direction, f64::NEG_INFINITY, 0.0) {
            self.advance(direction, law.draw(random));
        }
    }
}
