//! The weight of a state, with a coordinate for each element, as a function of its parameters.

use faer::{Col, ColRef, Mat};

use crate::real::Real;

pub enum Weights {
    /// Any weight: this matrix times the parameters.
    Signed(Mat<f64>),
    /// eᵃ v v†, where v = `directions` · u/|u|, for the parameters (a, u). Coordinate e is eᵃ uᵀ formₑ u/|u|².
    /// With one direction u is 1, and no parameter.
    Squares { forms: Vec<Mat<f64>>, directions: Mat<f64> },
}

/// u, |u|² and eᵃ/|u|².
fn split(row: &[f64]) -> (&[f64], f64, f64) {
    let u = if row.len() > 1 { &row[1..] } else { &[1.0] };
    let square = f64::dot(u, u, f64::MANTISSA_DIGITS);
    (u, square, row[0].clamp(-600.0, 300.0).exp() / square)
}

impl Weights {
    /// How many parameters a state has.
    pub fn length(&self) -> usize {
        match self {
            Self::Signed(root) => root.ncols(),
            Self::Squares { directions, .. } => 1 + Some(directions.ncols()).filter(|&n| n > 1).unwrap_or(0),
        }
    }

    /// Coordinate `e`. Its derivatives by the first parameters go to `turns`.
    pub fn coordinate(&self, row: &[f64], e: usize, turns: &mut [f64]) -> f64 {
        match self {
            Self::Signed(root) => {
                turns.iter_mut().zip(root.row(e).iter()).for_each(|(turn, entry)| *turn = *entry);
                root.row(e).iter().zip(row).map(|(a, b)| a * b).sum()
            }
            Self::Squares { forms, .. } => {
                let (u, square, size) = split(row);
                let turned = |p: usize| size * f64::dot(forms[e].col_as_slice(p), u, f64::MANTISSA_DIGITS);
                let value: f64 = (0..u.len()).map(|p| turned(p) * u[p]).sum();
                for (p, turn) in turns.iter_mut().enumerate() {
                    *turn = p.checked_sub(1).map_or(value, |p| 2.0 * (turned(p) - u[p] * value / square));
                }
                value
            }
        }
    }

    pub fn coordinates(&self) -> usize {
        match self {
            Self::Signed(root) => root.nrows(),
            Self::Squares { forms, .. } => forms.len(),
        }
    }

    /// The real v e^(a/2) and its Jacobian. None for weights that are no squares.
    pub fn amplitude(&self, row: &[f64]) -> Option<(Col<f64>, Mat<f64>)> {
        let Self::Squares { directions, .. } = self else { return None };
        let (u, square, size) = split(row);
        let v = directions * ColRef::from_slice(u) * size.sqrt();
        let jacobian = Mat::from_fn(v.nrows(), row.len(), |i, p| match p.checked_sub(1) {
            None => v[i] / 2.0,
            Some(p) => size.sqrt() * directions[(i, p)] - v[i] * u[p] / square,
        });
        Some((v, jacobian))
    }

    pub fn normalise(&self, row: &mut [f64]) {
        if let Self::Squares { .. } = self {
            let length = split(row).1.sqrt();
            row[1..].iter_mut().for_each(|entry| *entry /= length);
        }
    }
}
