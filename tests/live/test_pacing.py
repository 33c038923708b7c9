"""The wall clock tells fresh samples from those that come late or follow a loss."""

import numpy as np
import pytest

from cybci.live.pacing import Pace


def arrivals(pace, times, size):
    return [pace.fresh(now, size * count, size) for count, now in enumerate(times, 1)]


def test_bursts_jitter_and_a_slow_clock_are_no_gap():
    jitter = np.random.default_rng(0).uniform(0, 0.2, 4000)
    assert all(arrivals(Pace(250), 0.5 * 1.02 * np.arange(4000) + jitter, 125))


def test_lost_samples_are_measured_and_then_forgiven():
    pace = Pace(512)
    fresh = arrivals(pace, np.arange(64) / 16 + 2 * (np.arange(64) >= 32), 32)
    assert (fresh[31], fresh[32], all(fresh[40:])) == (True, False, True)
    assert pace.lost_s == pytest.approx(2, abs=0.05)
