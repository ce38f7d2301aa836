//! Markov chains over non-negative spectra μ = Σₖ wₖ φₖ((u − cₖ)/sₖ), given data = A μ + white noise.
//!
//! Plain Metropolis moves freeze on precise data. So while one atom moves, the others' weights shear to keep the
//! data, and its own weight is integrated out. docs/method.md has the model.

pub mod chain;
pub mod dictionary;
mod normal;
pub mod prior;
mod shear;
mod vectors;

/// A spectrum's part, without its weight. `centre` counts knots, and `level` the dictionary's widths.
#[derive(Clone, Copy, Debug)]
pub struct Atom {
    pub channel: usize,
    pub shape: usize,
    pub centre: f64,
    pub level: f64,
    /// The logarithm of the standard deviation of the weight's half-normal prior.
    pub log_scale: f64,
    /// Whether its width is drawn from all widths alike, and not from those of its population.
    pub is_outlier: bool,
}

type Random = rand_xoshiro::Xoshiro256PlusPlus;
