"""`--source splice:PATH`: a real person's cued run, cut to follow the screen."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from making import altered, noise, recording
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import butter, filtfilt, iirnotch
from shell import cybci, events, free_port, metrics, records

from cybci import load_run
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


@pytest.fixture
def unseen(person):
    return person("S001")[2]


def spliced(run, *more):
    return "--source", ",".join([f"splice:{run}", *more]), "--fast", "--seed", 1


def test_a_spliced_race_follows_the_track_is_marked_and_verifies(unseen, real_decoder):
    result = cybci("race", *spliced(unseen), "--decoder", real_decoder("S001", "riemann"), "--limit", 400)
    (row,) = metrics(result.paths[0])
    assert row["race_time_s"] < 190 and row["no_control_race_time_s"] > row["race_time_s"] + 55
    assert (row["simulated"], row["spliced_from"], row["in_training"]) == (True, "S001R14", False)
    assert "learnt from" not in result.err and "Simulated race" in result.err
    assert f"With no control: {row['no_control_race_time_s']:.0f} s" in result.err
    (info,) = cybci("info", result.paths[0], "--format", "json").json
    assert (info["spliced_from"], info["no_control_race_time_s"]) == ("S001R14", row["no_control_race_time_s"])
    assert "verified" in cybci("replay", result.paths[0], "--verify").err


@pytest.mark.parametrize("mains_hz", [49.95, 60.03])
def test_a_join_in_mains_hum_is_not_taken_for_a_clench(unseen, real_decoder, mains_hz):
    def with_hum(values):
        return values + 200 * np.sin(2 * np.pi * mains_hz * np.arange(values.shape[1]) / 160)

    def blocked_share(run):
        race = ("race", *spliced(run), "--decoder", real_decoder("S001", "riemann"), "--gate", "muscle")
        return metrics(cybci(*race, "--seconds", 60).paths[0])[0]["artifact"]

    assert blocked_share(altered(unseen, signals=with_hum)) < blocked_share(unseen) + 0.03


def test_it_serves_every_live_command_with_a_clock_of_its_own(unseen, real_decoder):
    odd = Path("runs, start=old")
    shutil.copytree(unseen.parent, odd)
    source, decoder = spliced(odd / unseen.name, "start=2026-03-01T10:00"), ("--decoder", real_decoder())
    (rest,) = cybci("record", *source, "--seconds", 5).paths
    assert (str(rest), load_run(rest).header.rate) == ("2026-03-01/100000-rest.bdf", 160)
    (cued,) = cybci("online", *source, *decoder, "--trials", 5, "--rest-trials", 1).paths
    assert metrics(cued)[0]["accuracy"] > 0.7
    assert events(cybci("calibrate", *source, "--game", "braindriver", "--seconds", 40).paths[0], "cue")
    assert metrics(cybci("race", *source, *decoder, "--game", "cursor", "--seconds", 60).paths[0])[0]["accuracy"] > 0.6
    on_udp = ("--game", f"udp://127.0.0.1:{free_port()}", "--status-port", 0)
    assert load_run(cybci("race", *source, *decoder, *on_udp).paths[0]).duration_s == 240, "it must not run for ever"


def test_a_decoder_that_learnt_from_the_run_or_from_splices_of_it_is_warned_of(person, unseen, real_decoder):
    result = cybci("race", *spliced(person("S001")[0]), "--decoder", real_decoder(), "--seconds", 10)
    assert "learnt from S001R06" in result.err and metrics(result.paths[0])[0]["in_training"]
    (splices,) = cybci("calibrate", *spliced(unseen), "--trials", 4).paths
    assert "every figure is too good" in cybci("train", splices, "--gate", "none").err
    assert "learnt from S001R14" in cybci("online", *spliced(unseen), "--decoder", "decoder.json", "--seconds", 5).err
    assert "too good" in cybci("replay", unseen, "--decoder", "decoder.json").err
    assert "too good" not in cybci("replay", splices, "--decoder", real_decoder()).err


def test_its_runs_never_mix_with_real_ones(unseen, real_decoder):
    pilot = Path(shutil.copytree(unseen.parents[1], "pilot"))
    (run,) = cybci("online", *spliced(unseen), "--decoder", real_decoder(), "--trials", 4, "--dir", pilot).paths
    assert [row["simulated"] for row in metrics(pilot)] == [False] * 3
    assert "some are real" in cybci("train", run, unseen, status=1).err
    assert "real pilot's folder" in cybci("session", pilot, *spliced(unseen), status=1).err
    assert "real pilot's" in cybci("tune", run, "--decoder", real_decoder(), "--thresholds", "--use", status=1).err
    cybci("tune", run, "--decoder", real_decoder(), "--thresholds", "-o", "refit.json")
    assert "thresholds from simulated runs" in cybci("use", "refit.json", "--dir", pilot, status=1).err
    assert "fitted to simulated runs" in cybci("replay", unseen, "--decoder", "refit.json").err
    assert "itself spliced" in cybci("record", *spliced(run), status=1).err


def lasting(seconds):
    return lambda cues: [replace(cue, duration=seconds) for cue in cues if cue.value != "rest"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda cues: [cue for cue in cues if cue.value != "feet"], "no trials of feet, only of hands"),
        (lambda cues: cues[:8], "and splicing needs 3"),
        (lasting(1.0), "has 0 hands trials of 1.75 s or more"),
        (lasting(8.0), "has 0 pauses"),
        (lambda cues: [], "has no cued trials"),
    ],
)
def test_it_says_what_a_recording_lacks_before_anything_is_recorded(unseen, real_decoder, change, message):
    source = spliced(altered(unseen, events=change))
    for command in (("race", "--decoder", real_decoder()), ("calibrate",), ("session",)):
        assert message in cybci(*command, *source, "--dir", "trial", status=1).err
    assert not list(Path("trial").glob("*/*.bdf"))


@pytest.mark.parametrize(
    ("source", "status", "message"),
    [("splice", 2, "needs a cued run"), ("splice:.", 1, "is a folder"), ("splice:x.bdf,start=soon", 2, "'soon'")],
)
def test_a_wrong_source_is_explained(source, status, message):
    assert message in cybci("record", "--source", source, status=status).err


def test_a_day_with_a_real_decoder_fits_the_thresholds_between_the_cued_run_and_the_races(unseen, real_decoder):
    day = ("session", "trial", *spliced(unseen, "start=2026-03-01T10:00"), "--minutes", 14, "--no-report")
    day += ("--decoder", real_decoder("S001", "riemann"))
    steps = [line.split()[1] for line in cybci(*day, "--dry-run").out.splitlines()]
    assert steps[:5] == ["use", "record", "record", "online", "tune"]
    result = cybci(*day)
    rest, cued, race = (records(path, "run")[0] for path in result.paths[:3])
    assert {run["spliced_from"]["name"] for run in (rest, cued, race)} == {"S001R14"}
    assert race["decoder"]["id"] == cued["decoder"]["id"]
    assert race["decoder"]["training"]["refit"]["runs"] == [cued["name"]]
    assert race["decoder"]["control"]["thresholds"] != cued["decoder"]["race_controls"]["braindriver"]["thresholds"]
    assert len(cybci("use", "--list", "--dir", "trial", "--format", "json").json) == 1
    assert "read you anew" not in result.err
    assert "tune" not in cybci(*day, "--dry-run").out, "a day that carries on does not fit them twice"
