//! Products of short vectors, whose lengths are padded to a multiple of `LANES`.

use pulp::{Simd, WithSimd};

use crate::simd::arch;

/// No processor's vectors are longer.
const LANES: usize = 8;

pub fn padded(length: usize) -> usize {
    length.max(1).next_multiple_of(LANES)
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum()
}

pub fn add_multiple(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

/// sum += sign · Σᵢ factorsᵢ rowᵢ, where the rows are as long as `sum`, and lie end to end.
pub fn add_rows(sum: &mut [f64], sign: f64, factors: &[f64], rows: &[f64]) {
    arch().dispatch(AddRows { sum, sign, factors, rows });
}

struct AddRows<'a> {
    sum: &'a mut [f64],
    sign: f64,
    factors: &'a [f64],
    rows: &'a [f64],
}

impl WithSimd for AddRows<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (sum, rows) = (S::as_mut_simd_f64s(self.sum).0, S::as_simd_f64s(self.rows).0);
        let (width, mut start) = (sum.len(), 0);
        while start < width {
            let (sum, sign, factors) = (&mut sum[start..], self.sign, self.factors);
            start += match width - start {
                8.. => add_block::<S, 8>(simd, sum, sign, factors, rows, width, start),
                6.. => add_block::<S, 6>(simd, sum, sign, factors, rows, width, start),
                4.. => add_block::<S, 4>(simd, sum, sign, factors, rows, width, start),
                2.. => add_block::<S, 2>(simd, sum, sign, factors, rows, width, start),
                _ => add_block::<S, 1>(simd, sum, sign, factors, rows, width, start),
            };
        }
    }
}

/// For `COUNT` vectors of each row, from `start` on. Their sums stay in registers.
#[inline(always)]
fn add_block<S: Simd, const COUNT: usize>(
    simd: S,
    sum: &mut [S::f64s],
    sign: f64,
    factors: &[f64],
    rows: &[S::f64s],
    width: usize,
    start: usize,
) -> usize {
    let mut sums = [simd.splat_f64s(0.0); COUNT];
    for (&factor, row) in factors.iter().zip(rows.chunks_exact(width)) {
        let factor = simd.splat_f64s(factor);
        for (sum, &entry) in sums.iter_mut().zip(&row[start..start + COUNT]) {
            *sum = simd.mul_add_e_f64s(factor, entry, *sum);
        }
    }
    for (sum, part) in sum.iter_mut().zip(sums) {
        *sum = simd.mul_add_e_f64s(simd.splat_f64s(sign), part, *sum);
    }
    COUNT
}

/// What the weights w − x · direction, under half-normal priors with these precisions, say of x.
pub struct Section {
    pub low: f64,
    pub high: f64,
    /// The log prior is slope · x − curvature · x²/2.
    pub slope: f64,
    pub curvature: f64,
}

pub fn section(weights: &[f64], precisions: &[f64], direction: &[f64]) -> Section {
    arch().dispatch(Sectioning { weights, precisions, direction })
}

struct Sectioning<'a> {
    weights: &'a [f64],
    precisions: &'a [f64],
    direction: &'a [f64],
}

impl WithSimd for Sectioning<'_> {
    type Output = Section;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Section {
        let zero = simd.splat_f64s(0.0);
        let (mut low, mut high) = (simd.splat_f64s(f64::NEG_INFINITY), simd.splat_f64s(f64::INFINITY));
        let (mut slope, mut curvature) = (zero, zero);
        let pairs = S::as_simd_f64s(self.weights).0.iter().zip(S::as_simd_f64s(self.precisions).0);
        for ((&weight, &precision), &step) in pairs.zip(S::as_simd_f64s(self.direction).0) {
            let (limit, pull) = (simd.div_f64s(weight, step), simd.mul_f64s(step, precision));
            high = simd.min_f64s(high, simd.select_f64s(simd.greater_than_f64s(step, zero), limit, high));
            low = simd.max_f64s(low, simd.select_f64s(simd.less_than_f64s(step, zero), limit, low));
            slope = simd.mul_add_e_f64s(pull, weight, slope);
            curvature = simd.mul_add_e_f64s(pull, step, curvature);
        }
        Section {
            low: simd.reduce_max_f64s(low),
            high: simd.reduce_min_f64s(high),
            slope: simd.reduce_sum_f64s(slope),
            curvature: simd.reduce_sum_f64s(curvature),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_of_every_width_add_up() {
        for width in (1..8).map(|blocks| blocks * LANES) {
            let rows: Vec<f64> = (0..3 * width).map(|index| index as f64).collect();
            let mut sum = vec![1.0; width];
            add_rows(&mut sum, -1.0, &[1.0, 2.0, 3.0], &rows);
            assert!(sum.iter().enumerate().all(|(j, &x)| x == 1.0 - (6 * j + 8 * width) as f64));
        }
    }

    #[test]
    fn a_section_ends_where_a_weight_vanishes() {
        let pad = |values: [f64; 3]| [&values[..], &[0.0; 5]].concat();
        let found = section(&pad([1.0, 6.0, 2.0]), &pad([1.0, 1.0, 2.0]), &pad([2.0, -3.0, 1.0]));
        assert_eq!((found.low, found.high, found.slope, found.curvature), (-2.0, 0.5, -12.0, 15.0));
    }
}
