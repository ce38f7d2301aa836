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
use crate::real::Real;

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
    /// The kernel at each z and then, if wanted, its derivative at each.
    fn table(&self, channel: usize, z: &[f64], with_derivative: bool) -> Result<Mat<f64>> {
        let x =
            |shift: f64, from: f64, to: f64| z.iter().map(move |z| self.low + (z + shift).max(from).min(to));
        let width = z.len() * (1 + usize::from(with_derivative));
        match &self.kernels {
            Kernels::Exponentials(channels) => {
                let (factors, lags) = &channels[channel];
                let mut table = Mat::<f64>::zeros(lags.nrows(), width);
                for (k, x) in x(0.0, 0.0, self.length).enumerate() {
                    for j in 0..lags.ncols() {
                        for (i, (factor, lag)) in
                            factors.col_as_slice(j).iter().zip(lags.col_as_slice(j)).enumerate()
                        {
                            let term = factor * (-lag * x).exp();
                            table[(i, k)] += term;
                            if with_derivative {
                                table[(i, z.len() + k)] -= lag * term;
                            }
                        }
                    }
                }
                Ok(table)
            }
            Kernels::Any(at) if with_derivative => {
                let (step, count) = (STEP * self.scale, z.len());
                let sides = x(-step, 0.0, self.length - step).chain(x(step, step, self.length));
                let points: Vec<_> = x(0.0, 0.0, self.length).chain(sides).collect();
                let found = at(channel, &points)?;
                Ok(Mat::from_fn(found.nrows(), width, |i, k| match k < count {
                    true => found[(i, k)],
                    false => (found[(i, k + count)] - found[(i, k)]) / (points[k + count] - points[k]),
                }))
            }
            Kernels::Any(at) => at(channel, &x(0.0, 0.0, self.length).collect::<Vec<_>>()),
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
    /// Adds to the columns of the point `size` times a derivative by the z of one state, which all below it move.
    pub fn add_by_position(
        &self,
        state: usize,
        size: f64,
        derivative: &[f64],
        rows: Range<usize>,
        out: &mut Mat<f64>,
    ) {
        for k in 0..=state {
            let (column, factor) =
                if k == 0 { (self.first, 1.0) } else { (self.gaps + k - 1, self.z[k] - self.z[k - 1]) };
            f64::add_multiple(&mut out.col_as_slice_mut(column)[rows.clone()], &(size * factor), derivative);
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
            let table = space.table(tower.channel, &z, false)?;
            for (k, row) in rows.into_iter().enumerate() {
                for e in 0..space.own.len() {
                    let weight = tower.sign * space.weights.coordinate(&point[row.clone()], e, &mut []);
                    f64::add_multiple(values.col_as_slice_mut(e), &weight, table.col_as_slice(k));
                }
            }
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
        let mut turns = vec![0.0; space.weights.length()];
        for placed in self.placed(point) {
            let (channel, factor) = (placed.tower.channel, placed.tower.sign / self.tempering);
            let table = space.table(channel, &placed.z, true)?;
            for (e, own) in space.own.iter().enumerate() {
                let (columns, rows) = (own * &table, e * size..(e + 1) * size);
                for (k, row) in placed.rows.iter().enumerate() {
                    let weight = factor * space.weights.coordinate(&point[row.clone()], e, &mut turns);
                    let moved = columns.col_as_slice(placed.z.len() + k);
                    placed.add_by_position(k, weight, moved, rows.clone(), &mut seen);
                    for (column, turn) in row.clone().zip(&turns) {
                        let entries = &mut seen.col_as_slice_mut(column)[rows.clone()];
                        f64::add_multiple(entries, &(factor * turn), columns.col_as_slice(k));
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
