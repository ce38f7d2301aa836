//! The weight of a state, with a coordinate for each element, as a function of its parameters.

use faer::{Col, ColRef, Mat};

pub enum Weights {
    /// Any weight: this matrix times the parameters.
    Signed(Mat<f64>),
    /// eᵃ v v†, where v = `directions` · u/|u|, for the parameters (a, u). Coordinate e is eᵃ uᵀ formₑ u/|u|².
    Squares { forms: Vec<Mat<f64>>, directions: Mat<f64> },
}

/// u, |u|² and eᵃ/|u|².
fn split(row: &[f64]) -> (ColRef<'_, f64>, f64, f64) {
    let u = ColRef::from_slice(&row[1..]);
    (u, u.squared_norm_l2(), row[0].clamp(-600.0, 300.0).exp() / u.squared_norm_l2())
}

impl Weights {
    /// How many parameters a state has.
    pub fn length(&self) -> usize {
        match self {
            Self::Signed(root) => root.ncols(),
            Self::Squares { directions, .. } => 1 + directions.ncols(),
        }
    }

    /// The coordinates, and their Jacobian.
    pub fn linearised(&self, row: &[f64]) -> (Col<f64>, Mat<f64>) {
        let forms = match self {
            Self::Signed(root) => return (root * ColRef::from_slice(row), root.clone()),
            Self::Squares { forms, .. } => forms,
        };
        let ((u, square, size), mut jacobian) = (split(row), Mat::zeros(forms.len(), row.len()));
        for (e, form) in forms.iter().enumerate() {
            let turned: Vec<f64> = form
                .col_iter()
                .map(|column| column.iter().zip(&row[1..]).map(|(a, b)| a * b).sum())
                .collect();
            let value = size * turned.iter().zip(&row[1..]).map(|(a, b)| a * b).sum::<f64>();
            jacobian[(e, 0)] = value;
            for (p, turn) in turned.iter().enumerate() {
                jacobian[(e, 1 + p)] = 2.0 * (size * turn - u[p] * value / square);
            }
        }
        (jacobian.col(0).to_owned(), jacobian)
    }

    /// The real v e^(a/2) and its Jacobian. None for weights that are no squares.
    pub fn amplitude(&self, row: &[f64]) -> Option<(Col<f64>, Mat<f64>)> {
        let Self::Squares { directions, .. } = self else { return None };
        let (u, square, size) = split(row);
        let v = directions * u * size.sqrt();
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
