//! One interface over float64, double-double and MPFR, so that the linear algebra is written once.

use rug::{Assign, Float};

use crate::numbers::Double;
use crate::simd::vectorised;

pub trait Real: Clone + Send + Sync + 'static {
    fn from_float(x: &Float, precision: u32) -> Self;
    fn from_f64(x: f64, precision: u32) -> Self;
    fn to_f64(&self) -> f64;
    fn precision(&self) -> u32;
    fn negated(&self) -> Self;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn over(&self, other: &Self) -> Self;
    fn root(&self) -> Self;
    /// Σ aᵢ bᵢ over the shorter of the two.
    fn dot(a: &[Self], b: &[Self], precision: u32) -> Self;
    /// target += factor · source, over the shorter of the two.
    fn add_multiple(target: &mut [Self], factor: &Self, source: &[Self]);

    /// In place, replace xᵢ by xᵢ + a·xᵢ₋₁ + b·xᵢ₋₂, for rising i.
    fn recur(x: &mut [Self], a: &Self, b: &Self) {
        let factors = [b.clone(), a.clone()];
        for i in 1..x.len() {
            let reach = i.min(2);
            x[i] = x[i].plus(&Self::dot(&factors[2 - reach..], &x[i - reach..i], a.precision()));
        }
    }

    fn log2_size(&self) -> f64 {
        libm::log2(self.to_f64().abs())
    }

    fn is_zero(&self) -> bool {
        self.to_f64() == 0.0
    }

    fn is_negative(&self) -> bool {
        self.to_f64().is_sign_negative()
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }
}

impl Real for f64 {
    fn from_float(x: &Float, _: u32) -> Self {
        x.to_f64()
    }

    fn from_f64(x: f64, _: u32) -> Self {
        x
    }

    fn to_f64(&self) -> f64 {
        *self
    }

    fn precision(&self) -> u32 {
        53
    }

    fn negated(&self) -> Self {
        -self
    }

    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn over(&self, other: &Self) -> Self {
        self / other
    }

    fn root(&self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn dot(a: &[Self], b: &[Self], _: u32) -> Self {
        let count = a.len().min(b.len());
        let ((a_blocks, a_rest), (b_blocks, b_rest)) =
            (a[..count].as_chunks::<4>(), b[..count].as_chunks::<4>());
        let mut sums = [0.0; 4];
        for (x, y) in a_blocks.iter().zip(b_blocks) {
            sums = std::array::from_fn(|lane| sums[lane] + x[lane] * y[lane]);
        }
        a_rest.iter().zip(b_rest).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (x, y)| sum + x * y)
    }

    #[inline(always)]
    fn add_multiple(target: &mut [Self], factor: &Self, source: &[Self]) {
        let (count, factor) = (target.len().min(source.len()), *factor);
        let ((blocks, rest), (from, from_rest)) =
            (target[..count].as_chunks_mut::<4>(), source[..count].as_chunks::<4>());
        for (x, y) in blocks.iter_mut().zip(from) {
            *x = std::array::from_fn(|lane| x[lane] + factor * y[lane]);
        }
        rest.iter_mut().zip(from_rest).for_each(|(x, y)| *x += factor * y);
    }
}

impl Real for Double {
    fn from_float(x: &Float, _: u32) -> Self {
        Self::from_float(x)
    }

    fn from_f64(x: f64, _: u32) -> Self {
        Self { hi: x, lo: 0.0 }
    }

    fn to_f64(&self) -> f64 {
        self.hi
    }

    fn precision(&self) -> u32 {
        104
    }

    fn negated(&self) -> Self {
        Self { hi: -self.hi, lo: -self.lo }
    }

    fn plus(&self, other: &Self) -> Self {
        Self::plus(*self, *other)
    }

    fn times(&self, other: &Self) -> Self {
        Self::times(*self, *other)
    }

    fn over(&self, other: &Self) -> Self {
        let first = Self { hi: self.hi / other.hi, lo: 0.0 };
        Self::ordered_sum(first.hi, self.minus(&first.times(*other)).hi / other.hi)
    }

    fn root(&self) -> Self {
        let first = Self { hi: self.hi.sqrt(), lo: 0.0 };
        if first.hi == 0.0 {
            return first;
        }
        Self::ordered_sum(first.hi, self.minus(&first.times(first)).hi / (2.0 * first.hi))
    }

    fn dot(a: &[Self], b: &[Self], _: u32) -> Self {
        vectorised(
            #[inline(always)]
            || {
                let (mut total, mut remainder) = (0.0, 0.0);
                for (x, y) in a.iter().zip(b) {
                    let product = x.hi * y.hi;
                    let sum = Self::sum(total, product);
                    total = sum.hi;
                    remainder +=
                        sum.lo + x.lo.mul_add(y.hi, x.hi.mul_add(y.lo, x.hi.mul_add(y.hi, -product)));
                }
                Self::sum(total, remainder)
            },
        )
    }

    fn add_multiple(target: &mut [Self], factor: &Self, source: &[Self]) {
        let factor = *factor;
        vectorised(
            #[inline(always)]
            || target.iter_mut().zip(source).for_each(|(x, y)| *x = Self::plus(*x, factor.times(*y))),
        );
    }

    fn recur(x: &mut [Self], a: &Self, b: &Self) {
        vectorised(
            #[inline(always)]
            || {
                let (mut last, mut before) = (Self::default(), Self::default());
                for slot in x {
                    *slot = Self::plus(Self::plus(*slot, before.times(*b)), last.times(*a));
                    (before, last) = (last, *slot);
                }
            },
        );
    }
}

impl Real for Float {
    fn from_float(x: &Float, precision: u32) -> Self {
        Self::with_val(precision, x)
    }

    fn from_f64(x: f64, precision: u32) -> Self {
        Self::with_val(precision, x)
    }

    fn to_f64(&self) -> f64 {
        Self::to_f64(self)
    }

    fn log2_size(&self) -> f64 {
        let (mantissa, exponent) = self.to_f64_exp();
        libm::log2(mantissa.abs()) + f64::from(exponent)
    }

    fn precision(&self) -> u32 {
        self.prec()
    }

    fn is_zero(&self) -> bool {
        Self::is_zero(self)
    }

    fn negated(&self) -> Self {
        -self.clone()
    }

    fn plus(&self, other: &Self) -> Self {
        Self::with_val(self.prec(), self + other)
    }

    fn times(&self, other: &Self) -> Self {
        Self::with_val(self.prec(), self * other)
    }

    fn over(&self, other: &Self) -> Self {
        Self::with_val(self.prec(), self / other)
    }

    fn root(&self) -> Self {
        self.clone().sqrt()
    }

    fn dot(a: &[Self], b: &[Self], precision: u32) -> Self {
        let (mut total, mut product) = (Self::new(precision), Self::new(precision));
        for (x, y) in a.iter().zip(b) {
            product.assign(x * y);
            total += &product;
        }
        total
    }

    fn add_multiple(target: &mut [Self], factor: &Self, source: &[Self]) {
        let mut product = Self::new(factor.prec());
        for (x, y) in target.iter_mut().zip(source) {
            product.assign(factor * y);
            *x += &product;
        }
    }

    fn recur(x: &mut [Self], a: &Self, b: &Self) {
        let mut product = Self::new(a.prec());
        for i in 1..x.len() {
            product.assign(a * &x[i - 1]);
            x[i] += &product;
            if i > 1 {
                product.assign(b * &x[i - 2]);
                x[i] += &product;
            }
        }
    }
}

pub fn zeros<T: Real>(count: usize, precision: u32) -> Vec<T> {
    vec![T::from_f64(0.0, precision); count]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn double_double_division_and_root_match_mpfr() {
        let exact = (Float::with_val(300, 7) / 3_u32).sqrt();
        let found = Double::from_f64(7.0, 0).over(&Double::from_f64(3.0, 0)).root();
        assert!((exact - found.hi - found.lo).abs() < 1e-31);
    }
}
