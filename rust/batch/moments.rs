//! How a row in the user's convention stands for moments: ∫₀¹ (t + shift)ⁿ g dt = factorₙ · valueₙ.

use rug::Float;

use crate::error::{Result, require};
use crate::exact::delannoy;
use crate::exact::expansion::Fraction;
use crate::exact::shifted::{self, PRECISION};
use crate::numbers::Double;
use crate::pool::Team;

/// A moment of t that cancels to less than this fraction of its terms is not known to nine digits.
const CANCELLED: f64 = 1e-20;
/// The same in float64, for each value in the sum.
const CANCELLED_IN_FLOAT: f64 = 3e-7;
/// Standard deviations by which a value must stand out, so that noise alone hardly ever looks like a fault.
const CLEAR_OF_NOISE: f64 = 6.0;

pub struct Moments {
    /// Powers of two that bring the values to a common size.
    pub scaling: Vec<f64>,
    /// The factors over the scaling.
    rest: Vec<Float>,
    factors: Vec<f64>,
    shift: Fraction,
    /// With a shift, the weights that take a row to the last moment of t, and to the one before it.
    ends: Option<[Weights; 2]>,
}

/// Numbers in double-double, with their parts apart.
struct Weights {
    high: Vec<f64>,
    low: Vec<f64>,
}

impl Moments {
    pub fn new(factors: &[Fraction], shift: Fraction, scaling: Vec<f64>) -> Result<Self> {
        require(!scaling.is_empty() && scaling.len() == factors.len(), || "the factors do not match".into())?;
        let value = |(top, bottom): &Fraction| Float::with_val(PRECISION, top) / bottom;
        let factors: Vec<Float> = factors.iter().map(value).collect();
        // Moment n of t is Σᵢ C(n,i) (−shift)^(n−i) factorᵢ valueᵢ.
        let end = |n: usize| {
            let (mut weights, mut term) = (vec![Double::default(); n + 1], Float::with_val(PRECISION, 1));
            for i in (0..=n).rev() {
                weights[i] = Double::from_float(&(term.clone() * &factors[i]));
                term *= -value(&shift) * i / (n + 1 - i);
            }
            let (high, low) = weights.iter().map(|weight| (weight.hi, weight.lo)).unzip();
            Weights { high, low }
        };
        Ok(Self {
            ends: (!shift.0.is_zero()).then(|| [1, 2].map(|back| end(scaling.len().saturating_sub(back)))),
            rest: factors.iter().zip(&scaling).map(|(factor, &scaling)| factor.clone() / scaling).collect(),
            factors: factors.iter().map(Float::to_f64).collect(),
            shift,
            scaling,
        })
    }

    /// For each m, the weights that take the scalingd values to r_m, and that of the first missing moment of t.
    pub fn weights(&self, team: &Team, terms: usize) -> Result<(Vec<Vec<Double>>, Vec<f64>)> {
        let mut weights = delannoy::weights(team, terms, self.scaling.len() + 1)?;
        let missing = weights.iter_mut().filter_map(Vec::pop).map(|w| w.hi).collect();
        if self.ends.is_some() {
            weights = shifted::weights(team, &self.shift, &self.rest, 0..terms, Double::from_float)?;
        } else if self.rest.iter().any(|rest| *rest != 1) {
            let rest: Vec<_> = self.rest.iter().map(Double::from_float).collect();
            for row in &mut weights {
                row.iter_mut().zip(&rest).for_each(|(weight, &rest)| *weight = weight.times(rest));
            }
        }
        Ok((weights, missing))
    }

    /// The size that the first missing moment of t is taken to have. NaN, if rounding hides it.
    #[inline(always)]
    pub fn missing_size(&self, row: &[f64]) -> f64 {
        if let Some(ends) = &self.ends {
            let larger = |[end, before]: [f64; 2]| end.abs().max(before.abs() / 2.0);
            let [(end, terms), (before, more)] =
                [rough_sum(&ends[0].high, row), rough_sum(&ends[1].high, row)];
            if larger([end, before]) > CANCELLED_IN_FLOAT * row.len() as f64 * (terms + more) {
                return larger([end, before]);
            }
            let guess = larger([long_sum(&ends[0], row), long_sum(&ends[1], row)]);
            return if guess > CANCELLED * terms { guess } else { f64::NAN };
        }
        let size = |n: usize| (row[n] * self.factors[n]).abs();
        let (end, before) = (size(row.len() - 1), size(row.len().saturating_sub(2)) / 2.0);
        let guess = if end > before { end } else { before };
        if guess != 0.0 { guess } else { row.iter().rposition(|&x| x != 0.0).map_or(0.0, size) }
    }

    /// A quick sign that a row's last values alternate or grow. Python then looks properly.
    #[inline(always)]
    pub fn looks_faulty(&self, row: &[f64], sigma: &[f64]) -> bool {
        let ([.., a, b, c], [.., noise]) = (row, sigma) else { return false };
        if c.abs() <= CLEAR_OF_NOISE * noise {
            return false;
        }
        let turns = |a: &f64, b: &f64| a.is_sign_negative() != b.is_sign_negative();
        let alternates = turns(a, b) & turns(b, c) & !self.shift.0.is_negative();
        // With a shift the raw moments grow of themselves, which the scaling takes out to within a factor of two.
        let sizes = if self.ends.is_some() { &self.scaling } else { &self.factors };
        let size = |back: usize| (row[row.len() - back] * sizes[row.len() - back]).abs();
        let rising = self.ends.is_some() | (size(1) > size(2)) & (size(2) > size(3));
        alternates | rising & (size(1) > size(row.len()))
    }
}

/// Σ weightsᵢ rowᵢ, and the sum of the terms' sizes.
#[inline(always)]
fn rough_sum(weights: &[f64], row: &[f64]) -> (f64, f64) {
    let ((fours, rest), (row_fours, row_rest)) =
        (weights.as_chunks::<4>(), row[..weights.len()].as_chunks::<4>());
    let (mut sums, mut sizes) = ([0.0; 4], [0.0; 4]);
    for (weights, values) in fours.iter().zip(row_fours) {
        let terms: [f64; 4] = std::array::from_fn(|i| weights[i] * values[i]);
        (sums, sizes) =
            (std::array::from_fn(|i| sums[i] + terms[i]), std::array::from_fn(|i| sizes[i] + terms[i].abs()));
    }
    let start = (sums.iter().sum(), sizes.iter().sum());
    rest.iter()
        .zip(row_rest)
        .fold(start, |(sum, size): (f64, f64), (w, x)| (sum + w * x, size + (w * x).abs()))
}

/// Σ weightsᵢ rowᵢ, summed in double-double.
#[inline(always)]
fn long_sum(weights: &Weights, row: &[f64]) -> f64 {
    let (mut total, mut remainder) = (0.0, 0.0);
    for ((high, low), &x) in weights.high.iter().zip(&weights.low).zip(row) {
        let product = high * x;
        let sum = Double::sum(total, product);
        (total, remainder) = (sum.hi, remainder + sum.lo + low.mul_add(x, high.mul_add(x, -product)));
    }
    total + remainder
}
