//! Runs the rule over one block, and certifies each row's k0 against the tier's error bound.

use pulp::Simd;

use super::lanes::{Lanes, VECTORS, apart, folded, from_integers, prefetch_after, scalars, splat};
use super::plan::{Plan, ROUNDOFF, Rule, TILE};
use super::tiers::{Block, Tier};

/// The k0 of a row that the tier could not settle.
pub const UNDECIDED: i64 = -1;
/// Covers the rounding of the variance, here and in the exact route.
const VARIANCE_DOUBT: f64 = 1e-9;

pub struct Scan<S: Simd> {
    pub block: Block<S>,
    pub terms: Vec<Lanes<S>>,
    pub variance: Vec<Lanes<S>>,
    /// Entry k + 1 is M_k.
    sums: Vec<Lanes<S>>,
    /// The smallest s so far.
    lowest: Lanes<S>,
    /// How far the rule is from stopping. Once negative it stays so, as the variance and M_k only grow.
    room: Lanes<S>,
    /// The least size that `room` has had.
    slack: Lanes<S>,
    /// The number of k ≥ 1 at which the rule went on.
    steps: Lanes<S>,
}

impl<S: Simd> Scan<S> {
    pub fn new(simd: S, plan: &Plan) -> Self {
        let zero = splat(simd, 0.0);
        let zeros = vec![zero; plan.terms() + 1];
        let block = Block::new(simd, plan.width());
        Self {
            block,
            terms: zeros.clone(),
            variance: zeros.clone(),
            sums: zeros,
            lowest: zero,
            room: zero,
            slack: zero,
            steps: zero,
        }
    }

    /// Write each row's k0, provided that rounding cannot have changed it and, if `accuracy` is given, that
    /// its terms are within that fraction of their noise.
    #[inline(always)]
    pub fn run(
        &mut self,
        simd: S,
        plan: &Plan,
        tier: &impl Tier,
        rows: &[f64],
        accuracy: Option<f64>,
        k0: &mut [i64],
    ) {
        apart(
            simd,
            #[inline(always)]
            || tier.load(simd, plan, rows, &mut self.block),
        );
        let endless = splat(simd, f64::INFINITY);
        (self.lowest, self.room, self.slack, self.steps) = (endless, endless, endless, splat(simd, 0.0));
        let mut made = 0;
        while made < plan.terms() && made <= plan.limit + 1 {
            prefetch_after(rows, made / TILE);
            tier.tile(
                simd,
                plan,
                made / TILE,
                &self.block,
                &mut self.terms[made..],
                &mut self.variance[made..],
            );
            match &plan.rule {
                Rule::Plateau { windows, least } if made >= *least => {
                    self.plateau::<false>(simd, plan, windows, 0, made)
                }
                Rule::Plateau { windows, least } => self.plateau::<true>(simd, plan, windows, *least, made),
                Rule::Norm(norm) => self.below_norm(simd, *norm, made),
                Rule::Fixed => self.below_norm(simd, f64::INFINITY, made),
            }
            made += TILE;
            let most = folded(
                self.room,
                #[inline(always)]
                |a, b| simd.max_f64s(a, b),
            );
            if simd.first_true_m64s(simd.less_than_or_equal_f64s(simd.splat_f64s(0.0), most)) == S::F64_LANES
            {
                break;
            }
        }
        if accuracy.is_none() && self.all_sure(simd, plan, tier, made - 1) {
            k0.iter_mut().zip(scalars::<S>(&self.steps)).for_each(|(slot, &steps)| *slot = steps as i64);
        } else {
            self.certify(plan, tier, made - 1, accuracy.unwrap_or(1.0), k0);
        }
    }

    /// Apply the plateau rule to the tile that starts at k = `first`.
    #[inline(always)]
    fn plateau<const FILLING: bool>(
        &mut self,
        simd: S,
        plan: &Plan,
        windows: &[usize],
        least: usize,
        first: usize,
    ) {
        let (terms, variance) = (&self.terms[first..][..TILE], &self.variance[first..][..TILE]);
        let (windows, shares) = (&windows[first..][..TILE], &plan.inverse_windows[first..][..TILE]);
        let (zero, one, sums) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0), &mut self.sums[..=first + TILE]);
        for v in 0..VECTORS {
            let (mut sum, mut lowest, mut room) = (sums[first][v], self.lowest[v], self.room[v]);
            let (mut slack, mut steps) = (self.slack[v], self.steps[v]);
            for i in 0..TILE {
                let k = first + i;
                sum = simd.mul_add_f64s(terms[i][v], terms[i][v], sum);
                sums[k + 1][v] = sum;
                if FILLING && k < least {
                    // A window that is still filling is forgotten, unless it stopped the row.
                    let going = simd.less_than_or_equal_f64s(zero, room);
                    lowest = simd.select_f64s(going, simd.splat_f64s(f64::INFINITY), lowest);
                }
                let rise = simd.sub_f64s(sum, sums[k + 1 - windows[i]][v]);
                lowest = simd.min_f64s(lowest, simd.mul_f64s(rise, simd.splat_f64s(shares[i])));
                if !FILLING || k > 0 {
                    room = simd.sub_f64s(lowest, variance[i][v]);
                    slack = simd.min_f64s(slack, simd.abs_f64s(room));
                    steps = simd.add_f64s(
                        steps,
                        simd.select_f64s(simd.less_than_or_equal_f64s(zero, room), one, zero),
                    );
                }
            }
            (self.lowest[v], self.room[v], self.slack[v], self.steps[v]) = (lowest, room, slack, steps);
        }
    }

    #[inline(always)]
    fn below_norm(&mut self, simd: S, norm: f64, first: usize) {
        let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
        for v in 0..VECTORS {
            let norm =
                simd.mul_f64s(simd.mul_f64s(simd.splat_f64s(norm), self.block.unit[v]), self.block.unit[v]);
            for k in first..first + TILE {
                self.sums[k + 1][v] = simd.mul_add_f64s(self.terms[k][v], self.terms[k][v], self.sums[k][v]);
                if k > 0 {
                    self.room[v] = simd.sub_f64s(norm, self.sums[k + 1][v]);
                    self.slack[v] = simd.min_f64s(self.slack[v], simd.abs_f64s(self.room[v]));
                    let going = simd.less_than_or_equal_f64s(zero, self.room[v]);
                    self.steps[v] = simd.add_f64s(self.steps[v], simd.select_f64s(going, one, zero));
                }
            }
        }
    }

    /// One test for the whole block, on bounds that hold for every row. It nearly always passes.
    #[inline(always)]
    fn all_sure(&self, simd: S, plan: &Plan, tier: &impl Tier, last: usize) -> bool {
        let total = |lanes: &Lanes<S>| {
            simd.reduce_sum_f64s(folded(
                *lanes,
                #[inline(always)]
                |a, b| simd.add_f64s(a, b),
            ))
        };
        let most = |lanes: &Lanes<S>| {
            simd.reduce_max_f64s(folded(
                *lanes,
                #[inline(always)]
                |a, b| simd.max_f64s(a, b),
            ))
        };
        let slack = simd.reduce_min_f64s(folded(
            self.slack,
            #[inline(always)]
            |a, b| simd.min_f64s(a, b),
        ));
        // The totals would carry a NaN, which a maximum might drop.
        let (sum, size) = (total(&self.sums[last + 1]), total(&self.block.size));
        let error = tier.squared_error(plan, last, most(&self.block.size) + 0.0 * size);
        most(&self.steps) < last.min(plan.limit) as i32 as f64
            && is_sure(plan, last, slack, error, most(&self.variance[last]), sum)
    }

    #[inline(always)]
    fn certify(&self, plan: &Plan, tier: &impl Tier, last: usize, accuracy: f64, k0: &mut [i64]) {
        for (lane, slot) in k0.iter_mut().enumerate() {
            let own = |lanes: &Lanes<S>| scalars::<S>(lanes)[lane];
            let found = (own(&self.steps) as i32 as usize).min(plan.limit);
            let stop = (found + 1).min(last);
            let (variance, sum) = (own(&self.variance[stop]), own(&self.sums[stop + 1]));
            let error = tier.squared_error(plan, stop, own(&self.block.size));
            let sure = is_sure(plan, stop, own(&self.slack), error, variance, sum);
            *slot = if sure & (found < stop) & (error <= accuracy * accuracy * variance) {
                found as i64
            } else {
                UNDECIDED
            };
        }
    }

    /// Put the terms in the plan's units, and zero those past each row's k0. Gives how many are left.
    #[inline(always)]
    pub fn cut_terms(&mut self, simd: S, k0: &[i64]) -> usize {
        let count = k0.iter().max().map_or(0, |&most| (most + 1) as usize).next_multiple_of(TILE);
        let (last, zero) = (from_integers(simd, k0), simd.splat_f64s(0.0));
        for (v, (&last, &unit)) in last.iter().zip(&self.block.unit).enumerate() {
            let scale = simd.div_f64s(simd.splat_f64s(1.0), unit);
            for (m, terms) in (0..).zip(&mut self.terms[..count]) {
                let kept = simd.less_than_or_equal_f64s(simd.splat_f64s(f64::from(m)), last);
                terms[v] = simd.select_f64s(kept, simd.mul_f64s(terms[v], scale), zero);
            }
        }
        count
    }
}

/// Whether every comparison up to k cleared its mark by more than rounding could have moved it.
///
/// An error e in each r_m moves the root of a mean square by at most e, and √M_k by at most e√(k+1).
#[inline(always)]
fn is_sure(plan: &Plan, k: usize, slack: f64, squared_error: f64, variance: f64, sum: f64) -> bool {
    let count = (k + 1) as i32 as f64;
    let (level, moved) = match plan.rule {
        Rule::Plateau { .. } => (variance, squared_error),
        _ => (sum, squared_error * count),
    };
    let margin = slack - moved - VARIANCE_DOUBT * level - 8.0 * ROUNDOFF * (count + 3.0) * sum;
    (margin > 0.0) & (margin * margin > 4.0 * level * moved) & variance.is_finite()
}
