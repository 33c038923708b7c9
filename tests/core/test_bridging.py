"""Short losses of samples are bridged, longer ones are gaps, and a bridge disturbs no artifact gate."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from making import noise, recording
from scipy.signal import lfilter

from cybci.core.signal.bridging import Bridger, burg_coefficients, expected_samples
from cybci.core.signal.gates import blocked_frames, default_gates

RATE = 250
CHANNELS = ("C3", "Cz", "C4", "Fp1", "Fp2")


def received(signals, is_lost, block=10**6):
    """Returns the stretches that a bridger makes of the samples that are not lost, given in blocks of this size."""
    numbers = np.flatnonzero(~is_lost)
    skipped = np.diff(numbers, prepend=numbers[0] - 1) - 1
    bridger, stretches = Bridger(RATE), []
    for start in range(0, len(numbers), block):
        part = slice(start, start + block)
        losses = {index: skipped[part][index] / RATE for index in np.flatnonzero(skipped[part]).tolist()}
        stretches += bridger.stretches(signals[:, numbers[part]], losses)
    return stretches


def lost_in(length, *pieces):
    is_lost = np.zeros(length, dtype=bool)
    for start, count in pieces:
        is_lost[start : start + count] = True
    return is_lost


def raw_eeg(seconds):
    """Returns smooth noise with an offset of 60 mV and 200 µV of mains hum, as a board without filters sends it."""
    hum = 200 * np.sin(2 * np.pi * 49.97 * np.arange(seconds * RATE) / RATE)
    smooth = lfilter([0.3], [1, -1.5, 0.6], noise(len(CHANNELS), seconds * RATE))
    return 60_000 + smooth + np.linspace(0.5, 1.5, len(CHANNELS))[:, None] * hum


def test_burgs_method_finds_the_model_that_made_the_signals():
    signals = lfilter([1], [1, -0.9, 0.5], noise(4, 20_000)) * [[1], [10], [100], [0.1]]
    assert burg_coefficients(signals, 3) == pytest.approx([0, -0.5, 0.9], abs=0.02)


@given(count=st.integers(1, 40), order=st.integers(0, 6), seed=st.integers(0, 99))
def test_a_bridge_is_the_path_with_the_least_prediction_error(count, order, seed):
    """The reference solves for the lost samples by least squares, with the model's prediction error as the residual."""
    signal = noise(1, 100, seed)
    coefficients = burg_coefficients(np.diff(signal), order)
    error_filter = np.convolve([1, *-coefficients[::-1]], [1, -1])
    errors = lfilter(error_filter, [1], np.eye(51 + count), axis=0)[50:]
    known = np.where(lost_in(51 + count, (50, count)), 0, signal[0, : 51 + count])
    reference = np.linalg.lstsq(errors[:, 50:-1], -errors @ known)[0]
    bridge = expected_samples(signal[:, :50], signal[:, 50 + count], count, coefficients)
    assert bridge[0] == pytest.approx(reference, abs=1e-6)


@given(
    pieces=st.lists(st.tuples(st.integers(1, 900), st.integers(1, 90)), max_size=12),
    block=st.sampled_from([1, 7, 120]),
)
def test_every_sample_is_kept_and_every_loss_is_a_bridge_or_a_gap_whatever_the_blocks(pieces, block):
    signals, is_lost = raw_eeg(4), lost_in(4 * RATE, *pieces)
    stretches = received(signals, is_lost, block)
    kept = [np.delete(part.samples, [i for bridge in part.bridges for i in bridge], axis=1) for part in stretches]
    bridged = sum(len(bridge) for part in stretches for bridge in part.bridges)
    assert (np.hstack(kept) == signals[:, ~is_lost]).all()
    assert bridged + round(sum(part.lost_s or 0 for part in stretches) * RATE) == is_lost.sum()
    whole = np.hstack([part.samples for part in received(signals, is_lost)])
    np.testing.assert_allclose(np.hstack([part.samples for part in stretches]), whole)


@pytest.mark.parametrize(
    ("pieces", "gaps"),
    [([(300, 62)], []), ([(300, 63)], [63]), ([(300, 50), (360, 50), (420, 50)], [50])],
    ids=["a quarter of a second", "more than that", "more than half of a second in all"],
)
def test_a_long_loss_and_too_many_short_ones_are_gaps(pieces, gaps):
    stretches = received(raw_eeg(4), lost_in(4 * RATE, *pieces))
    assert [round(part.lost_s * RATE) for part in stretches if part.lost_s] == gaps


def test_a_trigger_keeps_its_value_a_counter_stays_whole_and_a_channel_with_nan_spoils_no_other():
    signals = raw_eeg(4)
    signals[0] = np.where(np.arange(4 * RATE) < 505, 3, 8)
    signals[1, 490] = np.nan
    signals[2] = np.arange(4 * RATE)
    (stretch,) = received(signals, lost_in(4 * RATE, (500, 10)))
    assert (stretch.samples[0, 500:510] == 3).all() and not (stretch.samples[2] % 1).any()
    assert np.abs(stretch.samples[2:] - signals[2:]).max() < 60


@pytest.mark.parametrize("kind", ["muscle", "ar", "eog"])
@pytest.mark.parametrize("piece", [1, 12, 50])
def test_bridges_through_mains_hum_trip_no_gate(kind, piece):
    signals = raw_eeg(30)
    starts = np.random.default_rng(0).choice(np.arange(RATE, 29 * RATE, 2 * piece + 1), 150 // piece, replace=False)
    (stretch,) = received(signals, lost_in(30 * RATE, *((start, piece) for start in starts)))
    gate = default_gates([kind], CHANNELS, CHANNELS)[kind].fitted([recording(signals, RATE, CHANNELS)], None)[0]
    blocked_anyway = blocked_frames(recording(signals, RATE, CHANNELS), [gate]).mean()
    assert blocked_frames(recording(stretch.samples, RATE, CHANNELS), [gate]).mean() <= blocked_anyway + 0.01


def test_a_clench_is_still_blocked_while_samples_are_lost():
    signals = raw_eeg(30)
    signals[:, 20 * RATE : 23 * RATE] += 3 * noise(len(CHANNELS), 3 * RATE, seed=1)
    (stretch,) = received(signals, np.append(False, np.random.default_rng(0).random(30 * RATE - 1) < 0.05))
    gates = default_gates(["muscle"], CHANNELS, CHANNELS).values()
    blocked = blocked_frames(recording(stretch.samples, RATE, CHANNELS), list(gates))
    assert blocked[round(19.2 * 16) : 22 * 16].all() and not blocked[: 19 * 16].any()
