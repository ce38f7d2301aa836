//! Elementary functions of quads, good to a few roundings, by Taylor series on a reduced argument.

use std::f64::consts::{LN_2, LOG2_E, PI, SQRT_2};

use super::{Quad, ROUNDER};

/// log 2 in two parts. The first has so few bits that its product with an exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;

/// 1/first!, 1/(first + step)!, …
const fn inverse_factorials<const N: usize>(first: usize, step: usize) -> [f64; N] {
    let (mut terms, mut factorial, mut n) = ([1.0; N], 1.0, 1);
    while n <= first + (N - 1) * step {
        factorial *= n as f64;
        if n >= first && (n - first).is_multiple_of(step) {
            terms[(n - first) / step] = 1.0 / factorial;
        }
        n += 1;
    }
    terms
}

/// Even and odd terms are summed apart, which halves the chain of operations that wait for each other.
#[inline(always)]
fn polynomial<Q: Quad, const N: usize>(x: Q, terms: [f64; N]) -> Q {
    const { assert!(N.is_multiple_of(2)) };
    let (square, mut even, mut odd) = (x * x, x.splat(terms[N - 2]), x.splat(terms[N - 1]));
    for k in (0..N / 2 - 1).rev() {
        even = even.mul_add(square, x.splat(terms[2 * k]));
        odd = odd.mul_add(square, x.splat(terms[2 * k + 1]));
    }
    odd.mul_add(x, even)
}

/// For |x| < 700.
#[inline(always)]
pub fn exp<Q: Quad>(x: Q) -> Q {
    let shifted = x.mul_add(x.splat(LOG2_E), x.splat(ROUNDER));
    let k = shifted - ROUNDER;
    let rest = k.mul_add(x.splat(-LN_2_LOW), k.mul_add(x.splat(-LN_2_HIGH), x));
    let scale = shifted.power_of_two();
    (rest * polynomial(rest, const { inverse_factorials::<12>(1, 1) })).mul_add(scale, scale)
}

/// For a positive normal x.
#[inline(always)]
pub fn ln<Q: Quad>(x: Q) -> Q {
    const ODD: [f64; 10] = {
        let (mut terms, mut k) = ([0.0; 10], 0);
        while k < terms.len() {
            terms[k] = 2.0 / (2 * k + 1) as f64;
            k += 1;
        }
        terms
    };
    let (m, k) = x.split();
    let (m, k) = (m.above(SQRT_2, m * 0.5, m), m.above(SQRT_2, k + 1.0, k));
    let s = (m - 1.0) / (m + 1.0);
    s.mul_add(polynomial(s * s, ODD), k * LN_2)
}

/// log(1 + x) for x ≥ 0, given 1/(1 + x), which callers need anyway.
#[inline(always)]
pub fn ln_1p<Q: Quad>(x: Q, inverse: Q) -> Q {
    let sum = x + 1.0;
    (x - (sum - 1.0)).mul_add(inverse, ln(sum))
}

/// cos πx, for x in [0, 1].
#[inline(always)]
pub fn cos_pi<Q: Quad>(x: Q) -> Q {
    let angle = (x - 0.5) * -PI;
    angle * polynomial(-(angle * angle), const { inverse_factorials::<10>(1, 2) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quads::with_quads;

    #[test]
    fn they_agree_with_the_standard_library() {
        for i in 0..2000 {
            let u = (f64::from(i) + 0.3) / 2000.0;
            let (x, tiny) = (1390.0 * (u - 0.5), (-60.0 * u).exp());
            let found = with_quads!(zero => [
                exp(zero + x).array()[0],
                ln(zero + x.exp()).array()[1],
                ln(zero + (0.5 + u)).array()[1],
                ln_1p(zero + tiny, (zero + tiny + 1.0).recip()).array()[2],
                cos_pi(zero + u).array()[3] + 2.0,
            ]);
            let wanted = [x.exp(), x.exp().ln(), (0.5 + u).ln(), tiny.ln_1p(), (PI * u).cos() + 2.0];
            assert!(
                found.iter().zip(wanted).all(|(a, b)| (a / b - 1.0).abs() < 9e-16),
                "{found:?} {wanted:?}"
            );
        }
    }
}
