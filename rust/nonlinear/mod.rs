//! Non-negative spectra with a few dozen parameters, fitted to whitened data under a Gaussian prior.
//!
//! A spectrum is poles + (Σ shapes) · exp(ripple), on z ≥ 0. Python chooses the models and weighs them.

pub mod descent;
pub mod factors;
pub mod forward;
pub mod model;
pub mod ripple;
pub mod rule;
pub mod shapes;
pub mod table;

/// Points are worked on side by side, so their number is padded to a multiple of this.
pub const BLOCK: usize = 16;

/// Where z lives: on [0, 1] or, if `endless`, on [0, ∞). If `mirrored`, the spectrum is even and z = |x|.
#[derive(Clone, Copy, Debug)]
pub struct Domain {
    pub endless: bool,
    pub mirrored: bool,
}

impl Domain {
    /// The variable of integration, s in [0, 1]: z itself, or 1/(1 + z).
    #[inline(always)]
    pub fn to_unit(self, z: f64) -> f64 {
        if self.endless { 1.0 / (1.0 + z.max(0.0)) } else { z.clamp(0.0, 1.0) }
    }

    /// A z in the domain for any real p, and dz/dp: eᵖ, or the logistic function.
    pub fn place(self, p: f64) -> (f64, f64) {
        if self.endless {
            let z = p.min(LARGEST_LOG).exp();
            (z, z)
        } else {
            let z = 1.0 / (1.0 + (-p).exp());
            (z, z * (1.0 - z))
        }
    }
}

/// Logarithms are capped here, so that a wild trial step gives a large cost and not an overflow.
pub const LARGEST_LOG: f64 = 120.0;
