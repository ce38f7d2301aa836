//! The arithmetic of cauchyjump. Only `bindings` knows about Python.

pub mod batch;
#[cfg(feature = "python")]
mod bindings;
pub mod error;
pub mod exact;
pub mod levels;
pub mod limits;
pub mod linear;
pub mod numbers;
pub mod ode;
pub mod pool;
pub mod real;
pub mod sampler;
pub mod simd;
