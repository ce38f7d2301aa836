//! The mode of a posterior, by Levenberg–Marquardt, and its evidence, by Laplace's method.
//!
//! The parameters are p = centre + size · θ with θ white, and the cost is ‖data − predicted‖² + ‖θ‖².

use super::factors::Factors;
use super::forward::Forward;
use super::model::Model;
use super::table::Table;
use crate::error::Result;
use crate::real::Real;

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
/// As a share of the least noise.
const QUADRATURE_ERROR: f64 = 0.02;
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

struct Descent<'a> {
    prior: &'a Prior,
    forward: Forward<'a>,
    factors: Factors,
    /// The data, padded as the table's rows are, and the weight that this stage gives to each.
    values: Vec<f64>,
    trust: Vec<f64>,
    theta: Vec<f64>,
    /// By how much θ misses the data, at their full weight.
    missed: Vec<f64>,
    /// The derivatives of the data at θ, at their full weight. Empty once θ has moved.
    rises: Vec<f64>,
    parameters: Vec<f64>,
    damping: f64,
    /// At most what the evidence loses for narrowing the prior: ½ log det(1 + slopes·slopesᵀ).
    occam: f64,
}

/// The vectors of a step, which are kept so that it allocates nothing.
#[derive(Default)]
struct Room {
    residual: Vec<f64>,
    slopes: Vec<f64>,
    expected: Vec<f64>,
    missed: Vec<f64>,
    found: Vec<f64>,
    step: Vec<f64>,
    trial: Vec<f64>,
}

fn squared(x: &[f64]) -> f64 {
    f64::dot(x, x, 0)
}

fn weigh(values: &[f64], trust: &[f64], weighed: &mut Vec<f64>) {
    weighed.clear();
    for row in values.chunks_exact(trust.len()) {
        weighed.extend(row.iter().zip(trust).map(|(x, trust)| x * trust));
    }
}

impl Descent<'_> {
    /// By how much `theta` misses the data. Unless `rises` is empty, it gets the derivatives by each parameter.
    fn evaluate(&mut self, theta: &[f64], missed: &mut Vec<f64>, rises: &mut [f64]) {
        self.parameters.clone_from(&self.prior.centre);
        let free = self.parameters.iter_mut().zip(&self.prior.size).filter(|(_, size)| **size > 0.0);
        free.zip(theta).for_each(|((parameter, size), x)| *parameter += size * x);
        missed.resize(self.values.len(), 0.0);
        self.forward.predict(&self.parameters, missed, rises);
        missed.iter_mut().zip(&self.values).for_each(|(x, value)| *x = value - *x);
    }

    fn linearise(&mut self, room: &mut Room) {
        if self.rises.is_empty() {
            let (height, mut rises) = (self.values.len(), std::mem::take(&mut self.rises));
            rises.resize(height * self.theta.len(), 0.0);
            room.trial.clone_from(&self.theta);
            self.evaluate(&room.trial, &mut room.missed, &mut rises);
            for (row, size) in
                rises.chunks_exact_mut(height).zip(self.prior.size.iter().filter(|x| **x > 0.0))
            {
                row.iter_mut().for_each(|x| *x *= size);
            }
            self.missed.clone_from(&room.missed);
            self.rises = rises;
        }
        weigh(&self.missed, &self.trust, &mut room.residual);
        weigh(&self.rises, &self.trust, &mut room.slopes);
    }

    /// One step. Gives the new cost, and whether it gained too little to go on.
    fn step(&mut self, enough: (f64, f64), room: &mut Room) -> (f64, bool) {
        self.linearise(room);
        let Room { residual, slopes, expected, missed, found, step, trial } = room;
        let (height, before) = (self.trust.len(), squared(residual) + squared(&self.theta));
        let small = enough.0 + enough.1 * before;
        for _ in 0..MOST_REFUSALS {
            self.factors.factorise(slopes, height, (1.0 + self.damping).sqrt());
            self.occam = self.factors.log_gain();
            found.clone_from(residual);
            step.clone_from(&self.theta);
            self.factors.solve(found, step);
            let share = (LONGEST_STEP / step.iter().fold(0.0, |most, x| x.abs().max(most))).min(1.0);
            trial.clone_from(&self.theta);
            expected.clone_from(residual);
            f64::add_multiple(trial, &share, step);
            for (column, x) in slopes.chunks_exact(height).zip(&*step) {
                f64::add_multiple(expected, &(-share * x), column);
            }
            let promised = before - squared(expected) - squared(trial);
            let (mut lowest, mut last) = (before, f64::INFINITY);
            // The valley of good fits is narrow and curved, so a trial is pulled back onto its floor.
            for pull in 0..=PULLS {
                self.evaluate(trial, missed, &mut []);
                weigh(missed, &self.trust, found);
                let cost = squared(found) + squared(trial);
                if cost < lowest {
                    lowest = cost;
                    self.theta.clone_from(trial);
                    self.missed.clone_from(missed);
                    self.rises.clear();
                }
                let is_stuck = cost.partial_cmp(&last).is_none_or(|o| o.is_ge());
                if before - cost > 0.7 * promised || is_stuck || pull == PULLS {
                    break;
                }
                last = cost;
                f64::add_multiple(found, &-1.0, expected);
                step.fill(0.0);
                self.factors.solve(found, step);
                f64::add_multiple(trial, &1.0, step);
            }
            let (gain, damped) = (before - lowest, self.damping > 1.0 || share < 1.0);
            self.damping = match gain / promised {
                ratio if ratio > 0.6 => self.damping / 5.0,
                ratio if ratio > 0.2 => self.damping,
                _ => 5.0 * self.damping + 1.0,
            };
            if lowest < before {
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
    let (height, stride, mut room) = (data.table.height, data.table.stride, Room::default());
    let (strongest, mut floor) = (data.strengths.iter().copied().fold(0.0, f64::max), data.size);
    let mut descent = Descent {
        prior,
        forward: Forward::new(&prior.model, data.table, &free, QUADRATURE_ERROR / (strongest * data.size)),
        factors: Factors::default(),
        values: [data.values, &[0.0; 3][..stride - height]].concat(),
        trust: vec![1.0; stride],
        theta,
        missed: Vec::new(),
        rises: Vec::new(),
        parameters: Vec::new(),
        damping: 0.0,
        occam: 0.0,
    };
    descent.linearise(&mut room);
    let mut wanted = FIRST_MISFIT;
    loop {
        let squared_trust =
            |floor: f64| data.strengths.iter().map(move |x| ((floor * x).powi(2) + 1.0).recip());
        let misfit = |floor: f64| {
            squared_trust(floor).zip(&descent.missed).map(|(trust, x)| trust * x * x).sum::<f64>()
        };
        let reached = misfit(floor);
        floor /= FLOOR_RATIO;
        while floor * strongest >= 1.0 && misfit(floor) < reached + wanted {
            floor /= 2.0;
        }
        let last = floor * strongest < 1.0;
        let trusts = squared_trust(if last { 0.0 } else { floor });
        descent.trust.iter_mut().zip(trusts).for_each(|(trust, square)| *trust = square.sqrt());
        wanted = STAGE_MISFIT;
        let (steps, enough) = if last { (effort.steps, FINAL_GAIN) } else { (STAGE_STEPS, STAGE_GAIN) };
        let mut before = f64::INFINITY;
        for taken in 0..steps {
            check()?;
            let (cost, settled) = descent.step(enough, &mut room);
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
    descent.rises.clear();
    descent.linearise(&mut room);
    descent.factors.factorise(&room.slopes, stride, 1.0);
    let chi_squared = squared(&room.residual);
    let log_evidence = -(chi_squared + squared(&descent.theta)) / 2.0 - descent.factors.log_gain();
    let slopes = room.slopes.chunks_exact(stride).flat_map(|row| &row[..height]).copied().collect();
    let parameters = descent.parameters;
    Ok(log_evidence.is_finite().then_some(Mode { parameters, chi_squared, log_evidence, slopes }))
}

#[cfg(test)]
mod tests {
    use super::super::forward::tests::{chebyshev_table, model};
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
