//! The roots of a real polynomial whose coefficients need more than float64, by Aberth's iteration.

use num_complex::Complex64;

use crate::error::Result;
use crate::real::Real;

/// A multiple root converges only linearly, and needs this many.
const MAX_SWEEPS: usize = 300;
/// Sweeps in float64, which only prepare the guesses for those in full precision.
const ROUGH_SWEEPS: usize = 60;
/// After a relative step this small, cubic convergence leaves less than float64's rounding.
const LAST_STEP: f64 = 1e-9;
/// A step that shrinks by this factor shows that convergence is cubic, not linear.
const QUICK_SHRINKING: f64 = 1e-3;
/// Guesses are turned by this angle, since real or conjugate ones would stay so.
const GUESS_TURN: f64 = 1e-4;
/// The phase of fresh guesses: any that is no simple share of π keeps them off the real axis.
const FRESH_PHASE: f64 = 1.3;
/// The rounding of Horner's rule, as a fraction of the sum of its terms' sizes.
const HORNER_ROUNDING: f64 = 1e-15;

/// p/p′ at `x`, for coefficients from the highest power down.
fn newton_step<T: Real>(descending: &[T], x: Complex64, work: &mut [T]) -> Complex64 {
    let (precision, count) = (descending[0].precision(), descending.len());
    let (re, im) = (T::from_f64(x.re, precision), T::from_f64(x.im, precision));
    // Dividing by the real quadratic that has x as a root leaves a linear remainder.
    let (trace, norm) = (re.plus(&re), re.times(&re).plus(&im.times(&im)).negated());
    let remainder = |work: &[T]| match work {
        [] => (T::from_f64(0.0, precision), T::from_f64(0.0, precision)),
        [only] => (only.clone(), T::from_f64(0.0, precision)),
        [.., before, last] => (last.minus(&re.times(before)), im.times(before)),
    };
    work.clone_from_slice(descending);
    T::recur(work, &trace, &norm);
    let value = remainder(work);
    let linear = work[count - 2].clone();
    T::recur(&mut work[..count - 2], &trace, &norm);
    let quotient = remainder(&work[..count - 2]);
    let twice_im = im.plus(&im);
    let slope = (linear.minus(&twice_im.times(&quotient.1)), twice_im.times(&quotient.0));
    let unit = if slope.0.log2_size() > slope.1.log2_size() { slope.0.clone() } else { slope.1.clone() };
    let complex = |(re, im): (T, T)| Complex64::new(re.over(&unit).to_f64(), im.over(&unit).to_f64());
    complex(value) / complex(slope)
}

/// Move every root until its step is below `tolerance`, relative to its size, or `sweeps` are done.
fn iterate(
    roots: &mut [Complex64],
    tolerance: f64,
    sweeps: usize,
    check: &dyn Fn() -> Result<()>,
    mut newton: impl FnMut(Complex64) -> Complex64,
) -> Result<()> {
    let (mut settled, mut last_steps) = (vec![false; roots.len()], vec![0.0; roots.len()]);
    for _ in 0..sweeps {
        check()?;
        for i in 0..roots.len() {
            if settled[i] {
                continue;
            }
            let x = roots[i];
            let pull: Complex64 =
                roots.iter().filter(|&&other| other != x).map(|other| (x - other).inv()).sum();
            let ratio = newton(x);
            let step = ratio / (1.0 - ratio * pull);
            if step.is_finite() {
                roots[i] -= step;
            }
            // A simple root converges cubically, so a small step is its last. A multiple one only creeps.
            let size = (step.norm_sqr() / x.norm_sqr()).sqrt();
            let quick = size <= tolerance && size <= QUICK_SHRINKING * last_steps[i];
            (settled[i], last_steps[i]) = (!size.is_finite() || quick || size <= 2.0 * f64::EPSILON, size);
        }
        if !settled.contains(&false) {
            break;
        }
    }
    Ok(())
}

/// The roots of a polynomial whose first and last coefficients are not zero, lowest power first.
pub fn roots<T: Real>(
    ascending: &[T],
    guesses: &[Complex64],
    check: &dyn Fn() -> Result<()>,
) -> Result<Vec<Complex64>> {
    let degree = ascending.len().saturating_sub(1);
    if degree == 0 {
        return Ok(Vec::new());
    }
    let descending: Vec<T> = ascending.iter().rev().cloned().collect();
    let radius = ((ascending[0].log2_size() - ascending[degree].log2_size()) / degree as f64).exp2();
    let mut found: Vec<Complex64> =
        guesses.iter().take(degree).map(|x| x * Complex64::new(1.0, GUESS_TURN)).collect();
    let missing = degree - found.len();
    found.extend((0..missing).map(|i| {
        Complex64::from_polar(radius, (i as f64 * std::f64::consts::TAU + FRESH_PHASE) / missing as f64)
    }));
    let rough: Vec<f64> = descending.iter().map(|c| c.over(&ascending[0]).to_f64()).collect();
    iterate(&mut found, LAST_STEP, ROUGH_SWEEPS, check, |x| {
        let (mut value, mut slope, mut size, length) =
            (Complex64::default(), Complex64::default(), 0.0, x.norm_sqr().sqrt());
        for &c in &rough {
            (value, slope, size) = (value * x + c, slope * x + value, size * length + c.abs());
        }
        // Once rounding hides the value, a step would be noise.
        if value.l1_norm() > HORNER_ROUNDING * size { value / slope } else { Complex64::default() }
    })?;
    let mut work = descending.clone();
    iterate(&mut found, LAST_STEP, MAX_SWEEPS, check, |x| newton_step(&descending, x, &mut work))?;
    Ok(found)
}

#[cfg(test)]
mod tests {
    use rug::Float;

    use super::*;
    use crate::real::zeros;

    #[test]
    fn wilkinsons_polynomial_has_its_roots() {
        let mut polynomial = vec![Float::with_val(300, 1)];
        for root in 1..=40 {
            let mut next = [zeros(1, 300), polynomial.clone()].concat();
            Real::add_multiple(&mut next, &Float::with_val(300, -root), &polynomial);
            polynomial = next;
        }
        let found = roots(&polynomial, &[], &|| Ok(())).unwrap();
        for root in 1..=40 {
            assert!(found.iter().any(|x| (x - f64::from(root)).norm() < 1e-13), "{root}");
        }
    }
}
