//! The arithmetic of cauchyjump. Only `bindings` knows about Python.

pub mod batch;
#[cfg(feature = "python")]
mod bindings;
pub mod delannoy;
pub mod differences;
pub mod error;
pub mod evidence;
pub mod expansion;
pub mod laguerre;
pub mod limits;
pub mod linalg;
pub mod modes;
pub mod numbers;
pub mod pool;
pub mod rational;
pub mod real;
pub mod reduction;
pub mod roots;
pub mod rounding;
pub mod simd;
pub mod wavefront;
