//! Quads for any processor.

use std::array::from_fn;

use super::{Quad, operator};

#[derive(Clone, Copy)]
pub struct Plain(pub [f64; 4]);

operator!(Plain, Add, add, |a, b| Plain(from_fn(|i| a.0[i] + b.0[i])));
operator!(Plain, Sub, sub, |a, b| Plain(from_fn(|i| a.0[i] - b.0[i])));
operator!(Plain, Mul, mul, |a, b| Plain(from_fn(|i| a.0[i] * b.0[i])));
operator!(Plain, Div, div, |a, b| Plain(from_fn(|i| a.0[i] / b.0[i])));

impl Plain {
    #[inline(always)]
    fn each(self, function: impl Fn(f64) -> f64) -> Self {
        let [a, b, c, d] = self.0;
        Self([function(a), function(b), function(c), function(d)])
    }
}

impl std::ops::Neg for Plain {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.each(|x| -x)
    }
}

impl Quad for Plain {
    #[inline(always)]
    fn load(self, values: &[f64; 4]) -> Self {
        Self(*values)
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self([value; 4])
    }

    #[inline(always)]
    fn array(self) -> [f64; 4] {
        self.0
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.each(f64::sqrt)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.each(f64::abs)
    }

    #[inline(always)]
    fn at_least(self, least: f64) -> Self {
        self.each(|x| if x > least { x } else { least })
    }

    #[inline(always)]
    fn at_most(self, most: f64) -> Self {
        self.each(|x| if x < most { x } else { most })
    }

    #[inline(always)]
    fn above(self, mark: f64, then: Self, otherwise: Self) -> Self {
        Self(from_fn(|i| if self.0[i] > mark { then.0[i] } else { otherwise.0[i] }))
    }

    #[inline(always)]
    fn all_above(self, mark: f64) -> bool {
        self.0.iter().all(|&x| x > mark)
    }

    #[inline(always)]
    fn power_of_two(self) -> Self {
        self.each(|x| f64::from_bits(x.to_bits() << 52))
    }

    #[inline(always)]
    fn split(self) -> (Self, Self) {
        (
            self.each(|x| f64::from_bits(x.to_bits() & ((1 << 52) - 1) | 1.0_f64.to_bits())),
            self.each(|x| f64::from((x.to_bits() >> 52) as i32 - 1023)),
        )
    }

    #[inline(always)]
    fn transposed(rows: [Self; 4]) -> [Self; 4] {
        from_fn(|i| Self(from_fn(|j| rows[j].0[i])))
    }
}
