//! The chains over non-negative spectra.

use numpy::ndarray::Array3;
use numpy::{IntoPyArray, PyArray2, PyArray3, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use super::{detached, entries, matrix};
use crate::error::require;
use crate::sampler::chain::{Chain, Draw, Schedule};
use crate::sampler::dictionary::{Dictionary, Profiles};
use crate::sampler::prior::Prior;
use crate::simd::vectorised;

/// The masses, indexed [draw, channel, knot], and for each draw its χ² and then the weight of each shape.
type Draws<'py> = (Bound<'py, PyArray3<f64>>, Bound<'py, PyArray2<f64>>);

#[pyclass(frozen, module = "cauchyjump._core")]
struct Sampler {
    dictionary: Dictionary,
    data: Vec<f64>,
    priors: Vec<Prior>,
}

#[pymethods]
impl Sampler {
    /// `profiles` has heights [shape, level, offset], envelopes [shape, knot], widths, and whether it is mirrored.
    /// `kernels` is indexed [channel, knot, datum]. There is a prior for each channel.
    #[new]
    fn new(
        py: Python,
        profiles: (PyReadonlyArray3<f64>, PyReadonlyArray2<f64>, Vec<f64>, bool),
        kernels: PyReadonlyArray3<f64>,
        data: Vec<f64>,
        priors: Vec<Prior>,
        threads: usize,
    ) -> PyResult<Self> {
        let (heights, envelopes, widths, is_mirrored) = profiles;
        let ((channels, knots, rank), shapes) = (kernels.as_array().dim(), envelopes.as_array().nrows());
        let matches = channels * knots * rank * shapes > 0
            && widths.len() > 1
            && heights.as_array().dim() == (shapes, widths.len(), 2 * knots - 1)
            && (envelopes.as_array().ncols(), data.len(), priors.len()) == (knots, rank, channels)
            && priors
                .iter()
                .all(|prior| prior.slots == priors[0].slots && prior.count.1 < prior.slots as f64);
        require(matches, || "the sampler's tables do not match".into())?;
        let flat = |array: &PyReadonlyArray3<f64>| array.as_array().iter().copied().collect::<Vec<_>>();
        let profiles = Profiles::new(&flat(&heights), entries(&envelopes), widths, knots, is_mirrored);
        let kernels = Dictionary::padded_rows(&flat(&kernels), rank);
        let kernels: Vec<_> = kernels.chunks_exact(kernels.len() / channels).collect();
        let columns = detached(py, threads, |team| {
            team.map(channels * shapes, |index, _| {
                Ok(Dictionary::columns_of(&profiles, index % shapes, kernels[index / shapes]))
            })
        })?;
        let dictionary = Dictionary::new(profiles, rank, columns);
        Ok(Self { dictionary, data: Dictionary::padded_rows(&data, rank), priors })
    }

    /// Runs a chain for each seed. The draws of one follow those of the one before.
    fn run<'py>(
        &self,
        py: Python<'py>,
        seeds: Vec<u64>,
        schedule: (usize, usize, usize, usize),
        threads: usize,
    ) -> PyResult<Draws<'py>> {
        let (annealing, warm_up, draws, thinning) = schedule;
        let schedule = Schedule { annealing, warm_up, draws, thinning: thinning.max(1) };
        let found = detached(py, threads, |team| {
            team.map(seeds.len(), |index, worker| {
                let mut chain = Chain::new(&self.dictionary, &self.priors, seeds[index]);
                let draws = chain.run(&self.dictionary, &self.data, schedule, || worker.check())?;
                Ok(vectorised(
                    #[inline(always)]
                    || self.tables(&draws),
                ))
            })
        })?;
        let (masses, traces): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        let (count, profiles) = (draws * seeds.len(), &self.dictionary.profiles);
        let masses =
            Array3::from_shape_vec((count, self.dictionary.channels, profiles.knots), masses.concat())
                .map_err(|error| super::InputError::new_err(error.to_string()))?;
        Ok((masses.into_pyarray(py), matrix(py, count, 1 + profiles.shapes, traces.concat())?))
    }
}

impl Sampler {
    #[inline(always)]
    fn tables(&self, draws: &[Draw]) -> (Vec<f64>, Vec<f64>) {
        let (profiles, channels) = (&self.dictionary.profiles, self.dictionary.channels);
        let (mut masses, mut scratch) =
            (vec![0.0; draws.len() * channels * profiles.knots], vec![0.0; profiles.knots]);
        let mut traces = vec![0.0; draws.len() * (1 + profiles.shapes)];
        let rows = masses
            .chunks_exact_mut(channels * profiles.knots)
            .zip(traces.chunks_exact_mut(1 + profiles.shapes));
        for (draw, (masses, trace)) in draws.iter().zip(rows) {
            trace[0] = draw.chi_squared;
            for (atom, weight) in &draw.atoms {
                profiles.deposit(atom, *weight, &mut masses[atom.channel * profiles.knots..], &mut scratch);
                trace[1 + atom.shape] += weight;
            }
        }
        (masses, traces)
    }
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<Sampler>()
}
