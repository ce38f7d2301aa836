//! The least squares problems of sums of poles, and their descent. `_methods/levels/` chooses what to fit.

pub mod descent;
pub mod towers;
pub mod transition;
pub mod weights;

use faer::{Col, ColRef};

fn joined<'a>(parts: impl IntoIterator<Item = ColRef<'a, f64>>) -> Col<f64> {
    Col::from_iter(parts.into_iter().flat_map(|part| part.iter().copied()))
}
