//! The two arithmetics in which a block of rows, one to a SIMD lane, can make its terms.

use pulp::Simd;
use pulp::bytemuck::cast_slice_mut;

use super::lanes::{Lanes, VECTORS, apart, multiply, scalars_mut, splat};
use super::plan::{LongWeight, Plan, ROUNDOFF, Rule, TILE, Tiles};
use crate::numbers::{exponent_of, ldexp};

/// Bits by which a row's size may differ from the plan's: its unit must stay within float64's range.
const UNIT_BITS: i64 = 900;
/// The same where products of four units must.
const SQUARED_UNIT_BITS: i64 = 200;

/// A block of rows, column by column, in the form that its tier works on.
pub struct Block<S: Simd> {
    pub columns: Vec<Lanes<S>>,
    /// For each column, the variance by which its rounding exceeds the stated noise.
    rounding: Vec<Lanes<S>>,
    /// Takes the plan's units to the row's.
    pub unit: Lanes<S>,
    /// The square of the guess at the first missing coefficient.
    missing: Lanes<S>,
    /// The square of the row's size, as `Tiles::error` measures it. Not finite if the tier cannot serve.
    pub size: Lanes<S>,
}

impl<S: Simd> Block<S> {
    pub fn new(simd: S, width: usize) -> Self {
        let zero = splat(simd, 0.0);
        Self {
            columns: vec![zero; width],
            rounding: vec![zero; width],
            unit: zero,
            missing: zero,
            size: zero,
        }
    }
}

pub trait Tier: Sync {
    /// `rows` holds one row for each lane, end to end.
    fn load<S: Simd>(&self, simd: S, plan: &Plan, rows: &[f64], block: &mut Block<S>);
    /// Write r_m and its variance for the m of one tile.
    fn tile<S: Simd>(
        &self,
        simd: S,
        plan: &Plan,
        index: usize,
        block: &Block<S>,
        terms: &mut [Lanes<S>],
        variance: &mut [Lanes<S>],
    );
    /// A bound on the square of the error of r_0 … r_k, given the row's `size`.
    fn squared_error(&self, plan: &Plan, k: usize, size: f64) -> f64;
}

impl Tier for Tiles<f64> {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, plan: &Plan, rows: &[f64], block: &mut Block<S>) {
        const { assert!(S::F64_LANES <= 4) };
        let (width, lanes) = (plan.width(), S::F64_LANES);
        let (centre, inverse, columns) =
            (&plan.centre[..width], &plan.inverse_sigma[..width], &mut block.columns[..width]);
        for (v, group) in rows.chunks_exact(lanes * width).take(VECTORS).enumerate() {
            let row = |lane: usize| &group[lane % lanes * width..][..width];
            let own = [row(0), row(1), row(2), row(3)];
            let mut size = [simd.splat_f64s(0.0); 2];
            for n in 0..width {
                let mut values = simd.splat_f64s(0.0);
                for (slot, row) in
                    cast_slice_mut::<_, f64>(std::slice::from_mut(&mut values)).iter_mut().zip(own)
                {
                    *slot = row[n];
                }
                let deviation = simd
                    .mul_f64s(simd.sub_f64s(values, simd.splat_f64s(centre[n])), simd.splat_f64s(inverse[n]));
                size = [size[1], simd.mul_add_f64s(deviation, deviation, size[0])];
                columns[n][v] = deviation;
            }
            block.size[v] = simd.add_f64s(size[0], size[1]);
        }
        let scale = ldexp(1.0, -plan.exponent);
        for (slot, row) in scalars_mut::<S>(&mut block.missing).iter_mut().zip(rows.chunks_exact(width)) {
            *slot = (plan.moments.missing_size(row) * scale).powi(2);
        }
        block.unit = splat(simd, 1.0);
    }

    #[inline(always)]
    fn tile<S: Simd>(
        &self,
        simd: S,
        plan: &Plan,
        index: usize,
        block: &Block<S>,
        terms: &mut [Lanes<S>],
        variance: &mut [Lanes<S>],
    ) {
        let (tile, first) = (&self.tiles[index], index * TILE);
        multiply(simd, tile, &block.columns, &plan.centre_terms[first..], terms);
        let tables = plan.variance[first..][..TILE].iter().zip(&plan.missing[first..][..TILE]);
        for (slot, (&stated, &missing)) in variance[..TILE].iter_mut().zip(tables) {
            for (slot, &guess) in slot.iter_mut().zip(&block.missing) {
                *slot = simd.mul_add_f64s(simd.splat_f64s(missing), guess, simd.splat_f64s(stated));
            }
        }
    }

    #[inline(always)]
    fn squared_error(&self, plan: &Plan, k: usize, size: f64) -> f64 {
        if size < plan.farthest {
            2.0 * (size * self.error[k].powi(2) + plan.long_rounding(k).powi(2))
        } else {
            f64::INFINITY
        }
    }
}

impl Tier for Tiles<LongWeight> {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, plan: &Plan, rows: &[f64], block: &mut Block<S>) {
        // With no stated noise and no norm, the plan's unit plays no part in the rule.
        let any_unit = plan.variance[0] == 0.0 && matches!(plan.rule, Rule::Plateau { .. });
        let mut scale = splat(simd, 0.0);
        for (lane, row) in rows.chunks_exact(plan.width()).enumerate() {
            let scalingd = row.iter().zip(&plan.moments.scaling).map(|(x, scaling)| x * scaling);
            let largest = f64::from_bits(scalingd.clone().map(|x| x.abs().to_bits()).max().unwrap_or(0));
            // Subnormal values round differently.
            let is_normal =
                |(x, scalingd): (&f64, f64)| (*x == 0.0) | (x.abs().min(scalingd.abs()) > f64::MIN_POSITIVE);
            let normal = row.iter().zip(scalingd.clone()).fold(true, |all, pair| all & is_normal(pair));
            let exponent = if largest == 0.0 { plan.exponent } else { exponent_of(largest) };
            let serves = normal
                && largest.is_finite()
                && (exponent - plan.exponent).abs() < if any_unit { UNIT_BITS } else { SQUARED_UNIT_BITS };
            for (column, x) in block.columns.iter_mut().zip(scalingd) {
                scalars_mut::<S>(column)[lane] = x;
            }
            scalars_mut::<S>(&mut scale)[lane] = ldexp(1.0, -exponent);
            scalars_mut::<S>(&mut block.unit)[lane] = ldexp(1.0, plan.exponent - exponent);
            scalars_mut::<S>(&mut block.missing)[lane] =
                ldexp(plan.moments.missing_size(row), -exponent).powi(2);
            scalars_mut::<S>(&mut block.size)[lane] = if serves { 1.0 } else { f64::INFINITY };
        }
        let (exponent_bits, spread) =
            (simd.splat_f64s(f64::INFINITY), simd.splat_f64s(ROUNDOFF * ROUNDOFF / 3.0));
        let hidden = plan.hidden.iter().zip(&plan.moments.scaling).map(|(sigma, scaling)| sigma * scaling);
        for ((column, rounding), sigma) in block.columns.iter_mut().zip(&mut block.rounding).zip(hidden) {
            for v in 0..VECTORS {
                column[v] = simd.mul_f64s(column[v], scale[v]);
                let power = simd.and_f64s(column[v], exponent_bits);
                let sigma = simd.mul_f64s(simd.splat_f64s(sigma), scale[v]);
                let excess = simd.sub_f64s(
                    simd.mul_f64s(simd.mul_f64s(power, power), spread),
                    simd.mul_f64s(sigma, sigma),
                );
                rounding[v] = simd.max_f64s(excess, simd.splat_f64s(0.0));
            }
        }
    }

    #[inline(always)]
    fn tile<S: Simd>(
        &self,
        simd: S,
        plan: &Plan,
        index: usize,
        block: &Block<S>,
        terms: &mut [Lanes<S>],
        variance: &mut [Lanes<S>],
    ) {
        let tile = &self.tiles[index];
        apart(
            simd,
            #[inline(always)]
            move || {
                for (i, pair) in (0..TILE).flat_map(|i| (0..VECTORS).step_by(2).map(move |pair| (i, pair))) {
                    let m = index * TILE + i;
                    let offset = simd.splat_f64s(plan.offsets[m]);
                    let (mut high, mut low, mut spread) =
                        ([offset; 2], [simd.splat_f64s(0.0); 2], [simd.splat_f64s(0.0); 2]);
                    for ((weights, column), rounding) in tile.iter().zip(&block.columns).zip(&block.rounding)
                    {
                        let LongWeight { weight, square } = weights[i];
                        let (head, tail, square) =
                            (simd.splat_f64s(weight.hi), simd.splat_f64s(weight.lo), simd.splat_f64s(square));
                        for (j, v) in [(0, pair), (1, pair + 1)] {
                            // The offset keeps `high` within a factor of two, so that its change is exact.
                            let next = simd.mul_add_f64s(head, column[v], high[j]);
                            let lost = simd.mul_add_f64s(head, column[v], simd.sub_f64s(high[j], next));
                            low[j] = simd.add_f64s(low[j], simd.mul_add_f64s(tail, column[v], lost));
                            high[j] = next;
                            spread[j] = simd.mul_add_f64s(square, rounding[v], spread[j]);
                        }
                    }
                    for (j, v) in [(0, pair), (1, pair + 1)] {
                        terms[i][v] = simd.add_f64s(simd.sub_f64s(high[j], offset), low[j]);
                        let stated = simd.mul_f64s(
                            simd.mul_f64s(simd.splat_f64s(plan.variance[m]), block.unit[v]),
                            block.unit[v],
                        );
                        let known = simd.add_f64s(stated, spread[j]);
                        variance[i][v] =
                            simd.mul_add_f64s(simd.splat_f64s(plan.missing[m]), block.missing[v], known);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn squared_error(&self, _: &Plan, k: usize, size: f64) -> f64 {
        size * self.error[k].powi(2)
    }
}
