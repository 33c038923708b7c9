"""A spliced pilot joins pieces of a recorded run, each at its right place and without a click."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from making import noise, recording
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import butter, filtfilt, iirnotch

from cybci.core.control.scene import Scene
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.recording import Event
from cybci.core.simulation.pieces import Pieces
from cybci.core.simulation.splicing import SplicedPilot

RATE, FADE = 128, 16


CUES = [(10 + 8 * number, task) for number, task in enumerate(["hands", "feet"] * 4)]
"""Each trial lasts 4 s, and so does the pause after it."""


def made_run(extra_events=()):
    cues = [Event(t, "cue", task, 4.0) for t, task in CUES]
    return recording(noise(2, 80 * RATE) + 5000, RATE, events=sorted([*cues, *extra_events], key=lambda event: event.t))


def played(run, script, seed=0, block=8):
    """Returns the samples of a pilot who is shown each (task, seconds) in turn."""
    pilot = SplicedPilot(Pieces(run, run.header.channels), TaskMapping(), seed)
    parts = []
    for task, seconds in script:
        pilot.see(Scene("cue", cue=task) if task else Scene("blank"))
        count = round(seconds * RATE)
        parts += [pilot.samples(min(block, count - done)) for done in range(0, count, block)]
    return np.hstack(parts)


def filtered(run):
    signals = run.signals(run.header.channels)
    for coefficients in (butter(2, 1, "highpass", fs=RATE), iirnotch(50, 25, RATE), iirnotch(60, 30, RATE)):
        signals = filtfilt(*coefficients, signals)
    return signals


def origin_s(run, samples, t):
    """Returns the time in the run of the samples that were played at `t`, or None if they are no part of it."""
    start = round(t * RATE)
    errors = np.abs(sliding_window_view(filtered(run)[0], 8) - samples[0, start : start + 8]).max(axis=1)
    return errors.argmin() / RATE if errors.min() < 0.01 else None


@given(st.integers(0, 1000))
def test_a_task_starts_at_a_cue_goes_on_past_an_onset_and_rest_starts_where_that_task_ended(seed):
    run = made_run()
    samples = played(run, [(None, 1), ("feet", 6), (None, 2)], seed)
    feet = [t for t, task in CUES if task == "feet"]
    first = origin_s(run, samples, 1.5) - 0.5
    assert first in feet
    assert origin_s(run, samples, 4.75) == first + 3.75
    second = origin_s(run, samples, 5.875) - 1 - 1.25  # The first trial ran out at 5 s, and faded from 4.875 s.
    assert second in feet and second != first
    assert origin_s(run, samples, 7.5) - 0.5 - 4 in feet


def test_a_join_is_an_equal_power_crossfade_of_an_eighth_of_a_second():
    run = made_run()
    samples, original = played(run, [(None, 1), ("hands", 1)]), filtered(run)
    old = round((origin_s(run, samples, 0.5) + 0.5) * RATE)
    new = round((origin_s(run, samples, 1.5) - 0.5) * RATE)
    for step in range(FADE):
        both = np.transpose([original[:, old + step], original[:, new + step]])
        fading, rising = np.linalg.solve(both, samples[:, RATE + step])
        assert fading**2 + rising**2 == pytest.approx(1, abs=0.02)
        assert rising == pytest.approx(np.sin(np.pi / 2 * (step + 0.5) / FADE), abs=0.02)
    assert origin_s(run, samples, 1.125) is not None


@given(
    st.lists(st.tuples(st.sampled_from(["hands", "feet", "rest", None]), st.floats(0.05, 9)), min_size=1, max_size=6)
)
def test_the_size_of_the_blocks_changes_nothing_and_the_offset_is_gone(script):
    samples = played(made_run(), script)
    np.testing.assert_array_equal(samples, played(made_run(), script, block=1000))
    assert np.abs(samples).max() < 100


def test_no_piece_runs_into_a_gap_or_holds_a_discarded_trial():
    run = made_run([Event(12.5, "gap", "dropout"), Event(23, "discard", "operator")])
    pieces = Pieces(run, run.header.channels)
    spans = [(piece.start / RATE, piece.stop / RATE) for task in ("hands", "feet", None) for piece in pieces.of(task)]
    assert (10, 12.5) in spans and (14, 18) in spans
    assert not any(start < 23 and stop > 18 for start, stop in spans)
