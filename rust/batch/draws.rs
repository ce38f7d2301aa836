//! Noisy copies of one row, from the counter-based generator Philox4x64-10 (Salmon et al., 2011).
//!
//! A draw depends only on the seed, the row's length, the noise and its own number. The words are those
//! of NumPy's `Philox`, and all arithmetic is IEEE's own, so every machine gives the same bits.

use std::f64::consts::{FRAC_PI_4, LN_2};

use super::Rows;
use crate::simd::vectorised;

const WORDS: usize = 8;

pub struct Draws {
    pub clean: Vec<f64>,
    pub level: f64,
    pub gaussian: bool,
    pub seed: u128,
    /// The number of the draw in row 0.
    pub first: u64,
}

/// Fill `blocks` with the outputs for the counters after `before`. This stays scalar: vector units have no
/// 64-bit high product, and the compiler's attempts to use them double its time.
#[inline(never)]
fn philox(blocks: &mut [[u64; 4]], before: u64, stream: [u64; 3], seed: u128) {
    let keys: [[u64; 2]; 10] = std::array::from_fn(|round| {
        let bumped = |key: u64, step: u64| key.wrapping_add(step.wrapping_mul(round as u64));
        [bumped(seed as u64, 0x9E37_79B9_7F4A_7C15), bumped((seed >> 64) as u64, 0xBB67_AE85_84CA_A73B)]
    });
    let round = |counter: [u64; 4], key: &[u64; 2]| {
        let first = u128::from(counter[0]) * 0xD2E7_470E_E14C_6C93;
        let second = u128::from(counter[2]) * 0xCA5A_8263_9512_1157;
        [
            (second >> 64) as u64 ^ (counter[1] ^ key[0]),
            second as u64,
            (first >> 64) as u64 ^ (counter[3] ^ key[1]),
            first as u64,
        ]
    };
    // Two blocks at once, since each round must wait for the products of the last.
    for (number, pair) in (1..).step_by(2).zip(blocks.chunks_mut(2)) {
        let start = |number: u64| [before.wrapping_add(number), stream[0], stream[1], stream[2]];
        let (a, b) = keys
            .iter()
            .fold((start(number), start(number + 1)), |(a, b), key| (round(a, key), round(b, key)));
        pair[pair.len() - 1] = b;
        pair[0] = a;
    }
}

/// (word + ½)/2³¹ − 1, which lies strictly between −1 and 1.
#[inline(always)]
fn uniform(word: u32) -> f64 {
    (f64::from((word ^ (1 << 31)) as i32) + 0.5) * (1.0 / 2_147_483_648.0)
}

/// The series of 2·artanh(x)/x, of sin(x)/x and of cos(x), in powers of x², highest first.
const SERIES: [[f64; 11]; 3] = {
    let (mut table, mut factorial, mut j) = ([[0.0; 11]; 3], 1.0, 0);
    while j < 11 {
        let odd = (2 * j + 1) as f64;
        (table[0][10 - j], table[1][10 - j], table[2][10 - j]) =
            (2.0 / odd, 1.0 / (factorial * odd), 1.0 / factorial);
        factorial *= -odd * (odd + 1.0);
        j += 1;
    }
    table
};

#[inline(always)]
fn horner(x: f64, coefficients: &[f64]) -> f64 {
    let mut total = coefficients[0];
    for &c in &coefficients[1..] {
        total = total.mul_add(x, c);
    }
    total
}

/// The Box–Muller transform. Its logarithm and sine are series, which vectorise, and are the same on
/// every platform, as those of the C library are not.
#[inline(always)]
fn normal_pair(first: f64, second: f64) -> (f64, f64) {
    let bits = (0.5 + 0.5 * first).to_bits();
    let biased = (bits + (1_f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits())) >> 52;
    let mantissa = f64::from_bits(bits.wrapping_sub(biased << 52).wrapping_add(1023 << 52));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let logarithm = f64::from(biased as i32 - 1023) * LN_2 + ratio * horner(ratio * ratio, &SERIES[0]);
    let angle = FRAC_PI_4 * second;
    let mut sine = angle * horner(angle * angle, &SERIES[1][2..]);
    let mut cosine = horner(angle * angle, &SERIES[2][2..]);
    for _ in 0..2 {
        (sine, cosine) = (2.0 * sine * cosine, (cosine - sine) * (cosine + sine));
    }
    let radius = (-2.0 * logarithm).sqrt();
    (radius * cosine, radius * sine)
}

impl Rows for Draws {
    fn fetch<'a>(&'a self, start: usize, scratch: &'a mut [f64]) -> &'a [f64] {
        let width = self.clean.len();
        let blocks = width.div_ceil(WORDS);
        let stream = [width as u64 - 1, self.level.to_bits(), u64::from(self.gaussian)];
        let mut words = vec![[0; 4]; blocks * scratch.len() / width];
        philox(
            &mut words,
            self.first.wrapping_add(start as u64).wrapping_mul(blocks as u64),
            stream,
            self.seed,
        );
        words.as_flattened_mut().iter_mut().for_each(|word| *word = word.to_le());
        let halves: &[u32] = pulp::bytemuck::cast_slice(&words);
        let (clean, level, mut noise) = (&self.clean[..width], self.level, vec![0.0; blocks * WORDS]);
        vectorised(
            #[inline(always)]
            || {
                for (row, words) in scratch.chunks_exact_mut(width).zip(halves.chunks_exact(blocks * WORDS)) {
                    for (slot, &word) in noise.iter_mut().zip(words) {
                        *slot = uniform(u32::from_le(word));
                    }
                    if self.gaussian {
                        let (radii, angles) = noise.split_at_mut(blocks * WORDS / 2);
                        for (a, b) in radii.iter_mut().zip(angles) {
                            (*a, *b) = normal_pair(*a, *b);
                        }
                    }
                    // The last four overlap those before, which spares a loop over the remainder.
                    for start in (0..width).step_by(4).map(|start| start.min(width.saturating_sub(4))) {
                        if let (Some(out), Some(a), Some(z)) = (
                            row[start..].first_chunk_mut::<4>(),
                            clean[start..].first_chunk::<4>(),
                            noise[start..].first_chunk::<4>(),
                        ) {
                            *out = [
                                a[0] + level * z[0],
                                a[1] + level * z[1],
                                a[2] + level * z[2],
                                a[3] + level * z[3],
                            ];
                        } else {
                            row.iter_mut()
                                .zip(clean)
                                .zip(&noise)
                                .for_each(|((out, a), z)| *out = a + level * z);
                        }
                    }
                }
            },
        );
        scratch
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_match_the_library_functions() {
        for word in (0..=u32::MAX).step_by(9_999_991).chain([u32::MAX]) {
            let (first, second) = (uniform(word), uniform(word.wrapping_mul(2_654_435_761)));
            let (radius, angle) = ((-2.0 * (0.5 + 0.5 * first).ln()).sqrt(), std::f64::consts::PI * second);
            let (x, y) = normal_pair(first, second);
            assert!((x - radius * angle.cos()).abs() < 1e-14 && (y - radius * angle.sin()).abs() < 1e-14);
        }
    }
}
