//! The tables that all rows share, and the error bounds that go with them.

use super::moments::Moments;
use crate::error::{Result, require};
use crate::numbers::{Double, ldexp};
use crate::pool::Team;

/// Terms made in one pass over a block's columns.
pub const TILE: usize = 4;
/// Covers the rounding of an error bound's own arithmetic.
const BOUND_MARGIN: f64 = 1.01;
pub const ROUNDOFF: f64 = f64::EPSILON / 2.0;
/// The fraction of a variance that rounding may add unnoticed. The scan allows for ten times as much.
const UNNOTICED: f64 = 1e-10;

/// Where a row stops. Python builds these numbers from its own statement of the rule.
#[derive(Clone)]
pub enum Rule {
    /// s_k averages `windows[k]` terms, and counts toward the smallest s from k = `least` − 1.
    Plateau {
        windows: Vec<usize>,
        least: usize,
    },
    Norm(f64),
    /// Always run to the limit.
    Fixed,
}

/// The tiles of one arithmetic.
#[derive(Clone)]
pub struct Tiles<T> {
    /// For each tile, the weights of the columns that matter.
    pub tiles: Vec<Vec<[T; TILE]>>,
    /// Entry k bounds the error of r_0 … r_k, for a row of unit size as that arithmetic measures it.
    pub error: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct LongWeight {
    pub weight: Double,
    pub square: f64,
}

/// The stated noise.
pub struct Noise {
    /// In the rows' own units.
    pub sigma: Vec<f64>,
    /// The variance that it gives each r_m.
    pub variance: Vec<f64>,
    /// Rounding adds to correlated noise. It counts beside independent noise only where it is the larger.
    pub correlated: bool,
}

/// Sizes are scalingd and in units of 2^`exponent`, except for `centre` and `sigma`, which are in the rows' own.
pub struct Plan {
    pub rule: Rule,
    pub limit: usize,
    pub exponent: i64,
    pub moments: Moments,
    /// A typical row. Float64 works on the difference from it, in standard deviations.
    pub centre: Vec<f64>,
    pub sigma: Vec<f64>,
    pub inverse_sigma: Vec<f64>,
    /// The rounding of each value that the stated noise hides.
    pub hidden: Vec<f64>,
    /// The squared distance from `centre` within which a row's rounding adds nothing to the noise.
    pub farthest: f64,
    pub centre_terms: Vec<f64>,
    /// The variance of r_m from `sigma`, and from a missing coefficient of size one.
    pub variance: Vec<f64>,
    pub missing: Vec<f64>,
    pub inverse_windows: Vec<f64>,
    /// Four times Σₙ |weight|: an offset that fixes the exponent of a double-double sum.
    pub offsets: Vec<f64>,
    weights: Vec<Vec<Double>>,
    /// The deviations `sigma`, and the length of their weights on each r_m.
    spread: Vec<f64>,
    lengths: Vec<f64>,
}

impl Plan {
    /// The tables are as long as the noise's variance. A row that needs more is left undecided.
    pub fn new(
        team: &Team,
        rule: Rule,
        limit: usize,
        exponent: i64,
        centre: Vec<f64>,
        moments: Moments,
        Noise { sigma, variance, correlated }: Noise,
    ) -> Result<Self> {
        let (width, terms) = (moments.scaling.len(), variance.len());
        let windows = match &rule {
            Rule::Plateau { windows, .. } => windows.clone(),
            _ => vec![1; terms],
        };
        let valid =
            windows.len() == terms && windows.iter().enumerate().all(|(k, &w)| (1..=k + 1).contains(&w));
        require(
            valid && centre.len() == width && sigma.len() == width && terms > 0 && terms.is_multiple_of(TILE),
            || "the batch tables do not match".into(),
        )?;
        let (weights, missing) = moments.weights(team, terms)?;
        let scaled = |values: &[f64]| -> Vec<f64> {
            values.iter().zip(&moments.scaling).map(|(x, scaling)| ldexp(x * scaling, -exponent)).collect()
        };
        let (middle, spread) = (scaled(&centre), scaled(&sigma));
        let exact_term = |row: &Vec<Double>| {
            let product = |(w, &hi): (&Double, &f64)| w.times(Double { hi, lo: 0.0 });
            row.iter().zip(&middle).map(product).fold(Double::default(), Double::plus).hi
        };
        let length =
            |row: &Vec<Double>| row.iter().zip(&spread).map(|(w, s)| (w.hi * s).powi(2)).sum::<f64>().sqrt();
        let lengths: Vec<f64> = weights.iter().map(length).collect();
        // The rounding that can be left out, as a fraction of `sigma`.
        let shares = variance.iter().zip(&lengths).map(|(v, length)| (UNNOTICED * v).sqrt() / length);
        let share = if correlated { shares.fold(1.0, f64::min) } else { 1.0 };
        let room = centre.iter().zip(&sigma).map(|(c, s)| share / ROUNDOFF - c.abs() / s);
        let inverse_sigma: Vec<f64> = sigma.iter().map(|s| 1.0 / s).collect();
        let usable = inverse_sigma.iter().all(|x| x.is_normal());
        Ok(Self {
            farthest: if usable { room.fold(f64::INFINITY, f64::min).max(0.0).powi(2) } else { 0.0 },
            centre_terms: weights.iter().map(exact_term).collect(),
            hidden: if correlated { vec![0.0; width] } else { sigma.clone() },
            missing: missing.iter().map(|w| w * w).collect(),
            offsets: weights.iter().map(|row| 4.0 * row.iter().map(|w| w.hi.abs()).sum::<f64>()).collect(),
            inverse_windows: windows.iter().map(|&w| 1.0 / w as f64).collect(),
            rule,
            limit,
            exponent,
            centre,
            sigma,
            inverse_sigma,
            variance,
            moments,
            weights,
            spread,
            lengths,
        })
    }

    pub fn width(&self) -> usize {
        self.centre.len()
    }

    pub fn terms(&self) -> usize {
        self.weights.len()
    }

    /// Weights on the deviations (aₙ − centreₙ)/σₙ, for a row whose deviations have unit length.
    ///
    /// Columns that add less than `negligible` are dropped. By Cauchy–Schwarz, the error is at most the
    /// length of the dropped weights plus (N + 9) roundoffs of the length of them all.
    pub fn float_tiles(&self, negligible: f64, roundoff: f64) -> Tiles<f64> {
        let entry = |m: usize, n: usize| self.weights[m][n].hi * self.spread[n];
        let rounding = |m: usize| (self.width() + 9) as f64 * roundoff * self.lengths[m];
        self.tiles(entry, |tail, x| (tail * tail + x * x).sqrt(), rounding, negligible)
    }

    /// Weights on a row whose values are at most one. A sum errs by at most (N + 9)² u² of its offset,
    /// which takes in the error of the weights.
    pub fn long_tiles(&self) -> Tiles<LongWeight> {
        let entry = |m: usize, n: usize| LongWeight {
            weight: self.weights[m][n],
            square: self.weights[m][n].hi.powi(2),
        };
        self.tiles(entry, |tail, x| tail + x.weight.hi.abs(), |m| self.long_rounding(m), 0.0)
    }

    /// This also bounds the error of `centre_terms`, for a centre whose values are at most one.
    pub fn long_rounding(&self, m: usize) -> f64 {
        ((self.width() + 9) as f64 * ROUNDOFF).powi(2) * self.offsets[m]
    }

    fn tiles<T: Copy>(
        &self,
        entry: impl Fn(usize, usize) -> T,
        grow: impl Fn(f64, T) -> f64,
        rounding: impl Fn(usize) -> f64,
        negligible: f64,
    ) -> Tiles<T> {
        let (mut tiles, mut error, mut worst) = (Vec::new(), Vec::new(), 0.0_f64);
        for first in (0..self.terms()).step_by(TILE) {
            let mut columns: Vec<[T; TILE]> =
                (0..self.width()).map(|n| std::array::from_fn(|i| entry(first + i, n))).collect();
            let (mut used, mut dropped) = (columns.len(), [0.0; TILE]);
            while used > 0 {
                let more: [f64; TILE] = std::array::from_fn(|i| grow(dropped[i], columns[used - 1][i]));
                if !(0..TILE).all(|i| more[i] <= negligible.max(rounding(first + i))) {
                    break;
                }
                (used, dropped) = (used - 1, more);
            }
            for (i, tail) in dropped.iter().enumerate() {
                let own = BOUND_MARGIN * (tail + rounding(first + i));
                worst = if own.is_nan() { f64::INFINITY } else { worst.max(own) };
                error.push(worst);
            }
            columns.truncate(used);
            tiles.push(columns);
        }
        Tiles { tiles, error }
    }
}
