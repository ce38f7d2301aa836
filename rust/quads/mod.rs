//! Four float64 side by side, for code that the compiler would not turn into vector instructions by itself.
//!
//! Write it once over `Quad`, mark it `#[inline(always)]`, and enter it through `with_quads!`. Use plain
//! loops there: a closure that is not inlined is compiled without the vector instructions.

#[cfg(target_arch = "x86_64")]
pub mod avx;
pub mod functions;
pub mod plain;
pub mod product;

use std::ops::{Add, Div, Mul, Neg, Sub};

pub trait Arithmetic<Other>:
    Sized
    + Add<Other, Output = Self>
    + Sub<Other, Output = Self>
    + Mul<Other, Output = Self>
    + Div<Other, Output = Self>
{
}

impl<Other, Q> Arithmetic<Other> for Q where
    Q: Add<Other, Output = Q> + Sub<Other, Output = Q> + Mul<Other, Output = Q> + Div<Other, Output = Q>
{
}

/// A value proves that the processor has the instructions, so new ones are made from one that exists.
pub trait Quad: Copy + Arithmetic<Self> + Arithmetic<f64> + Neg<Output = Self> {
    fn load(self, values: &[f64; 4]) -> Self;
    fn splat(self, value: f64) -> Self;
    fn array(self) -> [f64; 4];
    /// self · factor + term, rounded once where the processor can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// NaN gives `least`.
    fn at_least(self, least: f64) -> Self;
    /// NaN gives `most`.
    fn at_most(self, most: f64) -> Self;
    /// `then` where self > `mark`, and else `otherwise`.
    fn above(self, mark: f64, then: Self, otherwise: Self) -> Self;
    fn all_above(self, mark: f64) -> bool;
    /// For self = k + `ROUNDER` with a whole k in the range of exponents: 2ᵏ.
    fn power_of_two(self) -> Self;
    /// For a positive normal number: m in [1, 2) and k, with self = m · 2ᵏ.
    fn split(self) -> (Self, Self);
    fn transposed(rows: [Self; 4]) -> [Self; 4];

    #[inline(always)]
    fn sum(self) -> f64 {
        let [a, b, c, d] = self.array();
        (a + c) + (b + d)
    }

    #[inline(always)]
    fn recip(self) -> Self {
        self.splat(1.0) / self
    }
}

/// Adding it rounds to a whole number, and leaves that number's biased exponent in the lowest bits.
pub const ROUNDER: f64 = 6_755_399_441_055_744.0 + 1023.0;

#[inline(always)]
pub fn quads(values: &[f64]) -> &[[f64; 4]] {
    values.as_chunks().0
}

#[inline(always)]
pub fn quads_mut(values: &mut [f64]) -> &mut [[f64; 4]] {
    values.as_chunks_mut().0
}

/// Evaluates `$body` with `$zero` bound to zeros of the best kind of `Quad` that the processor has.
macro_rules! with_quads {
    ($zero:ident => $body:expr) => {
        match $crate::simd::arch() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(simd) => $crate::quads::avx::enter(
                simd,
                #[inline(always)]
                || {
                    let $zero = $crate::quads::avx::Avx::zero(simd);
                    $body
                },
            ),
            _ => {
                let $zero = $crate::quads::plain::Plain([0.0; 4]);
                $body
            }
        }
    };
}
pub(crate) use with_quads;

/// An operator between two quads, and between a quad and a number.
macro_rules! operator {
    ($quad:ty, $trait:ident, $method:ident, |$a:ident, $b:ident| $result:expr) => {
        impl std::ops::$trait for $quad {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                $result
            }
        }

        impl std::ops::$trait<f64> for $quad {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                std::ops::$trait::$method(self, self.splat(other))
            }
        }
    };
}
use operator;
