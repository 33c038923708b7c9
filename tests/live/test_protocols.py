"""Cued runs follow their preset's protocol or the timing options, and keep to one session's folder."""

import numpy as np
from shell import SIM, cybci, events, metrics, records

from cybci import load_decoder, load_run
from cybci.core.labels import periods_of

BRISK = ("--fixation", 0.5, "--cue", 0.5, "--pause", 0)


def spans(run, first, second):
    return np.subtract(
        *([event["t"] for event in events(run, name) if "duration" not in event] for name in (second, first))
    )


def test_mirage_and_nitro_get_their_papers_protocols():
    graz, turi = (cybci("calibrate", *SIM, "--preset", name, "--seed", 1).paths[0] for name in ("mirage", "nitro"))
    assert (set(spans(graz, "fixation", "cue")), set(spans(graz, "cue", "feedback"))) == ({3}, {1.25})
    for run, shortest, longest in ((graz, 2 + 3, 3 + 3), (turi, 12, 12)):
        tasks = [period for period in periods_of(load_run(run)) if period.task != "rest"]
        assert [period.stop - period.start for period in tasks] == [5 * 128] * 20
        between = np.subtract([period.start for period in tasks[1:]], [period.stop for period in tasks[:-1]]) / 128
        assert shortest <= between.min() <= between.max() <= longest + 1 / 16
    assert set(spans(turi, "fixation", "cue")) == {7}
    assert [period.task for period in periods_of(load_run(turi))][::2] == ["rest"] * 20


def test_timing_and_rest_trials_are_options(decoder):
    (run,) = cybci("calibrate", *SIM, "--trials", 2, "--rest-trials", 5, "--feedback", "2-3", *BRISK).paths
    assert sorted(cue["value"] for cue in events(run, "cue")) == ["feet"] * 2 + ["hands"] * 2 + ["rest"] * 5
    assert set(spans(run, "fixation", "cue")) == {0.5}
    assert 2 <= spans(run, "feedback", "result").min() < spans(run, "feedback", "result").max() <= 3.05
    result = cybci("online", *SIM, "--decoder", decoder, "--trials", 1, "--rest-trials", 4, "--seed", 1)
    assert "6 of 6 trials" in result.err
    assert metrics(result.paths[0])[0]["trials"] == 2
    assert "two classes" in cybci("calibrate", *SIM, "--classes", "hands,rest", "--rest-trials", 0, status=2).err
    assert "4.5-5.5" in cybci("calibrate", *SIM, "--feedback", "5-4", status=2).err


def test_calibration_can_end_with_rest_in_front_of_the_game():
    cued, rest = cybci("calibrate", *SIM, "--montage", "C3,Cz,C4", "--trials", 4, "--watch", 200, "--seed", 1).paths
    assert [(row["kind"], row["duration_s"]) for row in metrics(rest)] == [("rest", 200)]
    assert not records(rest, "event")
    cybci("train", cued.parent)
    assert load_decoder("decoder.json").training["rest_runs"] == [load_run(rest).fingerprint]


def test_a_session_that_passes_midnight_stays_one():
    def at(moment):
        return *SIM, "--source", f"sim:start=2026-03-{moment}", "--trials", 4

    runs = [*cybci("calibrate", *at("01T23:59"), "--runs", 2).paths, *cybci("calibrate", *at("02T00:40")).paths]
    assert {run.parent.name for run in runs} == {"2026-03-01"}
    assert [(row["date"], row["time"][:2]) for row in metrics(".")] == [
        ("2026-03-01", hour) for hour in ("23", "00", "00")
    ]
    assert "3 simulated runs" in cybci("train", ".").err
    assert cybci("calibrate", *at("02T09:00")).paths[0].parent.name == "2026-03-02"
