//! The fused kernel over many rows. Each row gets the cheapest arithmetic that provably decides it.

mod basis;
mod draws;
mod lanes;
pub mod mixtures;
mod moments;
mod plan;
mod scan;
mod score;
#[cfg_attr(not(target_arch = "x86_64"), path = "no_screen.rs")]
mod screen;
mod tiers;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

pub use basis::Basis;
pub use draws::Draws;
use lanes::VECTORS;
pub use moments::Moments;
use plan::{LongWeight, ROUNDOFF, Tiles};
pub use plan::{Noise, Plan, Rule};
use pulp::Simd;
use scan::{Scan, UNDECIDED};
pub use score::Score;
use screen::Screen;
use tiers::Tier;

use crate::error::{Result, require};
use crate::pool::{Team, Worker};

/// A multiple of every block size.
const ROWS_PER_FETCH: usize = 48;
/// Multiplications in a job: a few hundred microseconds.
const JOB_SIZE: usize = 1 << 24;
/// Terms that are handed out are good to this fraction of their noise.
const TERM_ACCURACY: f64 = 1e-6;
/// The fraction of the noise at k_a that dropped columns may add in the screen.
const ROUGH: f64 = 1e-4;
/// The fraction of `TERM_ACCURACY` that dropped columns may use, so that rows farther from the centre pass too.
const DROPPED_FRACTION: f64 = 0.03;
/// Jobs for each thread at least, so that a slow core holds up little.
const JOBS_PER_THREAD: usize = 4;
/// Fewer rows do not repay the screen's tables.
const WORTH_A_SCREEN: usize = 4 * ROWS_PER_FETCH;

pub trait Rows: Sync {
    /// The rows from `start` on, end to end, as many as `scratch` would hold. It may be used or not.
    fn fetch<'a>(&'a self, start: usize, scratch: &'a mut [f64]) -> &'a [f64];
}

/// What to give for each row, beside its k0.
#[derive(Clone, Copy)]
pub enum Output<'a> {
    Nothing,
    Values(&'a Basis),
    Error(&'a Score),
}

pub struct Batch {
    pub plan: Plan,
    float: Tiles<f64>,
    /// For draws about the centre, which need fewer columns than rows in general.
    near: OnceLock<Tiles<f64>>,
    long: OnceLock<Tiles<LongWeight>>,
}

/// The tiers to try, in order.
struct Cascade<'a> {
    batch: &'a Batch,
    screen: Option<Screen<'a>>,
    float: &'a Tiles<f64>,
    output: Output<'a>,
    /// Rows settled in float64 or sooner, and in double-double.
    settled: [AtomicUsize; 2],
    suspect: AtomicUsize,
}

/// How a run went. Rows that no tier settled are marked in k0 by −1.
pub struct Summary {
    pub in_float: usize,
    pub in_long: usize,
    /// The first row that grows, alternates or reaches the limit.
    pub suspect: Option<usize>,
}

impl Batch {
    pub fn new(plan: Plan) -> Self {
        Self { float: plan.float_tiles(0.0, ROUNDOFF), near: OnceLock::new(), long: OnceLock::new(), plan }
    }

    pub fn output_width(&self, output: Output) -> usize {
        match output {
            Output::Nothing => 0,
            Output::Values(basis) => basis.outputs(),
            Output::Error(_) => 1,
        }
    }

    pub fn run(
        &self,
        team: &Team,
        rows: &dyn Rows,
        output: Output,
        k0: &mut [i64],
        out: &mut [f64],
    ) -> Result<Summary> {
        let (plan, extra) = (&self.plan, self.output_width(output));
        let scored = !matches!(output, Output::Error(score) if score.terms() < plan.terms());
        require(scored && out.len() == extra * k0.len(), || "the batch outputs do not match".into())?;
        let screen = if extra == 0 { self.screen(rows, k0.len()) } else { None };
        let float = if matches!(output, Output::Error(_)) {
            self.near.get_or_init(|| self.near_tiles())
        } else {
            &self.float
        };
        let cascade = Cascade {
            batch: self,
            screen,
            float,
            output,
            settled: Default::default(),
            suspect: usize::MAX.into(),
        };
        let fair = k0.len().div_ceil(JOBS_PER_THREAD * team.size());
        let step = (JOB_SIZE / (plan.terms() * (plan.width() + extra)))
            .min(fair)
            .max(1)
            .next_multiple_of(ROWS_PER_FETCH);
        let mut rest = out;
        let jobs = k0.chunks_mut(step).enumerate().map(|(index, k0)| {
            let own;
            (own, rest) = std::mem::take(&mut rest).split_at_mut(extra * k0.len());
            (index * step, k0, own)
        });
        team.each(jobs, |(start, k0, out), worker| {
            crate::simd::arch().dispatch(Job { cascade: &cascade, rows, start, k0, out, worker })
        })?;
        let [in_float, in_long] = cascade.settled.map(AtomicUsize::into_inner);
        Ok(Summary {
            in_float,
            in_long,
            suspect: Some(cascade.suspect.into_inner()).filter(|&row| row != usize::MAX),
        })
    }

    /// The least noise at k_a among `rows`, over the length of their deviations.
    fn allowance(&self, rows: &[f64]) -> f64 {
        let (simd, width) = (pulp::Scalar::new(), self.plan.width());
        let (mut scan, mut k0, mut least) =
            (Scan::new(simd, &self.plan), [UNDECIDED; VECTORS], f64::INFINITY);
        for block in rows.chunks_exact(VECTORS * width) {
            scan.run(simd, &self.plan, &self.float, block, Some(1.0), &mut k0);
            for (lane, &k) in k0.iter().enumerate().filter(|(_, k)| **k != UNDECIDED) {
                least =
                    least.min(scan.variance[k as usize + 1][lane] / scan.block.size[lane].max(width as f64));
            }
        }
        if least.is_finite() { least.sqrt() } else { 0.0 }
    }

    /// These depend on the plan alone, so that no draw's result depends on the chunk that it is in.
    fn near_tiles(&self) -> Tiles<f64> {
        self.plan.float_tiles(
            DROPPED_FRACTION * TERM_ACCURACY * self.allowance(&self.plan.centre.repeat(VECTORS)),
            ROUNDOFF,
        )
    }

    /// A screen fitted to the first rows, if it settles most of them. Its bound holds for any other row too.
    fn screen(&self, rows: &dyn Rows, count: usize) -> Option<Screen<'_>> {
        if count < WORTH_A_SCREEN || self.plan.farthest == 0.0 {
            return None;
        }
        let (mut scratch, mut k0) = (vec![0.0; screen::ROWS * self.plan.width()], [UNDECIDED; screen::ROWS]);
        let rows = rows.fetch(1, &mut scratch);
        let screen = Screen::new(&self.plan, ROUGH * self.allowance(rows))?;
        screen.run(&mut screen.space(), rows, &mut k0);
        (k0.iter().filter(|&&k| k == UNDECIDED).count() <= screen::ROWS / 3).then_some(screen)
    }
}

struct Job<'a, 'w> {
    cascade: &'a Cascade<'a>,
    rows: &'a dyn Rows,
    start: usize,
    k0: &'a mut [i64],
    out: &'a mut [f64],
    worker: &'a Worker<'w>,
}

/// Rows that wait for the next tier, with their places in the job.
#[derive(Default)]
struct Waiting {
    places: Vec<usize>,
    rows: Vec<f64>,
}

impl Waiting {
    fn add(&mut self, place: usize, row: &[f64]) {
        self.places.push(place);
        self.rows.extend_from_slice(row);
    }
}

impl pulp::WithSimd for Job<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Result<()> {
        let (cascade, count) = (self.cascade, self.k0.len());
        let (batch, plan) = (cascade.batch, &cascade.batch.plan);
        let (mut scan, width) = (Scan::new(simd, plan), plan.width());
        let (mut scratch, mut waiting) = (vec![0.0; ROWS_PER_FETCH * width], Waiting::default());
        let mut screen = cascade.screen.as_ref().map(|screen| (screen, screen.space()));
        let (mut close, mut suspect) = (Waiting::default(), usize::MAX);
        let (long, mut left) = (|| batch.long.get_or_init(|| plan.long_tiles()), Waiting::default());
        for first in (0..count).step_by(ROWS_PER_FETCH) {
            let taken = ROWS_PER_FETCH.min(count - first);
            let rows = self.rows.fetch(self.start + first, &mut scratch[..taken * width]);
            if let Some((screen, space)) = screen.as_mut().filter(|_| taken == ROWS_PER_FETCH) {
                let k0 = &mut self.k0[first..first + taken];
                for (rows, k0) in
                    rows.chunks_exact(screen::ROWS * width).zip(k0.chunks_exact_mut(screen::ROWS))
                {
                    screen.run(space, rows, k0);
                }
                if k0.contains(&UNDECIDED) {
                    for index in (0..taken).filter(|&index| k0[index] == UNDECIDED) {
                        close.add(first + index, &rows[index * width..][..width]);
                    }
                }
            } else if plan.farthest > 0.0 {
                self.pass(simd, &mut scan, cascade.float, rows, |index| first + index, &mut waiting);
            } else {
                self.worker.check()?;
                self.pass(simd, &mut scan, long(), rows, |index| first + index, &mut left);
            }
            if suspect == usize::MAX {
                suspect = rows
                    .chunks_exact(width)
                    .position(|row| plan.moments.looks_faulty(row, &plan.sigma))
                    .map_or(suspect, |index| first + index);
            }
        }
        self.pass(simd, &mut scan, cascade.float, &close.rows, |index| close.places[index], &mut waiting);
        let hard = if plan.farthest > 0.0 { waiting.places.len() } else { count };
        for (places, rows) in
            waiting.places.chunks(ROWS_PER_FETCH).zip(waiting.rows.chunks(ROWS_PER_FETCH * width))
        {
            self.worker.check()?;
            self.pass(simd, &mut scan, long(), rows, |index| places[index], &mut left);
        }
        if !matches!(plan.rule, Rule::Fixed) {
            suspect = suspect.min(self.k0.iter().position(|&k| k == plan.limit as i64).unwrap_or(usize::MAX));
        }
        cascade.suspect.fetch_min(suspect.saturating_add(self.start), Ordering::Relaxed);
        cascade.settled[0].fetch_add(count - hard, Ordering::Relaxed);
        cascade.settled[1].fetch_add(hard - left.places.len(), Ordering::Relaxed);
        Ok(())
    }
}

impl Job<'_, '_> {
    /// Run `rows` through `tier`, store what it settles at `place(index)`, and add the rest to `waiting`.
    #[inline(always)]
    fn pass<S: Simd>(
        &mut self,
        simd: S,
        scan: &mut Scan<S>,
        tier: &impl Tier,
        rows: &[f64],
        place: impl Fn(usize) -> usize,
        waiting: &mut Waiting,
    ) {
        let (plan, output, lanes) = (&self.cascade.batch.plan, self.cascade.output, VECTORS * S::F64_LANES);
        let accuracy = (!matches!(output, Output::Nothing)).then_some(TERM_ACCURACY);
        let (width, mut padded) = (plan.width(), Vec::new());
        let (mut k0, mut errors) = ([UNDECIDED; ROWS_PER_FETCH], [0.0; ROWS_PER_FETCH]);
        for (first, block) in (0..).step_by(lanes).zip(rows.chunks(lanes * width)) {
            let whole = block.len() == lanes * width;
            if !whole {
                padded.extend(block.iter().cycle().take(lanes * width));
            }
            scan.run(simd, plan, tier, if whole { block } else { &padded }, accuracy, &mut k0[..lanes]);
            let kept = if matches!(output, Output::Nothing) { 0 } else { scan.cut_terms(simd, &k0[..lanes]) };
            if let Output::Error(score) = output {
                score.errors(simd, &scan.terms[..kept], &k0[..lanes], &mut errors);
            }
            let taken = if whole { lanes } else { block.len() / width };
            if let Output::Values(basis) = output {
                basis.write(simd, &scan.terms[..kept], (0..taken).map(|lane| place(first + lane)), self.out);
            }
            for lane in 0..taken {
                let place = place(first + lane);
                self.k0[place] = k0[lane];
                match output {
                    _ if k0[lane] == UNDECIDED => waiting.add(place, &block[lane * width..][..width]),
                    Output::Nothing | Output::Values(_) => {}
                    Output::Error(_) => self.out[place] = errors[lane],
                }
            }
        }
    }
}
