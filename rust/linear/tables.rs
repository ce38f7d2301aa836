//! Tables of functions at many points, whose loops would each be a pass over memory in NumPy.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

/// Series in √(2k+1) Pₖ between neighbouring `edges`, with a row for each t and a column for each function.
///
/// `coefficients` is indexed [function, panel, term]. There are at least two edges, and one term.
pub fn piecewise(edges: &[f64], coefficients: &[f64], order: usize, t: &[f64]) -> Vec<f64> {
    const POINTS_AT_ONCE: usize = 64;
    let panels = edges.len() - 1;
    let count = coefficients.len() / (panels * order);
    let steps: Vec<_> = (0..order)
        .map(|k| k as f64)
        .map(|k| ((2.0 * k + 1.0) / (k + 1.0), k / (k + 1.0), (2.0 * k + 1.0).sqrt()))
        .collect();
    let (mut values, mut terms, mut done) =
        (vec![0.0; count * t.len()], vec![0.0; POINTS_AT_ONCE * order], 0);
    while let [first, others @ ..] = &t[done..] {
        let panel = edges.partition_point(|edge| edge <= first).clamp(1, panels) - 1;
        let (low, high) = (edges[panel], edges[panel + 1]);
        let run = 1 + others.iter().take(POINTS_AT_ONCE - 1).take_while(|t| (low..high).contains(*t)).count();
        for (row, t) in terms.chunks_exact_mut(order).zip(&t[done..done + run]) {
            let (x, mut before, mut last) = (2.0 * (t - low) / (high - low) - 1.0, 0.0, 1.0);
            for (term, (a, b, norm)) in row.iter_mut().zip(&steps) {
                (*term, before, last) = (norm * last, last, a * x * last - b * before);
            }
        }
        matmul(
            MatMut::from_row_major_slice_mut(&mut values[done * count..][..run * count], run, count),
            Accum::Replace,
            MatRef::from_row_major_slice(&terms[..run * order], run, order),
            MatRef::from_column_major_slice_with_stride(
                &coefficients[panel * order..],
                order,
                count,
                panels * order,
            ),
            1.0,
            Par::Seq,
        );
        done += run;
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
