//! The data that a spectrum gives, and their derivatives.
//!
//! Each shape is reduced to its Chebyshev moments on the panels of the table, which takes them to the data.

use super::LARGEST_LOG;
use super::model::{Model, Samples};
use super::rule::Rule;
use super::shapes::{Kind, Shape};
use super::table::{ORDER, Table};
use crate::quads::product::{Rows, add_multiple, multiply};
use crate::quads::{Quad, with_quads};

struct Part {
    kind: Kind,
    /// The index of its first parameter.
    start: usize,
    /// The parameters after the weight whose derivatives it gives, counted from its first.
    wanted: Vec<usize>,
    rule: Rule,
}

/// It keeps its rules and its room from one evaluation to the next. Data have `Table::stride` entries.
pub struct Forward<'a> {
    model: &'a Model,
    table: &'a Table,
    parts: Vec<Part>,
    /// For each parameter that is free, its row of the slopes.
    slots: Vec<Option<usize>>,
    samples: Samples,
    moments: Vec<f64>,
    sums: Vec<f64>,
}

impl<'a> Forward<'a> {
    /// `tolerance` is as for `Rule::new`.
    pub fn new(model: &'a Model, table: &'a Table, free: &[bool], tolerance: f64) -> Self {
        let mut rows = 0..;
        let slots = free.iter().map(|&free| if free { rows.next() } else { None }).collect();
        let part = |(kind, start): (Kind, usize)| Part {
            kind,
            start,
            wanted: (1..kind.parameters()).filter(|j| free[start + j] || kind == Kind::Pole).collect(),
            rule: if kind == Kind::Pole {
                Rule::default()
            } else {
                Rule::new(model, kind.singular_at_ends(), table, tolerance)
            },
        };
        let parts = model.layout().map(part).collect();
        Self {
            model,
            table,
            parts,
            slots,
            samples: Samples::default(),
            moments: Vec::new(),
            sums: Vec::new(),
        }
    }

    /// Unless `slopes` is empty, it gets a row for each free parameter.
    pub fn predict(&mut self, p: &[f64], data: &mut [f64], slopes: &mut [f64]) {
        let (stride, first_wave) = (self.table.stride, p.len() - self.model.waves);
        data.fill(0.0);
        slopes.fill(0.0);
        for index in 0..self.parts.len() {
            let weight = match self.parts[index] {
                Part { kind: Kind::Pole, start, .. } => self.pole(&p[start..], !slopes.is_empty()),
                _ => self.shape(index, p, !slopes.is_empty()),
            };
            let Part { start, wanted, .. } = &self.parts[index];
            let owners = [0].iter().chain(wanted).map(|j| start + j).chain(first_wave..p.len());
            with_quads!(zero => {
                add_multiple(data, zero.splat(weight), &self.sums);
                if !slopes.is_empty() {
                    for (row, j) in self.sums.chunks_exact(stride).zip(owners) {
                        if let Some(slot) = self.slots[j] {
                            add_multiple(&mut slopes[slot * stride..], zero.splat(weight), row);
                        }
                    }
                }
            });
        }
    }

    /// Leaves in `sums` the kernels and their derivative, and gives the weight.
    fn pole(&mut self, p: &[f64], derivatives: bool) -> f64 {
        let (z, rate) = self.table.domain.place(p[1]);
        self.sums.resize((1 + usize::from(derivatives)) * self.table.stride, 0.0);
        self.table.at(z, rate, &mut self.sums);
        p[0].min(LARGEST_LOG).exp()
    }

    /// Leaves in `sums` the data of each row that `Model::sample` gives. They hold the weight already.
    fn shape(&mut self, index: usize, p: &[f64], derivatives: bool) -> f64 {
        let (table, Part { kind, start, wanted, rule }) = (self.table, &mut self.parts[index]);
        let shape = Shape::new(*kind, table.domain, &p[*start..]);
        rule.follow(self.model, &shape, table);
        if rule.stops.is_empty() {
            self.sums.clear();
            return 0.0;
        }
        let wanted = derivatives.then_some(&wanted[..]);
        let rows = self.model.sample(&shape, p, &rule.points, wanted, &mut self.samples);
        let depth = rule.stops.len() * ORDER;
        if self.moments.len() < rows.count * depth {
            self.moments.resize(rows.count * depth, 0.0);
        }
        self.sums.resize(rows.count * table.stride, 0.0);
        with_quads!(zero => {
            let mut first = 0;
            for (panel, &stop) in rule.stops.iter().enumerate() {
                let (left, terms) = (Rows { entries: &rows.entries[first..], ..rows }, &rule.terms[first * ORDER..stop * ORDER]);
                multiply(zero, &mut self.moments[panel * ORDER..], depth, left, terms, ORDER);
                first = stop;
            }
        });
        let moments = Rows { entries: &self.moments, stride: depth, count: rows.count };
        table.data_of(rule.first_panel, moments, &mut self.sums);
        1.0
    }
}

#[cfg(test)]
pub mod tests {
    use super::super::Domain;
    use super::super::ripple::Warp;
    use super::*;

    pub const FINITE: Domain = Domain { endless: false, mirrored: false };

    /// The kernels Tₖ(2z − 1)/σ, for k < `count`.
    pub fn chebyshev_table(count: usize, sigma: f64) -> Table {
        let entries = (0..ORDER * count).map(|i| f64::from(i / count == i % count) / sigma).collect();
        Table::new(FINITE, vec![0.0, 1.0], entries, count).unwrap()
    }

    pub fn model(parts: &[Kind], parameters: usize) -> Model {
        Model::new(FINITE, parts.to_vec(), Warp::new(FINITE, 0.5, 1.0, 1.0), false, parameters).unwrap()
    }

    #[test]
    fn a_narrow_gaussian_has_its_weight_and_variance() {
        let width: f64 = 1e-3;
        let (p, mut data) = ([0.0, 0.0, width.ln(), -30.0, 0.0], [0.0; 4]);
        Forward::new(&model(&[Kind::Peak], 5), &chebyshev_table(3, 1.0), &[false; 5], 0.0).predict(
            &p,
            &mut data,
            &mut [],
        );
        let weight = std::f64::consts::TAU.sqrt();
        assert!((data[0] - weight).abs() < 1e-8 && data[1].abs() < 1e-12);
        assert!((data[2] / data[0] - (8.0 * width * width - 1.0)).abs() < 1e-12);
    }

    #[test]
    fn a_lorentzian_has_its_weight_to_the_tolerance() {
        let (model, table) = (model(&[Kind::Peak], 13), chebyshev_table(1, 1.0));
        for (tolerance, k) in [1e-8, 1e-6, 1e-5].into_iter().flat_map(|x| (0..40).map(move |k| (x, k))) {
            let (place, width) = (f64::from(k % 7) / 2.0 - 1.5, 0.7_f64.powi(k));
            let (p, mut data) = ([&[0.0, place, width.ln()][..], &[0.0; 10]].concat(), [0.0; 4]);
            Forward::new(&model, &table, &[false; 13], tolerance).predict(&p, &mut data, &mut []);
            let centre = 1.0 / (1.0 + (-place).exp());
            let weight = (centre / width).atan() + ((1.0 - centre) / width).atan();
            assert!(
                (data[0] / weight - 1.0).abs() < tolerance,
                "{tolerance}, {k}: {}",
                data[0] / weight - 1.0
            );
        }
    }

    #[test]
    fn slopes_match_differences() {
        let p = [-1.0, 0.4, 0.1, -0.2, -1.4, -3.0, 0.5, 0.8, 0.1, -0.3, 0.2, -0.1, 0.05];
        let (table, warp) = (chebyshev_table(6, 1.0), Warp::new(FINITE, 0.5, 1.0, 1.0));
        for (soft, fixed) in [(false, [99, 99]), (true, [1, 5]), (false, [2, 11])] {
            let model = Model::new(FINITE, vec![Kind::Pole, Kind::Band], warp, soft, 13).unwrap();
            let free: Vec<bool> = (0..13).map(|j| !fixed.contains(&j)).collect();
            let (mut forward, mut slopes) = (Forward::new(&model, &table, &free, 0.0), vec![0.0; 13 * 8]);
            forward.predict(&p, &mut [0.0; 8], &mut slopes);
            for (j, column) in (0..13).filter(|&j| free[j]).zip(slopes.chunks(8)) {
                let [above, below] = [1e-5, -1e-5].map(|step| {
                    let (mut moved, mut data) = (p, [0.0; 8]);
                    moved[j] += step;
                    forward.predict(&moved, &mut data, &mut []);
                    data
                });
                assert!(
                    (0..6).all(|i| (column[i] - (above[i] - below[i]) / 2e-5).abs() < 1e-6),
                    "parameter {j}"
                );
            }
        }
    }
}
