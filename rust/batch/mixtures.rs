//! The mean of the Bayesian estimator for many rows that share their noise.
//!
//! A row's whitened data are linear in it, and so is the mean of each posterior. What is left for each row is
//! to weigh the priors, which `weigh` does with one row to a lane, and to add up their tables.

use pulp::Simd;

use super::lanes::{Lanes, VECTORS, folded, scalars, scalars_mut, splat};
use super::{JOBS_PER_THREAD, Rows};
use crate::error::{Result, require};
use crate::linear::evidence::Prior;
use crate::pool::Team;
use crate::real::Real;
use crate::simd::{arch, vectorised};

/// Marks a place among a row's posteriors that is not used.
pub const UNUSED: i32 = -1;
/// Sizes this many e-folds below the lightest prior that counts change its weight by under 2e-4.
const NEGLIGIBLE: f64 = 12.0;
/// Farther than this from the anchor, in standard deviations, rounding would come near the noise.
const FARTHEST: f64 = 1e11;
/// A few milliseconds of work, and a multiple of every block size.
const ROWS_PER_JOB: usize = 256;

/// Whitened data = `centre` + Σₙ `jacobian`ₙ (rowₙ − `anchor`ₙ)/`steps`ₙ.
pub struct Whitening {
    pub anchor: Vec<f64>,
    pub steps: Vec<f64>,
    pub jacobian: Vec<Vec<f64>>,
    pub centre: Vec<f64>,
}

/// The `most` likeliest priors get weights evidence^(1/`temperature`), if those are `least` of the best.
#[derive(Clone, Copy)]
pub struct Weighing {
    pub most: usize,
    pub temperature: f64,
    pub least: f64,
}

/// For each row: how its whitened data differ from the centre, and its posteriors in order, with their shares.
/// A posterior's number is its prior's times the number of sizes, plus that of its size.
pub struct Mixtures {
    pub posteriors: Vec<i32>,
    pub shares: Vec<f64>,
    pub offsets: Vec<f64>,
    pub most: usize,
    height: usize,
}

impl Whitening {
    /// Add the row's offset from the centre, and tell whether it is near enough.
    #[inline(always)]
    fn offset(&self, row: &[f64], offset: &mut [f64]) -> bool {
        let mut near = true;
        for (((x, anchor), step), slope) in row.iter().zip(&self.anchor).zip(&self.steps).zip(&self.jacobian)
        {
            let deviation = (x - anchor) / step;
            near &= deviation.abs() < FARTHEST;
            f64::add_multiple(offset, &deviation, slope);
        }
        near
    }
}

impl Mixtures {
    /// A row that is too far from the anchor gets no posterior.
    pub fn weigh(
        team: &Team,
        priors: &[Prior],
        whitening: &Whitening,
        weighing: Weighing,
        (rows, count): (&dyn Rows, usize),
    ) -> Result<Self> {
        let (height, most) = (whitening.centre.len(), weighing.most);
        let fits = !priors.is_empty() && priors.iter().all(|prior| prior.height() == height);
        require(fits && height > 0 && most > 0, || "the priors do not match the data".into())?;
        let (mut posteriors, mut shares) = (vec![UNUSED; count * most], vec![0.0; count * most]);
        let (mut offsets, step) = (vec![0.0; count * height], job_size(team, count));
        let parts = posteriors.chunks_mut(step * most).zip(shares.chunks_mut(step * most));
        team.each(parts.zip(offsets.chunks_mut(step * height)).enumerate(), |(index, parts), _| {
            let ((posteriors, shares), offsets) = parts;
            let mut scratch = vec![0.0; offsets.len() / height * whitening.anchor.len()];
            let rows = rows.fetch(index * step, &mut scratch);
            arch().dispatch(Job { priors, whitening, weighing, rows, posteriors, shares, offsets });
            Ok(())
        })?;
        Ok(Self { posteriors, shares, offsets, most, height })
    }

    pub fn rows(&self) -> usize {
        self.offsets.len() / self.height
    }

    /// Add to each row of `out` those of its posteriors that have a table: a row for the mean at the centre,
    /// and one for its change with each whitened datum.
    pub fn add(&self, team: &Team, tables: &[Option<&[f64]>], out: &mut [f64]) -> Result<()> {
        let (width, step) = (out.len() / self.rows().max(1), job_size(team, self.rows()));
        let fits = tables.iter().flatten().all(|table| table.len() == (self.height + 1) * width);
        require(fits && width > 0 && out.len() == width * self.rows(), || "the tables do not match".into())?;
        team.each(out.chunks_mut(step * width).enumerate(), |(index, out), worker| {
            for (row, out) in (index * step..).zip(out.chunks_exact_mut(width)) {
                worker.check()?;
                vectorised(
                    #[inline(always)]
                    || self.add_row(row, tables, out),
                );
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn add_row(&self, row: usize, tables: &[Option<&[f64]>], out: &mut [f64]) {
        let (own, offset) = (row * self.most..(row + 1) * self.most, &self.offsets[row * self.height..]);
        for (&posterior, share) in self.posteriors[own.clone()].iter().zip(&self.shares[own]) {
            let Some(Some(table)) = tables.get(posterior as usize) else { continue };
            let (mean, jacobian) = table.split_at(out.len());
            f64::add_multiple(out, share, mean);
            for (slope, offset) in jacobian.chunks_exact(out.len()).zip(offset) {
                f64::add_multiple(out, &(share * offset), slope);
            }
        }
    }
}

fn job_size(team: &Team, count: usize) -> usize {
    count.div_ceil(JOBS_PER_THREAD * team.size()).clamp(1, ROWS_PER_JOB).next_multiple_of(4 * VECTORS)
}

struct Job<'a> {
    priors: &'a [Prior],
    whitening: &'a Whitening,
    weighing: Weighing,
    rows: &'a [f64],
    posteriors: &'a mut [i32],
    shares: &'a mut [f64],
    offsets: &'a mut [f64],
}

impl pulp::WithSimd for Job<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Whitening { anchor, centre, .. }, Weighing { most, temperature, least }) =
            (self.whitening, self.weighing);
        let (lanes, height) = (VECTORS * S::F64_LANES, centre.len());
        let depth = NEGLIGIBLE - temperature * least.ln();
        let mut scan = Scan::new(simd, height, depth);
        let (mut near, mut likely) = (Vec::new(), Vec::new());
        for (first, rows) in (0..).step_by(lanes).zip(self.rows.chunks(lanes * anchor.len())) {
            near.clear();
            for (lane, row) in rows.chunks_exact(anchor.len()).enumerate() {
                if self.whitening.offset(row, &mut self.offsets[(first + lane) * height..][..height]) {
                    near.push(first + lane);
                }
            }
            if near.is_empty() {
                continue;
            }
            for (lane, row) in near.iter().cycle().take(lanes).enumerate() {
                for ((datum, centre), offset) in
                    scan.data.iter_mut().zip(centre).zip(&self.offsets[row * height..])
                {
                    scalars_mut::<S>(datum)[lane] = centre + offset;
                }
            }
            scan.run(simd, self.priors);
            for (lane, row) in near.iter().enumerate() {
                let own = |lanes: &Lanes<S>| scalars::<S>(lanes)[lane];
                let best = scan.totals.iter().map(|total| own(&total.evidence)).fold(0.0, f64::max);
                let lightest = best * least.powf(temperature);
                likely.clear();
                for total in scan.totals.iter().filter(|total| own(&total.evidence) >= lightest) {
                    likely.push((own(&total.posterior) as i32, own(&total.evidence)));
                }
                let place = row * most..(row + 1) * most;
                choose(
                    &mut likely,
                    self.weighing,
                    &mut self.posteriors[place.clone()],
                    &mut self.shares[place],
                );
            }
        }
    }
}

/// Write the likeliest of the posteriors, which come with their evidence, in the order of their numbers.
fn choose(likely: &mut Vec<(i32, f64)>, weighing: Weighing, posteriors: &mut [i32], shares: &mut [f64]) {
    if likely.len() > weighing.most {
        likely.select_nth_unstable_by(weighing.most, |a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        likely.truncate(weighing.most);
    }
    likely.sort_unstable_by_key(|one| one.0);
    for (i, &(posterior, evidence)) in likely.iter().enumerate() {
        (posteriors[i], shares[i]) = (posterior, evidence.powf(1.0 / weighing.temperature));
    }
    let total: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share /= total);
}

/// One prior at one size.
struct Term<S: Simd> {
    prior: usize,
    posterior: usize,
    log_evidence: Lanes<S>,
}

/// One prior: its evidence over all sizes, against the best term, and the number of its likeliest posterior.
struct Total<S: Simd> {
    evidence: Lanes<S>,
    posterior: Lanes<S>,
}

/// Terms more than `depth` below a row's best do not count, so a row's result is the same in any block.
struct Scan<S: Simd> {
    data: Vec<Lanes<S>>,
    totals: Vec<Total<S>>,
    rotated: Vec<Lanes<S>>,
    terms: Vec<Term<S>>,
    depth: f64,
    /// The best prior of the last block. It goes first, since it rules out most of the other terms.
    leader: usize,
}

impl<S: Simd> Scan<S> {
    fn new(simd: S, height: usize, depth: f64) -> Self {
        let data = vec![splat(simd, 0.0); height];
        Self { rotated: data.clone(), data, totals: Vec::new(), terms: Vec::new(), depth, leader: 0 }
    }

    #[inline(always)]
    fn run(&mut self, simd: S, priors: &[Prior]) {
        let (leader, mut best) = (self.leader, splat(simd, f64::NEG_INFINITY));
        self.terms.clear();
        for index in std::iter::once(leader).chain((0..priors.len()).filter(|&index| index != leader)) {
            let prior = &priors[index];
            self.rotated.copy_from_slice(&self.data);
            rotate(simd, prior, &mut self.rotated);
            // As the size falls, the ceiling rises and χ² grows.
            let highest =
                prior.ceilings.partition_point(|ceiling| *ceiling >= least_of(simd, best) - self.depth);
            for size in (0..highest).rev() {
                let chi_squared = chi_squared(simd, prior, size, &self.rotated);
                let (mut log_evidence, mut shortfall) = (best, best);
                for v in 0..VECTORS {
                    let ceiling = simd.splat_f64s(prior.ceilings[size]);
                    log_evidence[v] = simd.mul_add_f64s(simd.splat_f64s(-0.5), chi_squared[v], ceiling);
                    shortfall[v] = simd.sub_f64s(best[v], log_evidence[v]);
                    best[v] = simd.max_f64s(best[v], log_evidence[v]);
                }
                let shortfall = least_of(simd, shortfall);
                if shortfall <= self.depth + 1.0 {
                    self.terms.push(Term {
                        prior: index,
                        posterior: index * prior.ceilings.len() + size,
                        log_evidence,
                    });
                    self.leader = if shortfall < 0.0 { index } else { self.leader };
                } else if shortfall - (prior.ceilings[0] - prior.ceilings[size]) > self.depth + 1.0 {
                    break;
                }
            }
        }
        self.add_up(simd, best);
    }

    #[inline(always)]
    fn add_up(&mut self, simd: S, best: Lanes<S>) {
        self.totals.clear();
        for terms in self.terms.chunk_by(|a, b| a.prior == b.prior) {
            let mut total = Total { evidence: splat(simd, 0.0), posterior: splat(simd, 0.0) };
            let mut peak = splat(simd, f64::NEG_INFINITY);
            for term in terms {
                for v in 0..VECTORS {
                    let below = simd.sub_f64s(term.log_evidence[v], best[v]);
                    let counts = simd.less_than_or_equal_f64s(simd.splat_f64s(-self.depth), below);
                    let sum = simd.add_f64s(total.evidence[v], exp(simd, below));
                    total.evidence[v] = simd.select_f64s(counts, sum, total.evidence[v]);
                    let leads = simd.less_than_or_equal_f64s(peak[v], below);
                    total.posterior[v] =
                        simd.select_f64s(leads, simd.splat_f64s(term.posterior as f64), total.posterior[v]);
                    peak[v] = simd.max_f64s(peak[v], below);
                }
            }
            self.totals.push(total);
        }
    }
}

#[inline(always)]
fn least_of<S: Simd>(simd: S, lanes: Lanes<S>) -> f64 {
    simd.reduce_min_f64s(folded(
        lanes,
        #[inline(always)]
        |a, b| simd.min_f64s(a, b),
    ))
}

/// eˣ for −60 < x ≤ 0, as the 256th power of a Taylor polynomial: to 1e-10 down to −20.
#[inline(always)]
fn exp<S: Simd>(simd: S, x: S::f64s) -> S::f64s {
    let (small, mut power) = (simd.mul_f64s(x, simd.splat_f64s(1.0 / 256.0)), simd.splat_f64s(1.0 / 5040.0));
    for factorial in [720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0] {
        power = simd.mul_add_f64s(power, small, simd.splat_f64s(1.0 / factorial));
    }
    for _ in 0..8 {
        power = simd.mul_f64s(power, power);
    }
    power
}

/// Replace the data by Uᵀ data.
#[inline(always)]
fn rotate<S: Simd>(simd: S, prior: &Prior, data: &mut [Lanes<S>]) {
    for normal in prior.reflections() {
        let (start, mut along) = (data.len() - normal.len(), splat(simd, 0.0));
        for (&entry, datum) in normal.iter().zip(&data[start..]) {
            for v in 0..VECTORS {
                along[v] = simd.mul_add_f64s(simd.splat_f64s(entry), datum[v], along[v]);
            }
        }
        for (&entry, datum) in normal.iter().zip(&mut data[start..]) {
            for v in 0..VECTORS {
                datum[v] = simd.mul_add_f64s(simd.splat_f64s(-entry), along[v], datum[v]);
            }
        }
    }
}

#[inline(always)]
fn chi_squared<S: Simd>(simd: S, prior: &Prior, size: usize, rotated: &[Lanes<S>]) -> Lanes<S> {
    let (mut surprise, mut total) = (splat(simd, 0.0), splat(simd, 0.0));
    for ((carry, precision), datum) in prior.filter(size).zip(rotated) {
        for v in 0..VECTORS {
            surprise[v] = simd.mul_add_f64s(simd.splat_f64s(carry), surprise[v], datum[v]);
            total[v] = simd.mul_add_f64s(
                simd.mul_f64s(surprise[v], surprise[v]),
                simd.splat_f64s(precision),
                total[v],
            );
        }
    }
    total
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_exponential_is_as_good_as_stated() {
        for x in [0.0, -1e-3, -1.0, -7.3, -20.0] {
            assert!((super::exp(pulp::Scalar::new(), x) / f64::exp(x) - 1.0).abs() < 1e-10);
        }
    }
}
