//! The mean square error of a truncated expansion on a grid, without visiting the grid.
//!
//! With basis = QR, the error is |R r − Qᵀ truth|² plus what Q cannot reach. On x ≥ 1 the basis is close
//! to dependent, so R has about twenty rows however many terms or points there are.

use pulp::Simd;

use super::lanes::{Lanes, VECTORS, from_integers, multiply, scalars, splat};
use super::plan::TILE;
use crate::error::{Result, require};
use crate::pool::Team;
use crate::real::Real;
use crate::simd::vectorised;

/// A function adds no direction if all but this fraction of it lies along those before it.
const DEPENDENT: f64 = 1e-11;

/// Some rows of R.
struct Rows {
    /// The term at which each row starts.
    starts: [f64; TILE],
    first: usize,
    /// The columns from `first` on.
    columns: Vec<[f64; TILE]>,
    /// −Qᵀ truth.
    target: [f64; TILE],
}

pub struct Score {
    tiles: Vec<Rows>,
    /// Entry k is the squared length of the truth outside the directions of the first k terms.
    unreached: Vec<f64>,
    points: f64,
}

/// Remove from `vector` its parts along `directions`, twice for orthogonality, and give their sizes.
#[inline(always)]
fn project_out(directions: &[Vec<f64>], vector: &mut [f64]) -> Vec<f64> {
    let mut parts = vec![0.0; directions.len()];
    for _ in 0..2 {
        for (part, direction) in parts.iter_mut().zip(directions) {
            let along = f64::dot(direction, vector, 53);
            f64::add_multiple(vector, &-along, direction);
            *part += along;
        }
    }
    parts
}

impl Score {
    /// `basis` holds each function on the grid, and `truth` what they should add up to.
    pub fn new(team: &Team, basis: Vec<Vec<f64>>, truth: &[f64]) -> Result<Self> {
        require(basis.iter().all(|row| row.len() == truth.len()), || "the basis has the wrong shape".into())?;
        let squared = |vector: &[f64]| f64::dot(vector, vector, 53);
        let (mut directions, mut starts, mut columns) = (Vec::new(), Vec::new(), Vec::new());
        let (mut rest, mut target, mut unreached) = (truth.to_vec(), Vec::new(), vec![squared(truth)]);
        for (term, mut function) in basis.into_iter().enumerate() {
            team.check()?;
            let before = squared(&function).sqrt();
            let mut parts = vectorised(
                #[inline(always)]
                || project_out(&directions, &mut function),
            );
            let left = squared(&function).sqrt();
            if left > DEPENDENT * before {
                directions.push(function.iter().map(|x| x / left).collect());
                target.push(-project_out(&directions[parts.len()..], &mut rest)[0]);
                starts.push(term);
                parts.push(left);
            }
            columns.push(parts);
            unreached.push(squared(&rest));
        }
        let four =
            |values: &[f64], row: usize| std::array::from_fn(|i| values.get(row + i).copied().unwrap_or(0.0));
        let tile = |row: usize| Rows {
            starts: std::array::from_fn(|i| starts.get(row + i).map_or(f64::INFINITY, |&start| start as f64)),
            first: starts[row],
            columns: columns[starts[row]..].iter().map(|parts| four(parts, row)).collect(),
            target: four(&target, row),
        };
        Ok(Self {
            tiles: (0..starts.len()).step_by(TILE).map(tile).collect(),
            unreached,
            points: truth.len() as f64,
        })
    }

    pub fn terms(&self) -> usize {
        self.unreached.len() - 1
    }

    /// `terms` must be zero past each row's k0. No row's result depends on its neighbours in the block.
    #[inline(always)]
    pub fn errors<S: Simd>(&self, simd: S, terms: &[Lanes<S>], k0: &[i64], out: &mut [f64]) {
        let (last, mut total) = (from_integers(simd, k0), splat(simd, 0.0));
        let mut misses = [splat(simd, 0.0); TILE];
        for tile in self.tiles.iter().take_while(|tile| tile.first < terms.len()) {
            multiply(simd, &tile.columns, &terms[tile.first..], &tile.target, &mut misses);
            for (miss, &start) in misses.iter().zip(&tile.starts) {
                for v in 0..VECTORS {
                    let counts = simd.less_than_or_equal_f64s(simd.splat_f64s(start), last[v]);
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
