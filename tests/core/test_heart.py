"""The heart rate is found in an ECG lead, and in nothing else."""

from pathlib import Path

import numpy as np
import pytest
from making import noise, recording
from shell import cybci, metrics

from cybci.core.signal.heart import heart_rate
from cybci.files.run_writer import save_run

WAVES = [(-0.16, 0.025, 120), (-0.025, 0.008, -120), (0, 0.01, 1000), (0.03, 0.009, -250), (0.26, 0.045, 400)]
"""The P, Q, R, S and T waves at 60 beats a minute, each as (seconds from R, width, µV)."""


def ecg(per_minute, rate, seconds=20, noise_uv=60):
    """Returns an ECG lead whose rate swings with the breath, with a wandering baseline, mains hum and noise."""
    t = np.arange(seconds * rate) / rate
    beats = np.arange(0.3, seconds, 60 / per_minute)
    beats += 0.04 * np.sin(2 * np.pi * beats / 4)
    lead = 5000 + 600 * np.sin(2 * np.pi * 0.3 * t) + 150 * np.sin(2 * np.pi * 50 * t)
    for lag, width, height in WAVES:
        squeeze = (60 / per_minute) ** 0.5 if abs(lag) > 0.1 else 1
        lead += height * np.exp(-0.5 * ((t - beats[:, None] - lag * squeeze) / (width * squeeze)) ** 2).sum(axis=0)
    return lead + np.random.default_rng(per_minute).normal(0, noise_uv, len(t))


@pytest.mark.parametrize("rate", [125, 512])
def test_the_rate_is_found_with_either_polarity_and_in_any_unit(rate):
    for per_minute in (42, 70, 132, 180):
        lead = ecg(per_minute, rate)
        found = [heart_rate(recording([scale * lead], rate, ["ECG"])) for scale in (1, -1e-3)]
        assert found == pytest.approx([per_minute] * 2, abs=1)


def test_a_lead_with_no_beats_gives_no_rate():
    t = np.arange(128 * 60) / 128
    hum, tremor = 500 * np.sin(2 * np.pi * 50 * t), 50 * np.sin(2 * np.pi * 11 * t) + noise(1, len(t))[0]
    pops = 900 * (np.random.default_rng(0).random(len(t)) < 0.01)
    for lead in (0 * t, hum, tremor, pops, *noise(10, len(t)), ecg(70, 128)[:100]):
        assert heart_rate(recording([lead], 128, ["EKG"])) is None


def test_metrics_and_the_report_give_each_runs_rate_from_the_lead_that_has_one():
    for name, lead in (("a", ecg(132, 128)), ("b", noise(1, 2560, 1)[0])):
        signals = [*noise(2, 2560), lead]
        save_run(Path("pilot"), recording(signals, 128, ["Cz", "ECG1", "ECG2"], kind="rest", name=name))
    rates = [row["heart_rate_bpm"] for row in metrics("pilot")]
    assert rates == [pytest.approx(132, abs=1), None]
    page = cybci("report", "pilot").paths[0].read_text()
    assert 'alt="Heart rate"' in page
    assert f"<td>{rates[0]:.2f}</td>" in page
