//! The whitened kernels, as Chebyshev series on panels of s.

use super::Domain;
use crate::error::{Result, require};
use crate::quads::product::{Rows, multiply};
use crate::quads::with_quads;

/// Terms of each panel's series.
pub const ORDER: usize = 12;

pub struct Table {
    pub domain: Domain,
    pub edges: Vec<f64>,
    pub height: usize,
    /// The height, padded with zeros to a multiple of four.
    pub stride: usize,
    /// For each panel and term, one coefficient for each kernel.
    coefficients: Vec<f64>,
    /// The index of the first, which starts a line of the cache so that no load straddles two.
    start: usize,
}

impl Table {
    pub fn new(domain: Domain, edges: Vec<f64>, coefficients: Vec<f64>, height: usize) -> Result<Self> {
        let rising = edges.len() > 1 && edges.is_sorted_by(|a, b| a < b);
        require(rising && height > 0 && coefficients.len() == (edges.len() - 1) * ORDER * height, || {
            "the table of kernels has the wrong shape".into()
        })?;
        let stride = height.next_multiple_of(4);
        let padded =
            coefficients.chunks(height).flat_map(|row| row.iter().chain(&[0.0; 3][..stride - height]));
        let mut aligned = Vec::<f64>::with_capacity(coefficients.len() / height * stride + 8);
        let start = aligned.as_ptr().align_offset(64).min(8);
        aligned.resize(start, 0.0);
        aligned.extend(padded);
        Ok(Self { domain, edges, height, stride, coefficients: aligned, start })
    }

    pub fn panel_of(&self, s: f64) -> usize {
        self.edges.partition_point(|&edge| edge <= s).clamp(1, self.edges.len() - 1) - 1
    }

    /// The panel's own variable in [−1, 1], and its derivative with respect to s.
    #[inline(always)]
    pub fn local(&self, panel: usize, s: f64) -> (f64, f64) {
        let rate = 2.0 / (self.edges[panel + 1] - self.edges[panel]);
        ((s - self.edges[panel]) * rate - 1.0, rate)
    }

    /// The data of some measures. Each has a row of Chebyshev moments, on the panels from `first` on.
    pub fn data_of(&self, first: usize, moments: Rows, data: &mut [f64]) {
        let rows =
            &self.coefficients[self.start + first * ORDER * self.stride..][..moments.stride * self.stride];
        with_quads!(zero => multiply(zero, data, self.stride, moments, rows, self.stride));
    }

    /// The kernels at z and, if `rows` has room, their derivatives with respect to z times `factor`.
    pub fn at(&self, z: f64, factor: f64, rows: &mut [f64]) {
        let s = self.domain.to_unit(z);
        let panel = self.panel_of(s);
        let (x, rate) = self.local(panel, s);
        let rate = factor * rate * if self.domain.endless { -s * s } else { 1.0 };
        let (mut terms, mut slopes) = ([1.0; ORDER], [0.0; ORDER]);
        (terms[1], slopes[1]) = (x, rate);
        for k in 2..ORDER {
            terms[k] = 2.0 * x * terms[k - 1] - terms[k - 2];
            slopes[k] = 2.0 * x * slopes[k - 1] + (2.0 * rate * terms[k - 1] - slopes[k - 2]);
        }
        let (both, count) = ([terms, slopes], rows.len() / self.stride);
        self.data_of(panel, Rows { entries: both.as_flattened(), stride: ORDER, count }, rows);
    }
}
