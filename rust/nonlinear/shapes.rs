//! The densities that a spectrum is a sum of. Each gives its logarithm, and that logarithm's gradient.
//!
//! Parameter 0 is always the logarithm of a weight. A position is given as for `Domain::place`.

use super::Domain;
use crate::quads::functions::{exp, ln, ln_1p};
use crate::quads::{Quad, quads, quads_mut, with_quads};

const MOST_PARAMETERS: usize = 8;
/// A logarithm without its weight, and then its derivative with respect to each parameter after the first.
type Logs<Q> = [Q; MOST_PARAMETERS];

/// Widths are kept above this, where float64 can still place nodes inside them.
const NARROWEST: f64 = 1e-9;
/// A peak whose tail parameter is below this is a Gaussian.
const GAUSSIAN_TAIL: f64 = 1e-8;
/// Beyond this many widths a soft edge has fallen by e⁻⁴⁰, and beyond so many a Gaussian by e⁻³².
const EDGE_REACH: f64 = 40.0;
const GAUSSIAN_REACH: f64 = 8.0;

/// With E(d; ε, α) = (d² + ε²)^(α/2)/(1 + e^(−d/ε)), a power d^α whose onset is rounded over ε:
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// [log w, c]: w δ(z − c).
    Pole,
    /// [log w, c, log h, log q, k]: (w/h) (1 + q v²)^(−(1+q)/2q), which goes from a Gaussian (q = 0) to a
    /// Lorentzian (q = 1). It is skewed by v = u (1 − 0.6 tanh(k) u/√(4 + u²)), where u = (z − c)/h.
    Peak,
    /// A peak's parameters and α: that peak times (z/(1 + z))^α, which opens at the threshold.
    Resonance,
    /// A peak in log z, divided by z. Its c is log z itself.
    LogPeak,
    /// [log w, c, log h, log ε, α, β, a, b]: (w/h) E(1 + u; ε, α) E(1 − u; ε, β) exp(a û + b û²),
    /// where û = u/(1 + u⁴/16)^¼ stays bounded outside the band.
    Band,
    /// [log w, c, log ε, α, p, a]: w E(u; ε, α) y^(p − α) exp(a/y), with u = (z − c)/(1 + c) and
    /// y = (1 + z)/(1 + c). This is a continuum that opens at c and goes on as zᵖ.
    Onset,
    /// [log w, α, β, λ]: w z^α (1 − z)^β e^(−λz) or, if endless, w z^α (1 + z)^(β − α) exp(−e^λ z).
    Power,
}

impl Kind {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "pole" => Self::Pole,
            "peak" => Self::Peak,
            "resonance" => Self::Resonance,
            "log peak" => Self::LogPeak,
            "band" => Self::Band,
            "onset" => Self::Onset,
            "power" => Self::Power,
            _ => return None,
        })
    }

    /// Whether the density has a power of the distance from an end of the domain.
    pub fn singular_at_ends(self) -> bool {
        matches!(self, Self::Power | Self::Resonance | Self::LogPeak)
    }

    pub fn parameters(self) -> usize {
        match self {
            Self::Pole => 2,
            Self::Peak | Self::LogPeak => 5,
            Self::Band => 8,
            Self::Onset | Self::Resonance => 6,
            Self::Power => 4,
        }
    }
}

/// One density at given parameters, with what does not depend on z worked out.
pub struct Shape<'a> {
    pub kind: Kind,
    domain: Domain,
    p: &'a [f64],
    centre: f64,
    centre_rate: f64,
    log_width: f64,
    width: f64,
    /// q for a peak, and ε for an edge.
    softness: f64,
    skew: f64,
}

/// log E(d; ε, α) + log q, its derivatives with respect to d, log ε and α, and q, which lies in [1, 2].
///
/// The two edges of a band then share one logarithm.
#[inline(always)]
fn edge<Q: Quad>(d: Q, softness: f64, power: f64) -> [Q; 5] {
    let (x, square, zero) = (d * softness.recip(), d * d + softness * softness, d.splat(0.0));
    // Most points are far from any one edge.
    let small = if x.abs().all_above(EDGE_REACH) {
        zero
    } else {
        x.abs().above(EDGE_REACH, zero, exp((-x.abs()).at_least(-EDGE_REACH)))
    };
    let closed = x.above(0.0, small, d.splat(1.0)) / (small + 1.0);
    let (log_distance, pull) = (ln(square) * 0.5, d.splat(power) / square);
    [
        x.at_most(0.0) + log_distance * power,
        closed * softness.recip() + pull * d,
        pull * (softness * softness) - closed * x,
        log_distance,
        small + 1.0,
    ]
}

#[inline(always)]
fn log<Q: Quad>(x: Q) -> Q {
    ln(x.at_least(f64::MIN_POSITIVE))
}

impl<'a> Shape<'a> {
    pub fn new(kind: Kind, domain: Domain, p: &'a [f64]) -> Self {
        let size = |log: f64| log.clamp(NARROWEST.ln(), -NARROWEST.ln()).exp();
        let (centre, centre_rate) = if kind == Kind::LogPeak { (p[1], 1.0) } else { domain.place(p[1]) };
        let (width, softness, skew) = match kind {
            Kind::Peak | Kind::Resonance | Kind::LogPeak => (size(p[2]), size(p[3]), p[4].tanh()),
            Kind::Band => (size(p[2]), size(p[3]), 0.0),
            Kind::Onset => (1.0 + centre, size(p[2]), 0.0),
            Kind::Power if domain.endless => (1.0, p[3].min(-NARROWEST.ln()).exp(), 0.0),
            Kind::Power | Kind::Pole => (1.0, 0.0, 0.0),
        };
        Self { kind, domain, p, centre, centre_rate, log_width: width.ln(), width, softness, skew }
    }

    /// The z outside which the density is negligible.
    pub fn extent(&self) -> (f64, f64) {
        let around = |reach: f64| (self.centre - reach * self.width, self.centre + reach * self.width);
        match self.kind {
            Kind::Peak if self.softness < GAUSSIAN_TAIL => {
                around(GAUSSIAN_REACH / (1.0 - 0.6 * self.skew.abs()))
            }
            Kind::Band => around(1.0 + EDGE_REACH * self.softness),
            Kind::Onset => (around(EDGE_REACH * self.softness).0, f64::INFINITY),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// Places between which a Gauss rule resolves the density.
    pub fn marks(&self, mut mark: impl FnMut(f64)) {
        // Each step keeps the panel about as long as its distance from the nearest singularity.
        let mut graded = |place: f64, scale: f64, reach: f64| {
            let mut offset = 0.0;
            while offset < reach && offset < 1e9 * scale {
                mark(place - offset);
                mark(place + offset);
                offset += scale.max(offset * if offset < 5.0 * scale { 0.6 } else { 1.8 });
            }
        };
        let (centre, width, soft) = (self.centre, self.width, self.softness);
        let everywhere = if self.domain.endless { 1e3 * (1.0 + centre) } else { 1.0 };
        match self.kind {
            Kind::Peak | Kind::Resonance => {
                graded(centre, width * 1.5 / (1.0 + soft.sqrt() / 2.0), everywhere)
            }
            Kind::LogPeak => (-6..=6).for_each(|k| mark((centre + 1.3 * width * f64::from(k)).exp())),
            Kind::Band => {
                let reach = width * (EDGE_REACH * soft).max(1.0);
                graded(centre - width, 1.3 * soft * width, reach);
                graded(centre + width, 1.3 * soft * width, reach);
            }
            Kind::Onset => graded(centre, 1.3 * soft * width, 3.0 * width),
            Kind::Power | Kind::Pole => {}
        }
    }

    /// The logarithm at each `side` · z, and then a row for its derivative by each `wanted` parameter.
    pub fn log_rows(&self, z: &[f64], side: f64, wanted: &[usize], rows: &mut [f64]) {
        let (z, rows) = (quads(z), quads_mut(rows));
        // One loop for each kind, and another without the derivatives, so that each holds only what it needs.
        macro_rules! tabulate {
            ($formula:ident) => {
                with_quads!(zero => if wanted.is_empty() {
                    for (target, z) in rows.iter_mut().zip(z) {
                        *target = (self.$formula(zero.load(z) * side)[0] + self.p[0]).array();
                    }
                } else {
                    for (i, place) in z.iter().enumerate() {
                        let logs = self.$formula(zero.load(place) * side);
                        rows[i] = (logs[0] + self.p[0]).array();
                        for (row, &j) in wanted.iter().enumerate() {
                            rows[(1 + row) * z.len() + i] = logs[j].array();
                        }
                    }
                })
            };
        }
        match self.kind {
            Kind::Pole => rows.fill([f64::NEG_INFINITY; 4]),
            Kind::Peak => tabulate!(peak),
            Kind::Resonance => tabulate!(resonance),
            Kind::LogPeak => tabulate!(log_peak),
            Kind::Band => tabulate!(band),
            Kind::Onset => tabulate!(onset),
            Kind::Power => tabulate!(power),
        }
    }

    #[inline(always)]
    fn peak<Q: Quad>(&self, z: Q) -> Logs<Q> {
        let (u, q, lean) = ((z - self.centre) * self.width.recip(), self.softness, 0.6 * self.skew);
        let side = u / (u * u + 4.0).sqrt();
        let v = if lean == 0.0 { u } else { u - u * side * lean };
        let inverse = (v * v * q + 1.0).recip();
        let spread = if q < GAUSSIAN_TAIL { v * v } else { ln_1p(v * v * q, inverse) * q.recip() };
        let pull = v * inverse * -(1.0 + q);
        let slope = pull * (side * (side * side - 2.0) * lean + 1.0);
        let mut logs = [spread * (-(1.0 + q) / 2.0) - self.log_width; MOST_PARAMETERS];
        logs[1] = slope * (-self.centre_rate / self.width);
        logs[2] = -(slope * u + 1.0);
        logs[3] = (spread + pull * v) * 0.5;
        logs[4] = pull * u * side * (-0.6 * (1.0 - self.skew * self.skew));
        logs
    }

    #[inline(always)]
    fn resonance<Q: Quad>(&self, z: Q) -> Logs<Q> {
        let mut logs = self.peak(z);
        logs[5] = log(z / (z + 1.0));
        logs[0] = logs[0] + logs[5] * self.p[5];
        logs
    }

    #[inline(always)]
    fn log_peak<Q: Quad>(&self, z: Q) -> Logs<Q> {
        let place = log(z);
        let mut logs = self.peak(place);
        logs[0] = logs[0] - place;
        logs
    }

    #[inline(always)]
    fn band<Q: Quad>(&self, z: Q) -> Logs<Q> {
        let (u, p) = ((z - self.centre) * self.width.recip(), self.p);
        let (low, high) = (edge(u + 1.0, self.softness, p[4]), edge(-u + 1.0, self.softness, p[5]));
        let damping = ((u * u) * (u * u) * (1.0 / 16.0) + 1.0).recip();
        let shrink = damping.sqrt().sqrt();
        let bounded = u * shrink;
        let slope = low[1] - high[1] + (bounded * (2.0 * p[7]) + p[6]) * shrink * damping;
        [
            low[0] + high[0] - ln(low[4] * high[4]) - self.log_width + (bounded * p[7] + p[6]) * bounded,
            slope * (-self.centre_rate / self.width),
            -(slope * u + 1.0),
            low[2] + high[2],
            low[3],
            high[3],
            bounded,
            bounded * bounded,
        ]
    }

    #[inline(always)]
    fn onset<Q: Quad>(&self, z: Q) -> Logs<Q> {
        let (y, p) = ((z + 1.0) / self.width, self.p);
        let (opening, far, inverse) = (edge(y - 1.0, self.softness, p[3]), ln(y), y.recip());
        let mut logs = [opening[0] - ln(opening[4]) + far * (p[4] - p[3]) + inverse * p[5]; MOST_PARAMETERS];
        logs[1] = (opening[1] * y + (p[4] - p[3]) - inverse * p[5]) * (-self.centre_rate / self.width);
        logs[2..6].copy_from_slice(&[opening[2], opening[3] - far, far, inverse]);
        logs
    }

    #[inline(always)]
    fn power<Q: Quad>(&self, z: Q) -> Logs<Q> {
        let (p, mut logs) = (self.p, [z; MOST_PARAMETERS]);
        if self.domain.endless {
            let far = log(z + 1.0);
            logs[1..4].copy_from_slice(&[log(z) - far, far, z * -self.softness]);
            logs[0] = logs[1] * p[1] + far * p[2] + logs[3];
        } else {
            let far = -(if self.domain.mirrored { z * z } else { z }) + 1.0;
            logs[1..4].copy_from_slice(&[log(z), log(far), -z]);
            logs[0] = logs[1] * p[1] + logs[2] * p[2] - z * p[3];
        }
        logs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gradients_match_differences() {
        let (start, z) = ([0.2, -0.3, -1.1, -0.9, 0.4, 0.7, -0.2, 0.3], [0.05, 0.4, 0.6, 0.9]);
        for endless in [false, true] {
            let domain = Domain { endless, mirrored: false };
            for kind in [Kind::Peak, Kind::Resonance, Kind::LogPeak, Kind::Band, Kind::Onset, Kind::Power] {
                for j in 1..kind.parameters() {
                    let at = |step: f64, wanted: &[usize]| {
                        let (mut p, mut rows) = (start, [0.0; 8]);
                        p[j] += step;
                        Shape::new(kind, domain, &p).log_rows(&z, 1.0, wanted, &mut rows);
                        rows
                    };
                    let (above, below, here) = (at(1e-6, &[]), at(-1e-6, &[]), at(0.0, &[j]));
                    for i in 0..4 {
                        let difference = (above[i] - below[i]) / 2e-6;
                        assert!(
                            (here[4 + i] - difference).abs() < 1e-7,
                            "{kind:?}, parameter {j}, z = {}",
                            z[i]
                        );
                    }
                }
            }
        }
    }
}
