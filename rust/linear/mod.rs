//! Linear algebra in any precision, and the estimators that stand on it.

pub mod circle;
pub mod evidence;
pub mod linalg;
pub mod modes;
pub mod rational;
pub mod reduction;
pub mod roots;
pub mod tables;
