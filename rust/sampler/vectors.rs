//! Products of short vectors, whose lengths are padded to a multiple of `LANES`.
//!
//! They are too short to pay for a call, so all of a chain is compiled for one set of instructions.

use pulp::Simd;

/// The longest vector of the instructions that pulp chooses among.
const LANES: usize = 4;

pub fn padded(length: usize) -> usize {
    length.max(1).next_multiple_of(LANES)
}

#[inline(always)]
pub fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let mut sum = simd.splat_f64s(0.0);
    for (&a, &b) in S::as_simd_f64s(a).0.iter().zip(S::as_simd_f64s(b).0) {
        sum = simd.mul_add_e_f64s(a, b, sum);
    }
    simd.reduce_sum_f64s(sum)
}

#[inline(always)]
pub fn add_multiple<S: Simd>(simd: S, sum: &mut [f64], factor: f64, term: &[f64]) {
    let factor = simd.splat_f64s(factor);
    for (sum, &term) in S::as_mut_simd_f64s(sum).0.iter_mut().zip(S::as_simd_f64s(term).0) {
        *sum = simd.mul_add_e_f64s(factor, term, *sum);
    }
}

/// sum = Σᵢ factorsᵢ rowᵢ, where the rows are as long as `sum`, and lie end to end.
#[inline(always)]
pub fn combine<S: Simd>(simd: S, sum: &mut [f64], factors: &[f64], rows: &[f64]) {
    let (sum, rows) = (S::as_mut_simd_f64s(sum).0, S::as_simd_f64s(rows).0);
    let (width, mut start) = (sum.len(), 0);
    while start < width {
        let (sum, rows) = (&mut sum[start..], rows.get(start..).unwrap_or(rows));
        start += match width - start {
            1 => combine_block::<S, 1>(simd, sum, factors, rows, width),
            2 => combine_block::<S, 2>(simd, sum, factors, rows, width),
            3 => combine_block::<S, 3>(simd, sum, factors, rows, width),
            4 => combine_block::<S, 4>(simd, sum, factors, rows, width),
            5 | 9 | 10 => combine_block::<S, 5>(simd, sum, factors, rows, width),
            6 | 11 | 12 => combine_block::<S, 6>(simd, sum, factors, rows, width),
            7 => combine_block::<S, 7>(simd, sum, factors, rows, width),
            _ => combine_block::<S, 8>(simd, sum, factors, rows, width),
        };
    }
}

/// For the first `COUNT` vectors of each row. Their sums stay in registers.
#[inline(always)]
fn combine_block<S: Simd, const COUNT: usize>(
    simd: S,
    sum: &mut [S::f64s],
    factors: &[f64],
    rows: &[S::f64s],
    width: usize,
) -> usize {
    let mut sums = [simd.splat_f64s(0.0); COUNT];
    for (index, &factor) in factors.iter().enumerate() {
        let factor = simd.splat_f64s(factor);
        for (sum, &entry) in sums.iter_mut().zip(&rows[index * width..index * width + COUNT]) {
            *sum = simd.mul_add_e_f64s(factor, entry, *sum);
        }
    }
    sum[..COUNT].copy_from_slice(&sums);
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

#[inline(always)]
pub fn section<S: Simd>(simd: S, weights: &[f64], precisions: &[f64], direction: &[f64]) -> Section {
    let zero = simd.splat_f64s(0.0);
    let (mut low, mut high) = (simd.splat_f64s(f64::NEG_INFINITY), simd.splat_f64s(f64::INFINITY));
    let (mut slope, mut curvature) = (zero, zero);
    let pairs = S::as_simd_f64s(weights).0.iter().zip(S::as_simd_f64s(precisions).0);
    for ((&weight, &precision), &step) in pairs.zip(S::as_simd_f64s(direction).0) {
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

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;

    #[test]
    fn rows_of_every_width_add_up() {
        for width in 1..30 {
            let rows: Vec<f64> = (0..3 * width).map(|index| index as f64).collect();
            let mut sum = vec![f64::NAN; width];
            combine(Scalar::new(), &mut sum, &[1.0, 2.0, 3.0], &rows);
            assert!(sum.iter().enumerate().all(|(j, &x)| x == (6 * j + 8 * width) as f64));
        }
    }

    #[test]
    fn a_section_ends_where_a_weight_vanishes() {
        let found = section(Scalar::new(), &[1.0, 6.0, 2.0], &[1.0, 1.0, 2.0], &[2.0, -3.0, 1.0]);
        assert_eq!((found.low, found.high, found.slope, found.curvature), (-2.0, 0.5, -12.0, 15.0));
    }
}
