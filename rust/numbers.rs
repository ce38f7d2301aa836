//! Floats with more digits or more range than `f64`.

use rug::Float;

/// `x · 2^exponent`, for any exponent.
#[inline]
pub fn ldexp(x: f64, exponent: i64) -> f64 {
    if (-1022..=1023).contains(&exponent) {
        x * f64::from_bits(((exponent + 1023) as u64) << 52)
    } else {
        libm::scalbn(x, exponent.clamp(-5000, 5000) as i32)
    }
}

/// The `e` with `2^(e-1) <= |x| < 2^e`, for a normal `x`.
#[inline]
pub fn exponent_of(x: f64) -> i64 {
    ((x.to_bits() >> 52) & 0x7ff) as i64 - 1022
}

/// An unevaluated sum of two floats, good to about 104 bits.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Double {
    pub hi: f64,
    pub lo: f64,
}

impl Double {
    pub const SQRT_2: Self = Self { hi: std::f64::consts::SQRT_2, lo: -9.667293313452913e-17 };

    pub fn from_float(x: &Float) -> Self {
        let hi = x.to_f64();
        Self { hi, lo: Float::with_val(53, x - hi).to_f64() }
    }

    /// The exact sum.
    #[inline(always)]
    pub fn sum(a: f64, b: f64) -> Self {
        let hi = a + b;
        let from_b = hi - a;
        Self { hi, lo: (a - (hi - from_b)) + (b - from_b) }
    }

    /// The exact sum, given `|a| >= |b|`.
    #[inline(always)]
    pub fn ordered_sum(a: f64, b: f64) -> Self {
        let hi = a + b;
        Self { hi, lo: b - (hi - a) }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        let head = Self::sum(self.hi, other.hi);
        Self::ordered_sum(head.hi, head.lo + (self.lo + other.lo))
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let hi = self.hi * other.hi;
        Self::ordered_sum(hi, self.hi.mul_add(other.hi, -hi) + (self.hi * other.lo + self.lo * other.hi))
    }

    #[inline(always)]
    pub fn scaled(self, exponent: i64) -> Self {
        Self { hi: ldexp(self.hi, exponent), lo: ldexp(self.lo, exponent) }
    }
}

/// `mantissa · 2^exponent`, with the mantissa zero or of size near one.
#[derive(Debug, Clone, Copy, Default)]
pub struct Wide {
    pub mantissa: Double,
    pub exponent: i64,
}

impl Wide {
    pub fn from_float(x: &Float) -> Self {
        x.get_exp().map_or_else(Self::default, |exponent| Self {
            mantissa: Double::from_float(&(x.clone() >> exponent)),
            exponent: exponent.into(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_root_of_two_matches_mpfr() {
        assert_eq!(Double::SQRT_2, Double::from_float(&Float::with_val(200, 2).sqrt()));
    }

    #[test]
    fn ldexp_saturates() {
        assert_eq!((ldexp(1.0, 1 << 40), ldexp(1.0, -(1 << 40)), ldexp(3.0, -1)), (f64::INFINITY, 0.0, 1.5));
    }
}
