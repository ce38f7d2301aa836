//! Products of matrices that fit in the cache, where the packing that a library does would cost the most.

use super::{Quad, quads, quads_mut};

/// Rows that start `stride` entries apart.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub entries: &'a [f64],
    pub stride: usize,
    pub count: usize,
}

/// Sets rows of `out`, which start `stride` apart, to `left` times `right`.
///
/// `right` has rows of `width` entries, a multiple of four. Their number is that of the columns of `left`.
#[inline(always)]
pub fn multiply<Q: Quad>(zero: Q, out: &mut [f64], stride: usize, left: Rows, right: &[f64], width: usize) {
    let mut row = 0;
    while row < left.count {
        let (out, rest) = (&mut out[row * stride..], &left.entries[row * left.stride..]);
        let rest = Rows { entries: rest, count: left.count - row, ..left };
        row += match rest.count {
            1 => strip::<Q, 1>(zero, out, stride, rest, right, width),
            2 | 4 => strip::<Q, 2>(zero, out, stride, rest, right, width),
            _ => strip::<Q, 3>(zero, out, stride, rest, right, width),
        };
    }
}

#[inline(always)]
fn strip<Q: Quad, const R: usize>(
    zero: Q,
    out: &mut [f64],
    stride: usize,
    left: Rows,
    right: &[f64],
    width: usize,
) -> usize {
    let mut column = 0;
    while column < width {
        let out = &mut out[column..];
        column += match (width - column) / 4 {
            1 => tile::<Q, R, 1>(zero, out, stride, left, right, width, column),
            2 => tile::<Q, R, 2>(zero, out, stride, left, right, width, column),
            4 | 5 if R == 1 => tile::<Q, R, 4>(zero, out, stride, left, right, width, column),
            4 => tile::<Q, R, 2>(zero, out, stride, left, right, width, column),
            6.. if R == 1 => tile::<Q, R, 6>(zero, out, stride, left, right, width, column),
            _ => tile::<Q, R, 3>(zero, out, stride, left, right, width, column),
        };
    }
    R
}

/// R rows by C quads of sums, which stay in registers. More than nine would spill.
#[inline(always)]
fn tile<Q: Quad, const R: usize, const C: usize>(
    zero: Q,
    out: &mut [f64],
    stride: usize,
    left: Rows,
    right: &[f64],
    width: usize,
    column: usize,
) -> usize {
    let (depth, mut sums, mut rows) = (right.len() / width, [[zero; C]; R], [left.entries; R]);
    for (r, row) in rows.iter_mut().enumerate() {
        *row = &left.entries[r * left.stride..][..depth];
    }
    for (k, line) in (0..depth).zip(right.chunks_exact(width)) {
        let line = quads(&line[column..column + 4 * C]);
        for (sums, row) in sums.iter_mut().zip(rows) {
            let factor = zero.splat(row[k]);
            for (sum, values) in sums.iter_mut().zip(line) {
                *sum = factor.mul_add(zero.load(values), *sum);
            }
        }
    }
    for (r, sums) in sums.iter().enumerate() {
        for (target, sum) in quads_mut(&mut out[r * stride..][..4 * C]).iter_mut().zip(sums) {
            *target = sum.array();
        }
    }
    4 * C
}

/// Over whole quads.
#[inline(always)]
pub fn dot<Q: Quad>(zero: Q, a: &[f64], b: &[f64]) -> f64 {
    let mut sum = zero;
    for (x, y) in quads(a).iter().zip(quads(b)) {
        sum = zero.load(x).mul_add(zero.load(y), sum);
    }
    sum.sum()
}

/// target += factor · source, over whole quads.
#[inline(always)]
pub fn add_multiple<Q: Quad>(target: &mut [f64], factor: Q, source: &[f64]) {
    for (x, y) in quads_mut(target).iter_mut().zip(quads(source)) {
        *x = factor.mul_add(factor.load(y), factor.load(x)).array();
    }
}

/// The scalar products of `vector` with four more that lie end to end in `others`.
#[inline(always)]
pub fn four_dots<Q: Quad>(zero: Q, vector: &[f64], others: &[f64]) -> Q {
    let (vector, others, mut sums) = (quads(vector), quads(others), [zero; 4]);
    let n = vector.len();
    let others = [&others[..n], &others[n..][..n], &others[2 * n..][..n], &others[3 * n..][..n]];
    for (i, x) in vector.iter().enumerate() {
        for (sum, other) in sums.iter_mut().zip(others) {
            *sum = zero.load(x).mul_add(zero.load(&other[i]), *sum);
        }
    }
    let [a, b, c, d] = Q::transposed(sums);
    (a + c) + (b + d)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quads::with_quads;

    #[test]
    fn every_shape_of_tile_gives_the_product() {
        let entries: Vec<f64> = (0..400).map(|i| f64::from(i * i % 17) - 8.0).collect();
        for (count, width) in (1..10).flat_map(|count| (1..10).map(move |quads| (count, 4 * quads))) {
            let (left, right) = (Rows { entries: &entries[3..], stride: 9, count }, &entries[..7 * width]);
            let mut out = vec![f64::NAN; count * 40];
            with_quads!(zero => multiply(zero, &mut out, 40, left, right, width));
            for (i, j) in (0..count).flat_map(|i| (0..width).map(move |j| (i, j))) {
                let wanted: f64 = (0..7).map(|k| entries[3 + 9 * i + k] * right[k * width + j]).sum();
                assert_eq!(out[40 * i + j], wanted);
            }
        }
    }
}
