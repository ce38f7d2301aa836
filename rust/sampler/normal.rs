//! A normal law that is cut to an interval.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, TAU};

use rand::Rng;
use rand_distr::{Exp1, StandardNormal};

use super::Random;

/// Beyond so many standard deviations, a limit takes off less than 1e-9 of the mass.
const FAR: f64 = 6.0;
/// From here on erfc would soon underflow, and Mills's ratio is good to 1e-8.
const ASYMPTOTIC: f64 = 25.0;

#[derive(Clone, Copy, Debug)]
pub struct Truncated {
    pub mean: f64,
    pub deviation: f64,
    pub low: f64,
    pub high: f64,
}

pub fn standard(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

/// log P(Z > a).
fn log_tail(a: f64) -> f64 {
    if a < ASYMPTOTIC {
        return (0.5 * libm::erfc(a * FRAC_1_SQRT_2)).ln();
    }
    let inverse = (a * a).recip();
    -0.5 * a * a + ((1.0 - inverse * (1.0 - 3.0 * inverse)) / (a * TAU.sqrt())).ln()
}

impl Truncated {
    /// The limits in standard deviations, turned so that the upper is the farther, and the turn's sign.
    fn limits(&self) -> (f64, f64, f64) {
        let (a, b) = ((self.low - self.mean) / self.deviation, (self.high - self.mean) / self.deviation);
        if a + b < 0.0 { (-b, -a, -1.0) } else { (a, b, 1.0) }
    }

    /// The logarithm of the fraction of the whole normal law that lies within the limits.
    pub fn log_mass(&self) -> f64 {
        let (a, b, _) = self.limits();
        if a < -FAR {
            0.0
        } else if b - a.max(0.0) > FAR {
            log_tail(a)
        } else if b < FAR {
            (0.5 * (libm::erfc(a * FRAC_1_SQRT_2) - libm::erfc(b * FRAC_1_SQRT_2))).ln()
        } else {
            let above = log_tail(a);
            above + (-(log_tail(b) - above).exp_m1()).ln()
        }
    }

    /// `log_mass` is at most this.
    pub fn log_mass_bound(&self) -> f64 {
        let a = self.limits().0;
        if a > 0.0 { -0.5 * a * a - LN_2 } else { 0.0 }
    }

    /// By rejection from an exponential, a uniform or the whole normal law (Robert, 1995).
    pub fn draw(&self, random: &mut Random) -> f64 {
        let (a, b, sign) = self.limits();
        if a.partial_cmp(&b) != Some(std::cmp::Ordering::Less) {
            return self.low;
        }
        let found = loop {
            let (x, log_chance) = if a > 0.5 {
                let excess = -(random.random::<f64>() * (-a * (b - a)).exp_m1()).ln_1p() / a;
                (a + excess, -0.5 * excess * excess)
            } else if b - a < 2.0 {
                let x = a + (b - a) * random.random::<f64>();
                (x, 0.5 * (a.max(0.0).powi(2) - x * x))
            } else {
                let x = standard(random);
                (x, if (a..=b).contains(&x) { 0.0 } else { f64::NEG_INFINITY })
            };
            if accepts(random, log_chance) {
                break x;
            }
        };
        (self.mean + sign * self.deviation * found).clamp(self.low, self.high)
    }
}

pub fn log_uniform(random: &mut Random) -> f64 {
    -random.sample::<f64, _>(Exp1)
}

/// True with the chance min(1, exp(`log_chance`)).
pub fn accepts(random: &mut Random, log_chance: f64) -> bool {
    log_chance >= 0.0 || log_uniform(random) < log_chance
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_mass_and_the_mean_match_a_quadrature() {
        let mut random = Random::seed_from_u64(1);
        for (low, high) in [(-0.3, 0.9), (-9.0, 9.0), (-8.0, -2.0), (0.1, 9.0), (5.0, 7.0), (30.0, 30.1)] {
            let law = Truncated { mean: 0.0, deviation: 1.0, low, high };
            let step = (high - low) / 1e5;
            let nodes = || (0..100_000).map(|index| low + step * (f64::from(index) + 0.5));
            let moment = |power| nodes().map(|x| x.powi(power) * (-0.5 * x * x).exp()).sum::<f64>();
            assert!((law.log_mass() - (moment(0) * step / TAU.sqrt()).ln()).abs() < 1e-6, "{low} to {high}");
            assert!(law.log_mass() <= law.log_mass_bound());
            let (mean, count) = (moment(1) / moment(0), 20_000);
            let error = ((moment(2) / moment(0) - mean * mean) / f64::from(count)).sqrt();
            let found = (0..count).map(|_| law.draw(&mut random)).sum::<f64>() / f64::from(count);
            assert!((found - mean).abs() < 4.0 * error, "{low} to {high}");
        }
    }
}
