//! Tables of functions at many points, whose loops would each be a pass over memory in NumPy.

use num_complex::Complex64;

use crate::quads::product::{Rows, multiply};
use crate::quads::with_quads;

/// Series in √(2k+1) Pₖ between neighbouring `edges`, with a row for each t and a column for each function.
///
/// `coefficients` is indexed [function, panel, term]. There are at least two edges, and one term.
pub fn piecewise(edges: &[f64], coefficients: &[f64], order: usize, t: &[f64]) -> Vec<f64> {
    const POINTS_AT_ONCE: usize = 12;
    let panels = edges.len() - 1;
    let count = coefficients.len() / (panels * order);
    let (width, mut values) = (count.next_multiple_of(4), Vec::with_capacity(count * t.len()));
    let steps: Vec<_> =
        (0..order).map(|k| k as f64).map(|k| ((2.0 * k + 1.0) / (k + 1.0), k / (k + 1.0))).collect();
    // Each panel that is met gets a table, indexed [term, function].
    let mut tables = vec![Vec::new(); panels];
    let (mut terms, mut sums) = (vec![0.0; POINTS_AT_ONCE * order], vec![0.0; POINTS_AT_ONCE * width]);
    let mut rest = t;
    while let [first, others @ ..] = rest {
        let panel = edges.partition_point(|edge| edge <= first).clamp(1, panels) - 1;
        let (low, high, table) = (edges[panel], edges[panel + 1], &mut tables[panel]);
        let run = 1 + others.iter().take(POINTS_AT_ONCE - 1).take_while(|t| (low..high).contains(*t)).count();
        if table.is_empty() {
            table.resize(order * width, 0.0);
            for k in 0..order {
                let norm = (2.0 * k as f64 + 1.0).sqrt();
                (0..count).for_each(|j| {
                    table[k * width + j] = norm * coefficients[(j * panels + panel) * order + k]
                });
            }
        }
        for (row, t) in terms.chunks_exact_mut(order).zip(&rest[..run]) {
            let (x, mut before, mut last) = (2.0 * (t - low) / (high - low) - 1.0, 0.0, 1.0);
            for (term, (a, b)) in row.iter_mut().zip(&steps) {
                (*term, before, last) = (last, last, a * x * last - b * before);
            }
        }
        let left = Rows { entries: &terms, stride: order, count: run };
        with_quads!(zero => multiply(zero, &mut sums, width, left, table, width));
        (0..run).for_each(|i| values.extend(&sums[i * width..][..count]));
        rest = &rest[run..];
    }
    values
}

/// A/(B − C t), with a row for each (A, B, C): first all the real parts, and then all the imaginary ones.
pub fn cauchy_kernels(forms: &[[Complex64; 3]], t: &[f64]) -> Vec<f64> {
    let mut values = vec![0.0; 2 * forms.len() * t.len()];
    let (real, imaginary) = values.split_at_mut(forms.len() * t.len());
    let rows = real.chunks_exact_mut(t.len().max(1)).zip(imaginary.chunks_exact_mut(t.len().max(1)));
    for ((real, imaginary), &[factor, constant, slope]) in rows.zip(forms) {
        for ((real, imaginary), &t) in real.iter_mut().zip(imaginary).zip(t) {
            let Complex64 { re, im } = constant - slope * t;
            // Smith's division squares nothing. Its first case keeps clear of underflow, which is slow.
            let inverse = if im.abs() < 1e-9 * re.abs() {
                let scale = re.recip();
                Complex64::new(scale, -im * scale * scale)
            } else if im.abs() < re.abs() {
                Complex64::new(1.0, -im / re) * (re + im * (im / re)).recip()
            } else {
                Complex64::new(re / im, -1.0) * (im + re * (re / im)).recip()
            };
            Complex64 { re: *real, im: *imaginary } = factor * inverse;
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_takes_the_panel_of_each_point() {
        // 1 + √5 P₂ on the first panel, and √3 P₁ on the second.
        let found = piecewise(&[0.0, 0.5, 1.0], &[1.0, 0.0, 1.0, 0.0, 1.0, 0.0], 3, &[1.0, 0.25, 0.0, 0.5]);
        let (three, five) = (3.0_f64.sqrt(), 5.0_f64.sqrt());
        assert!(
            found
                .iter()
                .zip([three, 1.0 - five / 2.0, 1.0 + five, -three])
                .all(|(a, b)| (a - b).abs() < 1e-15)
        );
    }
}
