//! A Gaussian process on the logarithm of the density: Σ cₖ cos((k+1) φ(z)), with φ from 0 to π.

use std::f64::consts::LN_2;

use super::{BLOCK, Domain};
use crate::quads::functions::{cos_pi, exp, ln, ln_1p};
use crate::quads::{Quad, quads, quads_mut, with_quads};

/// φ rises evenly with v = asinh((z − centre)/scale). On an endless domain it is π tanh((v − v(0))/reach).
#[derive(Clone, Copy, Debug)]
pub struct Warp {
    centre: f64,
    scale: f64,
    start: f64,
    reach: f64,
    endless: bool,
}

impl Warp {
    /// `far` is a z at which an endless domain is mostly covered.
    pub fn new(domain: Domain, centre: f64, scale: f64, far: f64) -> Self {
        let v = |z: f64| ((z - centre) / scale).asinh();
        let reach = v(if domain.endless { far } else { 1.0 }) - v(0.0);
        Self { centre, scale, start: v(0.0), reach, endless: domain.endless }
    }

    /// cos φ at each z.
    pub fn cosines(&self, z: &[f64], cosines: &mut Vec<f64>) {
        cosines.resize(z.len(), 0.0);
        let (rate, pace) = (self.scale.recip(), self.reach.recip());
        with_quads!(zero => {
            for (target, z) in quads_mut(cosines).iter_mut().zip(quads(z)) {
                let u = (zero.load(z) - self.centre) * rate;
                let size = ln(u.abs() + (u * u + 1.0).sqrt());
                *target = ((u.above(0.0, size, -size) - self.start) * pace).array();
            }
            for target in quads_mut(cosines) {
                let mut v = zero.load(target).abs();
                if self.endless {
                    let small = exp(v.at_most(40.0) * -2.0);
                    v = (-small + 1.0) / (small + 1.0);
                }
                *target = cos_pi(v.at_most(1.0)).array();
            }
        });
    }

    /// The z at which φ is `share` of π.
    pub fn place(&self, share: f64) -> f64 {
        let v = if self.endless { share.atanh() } else { share };
        self.centre + self.scale * (self.start + self.reach * v).sinh()
    }
}

/// The ripple where cos φ is `cosines`, by Clenshaw's recurrence.
pub fn sum_waves(sizes: &[f64], cosines: &[f64], ripple: &mut [f64]) {
    const SIDE_BY_SIDE: usize = BLOCK / 4;
    with_quads!(zero => {
        for (target, cosines) in ripple.as_chunks_mut::<BLOCK>().0.iter_mut().zip(cosines.as_chunks::<BLOCK>().0) {
            let [mut twice, mut last, mut before] = [[zero; SIDE_BY_SIDE]; 3];
            for (twice, cosine) in twice.iter_mut().zip(quads(cosines)) {
                *twice = zero.load(cosine) * 2.0;
            }
            for &size in sizes.iter().rev() {
                for i in 0..SIDE_BY_SIDE {
                    (last[i], before[i]) = (twice[i].mul_add(last[i], zero.splat(size) - before[i]), last[i]);
                }
            }
            for (i, target) in quads_mut(target).iter_mut().enumerate() {
                *target = (twice[i] * 0.5 * last[i] - before[i]).array();
            }
        }
    });
}

/// Row k of `rows` becomes `factors` · cos((k+1) φ).
pub fn fill_waves(factors: &[f64], cosines: &[f64], rows: &mut [f64]) {
    with_quads!(zero => {
        let (mut before, mut last) = (&[][..], quads(factors));
        for row in rows.chunks_exact_mut(cosines.len()) {
            let entries = quads_mut(row).iter_mut().zip(quads(cosines)).zip(last);
            if before.is_empty() {
                for ((target, cosine), last) in entries {
                    *target = (zero.load(cosine) * zero.load(last)).array();
                }
            } else {
                for (((target, cosine), last), before) in entries.zip(before) {
                    *target = (zero.load(cosine) * 2.0).mul_add(zero.load(last), -zero.load(before)).array();
                }
            }
            (before, last) = (last, quads(row));
        }
    });
}

/// Replaces each r by log log₂(1 + eʳ), and gives the derivatives. Gaps stay cheap, and peaks become dear.
pub fn soften(ripple: &mut [f64], slopes: &mut [f64]) {
    // Below this, log(1 + eʳ) is eʳ.
    const DEEP: f64 = -30.0;
    with_quads!(zero => {
        for (ripple, slope) in quads(ripple).iter().zip(quads_mut(slopes)) {
            *slope = exp((-zero.load(ripple).abs()).at_least(-200.0)).array();
        }
        for (ripple, slope) in quads_mut(ripple).iter_mut().zip(quads_mut(slopes)) {
            let (r, small, one) = (zero.load(ripple), zero.load(slope), zero.splat(1.0));
            let inverse = (small + 1.0).recip();
            let factor = r.at_least(0.0) + ln_1p(small, inverse);
            *slope = r.above(DEEP, r.above(0.0, one, small) * inverse / factor, one).array();
            *ripple = (r.above(DEEP, ln(factor), r) - LN_2.ln()).array();
        }
    });
}
