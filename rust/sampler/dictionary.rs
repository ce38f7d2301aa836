//! Profiles of unit weight on the knots, for each shape, width and centre, and the data that each gives.
//!
//! Between two widths and two centres an atom is the mixture of four profiles. So it is never negative, and
//! its column is exact.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::Atom;
use super::vectors::{combine, padded};
use crate::simd::arch;

/// A shape at one width. `heights` has the offsets from 1 − knots to knots − 1.
struct Profile {
    heights: Vec<f64>,
    nonzero: Range<usize>,
}

pub struct Profiles {
    pub knots: usize,
    pub shapes: usize,
    /// Of each level, in knots.
    pub widths: Vec<f64>,
    profiles: Vec<Profile>,
    /// A row for each shape, which multiplies its profiles.
    envelopes: Vec<f64>,
    /// Whether each profile has an image beyond the first knot.
    is_mirrored: bool,
    /// For each level, the knots between its centres, and the place of the first among a shape's entries.
    levels: Vec<(usize, usize)>,
    entries_a_shape: usize,
}

/// Centres lie this many to a width, so that a mixture of two keeps a profile's edges.
const CENTRES_A_WIDTH: f64 = 4.0;

impl Profiles {
    /// `heights` is indexed [shape, level, offset], and `envelopes` [shape, knot].
    pub fn new(
        heights: &[f64],
        envelopes: Vec<f64>,
        widths: Vec<f64>,
        knots: usize,
        is_mirrored: bool,
    ) -> Self {
        let profiles = heights.chunks_exact(2 * knots - 1).map(|row| {
            let (first, last) = (row.iter().position(|&h| h > 0.0), row.iter().rposition(|&h| h > 0.0));
            Profile { heights: row.to_vec(), nonzero: first.unwrap_or(0)..last.map_or(0, |last| last + 1) }
        });
        let (mut levels, mut entries_a_shape) = (Vec::new(), 0);
        for width in &widths {
            let step = ((width / CENTRES_A_WIDTH) as usize).max(1);
            levels.push((step, entries_a_shape));
            entries_a_shape += (knots - 1) / step + 2;
        }
        let (shapes, profiles) = (envelopes.len() / knots, profiles.collect());
        Self { knots, shapes, widths, profiles, envelopes, is_mirrored, levels, entries_a_shape }
    }

    pub fn last_centre(&self) -> f64 {
        (self.knots - 1) as f64
    }

    pub fn last_level(&self) -> f64 {
        (self.widths.len() - 1) as f64
    }

    pub fn holds(&self, atom: &Atom) -> bool {
        (0.0..=self.last_centre()).contains(&atom.centre) && (0.0..=self.last_level()).contains(&atom.level)
    }

    /// Two levels, each with the index of a centre, and the fractions that go to that one and the next.
    #[inline(always)]
    fn mixture(&self, atom: &Atom) -> [(usize, usize, [f64; 2]); 2] {
        let narrower = (atom.level as u32).min(self.widths.len() as u32 - 2);
        let (level, beyond) = (narrower as usize, atom.level - f64::from(narrower));
        [self.centres(atom, level, 1.0 - beyond), self.centres(atom, level + 1, beyond)]
    }

    #[inline(always)]
    fn centres(&self, atom: &Atom, level: usize, fraction: f64) -> (usize, usize, [f64; 2]) {
        let place = atom.centre / f64::from(self.levels[level].0 as u32);
        let (index, next) = (place as u32, place - f64::from(place as u32));
        (level, index as usize, [fraction * (1.0 - next), fraction * next])
    }

    /// Writes a profile to the front of `masses`, and gives its knots and the factor that makes its weight 1.
    #[inline(always)]
    fn profile(&self, shape: usize, level: usize, index: usize, masses: &mut [f64]) -> (Range<usize>, f64) {
        let Profile { heights, nonzero } = &self.profiles[shape * self.widths.len() + level];
        let (last, centre) = (self.knots - 1, (index * self.levels[level].0).min(self.knots - 1));
        let span =
            (nonzero.start + centre).saturating_sub(last)..(nonzero.end + centre - last).min(self.knots);
        let masses = &mut masses[..span.len()];
        masses.copy_from_slice(&heights[span.start + last - centre..][..span.len()]);
        if self.is_mirrored && span.start <= last - centre {
            let image = heights[..=last - centre - span.start].iter().rev();
            masses.iter_mut().zip(image).for_each(|(mass, height)| *mass += height);
        }
        let envelope = &self.envelopes[shape * self.knots + span.start..];
        masses.iter_mut().zip(envelope).for_each(|(mass, factor)| *mass *= factor);
        let (chunks, rest) = masses.as_chunks::<8>();
        let lanes = chunks.iter().fold([0.0; 8], |sums, chunk| std::array::from_fn(|i| sums[i] + chunk[i]));
        let total: f64 = lanes.iter().chain(rest).sum();
        (span, if total > f64::MIN_POSITIVE { total.recip() } else { 0.0 })
    }

    /// Adds an atom of this weight to the `masses` on its channel's knots. `scratch` is as long as those.
    #[inline(always)]
    pub fn deposit(&self, atom: &Atom, weight: f64, masses: &mut [f64], scratch: &mut [f64]) {
        for (level, index, fractions) in self.mixture(atom) {
            for (index, fraction) in (index..).zip(fractions) {
                let (span, factor) = self.profile(atom.shape, level, index, scratch);
                let factor = weight * fraction * factor;
                masses[span].iter_mut().zip(&*scratch).for_each(|(mass, own)| *mass += factor * own);
            }
        }
    }
}

pub struct Dictionary {
    pub profiles: Profiles,
    pub channels: usize,
    /// The number of data, and their padded length.
    pub rank: usize,
    pub height: usize,
    /// For each channel and shape, indexed [entry, datum].
    columns: Vec<Vec<f64>>,
}

impl Dictionary {
    /// The columns of one shape. `kernels` has a padded row of data for a unit of weight at each knot.
    pub fn columns_of(profiles: &Profiles, shape: usize, kernels: &[f64]) -> Vec<f64> {
        arch().dispatch(Columns { profiles, shape, kernels })
    }

    /// `columns` has `columns_of` each channel, and in it each shape.
    pub fn new(profiles: Profiles, rank: usize, columns: Vec<Vec<f64>>) -> Self {
        Self { channels: columns.len() / profiles.shapes, profiles, rank, height: padded(rank), columns }
    }

    /// Rows of `rank` numbers, each padded to the length of a column.
    pub fn padded_rows(rows: &[f64], rank: usize) -> Vec<f64> {
        let zeros = || std::iter::repeat_n(0.0, padded(rank) - rank);
        rows.chunks_exact(rank).flat_map(|row| row.iter().copied().chain(zeros())).collect()
    }

    /// Writes the data that a unit weight of the atom gives.
    #[inline(always)]
    pub fn column<S: Simd>(&self, simd: S, atom: &Atom, column: &mut [f64]) {
        let columns = &self.columns[atom.channel * self.profiles.shapes + atom.shape];
        let column = S::as_mut_simd_f64s(column).0;
        column.fill(simd.splat_f64s(0.0));
        for (level, index, [this, next]) in self.profiles.mixture(atom) {
            let rows = &columns[(self.profiles.levels[level].1 + index) * self.height..];
            let (first, second) = S::as_simd_f64s(rows).0.split_at(column.len());
            let (this, next) = (simd.splat_f64s(this), simd.splat_f64s(next));
            for ((entry, &first), &second) in column.iter_mut().zip(first).zip(second) {
                *entry = simd.mul_add_e_f64s(this, first, simd.mul_add_e_f64s(next, second, *entry));
            }
        }
    }
}

struct Columns<'a> {
    profiles: &'a Profiles,
    shape: usize,
    kernels: &'a [f64],
}

impl WithSimd for Columns<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self { profiles, shape, kernels } = self;
        let height = kernels.len() / profiles.knots;
        let (mut columns, mut masses) =
            (vec![0.0; profiles.entries_a_shape * height], vec![0.0; profiles.knots]);
        for (level, &(step, first)) in profiles.levels.iter().enumerate() {
            for index in 0..(profiles.knots - 1) / step + 2 {
                let (span, factor) = profiles.profile(shape, level, index, &mut masses);
                let column = &mut columns[(first + index) * height..][..height];
                combine(simd, column, &masses[..span.len()], &kernels[span.start * height..]);
                column.iter_mut().for_each(|entry| *entry *= factor);
            }
        }
        columns
    }
}
