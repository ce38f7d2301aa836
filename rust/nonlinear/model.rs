//! A whole spectrum: its density, and that density's derivatives.

use super::ripple::{Warp, fill_waves, soften, sum_waves};
use super::shapes::{Kind, Shape};
use super::{BLOCK, Domain, LARGEST_LOG};
use crate::error::{Result, require};
use crate::quads::functions::exp;
use crate::quads::product::Rows;
use crate::quads::{Quad, quads, quads_mut, with_quads};
use crate::real::Real;

/// Half-waves of the ripple's last term that one panel takes.
const WAVES_A_PANEL: usize = 2;
/// So many points are tabulated at once, which keeps their rows in the cache.
const POINTS_AT_ONCE: usize = 8 * BLOCK;

/// The parameters are those of each part in turn, and then the ripple's.
pub struct Model {
    domain: Domain,
    parts: Vec<Kind>,
    warp: Warp,
    /// Whether the ripple r multiplies by log₂(1 + eʳ), and not by eʳ.
    soft: bool,
    pub waves: usize,
}

/// A multiple of `BLOCK` places, with the ripple's cos φ there.
#[derive(Default)]
pub struct Points {
    pub z: Vec<f64>,
    cosines: Vec<f64>,
}

/// Room for `Model::sample`.
#[derive(Default)]
pub struct Samples(Vec<f64>);

impl Model {
    pub fn new(domain: Domain, parts: Vec<Kind>, warp: Warp, soft: bool, parameters: usize) -> Result<Self> {
        let own: usize = parts.iter().map(|kind| kind.parameters()).sum();
        require(own <= parameters, || "a spectrum has too few parameters for its parts".into())?;
        Ok(Self { domain, parts, warp, soft, waves: parameters - own })
    }

    /// Each part, with the index of its first parameter.
    pub fn layout(&self) -> impl Iterator<Item = (Kind, usize)> {
        self.parts.iter().scan(0, |next, &kind| {
            *next += kind.parameters();
            Some((kind, *next - kind.parameters()))
        })
    }

    /// Places in z between which a Gauss rule resolves the ripple.
    pub fn ripple_marks(&self) -> impl Iterator<Item = f64> {
        let panels = self.waves.div_ceil(WAVES_A_PANEL);
        (1..panels).map(move |k| self.warp.place(k as f64 / panels as f64))
    }

    /// Places in z where the density changes fast.
    pub fn marks(&self, p: &[f64]) -> Vec<f64> {
        let mut marks = Vec::new();
        for (kind, start) in self.layout() {
            Shape::new(kind, self.domain, &p[start..]).marks(|z| marks.push(z));
        }
        marks
    }

    /// Completes `points`, whose z have changed.
    pub fn locate(&self, points: &mut Points) {
        if self.waves > 0 {
            self.warp.cosines(&points.z, &mut points.cosines);
        }
    }

    /// One shape, with its mirror image and the ripple.
    ///
    /// Given `wanted`, rows follow with the derivatives by those of its own parameters, and by each wave.
    pub fn sample<'a>(
        &self,
        shape: &Shape,
        p: &[f64],
        points: &Points,
        wanted: Option<&[usize]>,
        Samples(room): &'a mut Samples,
    ) -> Rows<'a> {
        let (n, own) = (points.z.len(), 1 + wanted.map_or(0, <[usize]>::len));
        let count = own + wanted.map_or(0, |_| self.waves);
        if room.len() < (2 + own + count) * n {
            room.resize((2 + own + count) * n, 0.0);
        }
        let (ripple, rest) = room.split_at_mut(n);
        let (slopes, rest) = rest.split_at_mut(n);
        let (image, rest) = rest.split_at_mut(own * n);
        let (rows, waves) = rest[..count * n].split_at_mut(own * n);
        if self.waves > 0 {
            sum_waves(&p[p.len() - self.waves..], &points.cosines, ripple);
            if self.soft {
                soften(ripple, slopes);
            }
        } else {
            ripple.fill(0.0);
        }
        shape.log_rows(&points.z, 1.0, wanted.unwrap_or(&[]), rows);
        exponentiate(rows, ripple);
        if self.domain.mirrored && shape.kind != Kind::Power {
            shape.log_rows(&points.z, -1.0, wanted.unwrap_or(&[]), image);
            exponentiate(image, ripple);
            f64::add_multiple(rows, &1.0, image);
        }
        if !waves.is_empty() {
            if self.soft {
                slopes.iter_mut().zip(&*rows).for_each(|(slope, density)| *slope *= density);
            }
            fill_waves(if self.soft { slopes } else { &rows[..n] }, &points.cosines, waves);
        }
        Rows { entries: &rest[..count * n], stride: n, count }
    }

    /// The density at each z or, with `derivatives`, one more row for each parameter. Poles are left out.
    pub fn tabulate(&self, p: &[f64], z: &[f64], derivatives: bool) -> Vec<f64> {
        let (count, first_wave) = (z.len(), p.len() - self.waves);
        let mut table = vec![0.0; count * if derivatives { 1 + p.len() } else { 1 }];
        let (mut points, mut samples) = (Points::default(), Samples::default());
        let shapes: Vec<_> = (self.layout().filter(|(kind, _)| *kind != Kind::Pole))
            .map(|(kind, start)| (Shape::new(kind, self.domain, &p[start..]), start))
            .collect();
        for (index, chunk) in z.chunks(POINTS_AT_ONCE).enumerate() {
            chunk.clone_into(&mut points.z);
            points.z.resize(chunk.len().next_multiple_of(BLOCK), 0.5);
            self.locate(&mut points);
            for (shape, start) in &shapes {
                let own = shape.kind.parameters();
                let wanted = derivatives.then_some(&[1, 2, 3, 4, 5, 6, 7][..own - 1]);
                let rows = self.sample(shape, p, &points, wanted, &mut samples);
                let mut add = |row: usize, values: &[f64]| {
                    let target = &mut table[row * count + index * POINTS_AT_ONCE..][..chunk.len()];
                    target.iter_mut().zip(values).for_each(|(sum, x)| *sum += x);
                };
                add(0, rows.entries);
                if derivatives {
                    let owners = (*start..start + own).chain(first_wave..p.len());
                    owners.zip(rows.entries.chunks_exact(rows.stride)).for_each(|(j, row)| add(1 + j, row));
                }
            }
        }
        table
    }
}

/// From a logarithm and its derivatives to the function, times e^`ripple`, and its derivatives.
fn exponentiate(rows: &mut [f64], ripple: &[f64]) {
    const LEAST: f64 = -2.0 * LARGEST_LOG;
    let (first, rest) = rows.split_at_mut(ripple.len());
    with_quads!(zero => {
        for (target, ripple) in quads_mut(first).iter_mut().zip(quads(ripple)) {
            let log = zero.load(target) + zero.load(ripple);
            *target = log.above(LEAST, exp(log.at_least(LEAST).at_most(LARGEST_LOG)), zero).array();
        }
        for row in rest.chunks_exact_mut(ripple.len()) {
            for (target, density) in quads_mut(row).iter_mut().zip(quads(first)) {
                let density = zero.load(density);
                *target = density.above(0.0, density * zero.load(target), zero).array();
            }
        }
    });
}
