//! A Gauss rule that resolves one shape, the ripple and the kernels together.

use super::model::{Model, Points};
use super::shapes::Shape;
use super::table::{ORDER, Table};
use super::{BLOCK, Domain};
use crate::quads::{Quad, quads_mut, with_quads};

/// Nodes on each panel.
const NODES: usize = 8;
/// The positive half of the eight-point Gauss–Legendre rule on [−1, 1].
const PLACES: [f64; 4] =
    [0.183_434_642_495_649_8, 0.525_532_409_916_329, 0.796_666_477_413_626_7, 0.960_289_856_497_536_3];
const WEIGHTS: [f64; 4] =
    [0.362_683_783_378_362, 0.313_706_645_877_887_3, 0.222_381_034_453_374_5, 0.101_228_536_290_376_3];
/// Panels toward an end at which the density may be singular, as shares of the domain.
const END_MARKS: [f64; 6] = [0.12, 0.04, 0.013, 4e-3, 1e-3, 2e-4];

/// The rule's relative error if a panel spans one interval between marks, and the most that it is allowed.
const FINEST: f64 = 1e-8;
const COARSEST: f64 = 1e-5;

/// It is built again only when the shape's own edges move, which those of many shapes never do.
#[derive(Default)]
pub struct Rule {
    /// The edges in s that no panel may cross, and the ripple's marks, each in order.
    fixed: Vec<f64>,
    ripple: Vec<f64>,
    /// The shape's own marks: the present ones, and room for the next.
    own: [Vec<f64>; 2],
    /// How many intervals between marks one panel may span.
    stride: f64,
    edges: Vec<f64>,
    pub points: Points,
    /// For each node, its weight times the `ORDER` Chebyshev polynomials of its panel of the table.
    pub terms: Vec<f64>,
    /// The first panel of the table that has nodes, and the node with which each from there on ends.
    pub first_panel: usize,
    pub stops: Vec<usize>,
}

impl Rule {
    /// `tolerance` is the share of the shape's weight by which an integral may be wrong.
    pub fn new(model: &Model, singular: bool, table: &Table, tolerance: f64) -> Self {
        let mut fixed = table.edges.clone();
        let mut ripple: Vec<_> = model.ripple_marks().map(|z| table.domain.to_unit(z)).collect();
        ripple.extend([0.0, 1.0]);
        ripple.sort_unstable_by(f64::total_cmp);
        if singular {
            fixed.extend(END_MARKS.iter().flat_map(|&s| [s, 1.0 - s]));
        }
        fixed.sort_unstable_by(f64::total_cmp);
        // The error of a Gauss rule goes as the panel's length to the power of twice its nodes.
        let stride = (tolerance.clamp(FINEST, COARSEST) / FINEST).powf(0.5 / NODES as f64);
        Self { fixed, ripple, stride, ..Self::default() }
    }

    pub fn follow(&mut self, model: &Model, shape: &Shape, table: &Table) {
        self.mark(shape, table.domain);
        if self.own[0] != self.own[1] {
            self.own.swap(0, 1);
            self.merge();
            self.place_nodes(table, shape.kind.singular_at_ends());
            model.locate(&mut self.points);
        }
    }

    fn mark(&mut self, shape: &Shape, domain: Domain) {
        let (own, (from, to)) = (&mut self.own[1], shape.extent());
        let (from, to) = (domain.to_unit(from).abs(), domain.to_unit(to).abs());
        let (low, high) = (from.min(to), from.max(to));
        own.clear();
        if low < high {
            own.push(low);
            shape.marks(|z| {
                let s = domain.to_unit(if domain.mirrored { z.abs() } else { z });
                if low < s && s < high {
                    own.push(s);
                }
            });
            own.push(high);
            own.sort_unstable_by(f64::total_cmp);
        }
    }

    /// Each panel is as long as the shape, the ripple and the fixed edges all allow.
    fn merge(&mut self) {
        self.edges.clear();
        let (mut own, mut ripple, mut next) = (&self.own[0][..], &self.ripple[..], 0);
        let &[mut s, .., end] = own else { return };
        self.edges.push(s);
        while end - s > 1e-12 * end {
            let least = s + 1e-12 * s;
            next += self.fixed[next..].iter().take_while(|&&edge| edge <= least).count();
            let reach =
                stride_from(least, &mut own, self.stride).min(stride_from(least, &mut ripple, self.stride));
            s = self.fixed.get(next).map_or(reach, |edge| edge.min(reach));
            self.edges.push(s);
        }
    }

    /// With `singular`, a panel at an end of the domain is mapped by a square, which takes in roots there.
    fn place_nodes(&mut self, table: &Table, singular: bool) {
        let count = self.edges.len().saturating_sub(1) * NODES;
        self.stops.clear();
        self.points.z.resize(count.next_multiple_of(BLOCK), 0.5);
        self.terms.resize(count * ORDER, 0.0);
        if count == 0 {
            return;
        }
        self.first_panel = table.panel_of((self.edges[0] + self.edges[1]) / 2.0);
        let mut panel = self.first_panel;
        let nodes = self.points.z.as_chunks_mut::<NODES>().0.iter_mut();
        let rooms = nodes.zip(self.terms.as_chunks_mut::<{ NODES * ORDER }>().0);
        with_quads!(zero => {
            for (index, (pair, (z, terms))) in self.edges.windows(2).zip(rooms).enumerate() {
                let (low, high) = (pair[0], pair[1]);
                while panel + 2 < table.edges.len() && (low + high) / 2.0 >= table.edges[panel + 1] {
                    self.stops.push(index * NODES);
                    panel += 1;
                }
                let rate = table.local(panel, low).1;
                let halves = quads_mut(z).iter_mut().zip(terms.as_chunks_mut().0);
                for ((z, terms), side) in halves.zip([-0.5, 0.5]) {
                    let x = zero.load(&PLACES) * side + 0.5;
                    let (mut s, mut weights) = (x * (high - low) + low, zero.load(&WEIGHTS) * ((high - low) / 2.0));
                    if singular && (low == 0.0 || high == 1.0) {
                        let (end, length) = if low == 0.0 { (low, high) } else { (high, low - high) };
                        (s, weights) = (x * x * length + end, weights * x * 2.0);
                    }
                    *z = s.array();
                    if table.domain.endless {
                        let inverse = s.recip();
                        (*z, weights) = (((-s + 1.0) * inverse).array(), weights * inverse * inverse);
                    }
                    chebyshev((s - table.edges[panel]) * rate - 1.0, weights, terms);
                }
            }
        });
        self.stops.push(count);
    }
}

/// The place that is `stride` intervals past s, or the last of the `marks`. It drops those that s has passed.
fn stride_from(s: f64, marks: &mut &[f64], stride: f64) -> f64 {
    while marks.len() > 2 && marks[1] <= s {
        *marks = &marks[1..];
    }
    let count = (s - marks[0]) / (marks[1] - marks[0]) + stride;
    match marks.get(count as usize..) {
        Some([low, high, ..]) => low + (high - low) * (count - f64::from(count as u8)),
        _ => marks[marks.len() - 1],
    }
}

/// For each of four nodes in turn, its weight times T₀, T₁, … there.
#[inline(always)]
fn chebyshev<Q: Quad>(x: Q, weights: Q, terms: &mut [f64; 4 * ORDER]) {
    let (twice, mut rows) = (x * 2.0, [weights; ORDER]);
    rows[1] = weights * x;
    for k in 2..ORDER {
        rows[k] = twice.mul_add(rows[k - 1], -rows[k - 2]);
    }
    for (part, four) in rows.as_chunks().0.iter().enumerate() {
        for (node, values) in Q::transposed(*four).iter().enumerate() {
            quads_mut(terms)[node * ORDER / 4 + part] = values.array();
        }
    }
}
