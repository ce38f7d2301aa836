//! A tower of states in each channel, whose positions all the elements share:
//!
//! valuesₑ = Σ_c sign_c Σₖ weight_cke K_c(low + z_ck),  with z_ck = z_c,k−1 + exp(p_ck).
//!
//! A point has every tower's z₀, and then for each its p and its states' rows of weight parameters.

use std::ops::Range;
use std::sync::Arc;

use faer::{Col, ColRef, Mat, MatRef};

use super::descent::LeastSquares;
use super::joined;
use super::weights::Weights;
use crate::error::Result;

/// The step of a difference quotient, for the length over which a kernel changes.
const STEP: f64 = 1e-5;
/// Symmetry can make levels meet. So from this many deviations below its usual size, a gap has an even density.
const NEAR: f64 = 3.0;

/// Takes a channel and some x to the kernel there, with a row for each value.
pub type Tabulator = Box<dyn Fn(usize, &[f64]) -> Result<Mat<f64>> + Send + Sync>;

pub enum Kernels {
    /// For each channel (factors, lags), with a column for each term of K(x) = Σ factor · e^(−lag · x).
    Exponentials(Vec<(Mat<f64>, Mat<f64>)>),
    Any(Tabulator),
}

/// What all fits to one problem share. `own` whitens each coordinate, and `mixing` then all of them.
pub struct Space {
    pub kernels: Kernels,
    pub own: Vec<Mat<f64>>,
    pub mixing: Option<Mat<f64>>,
    pub components: Col<f64>,
    pub weights: Arc<Weights>,
    pub low: f64,
    pub length: f64,
    pub scale: f64,
}

impl Space {
    /// The kernel at each z, or its derivative.
    fn table(&self, channel: usize, z: &[f64], of_derivative: bool) -> Result<Mat<f64>> {
        let x = |shift: f64, from: f64, to: f64| {
            z.iter().map(|z| self.low + (z + shift).max(from).min(to)).collect::<Vec<_>>()
        };
        match &self.kernels {
            Kernels::Exponentials(channels) => {
                let ((factors, lags), x) = (&channels[channel], x(0.0, 0.0, self.length));
                let term = |i, term, x: f64| {
                    let lag: f64 = lags[(i, term)];
                    factors[(i, term)] * (-lag * x).exp() * if of_derivative { -lag } else { 1.0 }
                };
                Ok(Mat::from_fn(lags.nrows(), x.len(), |i, k| {
                    (0..lags.ncols()).map(|j| term(i, j, x[k])).sum()
                }))
            }
            Kernels::Any(at) if of_derivative => {
                let step = STEP * self.scale;
                let (below, above) = (x(-step, 0.0, self.length - step), x(step, step, self.length));
                let rise = at(channel, &above)? - at(channel, &below)?;
                Ok(Mat::from_fn(rise.nrows(), z.len(), |i, k| rise[(i, k)] / (above[k] - below[k])))
            }
            Kernels::Any(at) => at(channel, &x(0.0, 0.0, self.length)),
        }
    }

    fn mixed(&self, table: Mat<f64>) -> Mat<f64> {
        self.mixing.as_ref().map(|mixing| mixing * &table).unwrap_or(table)
    }
}

#[derive(Clone, Copy)]
pub struct Tower {
    pub channel: usize,
    pub sign: f64,
    pub count: usize,
}

/// The residuals are `matrix` · (point − `centre`), for its first `pulling` rows. Those in `gaps` are of gaps.
pub struct Prior {
    pub centre: Col<f64>,
    pub matrix: Mat<f64>,
    pub pulling: usize,
    pub gaps: Vec<usize>,
    pub gap_deviation: f64,
}

/// The data count as `tempering` times noisier than they are.
pub struct Towers {
    pub space: Arc<Space>,
    pub towers: Vec<Tower>,
    pub prior: Prior,
    pub units: Vec<f64>,
    pub tempering: f64,
}

/// One tower at a point: its z, and where its z₀, its p and its rows of parameters lie.
pub(super) struct Placed {
    pub tower: Tower,
    pub z: Vec<f64>,
    first: usize,
    gaps: usize,
    pub rows: Vec<Range<usize>>,
}

impl Placed {
    /// Adds to the columns of the point a derivative by the z of one state, which all below it move.
    pub fn add_by_position(
        &self,
        state: usize,
        derivative: ColRef<f64>,
        rows: Range<usize>,
        out: &mut Mat<f64>,
    ) {
        for k in 0..=state {
            let (column, factor) =
                if k == 0 { (self.first, 1.0) } else { (self.gaps + k - 1, self.z[k] - self.z[k - 1]) };
            out.col_as_slice_mut(column)[rows.clone()]
                .iter_mut()
                .zip(derivative.iter())
                .for_each(|(a, b)| *a += factor * b);
        }
    }
}

impl Towers {
    pub(super) fn placed(&self, point: &[f64]) -> Vec<Placed> {
        let (length, widest, mut next) =
            (self.space.weights.length(), (1e6 * self.space.scale).ln(), self.towers.len());
        let place = |(first, &tower): (usize, &Tower)| {
            let (gaps, table) = (next, next + tower.count - 1);
            next = table + tower.count * length;
            let mut z = vec![point[first]];
            point[gaps..table].iter().for_each(|p| z.push(z[z.len() - 1] + p.min(widest).exp()));
            let rows = (table..next).step_by(length).map(|start| start..start + length).collect();
            Placed { tower, z, first, gaps, rows }
        };
        self.towers.iter().enumerate().map(place).collect()
    }

    /// The prior's residuals r, and the factors on its rows. For a small gap, r²/2 goes on as −log gap.
    fn pulled(&self, point: &[f64]) -> (Col<f64>, Vec<f64>) {
        let Prior { centre, matrix, pulling, gaps, gap_deviation } = &self.prior;
        let mut pulled = matrix.get(..*pulling, ..) * (ColRef::from_slice(point) - centre);
        let mut factors = vec![1.0; matrix.nrows()];
        for &gap in gaps {
            if pulled[gap] < -NEAR {
                pulled[gap] = -(NEAR * NEAR - 2.0 * gap_deviation * (pulled[gap] + NEAR)).sqrt();
                factors[gap] = -gap_deviation / pulled[gap];
            }
        }
        (pulled, factors)
    }
}

impl LeastSquares for Towers {
    fn residuals(&self, point: &[f64]) -> Result<Col<f64>> {
        let space = &self.space;
        let mut values = Mat::<f64>::zeros(space.own[0].ncols(), space.own.len());
        for Placed { tower, z, rows, .. } in self.placed(point) {
            let weights: Vec<_> =
                rows.into_iter().map(|row| space.weights.linearised(&point[row]).0).collect();
            let weights = Mat::from_fn(z.len(), space.own.len(), |k, e| tower.sign * weights[k][e]);
            values += space.table(tower.channel, &z, false)? * weights;
        }
        let white: Vec<_> =
            space.own.iter().zip(values.col_iter()).map(|(own, values)| own * values).collect();
        let white = space.mixed(joined(white.iter().map(Col::as_ref)).as_mat().to_owned());
        let missed = (white.col(0) - &space.components) / self.tempering;
        let mut found = joined([missed.as_ref(), self.pulled(point).0.as_ref()]);
        found.iter_mut().for_each(|entry| *entry = entry.clamp(-1e100, 1e100));
        Ok(found)
    }

    fn jacobian(&self, point: &[f64]) -> Result<Mat<f64>> {
        let (space, size) = (&self.space, self.space.own[0].nrows());
        let mut seen = Mat::<f64>::zeros(size * space.own.len(), point.len());
        for placed in self.placed(point) {
            let (channel, factor) = (placed.tower.channel, placed.tower.sign / self.tempering);
            let (table, rise) =
                (space.table(channel, &placed.z, false)?, space.table(channel, &placed.z, true)?);
            let weights: Vec<_> =
                placed.rows.iter().map(|row| space.weights.linearised(&point[row.clone()])).collect();
            for (e, own) in space.own.iter().enumerate() {
                let (columns, moved, rows) = (own * &table, own * &rise, e * size..(e + 1) * size);
                for (k, (values, turns)) in weights.iter().enumerate() {
                    placed.add_by_position(
                        k,
                        (moved.col(k) * (factor * values[e])).as_ref(),
                        rows.clone(),
                        &mut seen,
                    );
                    for (column, turn) in placed.rows[k].clone().zip(turns.row(e).iter()) {
                        let entries = seen.col_as_slice_mut(column)[rows.clone()].iter_mut();
                        entries.zip(columns.col_as_slice(k)).for_each(|(a, b)| *a = factor * turn * b);
                    }
                }
            }
        }
        let (seen, factors, prior): (_, _, MatRef<f64>) =
            (space.mixed(seen), self.pulled(point).1, self.prior.matrix.as_ref());
        Ok(Mat::from_fn(seen.nrows() + prior.nrows(), point.len(), |i, j| {
            match i.checked_sub(seen.nrows()) {
                None => seen[(i, j)],
                Some(i) => factors[i] * prior[(i, j)],
            }
        }))
    }

    fn allow(&self, point: &mut [f64]) {
        for placed in self.placed(point) {
            point[placed.first] = point[placed.first].clamp(0.0, self.space.length);
            placed.rows.into_iter().for_each(|row| self.space.weights.normalise(&mut point[row]));
        }
    }

    fn units(&self) -> Vec<f64> {
        self.units.clone()
    }
}
