//! A first pass for rows that lie near the centre, such as noisy copies, when only k0 is wanted.
//!
//! Their deviations are the size of the noise, so float32 and a few columns give each term to a small share
//! of that noise. This settles all but the closest calls, under the same kind of bound as the other tiers,
//! and passes those on. It needs AVX2; without it every row starts in float64.

use std::arch::x86_64::*;

use pulp::bytemuck::cast;

use super::plan::{Plan, Rule, TILE};
use super::scan::UNDECIDED;
use crate::numbers::ldexp;

const LANES: usize = 8;
pub const ROWS: usize = 2 * LANES;
const ROUNDOFF: f32 = f32::EPSILON / 2.0;
/// Just above the smallest normal float32: what an underflow can lose.
const UNDERFLOW: f64 = 1e-37;
/// The 2 of (r + e)² − r² = 2re + e², with room for the rounding of the bound itself.
const CROSS_TERM: f32 = 2.01;
/// The fraction of the plan's reach that is trusted, since a row's length is rounded too.
const SAFE_REACH: f32 = 0.99;

type Pair = [__m256; 2];

/// All that the rule needs at one k.
#[derive(Clone, Copy)]
struct Step {
    centre: f32,
    variance: f32,
    missing: f32,
    share: f32,
    window: usize,
}

struct Tile {
    weights: Vec<[f32; TILE]>,
    steps: [Step; TILE],
    /// The squared error of the terms so far is at most `error` times a row's squared length, plus `floor`.
    error: f32,
    floor: f32,
}

pub struct Screen<'a> {
    plan: &'a Plan,
    tiles: Vec<Tile>,
    least: usize,
}

/// Scratch space: the block's columns, and its sums M_k.
pub struct Space {
    columns: Vec<Pair>,
    sums: Vec<Pair>,
}

impl<'a> Screen<'a> {
    /// Columns that add less than `negligible` to a term, for a row of unit length, are dropped.
    pub fn new(plan: &'a Plan, negligible: f64) -> Option<Self> {
        let Rule::Plateau { windows, least } = &plan.rule else { return None };
        if plan.width() < LANES || !(crate::simd::has_vectors() && pulp::x86::V3::is_available()) {
            return None;
        }
        let tables = plan.float_tiles(negligible, f64::from(ROUNDOFF));
        let step = |k: usize| Step {
            centre: plan.centre_terms[k] as f32,
            variance: plan.variance[k] as f32,
            missing: plan.missing[k] as f32,
            share: plan.inverse_windows[k] as f32,
            window: windows[k],
        };
        let tiles = (0..).step_by(TILE).zip(tables.tiles).map(|(first, tile)| Tile {
            weights: tile.iter().map(|column| column.map(|w| w as f32)).collect(),
            steps: std::array::from_fn(|i| step(first + i)),
            error: (2.0 * tables.error[first + TILE - 1].powi(2) + UNDERFLOW) as f32,
            floor: (2.0 * plan.long_rounding(first + TILE - 1).powi(2) + UNDERFLOW) as f32,
        });
        Some(Self { plan, tiles: tiles.take((plan.limit + 1) / TILE).collect(), least: *least })
    }

    pub fn space(&self) -> Space {
        let zero: Pair = cast([0.0_f32; ROWS]);
        Space { columns: vec![zero; self.plan.width()], sums: vec![zero; self.plan.terms() + 1] }
    }

    /// Write k0, or `UNDECIDED`, for `ROWS` rows.
    pub fn run(&self, space: &mut Space, rows: &[f64], k0: &mut [i64]) {
        // SAFETY: `new` gives a screen only where the processor has AVX2 and FMA.
        unsafe { self.decide(space, rows, k0) }
    }

    /// Fill `columns` with the deviations, and give each row's squared length and squared missing value.
    #[target_feature(enable = "avx2,fma")]
    fn load(&self, rows: &[f64], columns: &mut [Pair]) -> (Pair, Pair) {
        let (plan, width) = (self.plan, self.plan.width());
        let four = |values: &[f64], at: usize| -> __m256d {
            cast([values[at], values[at + 1], values[at + 2], values[at + 3]])
        };
        let mut lengths = [_mm256_setzero_ps(); 2];
        for (half, group) in rows.chunks_exact(LANES * width).enumerate().take(2) {
            // The last four columns overlap those before them, which only overstates the length.
            for start in (0..width).step_by(4).map(|start| start.min(width - 4)) {
                let (centre, inverse) =
                    (four(&plan.centre[start..][..4], 0), four(&plan.inverse_sigma[start..][..4], 0));
                let row = |r: usize| {
                    _mm256_cvtpd_ps(_mm256_mul_pd(
                        _mm256_sub_pd(four(&group[r * width + start..][..4], 0), centre),
                        inverse,
                    ))
                };
                let (a, b) = (_mm256_set_m128(row(4), row(0)), _mm256_set_m128(row(5), row(1)));
                let (c, d) = (_mm256_set_m128(row(6), row(2)), _mm256_set_m128(row(7), row(3)));
                let (low, high) = (
                    (_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)),
                    (_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)),
                );
                let turned = [
                    _mm256_shuffle_ps::<0x44>(low.0, low.1),
                    _mm256_shuffle_ps::<0xEE>(low.0, low.1),
                    _mm256_shuffle_ps::<0x44>(high.0, high.1),
                    _mm256_shuffle_ps::<0xEE>(high.0, high.1),
                ];
                let mut squares = _mm256_setzero_ps();
                for (column, values) in columns[start..][..4].iter_mut().zip(turned) {
                    column[half] = values;
                    squares = _mm256_fmadd_ps(values, values, squares);
                }
                lengths[half] = _mm256_add_ps(lengths[half], squares);
            }
        }
        let (scale, mut guesses) = (ldexp(1.0, -plan.exponent), [0.0_f32; ROWS]);
        for (guess, row) in guesses.iter_mut().zip(rows.chunks_exact(width)) {
            *guess = (plan.moments.missing_size(row) * scale).powi(2) as f32;
        }
        (lengths, cast(guesses))
    }

    #[target_feature(enable = "avx2,fma")]
    fn decide(&self, space: &mut Space, rows: &[f64], k0: &mut [i64]) {
        let (lengths, guesses) = self.load(rows, &mut space.columns);
        let (all, sums) = (_mm256_set1_ps, &mut space.sums[..]);
        let size = |x| _mm256_andnot_ps(all(-0.0), x);
        let (mut lowest, mut slack, mut room) =
            ([all(f32::INFINITY); 2], [all(f32::INFINITY); 2], [all(1.0); 2]);
        // Minus the number of k at which each row had already stopped.
        let (mut stopped, mut variance) = ([_mm256_setzero_si256(); 2], [all(0.0); 2]);
        k0.fill(UNDECIDED);
        for (first, tile) in (0..).step_by(TILE).zip(&self.tiles) {
            super::lanes::prefetch_after(rows, first / TILE);
            let mut terms = [[all(0.0); 2]; TILE];
            for (weights, column) in tile.weights.iter().zip(&space.columns) {
                for (term, &weight) in terms.iter_mut().zip(weights) {
                    *term = [
                        _mm256_fmadd_ps(all(weight), column[0], term[0]),
                        _mm256_fmadd_ps(all(weight), column[1], term[1]),
                    ];
                }
            }
            let sums = &mut sums[..=first + TILE];
            let mut advance = |i: usize, filling: bool| {
                let (k, step) = (first + i, &tile.steps[i]);
                for half in 0..2 {
                    let term = _mm256_add_ps(terms[i][half], all(step.centre));
                    let sum = _mm256_fmadd_ps(term, term, sums[k][half]);
                    sums[k + 1][half] = sum;
                    if filling && k < self.least {
                        lowest[half] = _mm256_blendv_ps(all(f32::INFINITY), lowest[half], room[half]);
                    }
                    let rise =
                        _mm256_mul_ps(_mm256_sub_ps(sum, sums[k + 1 - step.window][half]), all(step.share));
                    lowest[half] = _mm256_min_ps(lowest[half], rise);
                    if !filling || k > 0 {
                        variance[half] =
                            _mm256_fmadd_ps(all(step.missing), guesses[half], all(step.variance));
                        room[half] = _mm256_sub_ps(lowest[half], variance[half]);
                        slack[half] = _mm256_min_ps(slack[half], size(room[half]));
                        stopped[half] = _mm256_add_epi32(
                            stopped[half],
                            _mm256_srai_epi32::<31>(_mm256_castps_si256(room[half])),
                        );
                    }
                }
            };
            if first < self.least {
                (0..TILE).for_each(|i| advance(i, true));
            } else {
                (0..TILE).for_each(|i| advance(i, false));
            }
            if _mm256_movemask_ps(_mm256_and_ps(room[0], room[1])) != 0xFF {
                continue;
            }
            for (half, k0) in k0.chunks_exact_mut(LANES).enumerate().take(2) {
                let error = _mm256_fmadd_ps(all(tile.error), lengths[half], all(tile.floor));
                // The mean of a window errs by one rounding of M_k, and by a few of its own. The last two
                // terms cover a guess, or a table entry, that underflowed.
                let rounded = _mm256_mul_ps(
                    all(2.0 * ROUNDOFF),
                    _mm256_fmadd_ps(all(8.0), variance[half], sums[first + TILE][half]),
                );
                let underflow = _mm256_mul_ps(
                    all(UNDERFLOW as f32),
                    _mm256_add_ps(guesses[half], all(1.0 + tile.steps[TILE - 1].missing)),
                );
                let margin =
                    _mm256_sub_ps(slack[half], _mm256_add_ps(_mm256_add_ps(rounded, underflow), error));
                let moved = _mm256_mul_ps(_mm256_sqrt_ps(error), _mm256_sqrt_ps(variance[half]));
                let clear = _mm256_cmp_ps::<_CMP_GT_OQ>(margin, _mm256_mul_ps(all(CROSS_TERM), moved));
                let near =
                    _mm256_cmp_ps::<_CMP_LT_OQ>(lengths[half], all(SAFE_REACH * self.plan.farthest as f32));
                let found = _mm256_add_epi32(stopped[half], _mm256_set1_epi32((first + TILE - 1) as i32));
                let sure = _mm256_castps_si256(_mm256_and_ps(clear, near));
                let found: [i32; LANES] =
                    cast(_mm256_blendv_epi8(_mm256_set1_epi32(UNDECIDED as i32), found, sure));
                k0.copy_from_slice(&found.map(i64::from));
            }
            return;
        }
    }
}
