//! The atoms of a channel are a population, whose own parameters are sampled too.

use rand::Rng;
use rand_distr::Gamma;

use super::dictionary::Profiles;
use super::normal::{Truncated, accepts, standard};
use super::{Atom, Random};

/// Positions count knots, and widths the dictionary's levels. Ranges have a density that is flat in the logarithm.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject), pyo3(from_item_all))]
pub struct Prior {
    /// Each of the `slots` holds an atom with one probability, which puts their expected number in this range.
    pub slots: usize,
    pub count: (f64, f64),
    /// The range of the centres' standard deviation. Their mean is anywhere on the knots.
    pub centre_deviation: (f64, f64),
    /// The normal law of the mean level, and the range of the levels' standard deviation.
    pub level: (f64, f64),
    pub level_deviation: (f64, f64),
    /// The fraction of atoms whose level is uniform.
    pub outliers: f64,
    /// The normal law of the mean log scale, and the log scales' standard deviation.
    pub log_scale: (f64, f64),
    pub log_scale_deviation: f64,
    /// The rise of the log scale from one level to the next, which stops at `tilt_reach` levels below the mean.
    pub tilt: f64,
    pub tilt_reach: f64,
    /// Of the Dirichlet law of the shapes' frequencies.
    pub concentration: f64,
}

#[derive(Clone, Copy)]
struct Parameters {
    centre: Truncated,
    level: Truncated,
    log_scale: f64,
    log_odds: f64,
}

pub struct Population {
    prior: Prior,
    channel: usize,
    now: Parameters,
    frequencies: Vec<f64>,
}

fn squared_pull(x: f64, mean: f64, deviation: f64) -> f64 {
    ((x - mean) / deviation).powi(2)
}

impl Prior {
    fn log_odds(&self, count: f64) -> f64 {
        (count / (self.slots as f64 - count)).ln()
    }

    fn expected_log_scale(&self, own: &Parameters, level: f64) -> f64 {
        own.log_scale + self.tilt * (level - own.level.mean).max(-self.tilt_reach)
    }

    /// An atom's log density, but for the factors that only the population's parameters set.
    fn log_kernel(&self, own: &Parameters, atom: &Atom) -> f64 {
        let level = squared_pull(atom.level, own.level.mean, own.level.deviation);
        let scale =
            squared_pull(atom.log_scale, self.expected_log_scale(own, atom.level), self.log_scale_deviation);
        let centre = squared_pull(atom.centre, own.centre.mean, own.centre.deviation);
        -0.5 * (centre + scale + if atom.is_outlier { 0.0 } else { level })
    }

    fn log_posterior(&self, own: &Parameters, atoms: &[Atom]) -> f64 {
        let within = |x: f64, (low, high): (f64, f64)| (low..=high).contains(&x);
        if !(within(own.centre.mean, (own.centre.low, own.centre.high))
            && within(own.centre.deviation, self.centre_deviation)
            && within(own.level.deviation, self.level_deviation)
            && within(own.log_odds, (self.log_odds(self.count.0), self.log_odds(self.count.1))))
        {
            return f64::NEG_INFINITY;
        }
        let log_norm = |law: &Truncated| law.log_mass() + law.deviation.ln();
        let (count, usual) =
            (atoms.len() as f64, atoms.iter().filter(|atom| !atom.is_outlier).count() as f64);
        atoms.iter().map(|atom| self.log_kernel(own, atom)).sum::<f64>()
            + count * (own.log_odds - log_norm(&own.centre))
            - usual * log_norm(&own.level)
            - self.slots as f64 * own.log_odds.exp().ln_1p()
            - 0.5 * squared_pull(own.level.mean, self.level.0, self.level.1)
            - 0.5 * squared_pull(own.log_scale, self.log_scale.0, self.log_scale.1)
    }
}

impl Population {
    /// It starts as broad and as numerous as it may be.
    pub fn new(prior: Prior, channel: usize, profiles: &Profiles) -> Self {
        let (centres, levels) = (profiles.last_centre(), profiles.last_level());
        let now = Parameters {
            centre: Truncated {
                mean: centres / 2.0,
                deviation: prior.centre_deviation.1,
                low: 0.0,
                high: centres,
            },
            level: Truncated {
                mean: prior.level.0,
                deviation: prior.level_deviation.1,
                low: 0.0,
                high: levels,
            },
            log_scale: prior.log_scale.0,
            log_odds: prior.log_odds(prior.count.1),
        };
        Self { prior, channel, now, frequencies: vec![1.0 / profiles.shapes as f64; profiles.shapes] }
    }

    /// That a slot holds an atom.
    pub fn log_odds(&self) -> f64 {
        self.now.log_odds
    }

    /// Up to a constant.
    pub fn log_density(&self, atom: &Atom) -> f64 {
        self.prior.log_kernel(&self.now, atom)
    }

    pub fn draw_shape(&self, random: &mut Random) -> usize {
        let mut left: f64 = random.random();
        let passed = self.frequencies.iter().take_while(|&&frequency| {
            left -= frequency;
            left >= 0.0
        });
        passed.count().min(self.frequencies.len() - 1)
    }

    pub fn draw(&self, random: &mut Random) -> Atom {
        let (now, is_outlier) = (&self.now, random.random::<f64>() < self.prior.outliers);
        let level = if is_outlier { now.level.high * random.random::<f64>() } else { now.level.draw(random) };
        let log_scale =
            self.prior.expected_log_scale(now, level) + self.prior.log_scale_deviation * standard(random);
        let (shape, centre) = (self.draw_shape(random), now.centre.draw(random));
        Atom { channel: self.channel, shape, centre, level, log_scale, is_outlier }
    }

    /// A Metropolis step in each parameter, and a Gibbs step in the frequencies, given the channel's atoms.
    ///
    /// While a chain is annealed the atoms stay numerous. Few would do for blunt data, and then freeze.
    pub fn update(&mut self, atoms: &[Atom], is_annealing: bool, random: &mut Random) {
        let (prior, error) = (&self.prior, (atoms.len() as f64 + 1.0).sqrt().recip());
        let mut log_posterior = prior.log_posterior(&self.now, atoms);
        for parameter in 0..6 - usize::from(is_annealing) {
            // Each step is about twice the standard error with which the atoms fix that parameter.
            let (mut next, step) = (self.now, 2.0 * error * standard(random));
            match parameter {
                0 => next.centre.mean += step * next.centre.deviation,
                1 => next.centre.deviation *= step.exp(),
                2 => next.level.mean += step * next.level.deviation,
                3 => next.level.deviation *= step.exp(),
                4 => next.log_scale += step * prior.log_scale_deviation,
                _ => next.log_odds += 1.5 * step,
            }
            let proposed = prior.log_posterior(&next, atoms);
            if accepts(random, proposed - log_posterior) {
                (self.now, log_posterior) = (next, proposed);
            }
        }
        for (shape, frequency) in self.frequencies.iter_mut().enumerate() {
            let count = prior.concentration + atoms.iter().filter(|atom| atom.shape == shape).count() as f64;
            *frequency = Gamma::new(count, 1.0).map_or(count, |law| random.sample(law)) + f64::MIN_POSITIVE;
        }
        let total: f64 = self.frequencies.iter().sum();
        self.frequencies.iter_mut().for_each(|frequency| *frequency /= total);
    }
}
