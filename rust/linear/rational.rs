//! Rational functions P/Q whose Taylor coefficients are the sine coefficients of the data.
//!
//! A fit starts as the Padé approximant, which matches the first coefficients exactly. Where noise
//! matters it is then moved to the least-squares fit to all the data, under their full covariance.

use num_complex::Complex64;

use crate::error::Result;
use crate::linear::linalg::{Qr, solve_square};
use crate::linear::modes::Projection;
use crate::linear::roots::roots;
use crate::real::{Real, zeros};

/// The fractions of a Gauss–Newton step to try in turn, since the full one can overshoot.
const STEP_SHARES: [f64; 3] = [1.0, 0.3, 0.05];
/// A step must leave less than this fraction of χ², less `IDLE_GAIN`, to be worth another.
const SLOW_PROGRESS: f64 = 0.95;
/// A change of χ² far below the one unit that the noise can tell apart.
const IDLE_GAIN: f64 = 0.1;
/// The range of bits below the largest coefficient at which one is dropped: nearly all of a double-double,
/// and few enough that the roots stay within float64's range.
const NEGLIGIBLE_BITS: (f64, f64) = (100.0, 300.0);
/// Sound roots give back their polynomial far better than this, and a lost root far worse.
const PRODUCT_TOLERANCE: f64 = 1e-10;

/// `gain · w^lowest · Π(1 − w/zero) / Π(1 − w/pole)`, which float64 evaluates without cancellation.
#[derive(Clone, Default)]
pub struct Factors {
    pub gain: f64,
    pub lowest: i64,
    pub zeros: Vec<Complex64>,
    pub poles: Vec<Complex64>,
}

#[derive(Clone)]
pub struct Ratio<T> {
    numerator: Vec<T>,
    /// Starts with 1.
    denominator: Vec<T>,
    pub chi_squared: f64,
}

pub struct Fitter<'a, T> {
    rows: &'a [Vec<T>],
    data: Projection<T>,
    /// Sine coefficients that fit the data, and stay bounded where the data say nothing.
    estimate: Vec<T>,
    precision: u32,
}

impl<'a, T: Real> Fitter<'a, T> {
    /// `rows` are those of R.
    pub fn new(rows: &'a [Vec<T>], mut data: Projection<T>, precision: u32) -> Self {
        data.rotated.truncate(rows.len());
        let mut estimate = zeros(data.sines.len(), precision);
        for (j, row) in rows.iter().enumerate().rev() {
            if row[0].log2_size() > -2.0 {
                let known = T::dot(&row[1..], &estimate[j + 1..], precision);
                estimate[j] = data.rotated[j].minus(&known).over(&row[0]);
            }
        }
        Self { rows, data, estimate, precision }
    }

    /// The Taylor coefficients of `series / denominator`.
    fn divide(&self, series: &[T], denominator: &[T]) -> Vec<T> {
        let count = self.data.sines.len();
        let mut quotient = [series, &zeros(count.saturating_sub(series.len()), self.precision)].concat();
        let reversed: Vec<T> = denominator[1..].iter().rev().cloned().collect();
        for k in 1..count {
            let reach = k.min(reversed.len());
            let earlier =
                T::dot(&reversed[reversed.len() - reach..], &quotient[k - reach..k], self.precision);
            quotient[k] = quotient[k].minus(&earlier);
        }
        quotient
    }

    /// R times the Taylor coefficients of `w^power · series`.
    fn observe(&self, series: &[T], power: usize) -> Vec<T> {
        let entry = |(j, row): (usize, &Vec<T>)| {
            let skipped = power.saturating_sub(j).min(row.len());
            T::dot(&row[skipped..], &series[j.saturating_sub(power)..], self.precision)
        };
        self.rows.iter().enumerate().map(entry).collect()
    }

    fn residual(&self, series: &[T]) -> Vec<T> {
        self.observe(series, 0).iter().zip(&self.data.rotated).map(|(model, z)| z.minus(model)).collect()
    }

    fn judged(&self, numerator: Vec<T>, denominator: Vec<T>) -> Option<Ratio<T>> {
        let residual = self.residual(&self.divide(&numerator, &denominator));
        let chi_squared = T::dot(&residual, &residual, self.precision).to_f64();
        (!chi_squared.is_nan()).then_some(Ratio { numerator, denominator, chi_squared })
    }

    /// The Padé approximant with `terms` terms above and `degree` poles, if it exists.
    pub fn interpolant(&self, terms: usize, degree: usize) -> Option<Ratio<T>> {
        let (sines, zero) = (&self.data.sines, T::from_f64(0.0, self.precision));
        let equation = |k: usize| {
            let known = (1..=degree).map(|i| k.checked_sub(i).map_or(&zero, |index| &sines[index]).clone());
            known.chain([sines[k].negated()]).collect()
        };
        let mut denominator = solve_square((terms..terms + degree).map(equation).collect(), self.precision)?;
        denominator.insert(0, T::from_f64(1.0, self.precision));
        let mut numerator = zeros(terms, self.precision);
        for (power, q) in denominator.iter().enumerate().take(terms) {
            T::add_multiple(&mut numerator[power..], q, sines);
        }
        self.judged(numerator, denominator)
    }

    fn least_squares(&self, columns: Vec<Vec<T>>, target: Vec<T>) -> Option<Vec<T>> {
        let count = columns.len();
        let qr = Qr::new(columns, f64::MIN, self.precision, &|| Ok(())).ok()?;
        (qr.rank() == count).then(|| qr.solve(target))
    }

    fn numerator_columns(&self, terms: usize, denominator: &[T]) -> Vec<Vec<T>> {
        let reciprocal = self.divide(&denominator[..1], denominator);
        (0..terms).map(|power| self.observe(&reciprocal, power)).collect()
    }

    /// The best fit that has this denominator.
    fn with_denominator(&self, terms: usize, denominator: Vec<T>) -> Option<Ratio<T>> {
        let numerator =
            self.least_squares(self.numerator_columns(terms, &denominator), self.data.rotated.clone())?;
        self.judged(numerator, denominator)
    }

    /// The change of denominator that the fit, linearised about `series`, asks for. About the data this is
    /// the Steiglitz–McBride step, which is robust far from the minimum; about the model, Gauss–Newton's.
    fn step(&self, terms: usize, denominator: &[T], series: &[T]) -> Option<Vec<T>> {
        let mut columns = self.numerator_columns(terms, denominator);
        let quotient = self.divide(series, denominator);
        columns.extend((1..denominator.len()).map(|power| self.observe(&quotient, power)));
        Some(self.least_squares(columns, self.data.rotated.clone())?.split_off(terms))
    }

    fn moved(&self, terms: usize, denominator: &[T], step: &[T], share: f64) -> Option<Ratio<T>> {
        let mut denominator = denominator.to_vec();
        T::add_multiple(&mut denominator[1..], &T::from_f64(-share, self.precision), step);
        self.with_denominator(terms, denominator)
    }

    /// The least-squares fit, searched from the Padé approximant and from the poles of `near`.
    pub fn best_fit(
        &self,
        terms: usize,
        degree: usize,
        near: Option<&Ratio<T>>,
        sweeps: usize,
    ) -> Option<Ratio<T>> {
        let mut best = self.interpolant(terms, degree);
        if sweeps == 0 {
            return best;
        }
        let mut start =
            near.map_or_else(|| vec![T::from_f64(1.0, self.precision)], |near| near.denominator.clone());
        start.resize(degree + 1, T::from_f64(0.0, self.precision));
        let mut offer = |ratio: Option<Ratio<T>>| {
            best =
                best.take().into_iter().chain(ratio).min_by(|a, b| a.chi_squared.total_cmp(&b.chi_squared));
        };
        offer(self.with_denominator(terms, start.clone()));
        for _ in 0..2 {
            let step = self.step(terms, &start, &self.estimate);
            let Some(next) = step.and_then(|step| self.moved(terms, &start, &step, 1.0)) else { break };
            start.clone_from(&next.denominator);
            offer(Some(next));
        }
        Some(self.polished(best?, sweeps))
    }

    /// Take up to `sweeps` Gauss–Newton steps.
    pub fn polished(&self, mut ratio: Ratio<T>, sweeps: usize) -> Ratio<T> {
        let terms = ratio.numerator.len();
        for _ in 0..sweeps {
            let model = self.divide(&ratio.numerator, &ratio.denominator);
            let Some(step) = self.step(terms, &ratio.denominator, &model) else { break };
            let mut tries =
                STEP_SHARES.into_iter().filter_map(|s| self.moved(terms, &ratio.denominator, &step, s));
            let Some(better) = tries.find(|next| next.chi_squared < ratio.chi_squared) else { break };
            let converged = better.chi_squared > SLOW_PROGRESS * ratio.chi_squared - IDLE_GAIN;
            ratio = better;
            if converged {
                break;
            }
        }
        ratio
    }
}

/// The lowest power and the coefficients that count. Where the data are of lower degree, those at the ends
/// are rounding error, and would put roots beyond float64's range.
fn trimmed<T: Real>(polynomial: &[T]) -> (usize, &[T]) {
    let largest = polynomial.iter().map(Real::log2_size).fold(f64::MIN, f64::max);
    let counts = |c: &T| {
        c.log2_size() > largest - f64::from(c.precision() * 2 / 3).clamp(NEGLIGIBLE_BITS.0, NEGLIGIBLE_BITS.1)
    };
    match (polynomial.iter().position(counts), polynomial.iter().rposition(counts)) {
        (Some(first), Some(last)) => (first, &polynomial[first..=last]),
        _ => (0, &[]),
    }
}

impl Ratio<f64> {
    /// The same function in a longer arithmetic.
    pub fn widened<T: Real>(&self, precision: u32) -> Ratio<T> {
        let wide = |terms: &[f64]| terms.iter().map(|&x| T::from_f64(x, precision)).collect();
        Ratio {
            numerator: wide(&self.numerator),
            denominator: wide(&self.denominator),
            chi_squared: self.chi_squared,
        }
    }
}

impl<T: Real> Ratio<T> {
    /// The factored form, unless its roots could not be found. Those of `near` serve as first guesses.
    pub fn factors(&self, near: &Factors, check: &dyn Fn() -> Result<()>) -> Result<Option<Factors>> {
        let ((above, numerator), (below, denominator)) =
            (trimmed(&self.numerator), trimmed(&self.denominator));
        let (Some(top), Some(bottom)) = (numerator.first(), denominator.first()) else {
            return Ok(numerator.is_empty().then(Factors::default));
        };
        let factors = Factors {
            gain: top.over(bottom).to_f64(),
            lowest: above as i64 - below as i64,
            zeros: roots(numerator, &near.zeros, check)?,
            poles: roots(denominator, &near.poles, check)?,
        };
        let sound = has_roots(numerator, &factors.zeros) && has_roots(denominator, &factors.poles);
        Ok((sound && factors.gain.is_finite()).then_some(factors))
    }
}

/// Whether the product over `roots` gives back the polynomial, at a point of no special meaning.
fn has_roots<T: Real>(polynomial: &[T], roots: &[Complex64]) -> bool {
    const POINT: f64 = 0.618;
    let point = T::from_f64(POINT, polynomial[0].precision());
    let value = polynomial.iter().rev().cloned().reduce(|total, c| total.times(&point).plus(&c));
    let product: Complex64 = roots.iter().map(|root| 1.0 - POINT / root).product();
    value
        .is_some_and(|value| (product / value.over(&polynomial[0]).to_f64() - 1.0).norm() < PRODUCT_TOLERANCE)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::expansion::Fraction;
    use crate::linear::modes::Modes;
    use crate::linear::modes::tests::uniform_noise;
    use crate::numbers::Double;

    #[test]
    fn one_pole_is_found_through_noise() {
        // f(z) = 1/(1 − z/2) has z f = 4w/(1 + w²), with poles at ±i.
        let values: Vec<Fraction> = (0..20).map(|n| (1.into(), (1_u32 << n).into())).collect();
        let modes = Modes::<Double>::new(&uniform_noise(20, -30, 0), 104, true, &|| Ok(())).unwrap();
        let offsets: Vec<f64> = (0..20).map(|n| f64::from(n * n % 3) - 0.7).collect();
        let ratio = Fitter::new(modes.rows(), modes.project(&values, 0, &offsets), 104)
            .best_fit(1, 2, None, 5)
            .unwrap();
        let factors = ratio.factors(&Factors::default(), &|| Ok(())).unwrap().unwrap();
        assert!(ratio.chi_squared < offsets.iter().map(|x| x * x).sum::<f64>());
        assert!((factors.gain - 4.0).abs() < 1e-7);
        assert!(factors.poles.iter().all(|pole| (pole * pole + 1.0).norm() < 1e-7));
    }
}
