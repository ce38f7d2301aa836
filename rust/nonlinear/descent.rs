//! The mode of a posterior, by Levenberg–Marquardt, and its evidence, by Laplace's method.
//!
//! The parameters are p = centre + size · θ with θ white, and the cost is ‖data − predicted‖² + ‖θ‖².

use super::model::Model;
use super::table::Table;
use crate::error::Result;
use crate::real::Real;
use crate::simd::vectorised;

/// The data are let in gradually, under a floor on their noise that falls at each stage: by this factor,
/// and on until χ² has risen by so much. That keeps every step within reach of the linearisation.
const FLOOR_RATIO: f64 = 3.0;
const STAGE_MISFIT: f64 = 50.0;
/// The first stage must hold enough data that the prior cannot pull a good start apart.
const FIRST_MISFIT: f64 = 300.0;
const STAGE_STEPS: usize = 5;
/// A step that gains less than this, and this share of the cost, ends a stage. The last stage is stricter.
const STAGE_GAIN: (f64, f64) = (0.5, 0.03);
const FINAL_GAIN: (f64, f64) = (0.08, 0.001);
/// No θ moves further in one step, in standard deviations of its prior.
const LONGEST_STEP: f64 = 1.5;
/// A descent is not given up while this many more steps like its last would save it.
const PATIENCE: f64 = 12.0;
const PULLS: usize = 3;
const MOST_REFUSALS: usize = 7;

pub struct Data<'a> {
    pub table: &'a Table,
    pub values: &'a [f64],
    /// The inverse of each value's noise before it was whitened, for data of size one.
    pub strengths: &'a [f64],
    /// The data's own size, from which the stages start, so that they are the same in any units.
    pub size: f64,
}

pub struct Prior {
    pub model: Model,
    pub centre: Vec<f64>,
    /// A parameter of size 0 is fixed.
    pub size: Vec<f64>,
}

#[derive(Clone, Copy)]
pub struct Effort {
    /// The most steps that the last stage takes.
    pub steps: usize,
    /// The descent is given up once its log evidence is clearly below this.
    pub hopeless: f64,
}

pub struct Mode {
    pub parameters: Vec<f64>,
    pub chi_squared: f64,
    pub log_evidence: f64,
    /// The derivative of the data with respect to each θ that is free.
    pub slopes: Vec<f64>,
}

/// Householder's QR of a diagonal matrix stacked on the slopes. Each reflector spans one diagonal entry
/// and one column of the slopes, so it costs 2·height·width².
struct Factors {
    height: usize,
    diagonal: f64,
    reflectors: Vec<f64>,
    heads: Vec<f64>,
    triangle: Vec<f64>,
}

impl Factors {
    #[inline(always)]
    fn new(slopes: &[f64], height: usize, diagonal: f64) -> Self {
        let width = slopes.len() / height;
        let (mut reflectors, mut heads) = (slopes.to_vec(), vec![0.0; width]);
        let mut triangle = vec![0.0; width * width];
        for j in 0..width {
            let (column, later) = reflectors[j * height..].split_at_mut(height);
            let norm = (diagonal * diagonal + f64::dot(column, column, 0)).sqrt();
            let scale = (norm * (norm + diagonal)).sqrt().recip();
            column.iter_mut().for_each(|x| *x *= scale);
            (heads[j], triangle[j * width + j]) = ((diagonal + norm) * scale, -norm);
            for (other, entry) in later.chunks_exact_mut(height).zip(&mut triangle[j * width + j + 1..]) {
                let overlap = -f64::dot(column, other, 0);
                *entry = overlap * heads[j];
                f64::add_multiple(other, &overlap, column);
            }
        }
        Self { height, diagonal, reflectors, heads, triangle }
    }

    /// The δ that minimises ‖residual − slopes δ‖² + ‖θ + δ‖² + damping ‖δ‖².
    #[inline(always)]
    fn solve(&self, mut residual: Vec<f64>, theta: &[f64]) -> Vec<f64> {
        let mut step: Vec<f64> = theta.iter().map(|x| -x / self.diagonal).collect();
        for ((column, head), top) in self.reflectors.chunks_exact(self.height).zip(&self.heads).zip(&mut step)
        {
            let overlap = -(head * *top + f64::dot(column, &residual, 0));
            *top += overlap * head;
            f64::add_multiple(&mut residual, &overlap, column);
        }
        for (j, row) in self.triangle.chunks_exact(theta.len()).enumerate().rev() {
            step[j] = (step[j] - f64::dot(&row[j + 1..], &step[j + 1..], 0)) / row[j];
        }
        step
    }

    fn log_determinant(&self) -> f64 {
        self.triangle.iter().step_by(self.heads.len() + 1).map(|x| x.abs().ln()).sum()
    }
}

struct Descent<'a> {
    prior: &'a Prior,
    data: &'a Data<'a>,
    free: Vec<bool>,
    trust: Vec<f64>,
    theta: Vec<f64>,
    damping: f64,
    /// At most what the evidence loses for narrowing the prior: ½ log det(1 + slopes·slopesᵀ).
    occam: f64,
}

fn squared(x: &[f64]) -> f64 {
    f64::dot(x, x, 0)
}

impl Descent<'_> {
    fn parameters(&self, theta: &[f64]) -> Vec<f64> {
        let mut moves = theta.iter();
        let pairs = self.prior.centre.iter().zip(&self.prior.size);
        pairs
            .map(
                |(centre, &size)| {
                    if size > 0.0 { centre + size * moves.next().unwrap_or(&0.0) } else { *centre }
                },
            )
            .collect()
    }

    fn residual(&self, theta: &[f64], free: &[bool], slopes: &mut [f64]) -> Vec<f64> {
        let mut found = self.prior.model.predict(self.data.table, &self.parameters(theta), free, slopes);
        for ((x, value), trust) in found.iter_mut().zip(self.data.values).zip(&self.trust) {
            *x = trust * (value - *x);
        }
        found
    }

    fn linearised(&self) -> (Vec<f64>, Vec<f64>) {
        let height = self.trust.len();
        let mut all = vec![0.0; height * self.free.len()];
        let residual = self.residual(&self.theta, &self.free, &mut all);
        let mut slopes = Vec::with_capacity(height * self.theta.len());
        for (column, &size) in all.chunks_exact(height).zip(&self.prior.size).filter(|(_, size)| **size > 0.0)
        {
            slopes.extend(column.iter().zip(&self.trust).map(|(x, trust)| x * trust * size));
        }
        (residual, slopes)
    }

    /// One step. Gives the new cost, and whether it gained too little to go on.
    #[inline(always)]
    fn step(&mut self, enough: (f64, f64)) -> (f64, bool) {
        let (height, (residual, slopes)) = (self.trust.len(), self.linearised());
        let before = squared(&residual) + squared(&self.theta);
        let (small, still) = (enough.0 + enough.1 * before, vec![0.0; self.theta.len()]);
        for _ in 0..MOST_REFUSALS {
            let factors = Factors::new(&slopes, height, (1.0 + self.damping).sqrt());
            self.occam = factors.log_determinant() - self.theta.len() as f64 * factors.diagonal.ln();
            let step = factors.solve(residual.clone(), &self.theta);
            let share = 1.0 / step.iter().fold(1.0, |most, x| (x.abs() / LONGEST_STEP).max(most));
            let (mut trial, mut expected) = (self.theta.clone(), residual.clone());
            f64::add_multiple(&mut trial, &share, &step);
            for (column, x) in slopes.chunks_exact(height).zip(&step) {
                f64::add_multiple(&mut expected, &(-share * x), column);
            }
            let promised = before - squared(&expected) - squared(&trial);
            let (mut lowest, mut best, mut last) = (before, None, f64::INFINITY);
            // The valley of good fits is narrow and curved, so a trial is pulled back onto its floor.
            for _ in 0..=PULLS {
                let mut found = self.residual(&trial, &[], &mut []);
                let cost = squared(&found) + squared(&trial);
                if cost < lowest {
                    (lowest, best) = (cost, Some(trial.clone()));
                }
                if before - cost > 0.7 * promised || cost.partial_cmp(&last).is_none_or(|o| o.is_ge()) {
                    break;
                }
                last = cost;
                f64::add_multiple(&mut found, &-1.0, &expected);
                f64::add_multiple(&mut trial, &1.0, &factors.solve(found, &still));
            }
            let (gain, damped) = (before - lowest, self.damping > 1.0 || share < 1.0);
            self.damping = match gain / promised {
                ratio if ratio > 0.6 => self.damping / 5.0,
                ratio if ratio > 0.2 => self.damping,
                _ => 5.0 * self.damping + 1.0,
            };
            if let Some(theta) = best {
                self.theta = theta;
                return (lowest, gain < if damped { small / 5.0 } else { small });
            }
            if promised < small {
                break;
            }
        }
        (before, true)
    }
}

/// None if the descent was given up.
pub fn find_mode(
    prior: &Prior,
    start: &[f64],
    data: &Data,
    effort: Effort,
    check: impl Fn() -> Result<()>,
) -> Result<Option<Mode>> {
    let free: Vec<bool> = prior.size.iter().map(|&size| size > 0.0).collect();
    let theta =
        (0..free.len()).filter(|&j| free[j]).map(|j| (start[j] - prior.centre[j]) / prior.size[j]).collect();
    let mut descent = Descent { prior, data, free, trust: Vec::new(), theta, damping: 0.0, occam: 0.0 };
    let (strongest, mut floor) = (data.strengths.iter().copied().fold(0.0, f64::max), data.size);
    let mut wanted = FIRST_MISFIT;
    loop {
        descent.trust = vec![1.0; data.strengths.len()];
        let missed = descent.residual(&descent.theta, &[], &mut []);
        let trust_at = |floor: f64| data.strengths.iter().map(move |x| (floor * x).hypot(1.0).recip());
        let misfit =
            |floor: f64| trust_at(floor).zip(&missed).map(|(trust, x)| (trust * x).powi(2)).sum::<f64>();
        let reached = misfit(floor);
        floor /= FLOOR_RATIO;
        while floor * strongest >= 1.0 && misfit(floor) < reached + wanted {
            floor /= 2.0;
        }
        let last = floor * strongest < 1.0;
        if !last {
            descent.trust = trust_at(floor).collect();
        }
        wanted = STAGE_MISFIT;
        let (steps, enough) = if last { (effort.steps, FINAL_GAIN) } else { (STAGE_STEPS, STAGE_GAIN) };
        let mut before = f64::INFINITY;
        for taken in 0..steps {
            check()?;
            let (cost, settled) = vectorised(
                #[inline(always)]
                || descent.step(enough),
            );
            // More data can only add to the cost, and this pace will not take enough off it.
            let within_reach = if settled { cost } else { cost - (before - cost) * PATIENCE };
            if !cost.is_finite()
                || (taken > 1 || settled) && -within_reach / 2.0 - descent.occam < effort.hopeless
            {
                return Ok(None);
            }
            if settled {
                break;
            }
            before = cost;
        }
        if last {
            break;
        }
    }
    let (residual, slopes) = descent.linearised();
    let chi_squared = squared(&residual);
    let log_evidence = -(chi_squared + squared(&descent.theta)) / 2.0
        - Factors::new(&slopes, residual.len(), 1.0).log_determinant();
    let parameters = descent.parameters(&descent.theta);
    Ok(log_evidence.is_finite().then_some(Mode { parameters, chi_squared, log_evidence, slopes }))
}

#[cfg(test)]
mod tests {
    use super::super::model::tests::{chebyshev_table, model};
    use super::super::shapes::Kind;
    use super::*;

    #[test]
    fn two_poles_are_found_from_afar() {
        let (sigma, poles) = (1e-7, [(0.3_f64, 0.7), (0.8, 0.2)]);
        let moment = |k: i32| {
            poles.iter().map(|(z, w)| w * (f64::from(k) * (2.0 * z - 1.0).acos()).cos()).sum::<f64>()
        };
        let values: Vec<f64> = (0..8).map(|k| moment(k) / sigma).collect();
        let data = Data {
            table: &chebyshev_table(8, sigma),
            values: &values,
            strengths: &[1.0 / sigma; 8],
            size: 1.0,
        };
        let prior = Prior { model: model(&[Kind::Pole; 2], 4), centre: vec![0.0; 4], size: vec![2.0; 4] };
        let effort = Effort { steps: 30, hopeless: f64::NEG_INFINITY };
        let mode = find_mode(&prior, &[-1.0, -0.4, -1.0, 0.9], &data, effort, || Ok(())).unwrap().unwrap();
        for (p, (z, weight)) in mode.parameters.chunks(2).zip(poles) {
            assert!((p[0].exp() - weight).abs() < sigma && (1.0 / (1.0 + (-p[1]).exp()) - z).abs() < sigma);
        }
    }
}
