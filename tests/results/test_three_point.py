"""Three-point functions, and results that span channels, against the states that made the data."""

import pickle

import gvar
import numpy as np
import pytest

import cauchyjump as cj

TIMES, SAMPLES = np.arange(1, 17), 400
V = np.array([[0.77, 0.2], [-0.1, 0.5]])
LIGHT, HEAVY, AMPLITUDES = np.array([0.4, 1.0]), np.array([0.9, 1.4]), np.array([0.3, 0.4])


def waves(energies, times, signs=(1, 1)):
    return AMPLITUDES * np.power.outer(np.exp(-energies) * signs, times).T


def samples(seed, signs=(1, 1)):
    clean = {"source": waves(LIGHT, TIMES) @ AMPLITUDES, "sink": waves(HEAVY, TIMES, signs) @ AMPLITUDES}
    for T in (9, 12):
        t = np.arange(T + 1)
        clean[T] = ((waves(LIGHT, t) @ V) * waves(HEAVY, T - t, signs)).sum(axis=1)
    rng = np.random.default_rng(seed)
    shared = 0.01 * rng.normal(size=(SAMPLES, 1))
    return {name: one * (shared + rng.normal(1, 0.01, (SAMPLES, len(one)))) for name, one in clean.items()}


def series_of(data, margin=1, staggered=False):
    source = cj.Series.from_correlator(data["source"], times=TIMES)
    sink = cj.Series.from_correlator(data["sink"], times=TIMES, staggered=staggered)
    return cj.Series.from_three_point({T: data[T] for T in (9, 12)}, source=source, sink=sink, margin=margin)


def holds(value, error, truth, at_most):
    return abs(value - truth) < 3.5 * error < 3.5 * at_most


@pytest.fixture(scope="module")
def fit():
    return cj.reconstruct(series_of(samples(0)))


def test_the_element_and_both_ends_are_found(fit):
    values, errors = fit.matrix_elements
    assert holds(values[0, 0], errors[0, 0], V[0, 0], 0.01)
    for end, energies in ((fit.source, LIGHT), (fit.sink, HEAVY)):
        pole = end.poles[0]
        assert holds(pole.position, pole.position_error, energies[0], 0.002)
        assert holds(pole.amplitude, pole.amplitude_error, AMPLITUDES[0], 0.005)
    assert "V[0, 0]" in str(fit)
    assert fit.p_value > 0.001


def test_a_staggered_sink():
    values, errors = cj.reconstruct(series_of(samples(1, (1, -1)), staggered=True)).matrix_elements
    assert holds(values[0, 0], errors[0, 0], V[0, 0], 0.01)


def test_a_matrix_at_both_ends():
    sources, rng, t = np.array([[1, 1], [1.2, -0.4]]), np.random.default_rng(2), np.arange(11)
    two = np.einsum("ai,ti,bi->tab", sources, waves(LIGHT, TIMES) * AMPLITUDES, sources)
    three = np.einsum("ai,ti,ij,tj,bj->tab", sources, waves(LIGHT, t), V, waves(LIGHT, 10 - t), sources)
    two, three = (one * rng.normal(1, 0.01, (SAMPLES, *one.shape)) for one in (two, three))
    end = cj.Series.from_correlator(two, times=TIMES)
    series = cj.Series.from_three_point({10: three}, source=end, sink=end, margin=1)
    values, errors = cj.reconstruct(series).matrix_elements
    assert holds(values[0, 0], errors[0, 0], V[0, 0], 0.003)


def test_results_stay_correlated_with_gvars():
    data = gvar.dataset.avg_data(samples(3))
    element = cj.reconstruct(series_of(data)).linked()[0]
    assert holds(element.mean, element.sdev, V[0, 0], 0.01)
    inputs = np.concatenate(list(data.values()))
    assert 0.2 < element.partialvar(inputs) / element.var <= 1 + 1e-9


def test_it_is_saved_and_pickled_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    for again in (cj.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_array_equal(again.matrix_elements, fit.matrix_elements)
        assert str(again) == str(fit)


def test_replicas_scatter_by_the_noise(fit):
    rows = np.hstack([one[:, 1:-1] if name in (9, 12) else one for name, one in samples(0).items()])
    means = rows[np.random.default_rng(0).integers(SAMPLES, size=(100, SAMPLES))].mean(axis=1)
    found = np.reshape(cj.reconstruct_many(means, like=fit).matrix_elements, (-1, 100))[0]
    assert 0.3 < found.std() / fit.matrix_elements[1][0, 0] < 1.3


@pytest.mark.parametrize(
    ("cut", "margin", "words"),
    [(np.s_[1:], 1, "T = 9"), (np.s_[:, 1:], 1, "T = 9 has the shape"), (np.s_[:], 5, "nothing of .* T = 9")],
)
def test_a_faulty_array_is_named(cut, margin, words):
    data = samples(0)
    with pytest.raises(cj.InputError, match=words):
        series_of(data | {9: data[9][cut]}, margin)


def staggered(seed, times=TIMES):
    noise = np.random.default_rng(seed).normal(1, 0.01, (SAMPLES, len(times)))
    return cj.Series.from_correlator(
        waves(LIGHT, times, (1, -1)) @ AMPLITUDES * noise, times=times, staggered=True
    )


def test_predictions_span_the_channels():
    fit, at = cj.reconstruct(cj.Series.join(staggered(4), staggered(5)), poles=1), np.array([2, 3, 20])
    truth, (values, covariance) = waves(LIGHT, at, (1, -1)) @ AMPLITUDES, fit.predict(at)
    errors = np.sqrt(np.diag(covariance))
    assert all(map(holds, values, errors, truth, 0.01 * truth))
    assert errors[0] < 0.01 * truth[0] / np.sqrt(SAMPLES)
    assert fit.draws(4000).predict(at).std(axis=0) == pytest.approx(errors, rel=0.15)
    assert gvar.sdev(fit.linked(at=at)[:3]) == pytest.approx(errors, rel=1e-6)


def test_correlators_that_share_only_their_energies():
    rng, weights = np.random.default_rng(6), np.array([[1, 2], [0.3, 0.1]])
    rows = weights @ np.exp(-np.outer(LIGHT, TIMES))
    parts = [
        cj.Series.from_correlator(rng.normal(row, 1e-3 * row), times=TIMES, sigma=1e-3 * row) for row in rows
    ]
    pole = cj.reconstruct(cj.Series.join(*parts, share="energies"), poles=1).poles[0]
    assert holds(pole.position, pole.position_error, LIGHT[0], 1e-3)
    assert all(map(holds, np.ravel(pole.weight), np.ravel(pole.weight_error), weights[:, 0], [0.01, 0.01]))
