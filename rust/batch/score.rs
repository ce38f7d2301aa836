//! The mean square error of a truncated expansion on a grid, without visiting the grid.
//!
//! With basis = QR, the error is |R r − Qᵀ truth|² plus what Q cannot reach. R is triangular, so a row
//! with k terms costs k²/2 operations however many points the grid has.

use pulp::Simd;

use super::lanes::{Lanes, VECTORS, from_integers, multiply, scalars, splat};
use super::plan::TILE;
use crate::error::{Result, require};
use crate::linalg::Qr;
use crate::pool::Team;

pub struct Score {
    /// For each tile of rows of R, its columns from the tile's first on.
    tiles: Vec<Vec<[f64; TILE]>>,
    /// −Qᵀ truth.
    target: Vec<f64>,
    /// Entry i is the sum of the squares of `target` from i on.
    unreached: Vec<f64>,
    points: f64,
}

impl Score {
    /// `basis` holds each function on the grid, and `truth` what they should add up to.
    pub fn new(team: &Team, basis: Vec<Vec<f64>>, truth: &[f64]) -> Result<Self> {
        let (terms, points) = (basis.len(), truth.len());
        require(terms.is_multiple_of(TILE) && basis.iter().all(|row| row.len() == points), || {
            "the basis has the wrong shape".into()
        })?;
        let qr = Qr::new(basis, f64::MIN, 53, &|| team.check())?;
        let mut target: Vec<f64> = truth.iter().map(|x| -x).collect();
        qr.rotate(&mut target);
        target.resize(points.max(terms), 0.0);
        let mut unreached = vec![0.0; target.len() + 1];
        for (i, x) in target.iter().enumerate().rev() {
            unreached[i] = unreached[i + 1] + x * x;
        }
        let entry = |i: usize, j: usize| {
            qr.rows.get(i).zip(j.checked_sub(i)).map_or(0.0, |(row, offset)| row[offset])
        };
        let tile =
            |first: usize| (first..terms).map(|j| std::array::from_fn(|i| entry(first + i, j))).collect();
        let tiles = (0..terms.min(points)).step_by(TILE).map(tile).collect();
        Ok(Self { tiles, target, unreached, points: points as f64 })
    }

    pub fn terms(&self) -> usize {
        self.tiles.first().map_or(0, Vec::len)
    }

    /// `terms` must be zero past each row's k0. No row's result depends on its neighbours in the block.
    #[inline(always)]
    pub fn errors<S: Simd>(&self, simd: S, terms: &[Lanes<S>], k0: &[i64], out: &mut [f64]) {
        let (last, mut total) = (from_integers(simd, k0), splat(simd, 0.0));
        for (first, tile) in (0..terms.len()).step_by(TILE).zip(&self.tiles) {
            let mut misses = [splat(simd, 0.0); TILE];
            multiply(simd, tile, &terms[first..], &self.target[first..], &mut misses);
            for (i, miss) in misses.iter().enumerate() {
                for v in 0..VECTORS {
                    let counts =
                        simd.less_than_or_equal_f64s(simd.splat_f64s((first + i) as i32 as f64), last[v]);
                    total[v] =
                        simd.select_f64s(counts, simd.mul_add_f64s(miss[v], miss[v], total[v]), total[v]);
                }
            }
        }
        for ((slot, total), &k) in out.iter_mut().zip(scalars::<S>(&total)).zip(k0) {
            *slot = (total + self.unreached[(k + 1) as usize]) / self.points;
        }
    }
}
