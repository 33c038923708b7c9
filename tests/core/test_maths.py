"""Each piece of maths agrees with its plain formula or with an independent library."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from making import noise, recording
from scipy import signal, stats

from cybci import load_run
from cybci.core.analysis.scores import Confusion
from cybci.core.analysis.statistics import kruskal_tukey, pearson
from cybci.core.chance import chance_level
from cybci.core.decoders import tangent_lda
from cybci.core.decoders.csp import SHRINKAGE, csp_filters
from cybci.core.decoders.linear import ledoit_wolf_shrinkage, logistic_regression, shrinkage_lda, softmax
from cybci.core.decoders.prototypes import CENTRE_RATE, VARIANCE_RATE, Prototypes, gradient_descent_epoch
from cybci.core.decoders.tracking import RunningMean, RunningQuartile
from cybci.core.decoders.version1.recentering import with_fitted_gains
from cybci.core.recording import Event
from cybci.core.signal.butterworth import zero_phase_bandpass
from cybci.core.signal.covariances import shrunk
from cybci.core.signal.discriminancy import discriminant_power
from cybci.core.signal.filters import FilterBank, zero_lag_tail
from cybci.core.signal.frames import Framer, frame_ends
from cybci.core.signal.geometry import geodesic_distance, mean_and_spread, riemannian_means
from cybci.core.signal.laplacian import laplacian
from cybci.core.signal.montage import GRID
from cybci.core.signal.quality import bridged_pairs
from cybci.core.signal.spectra import FREQUENCIES, Welch

seeds = st.integers(0, 2**32 - 1)


def covariance(random, size=5):
    mixed = random.normal(size=(size, 3 * size))
    return mixed @ mixed.T


@pytest.mark.parametrize("rate", [160, 256, 500, 512, 1000, 2048])
def test_spectra_are_scipys_welch(rate):
    values, ends = noise(3, 2 * rate), [rate, rate + 7, 2 * rate]
    taper = signal.windows.hamming(rate // 2)
    expected = [
        np.log(signal.welch(values[:, end - rate : end], rate, taper, detrend=False)[1][:, 2:25]) for end in ends
    ]
    np.testing.assert_allclose(Welch(rate, FREQUENCIES).log_density(values, ends), expected, atol=1e-9)
    np.testing.assert_allclose(Welch(rate, FREQUENCIES).log_density(values, ends[1:2]), expected[1:2], atol=1e-9)


def test_an_offset_segment_is_detrended():
    values = noise(2, 512) + 60_000 + 0.5 * np.arange(512)
    expected = signal.welch(values, 512, signal.windows.hamming(256), detrend="linear")[1][:, 2:25]
    np.testing.assert_allclose(Welch(512, FREQUENCIES).log_density(values, [512])[0], np.log(expected), atol=1e-6)


@pytest.mark.parametrize("rate", [125, 512])
def test_the_eye_filter_is_a_mirrored_zero_lag_butterworth(rate):
    window = noise(1, rate)[0] + 500
    expected = signal.sosfiltfilt(
        signal.butter(2, (1, 10), "bandpass", fs=rate, output="sos"), np.pad(window, 8 * rate, "reflect")
    )
    np.testing.assert_allclose(
        window @ zero_lag_tail(rate, (1, 10), rate, 8), expected[9 * rate - 8 : 9 * rate], atol=1e-8
    )


@given(st.integers(1, 400), st.sampled_from([125, 160, 250, 512]))
def test_the_filter_bank_is_sosfilt_for_any_block_size(block, rate):
    values, bands = noise(2, 3 * rate) + 1000, [(8, 12), (16, 30)]
    expected = np.array(
        [
            signal.sosfilt(signal.butter(4, band, "bandpass", fs=rate, output="sos"), values - values[:, :1])
            for band in bands
        ]
    )
    bank, framer = FilterBank(rate, bands), Framer(rate, 2)
    batches = [batch for start in range(0, 3 * rate, block) for batch in framer.push(values[:, start : start + block])]
    assert sum(len(batch.ends) for batch in batches) == 33
    for batch in batches:
        np.testing.assert_allclose(
            bank.apply(batch.samples, batch), expected[:, :, batch.origin : batch.origin + batch.ends[-1]], atol=1e-9
        )


@given(
    st.sampled_from([125, 160, 250, 256.5, 500]),
    st.integers(1, 700),
    st.lists(st.tuples(st.integers(0, 1400), st.integers(0, 90)), max_size=3),
)
def test_frames_end_on_the_grid_and_none_spans_a_gap(rate, block, gaps):
    events = [Event(start / rate, "gap", None, length / rate) for start, length in sorted(gaps)]
    grid = [round(rate * (1 + index / 16)) for index in range(200)]
    expected = [
        end
        for end in grid
        if end <= 1500 and all(end <= start or end - round(rate) >= start + length for start, length in gaps)
    ]
    ramp, framer, found = np.arange(1500.0)[None], Framer(rate, 1), []
    for event in events:
        framer.notify(event)
    for start in range(0, 1500, block):
        found += [
            batch.samples[0, [end - round(rate), end - 1]].tolist()
            for batch in framer.push(ramp[:, start : start + block])
            for end in batch.ends
        ]
    assert found == [[end - round(rate), end - 1] for end in expected]
    assert frame_ends(recording(ramp, rate, events=events)).tolist() == expected


def test_laplacian_neighbours():
    def neighbours(channels, name):
        return {
            other: weight
            for other, weight in zip(channels, laplacian(channels)[channels.index(name)], strict=True)
            if weight < 0
        }

    assert neighbours(GRID, "Fz") == {"FCz": -1}
    assert neighbours(GRID, "Cz") == dict.fromkeys(("FCz", "C1", "C2", "CPz"), -0.25)
    assert neighbours(GRID[:11], "C3") == {"FC3": -0.5, "C1": -0.5}
    assert neighbours(("F3", "T7", "C3", "Cz", "P3", "O1", "other"), "C3") == dict.fromkeys(
        ("F3", "T7", "Cz", "P3"), -0.25
    )


@pytest.mark.parametrize("size", [6, 260])
def test_discriminant_power_is_the_plain_formula_for_three_classes(size):
    labels = np.arange(200) % 3
    features = noise(200, size) + 8 * noise(3, size, seed=1)[labels] / 10
    groups = [features[labels == label] for label in range(3)]
    within = sum((len(group) - 1) * np.cov(group.T) for group in groups)
    values, vectors = np.linalg.eig(np.linalg.pinv(within, 1e-12) @ (199 * np.cov(features.T) - within))
    top = np.argsort(-values.real)[:2]
    loadings = [(within @ v) ** 2 / (np.diag(within) * (v @ within @ v)) for v in vectors.real.T[top]]
    np.testing.assert_allclose(
        discriminant_power(features, labels), np.average(loadings, axis=0, weights=values.real[top]), atol=1e-9
    )


def test_gaussian_posteriors_and_descent_are_the_published_formulas():
    random = np.random.default_rng(0)
    centres, variances, x = (
        random.normal(size=(2, 4, 3)),
        np.broadcast_to(random.uniform(0.5, 2, 3), (2, 4, 3)),
        random.normal(size=3),
    )
    a = stats.norm.pdf(x, centres, np.sqrt(variances)).prod(axis=2)
    p, target = a.sum(axis=1) / a.sum(), np.array([0, 1])
    g = (a / a.sum() * (target - p - (target - p) @ p)[:, None])[..., None]
    model = Prototypes(centres, variances)
    stepped = gradient_descent_epoch(model, x[None], np.array([1]))
    np.testing.assert_allclose(model.posteriors(x[None])[0], p)
    np.testing.assert_allclose(stepped.centres - centres, CENTRE_RATE * g * (x - centres) / variances)
    np.testing.assert_allclose(
        stepped.variances[1, 2],
        np.mean(variances * np.exp(VARIANCE_RATE * g * (x - centres) ** 2 / variances**1.5), axis=(0, 1)),
        rtol=1e-12,
    )
    assert model.posteriors(np.full((1, 3), 80.0)).tolist() == [[0.5, 0.5]]


def test_csp_filters_are_the_extreme_generalised_eigenvectors():
    from scipy.linalg import eigh

    first, second = (covariance(np.random.default_rng(seed), 8) for seed in (1, 2))
    expected = eigh(shrunk(first, SHRINKAGE), shrunk(first, SHRINKAGE) + shrunk(second, SHRINKAGE))[1].T[[0, 1, 6, 7]]
    np.testing.assert_allclose(np.abs(csp_filters(first, second)), np.abs(expected), atol=1e-8)


def test_lda_agrees_with_scikit_learn():
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    labels = np.arange(3000) % 3
    features = (noise(3000, 4) + noise(3, 4, seed=1)[labels]) @ (np.eye(4) + 0.3)
    reference = LinearDiscriminantAnalysis().fit(features, labels).predict_proba(features)
    assert np.abs(shrinkage_lda(features, labels, 3).posteriors(features) - reference).mean() < 0.01


@given(seeds)
def test_geodesic_distance_is_pyriemanns_and_has_its_invariances(seed):
    from pyriemann.geometry.distance import distance_riemann

    random = np.random.default_rng(seed)
    a, b, c, mixing = (
        covariance(random),
        covariance(random),
        covariance(random),
        random.normal(size=(5, 5)) + 3 * np.eye(5),
    )
    distance = geodesic_distance(a, b)
    alike = [
        distance_riemann(a, b),
        geodesic_distance(b, a),
        geodesic_distance(mixing @ a @ mixing.T, mixing @ b @ mixing.T),
        geodesic_distance(np.linalg.inv(a), np.linalg.inv(b)),
    ]
    assert alike == pytest.approx([distance] * 4, rel=1e-6)
    assert geodesic_distance(a, a) < 1e-9
    assert geodesic_distance(a, 4 * a) == pytest.approx(np.sqrt(5) * np.log(4))
    assert distance <= geodesic_distance(a, c) + geodesic_distance(c, b)


@pytest.mark.parametrize("samples", [9, 40])
def test_riemannian_mean_is_pyriemanns(samples):
    from pyriemann.geometry.distance import distance_riemann
    from pyriemann.geometry.mean import mean_riemann

    windows = noise(8, 8, seed=3) @ np.random.default_rng(0).normal(size=(100, 8, samples))
    matrices = windows @ windows.swapaxes(1, 2)
    centre, spread = mean_and_spread(matrices)
    assert distance_riemann(centre, expected := mean_riemann(matrices)) < 1e-3
    assert spread == pytest.approx(np.mean([distance_riemann(expected, matrix) for matrix in matrices]), rel=1e-4)


@given(seeds)
def test_channel_gains_are_found_exactly(seed):
    random = np.random.default_rng(seed)
    reference, gains = np.array([covariance(random), covariance(random)]), random.uniform(0.2, 5, 5)
    whitener = np.linalg.inv(np.linalg.cholesky(reference))
    np.testing.assert_allclose(
        with_fitted_gains(whitener, reference * np.outer(gains, gains)), whitener / gains, rtol=1e-6, atol=1e-12
    )


@given(seeds)
def test_the_reference_and_the_tangents_are_pyriemanns(seed):
    from pyriemann.geometry.mean import mean_riemann
    from pyriemann.geometry.tangentspace import log_map_riemann

    random = np.random.default_rng(seed)
    frames = np.array([covariance(random) for _ in range(20)])
    regular = tangent_lda.regularised(frames)
    (reference,) = riemannian_means(regular[:, None])
    assert geodesic_distance(reference, mean_riemann(regular)) < 1e-3
    found = tangent_lda.tangents(frames, tangent_lda.inverse_root(reference))
    np.testing.assert_allclose(found, log_map_riemann(regular, reference, C12=False), atol=1e-9)


@pytest.mark.parametrize("n_frames", [16, 90])
def test_the_tangent_lda_is_ridge_regression_along_the_class_axes(n_frames):
    """One case has fewer frames than features, and the other has more."""
    from sklearn.linear_model import Ridge

    random, labels = np.random.default_rng(0), np.arange(n_frames) % 2
    frames = np.array([[covariance(random, 4) + label * np.eye(4) for _ in range(3)] for label in labels])
    weights, biases = tangent_lda.ridge_lda(frames, labels, 2)
    difference = frames[labels == 1].mean(axis=0) - frames[labels == 0].mean(axis=0)
    axes = np.linalg.eigh(np.sum(difference @ difference, axis=0))[1]
    upper = np.triu_indices(4)
    features = ((axes.T @ frames @ axes) * np.where(np.eye(4), 1, np.sqrt(2)))[..., *upper].reshape(n_frames, -1)
    features *= features.std(axis=0)
    within = np.mean([features[labels == label].var(axis=0) for label in (0, 1)])
    # For two classes, LDA and least squares differ only in scale.
    expected = Ridge(alpha=tangent_lda.RIDGE * within * n_frames).fit(features, labels).predict(features) - 0.5
    found = np.diff(tangent_lda.scores_of(frames, weights) + biases)[:, 0]
    np.testing.assert_allclose(found / found.std(), expected / expected.std(), atol=1e-8)


@given(seeds)
def test_without_a_channel_the_scores_are_those_of_its_expected_signal(seed):
    from scipy.linalg import logm

    random, kept = np.random.default_rng(seed), [0, 1, 3, 4]
    reference, frame, weights = covariance(random), covariance(random, 4), covariance(random)
    regression = reference[:, kept] @ np.linalg.inv(reference[np.ix_(kept, kept)])
    completed = reference + regression @ (frame - reference[np.ix_(kept, kept)]) @ regression.T
    whole = tangent_lda.inverse_root(reference)
    (whitener,), (fewer,) = tangent_lda.restricted_to_channels(reference[None], weights[None], kept)
    assert np.vdot(fewer, logm(whitener @ frame @ whitener)) == pytest.approx(
        np.vdot(weights, logm(whole @ completed @ whole))
    )


@given(seeds, st.integers(1, 2500))
def test_the_running_levels_are_a_mean_and_an_upper_quartile(seed, count):
    scores, mean, quartile = np.random.default_rng(seed).normal(3, 1, count), RunningMean(0.0), RunningQuartile(0.0)
    for score in scores[:1680].tolist():
        mean.add(score)
    for score in scores.tolist():
        quartile.add(score)
    assert mean.level == pytest.approx(np.r_[np.zeros(240), scores[:1680]].mean())
    recent = np.r_[np.zeros(16), scores][-1920:]
    assert np.mean(recent < quartile.level) <= 0.75 < np.mean(recent <= quartile.level)


def test_chance_level_and_scores():
    from sklearn.metrics import f1_score

    assert chance_level(40, 2) == pytest.approx(0.5 + 1.96 * np.sqrt(0.25 / 44), abs=1e-4)
    labels, posteriors = np.arange(90) % 3, np.random.default_rng(0).dirichlet([1, 1, 1], 90)
    assert Confusion.of(labels, posteriors).f_scores == pytest.approx(
        f1_score(labels, posteriors.argmax(axis=1), average=None)
    )
    assert Confusion.of(labels, np.eye(3)[labels]).bias == 0
    assert Confusion.of(labels, np.eye(3)[0 * labels]).bias == 1
    assert Confusion.of(np.zeros(4, int), np.full((4, 2), 0.5)).accuracy == 0.5


@given(seeds)
def test_pearson_is_scipys(seed):
    x, y = noise(2, 12, seed)
    assert pearson(np.append(x, np.nan), np.append(y, 1)) == pytest.approx(tuple(stats.pearsonr(x, y)))


def test_tukey_kramer_on_two_groups_is_the_kruskal_wallis_test():
    p, pairs = kruskal_tukey({"a": noise(1, 12)[0].round(), "b": noise(1, 15, seed=1)[0].round() + 8})
    assert pairs == {"a vs b": pytest.approx(p)}
    assert p < 0.05


def test_bridged_electrodes_are_those_that_mne_finds(person):
    import mne

    run = load_run(person("S004")[0])
    names = run.header.eeg_channels
    signals = run.signals(names)[:, : 30 * 160]
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(signals * 1e-6, mne.create_info(list(names), 160, "eeg"))
        expected = {(names[one], names[other]) for one, other in mne.preprocessing.compute_bridged_electrodes(raw)[0]}
    assert len(expected) == 3
    assert set(bridged_pairs(signals, 160, names)) == expected


@pytest.mark.parametrize("n_classes", [2, 3, 5])
def test_the_logistic_regression_and_the_shrinkage_are_scikit_learns(n_classes):
    from sklearn import covariance, linear_model

    random = np.random.default_rng(n_classes)
    labels = np.minimum(random.integers(n_classes + 1, size=400), n_classes - 1)
    features = (
        random.normal(size=(400, 6)) @ random.normal(size=(6, 6)) + 3 * random.normal(size=(n_classes, 6))[labels]
    )
    weights, biases = logistic_regression(features, labels)
    reference = linear_model.LogisticRegression(class_weight="balanced", tol=1e-10, max_iter=10_000).fit(
        features, labels
    )
    np.testing.assert_allclose(softmax(features @ weights.T + biases), reference.predict_proba(features), atol=1e-4)
    assert ledoit_wolf_shrinkage(features) == pytest.approx(
        covariance.ledoit_wolf_shrinkage(features, assume_centered=True)
    )


@given(
    rate=st.sampled_from([125, 160, 512, 2048]),
    band=st.sampled_from([(8.0, 12.0), (16.0, 26.0), (1.0, 60.0)]),
    order=st.sampled_from([1, 2, 4]),
    length=st.integers(200, 9000),
)
def test_filtering_both_ways_is_scipys(rate, band, order, length):
    from scipy import signal

    samples = np.random.default_rng(length).normal(50_000, 10, (2, length))
    expected = signal.sosfiltfilt(signal.butter(order, band, "bandpass", fs=rate, output="sos"), samples - 50_000)
    np.testing.assert_allclose(zero_phase_bandpass(samples, rate, band, order), expected, atol=1e-8)


@given(st.sampled_from([125, 128, 512]), st.integers(0, 40), st.sampled_from([1, 4, 16]))
def test_window_covariances_of_any_number_of_frames_are_the_plain_products(rate, count, step):
    from cybci.core.signal.covariances import window_covariances

    ends = [round(rate * (1 + frame / 16)) for frame in range(0, count, step)]
    signals = np.random.default_rng(count).normal(size=(3, 4 * rate))
    plain = [signals[:, end - rate : end] @ signals[:, end - rate : end].T / rate for end in ends]
    np.testing.assert_allclose(window_covariances(signals, ends, rate), np.reshape(plain, (-1, 3, 3)), atol=1e-12)
