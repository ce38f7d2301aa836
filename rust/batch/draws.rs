//! Noisy copies of one row, from the counter-based generator Philox4x64-10 (Salmon et al., 2011).
//!
//! A draw depends only on the seed, the row's length, the noise and its own number. The words are those
//! of NumPy's `Philox`, and all arithmetic is IEEE's own, so every machine gives the same bits.

use std::f64::consts::{FRAC_PI_4, LN_2};

use super::Rows;

const WORDS: usize = 8;

pub struct Draws {
    pub clean: Vec<f64>,
    pub level: f64,
    pub gaussian: bool,
    pub seed: u128,
    /// The number of the draw in row 0.
    pub first: u64,
}

#[inline(always)]
fn philox(mut counter: [u64; 4], seed: u128) -> [u64; 4] {
    let mut key = [seed as u64, (seed >> 64) as u64];
    for _ in 0..10 {
        let first = u128::from(counter[0]) * 0xD2E7_470E_E14C_6C93;
        let second = u128::from(counter[2]) * 0xCA5A_8263_9512_1157;
        counter = [
            (second >> 64) as u64 ^ counter[1] ^ key[0],
            second as u64,
            (first >> 64) as u64 ^ counter[3] ^ key[1],
            first as u64,
        ];
        key = [key[0].wrapping_add(0x9E37_79B9_7F4A_7C15), key[1].wrapping_add(0xBB67_AE85_84CA_A73B)];
    }
    counter
}

/// (word + ½)/2³¹ − 1, which lies strictly between −1 and 1.
#[inline(always)]
fn uniform(word: u32) -> f64 {
    (f64::from((word ^ (1 << 31)) as i32) + 0.5) * (1.0 / 2_147_483_648.0)
}

#[inline(always)]
fn horner<const N: usize>(x: f64, coefficient: impl Fn(usize) -> f64) -> f64 {
    let coefficients: [f64; N] = std::array::from_fn(coefficient);
    coefficients.iter().rev().fold(0.0, |total, &c| total.mul_add(x, c))
}

/// The Box–Muller transform. Its logarithm and sine are series, which vectorise, and are the same on
/// every platform, as those of the C library are not.
#[inline(always)]
fn normal_pair(first: f64, second: f64) -> (f64, f64) {
    const FACTORIALS: [f64; 18] = {
        let (mut table, mut n) = ([1.0; 18], 1);
        while n < 18 {
            table[n] = table[n - 1] * n as f64;
            n += 1;
        }
        table
    };
    let bits = (0.5 + 0.5 * first).to_bits();
    let biased = (bits + (1_f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits())) >> 52;
    let mantissa = f64::from_bits(bits.wrapping_sub(biased << 52).wrapping_add(1023 << 52));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let logarithm = f64::from(biased as i32 - 1023) * LN_2
        + ratio * horner::<11>(ratio * ratio, |j| 2.0 / (2 * j + 1) as f64);
    let angle = FRAC_PI_4 * second;
    let mut sine = angle * horner::<9>(-angle * angle, |j| 1.0 / FACTORIALS[2 * j + 1]);
    let mut cosine = horner::<9>(-angle * angle, |j| 1.0 / FACTORIALS[2 * j]);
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
        let mut words = vec![[0_u32; WORDS]; blocks * scratch.len() / width];
        let mut noise = vec![0.0; blocks * WORDS];
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                let before = self.first.wrapping_add(start as u64).wrapping_mul(blocks as u64);
                for (number, block) in (1..).zip(&mut words) {
                    let output =
                        philox([before.wrapping_add(number), stream[0], stream[1], stream[2]], self.seed);
                    *block = std::array::from_fn(|i| (output[i / 2] >> (32 * (i % 2))) as u32);
                }
                for (row, words) in
                    scratch.chunks_exact_mut(width).zip(words.as_flattened().chunks_exact(noise.len()))
                {
                    noise.iter_mut().zip(words).for_each(|(slot, &word)| *slot = uniform(word));
                    if self.gaussian {
                        let (radii, angles) = noise.split_at_mut(blocks * WORDS / 2);
                        radii.iter_mut().zip(angles).for_each(|(a, b)| (*a, *b) = normal_pair(*a, *b));
                    }
                    for ((slot, clean), noise) in row.iter_mut().zip(&self.clean).zip(&noise) {
                        *slot = clean + self.level * noise;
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
