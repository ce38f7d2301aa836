//! Golub–Kahan reduction of many small float64 matrices. It is the cheap half of an SVD, and all that the
//! evidence of a Gaussian prior needs.

/// A = U B Vᵀ, with B lower bidiagonal. V is not kept.
pub struct Bidiagonal<'a> {
    /// Uᵀ, row by row.
    pub rotation: &'a mut [f64],
    pub diagonal: &'a mut [f64],
    /// Entry i is B[i][i−1].
    pub below: &'a mut [f64],
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; 8];
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    for (x, y) in a_blocks.iter().zip(b_blocks) {
        sums = std::array::from_fn(|lane| sums[lane] + x[lane] * y[lane]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(x, y)| x * y).sum();
    ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7])) + rest
}

#[inline(always)]
fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(x, y)| *x += factor * y);
}

/// Turn `vector` into a reflection's normal, of length √2, and give the entry that the reflection leaves.
#[inline(always)]
fn make_reflection(vector: &mut [f64]) -> f64 {
    let length = dot(vector, vector).sqrt().copysign(vector[0]);
    if length.abs() < 1e-150 {
        vector.fill(0.0);
        return 0.0;
    }
    vector[0] += length;
    let factor = 1.0 / (length * vector[0]).sqrt();
    vector.iter_mut().for_each(|x| *x *= factor);
    -length
}

/// Reflect the columns of `rows`, from column `start` on.
#[inline(always)]
fn reflect_columns(rows: &mut [f64], width: usize, start: usize, normal: &[f64], overlap: &mut [f64]) {
    overlap.fill(0.0);
    for (row, &weight) in rows.chunks_exact(width).zip(normal) {
        add_multiple(overlap, weight, &row[start..]);
    }
    for (row, &weight) in rows.chunks_exact_mut(width).zip(normal) {
        add_multiple(&mut row[start..], -weight, overlap);
    }
}

/// Reduce `matrix`, whose rows have `width` entries, overwriting it. The outputs must start as zeros.
pub fn reduce(matrix: &mut [f64], width: usize, out: Bidiagonal) {
    let height = out.diagonal.len();
    (0..height).for_each(|i| out.rotation[i * height + i] = 1.0);
    let (mut normal, mut overlap) = (Vec::with_capacity(height), vec![0.0; width.max(height)]);
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for i in 0..height.min(width) {
                let (row, lower) = matrix[i * width..].split_at_mut(width);
                out.diagonal[i] = make_reflection(&mut row[i..]);
                normal.clear();
                for other in lower.chunks_exact_mut(width) {
                    let along = dot(&row[i..], &other[i..]);
                    add_multiple(&mut other[i..], -along, &row[i..]);
                    normal.push(other[i]);
                }
                if !normal.is_empty() {
                    out.below[i + 1] = make_reflection(&mut normal);
                    reflect_columns(lower, width, i + 1, &normal, &mut overlap);
                    reflect_columns(&mut out.rotation[(i + 1) * height..], height, 0, &normal, &mut overlap);
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factors_give_back_the_gram_matrix() {
        for (height, width) in [(5, 19), (6, 3)] {
            let original: Vec<f64> = (0..height * width).map(|i| ((i * i) as f64).sin()).collect();
            let (mut rotation, mut diagonal, mut below) =
                (vec![0.0; height * height], vec![0.0; height], vec![0.0; height]);
            let out = Bidiagonal { rotation: &mut rotation, diagonal: &mut diagonal, below: &mut below };
            reduce(&mut original.clone(), width, out);
            let product = |i: usize, k: usize| {
                rotation[k * height + i] * diagonal[k]
                    + if k + 1 < height { rotation[(k + 1) * height + i] * below[k + 1] } else { 0.0 }
            };
            for (i, first) in original.chunks(width).enumerate() {
                for (j, second) in original.chunks(width).enumerate() {
                    let found: f64 = (0..height).map(|k| product(i, k) * product(j, k)).sum();
                    assert!((found - dot(first, second)).abs() < 1e-13);
                }
            }
        }
    }
}
