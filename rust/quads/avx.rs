//! Quads in AVX2 registers.

use std::arch::x86_64::{__m256d, _CMP_GT_OQ};

use pulp::cast;
use pulp::x86::V3;

use super::{Quad, operator};

/// The `FnOnce` bound matters, as for `simd::vectorised`.
#[inline(always)]
pub fn enter<T>(simd: V3, work: impl FnOnce() -> T) -> T {
    simd.vectorize(work)
}

#[derive(Clone, Copy)]
pub struct Avx(V3, __m256d);

impl Avx {
    #[inline(always)]
    pub fn zero(simd: V3) -> Self {
        Self(simd, simd.avx._mm256_setzero_pd())
    }
}

operator!(Avx, Add, add, |a, b| Avx(a.0, a.0.avx._mm256_add_pd(a.1, b.1)));
operator!(Avx, Sub, sub, |a, b| Avx(a.0, a.0.avx._mm256_sub_pd(a.1, b.1)));
operator!(Avx, Mul, mul, |a, b| Avx(a.0, a.0.avx._mm256_mul_pd(a.1, b.1)));
operator!(Avx, Div, div, |a, b| Avx(a.0, a.0.avx._mm256_div_pd(a.1, b.1)));

impl std::ops::Neg for Avx {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0, self.0.avx._mm256_xor_pd(self.1, self.splat(-0.0).1))
    }
}

impl Quad for Avx {
    #[inline(always)]
    fn load(self, values: &[f64; 4]) -> Self {
        Self(self.0, cast(*values))
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self(self.0, self.0.avx._mm256_set1_pd(value))
    }

    #[inline(always)]
    fn array(self) -> [f64; 4] {
        cast(self.1)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.fma._mm256_fmadd_pd(self.1, factor.1, term.1))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0, self.0.avx._mm256_sqrt_pd(self.1))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0, self.0.avx._mm256_andnot_pd(self.splat(-0.0).1, self.1))
    }

    #[inline(always)]
    fn at_least(self, least: f64) -> Self {
        Self(self.0, self.0.avx._mm256_max_pd(self.1, self.splat(least).1))
    }

    #[inline(always)]
    fn at_most(self, most: f64) -> Self {
        Self(self.0, self.0.avx._mm256_min_pd(self.1, self.splat(most).1))
    }

    #[inline(always)]
    fn above(self, mark: f64, then: Self, otherwise: Self) -> Self {
        let mask = self.0.avx._mm256_cmp_pd::<_CMP_GT_OQ>(self.1, self.splat(mark).1);
        Self(self.0, self.0.avx._mm256_blendv_pd(otherwise.1, then.1, mask))
    }

    #[inline(always)]
    fn all_above(self, mark: f64) -> bool {
        self.0.avx._mm256_movemask_pd(self.0.avx._mm256_cmp_pd::<_CMP_GT_OQ>(self.1, self.splat(mark).1))
            == 0b1111
    }

    #[inline(always)]
    fn power_of_two(self) -> Self {
        Self(self.0, cast(self.0.avx2._mm256_slli_epi64::<52>(cast(self.1))))
    }

    #[inline(always)]
    fn split(self) -> (Self, Self) {
        let (avx, whole) = (self.0.avx, (1_u64 << 52) as f64);
        let fraction = avx._mm256_andnot_pd(self.splat(f64::NEG_INFINITY).1, self.1);
        let biased = cast(self.0.avx2._mm256_srli_epi64::<52>(cast(self.1)));
        (
            Self(self.0, avx._mm256_or_pd(fraction, self.splat(1.0).1)),
            Self(self.0, avx._mm256_or_pd(biased, self.splat(whole).1)) - (whole + 1023.0),
        )
    }

    #[inline(always)]
    fn transposed([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let (simd, avx) = (a.0, a.0.avx);
        let even = (avx._mm256_unpacklo_pd(a.1, b.1), avx._mm256_unpacklo_pd(c.1, d.1));
        let odd = (avx._mm256_unpackhi_pd(a.1, b.1), avx._mm256_unpackhi_pd(c.1, d.1));
        [
            Self(simd, avx._mm256_permute2f128_pd::<0x20>(even.0, even.1)),
            Self(simd, avx._mm256_permute2f128_pd::<0x20>(odd.0, odd.1)),
            Self(simd, avx._mm256_permute2f128_pd::<0x31>(even.0, even.1)),
            Self(simd, avx._mm256_permute2f128_pd::<0x31>(odd.0, odd.1)),
        ]
    }
}
