"""`--source splice:PATH` cuts a real person's cued run to follow the screen."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from making import altered
from shell import cybci, events, free_port, metrics, records

from cybci import load_run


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


def test_a_join_in_mains_hum_is_not_taken_for_a_clench(unseen, real_decoder):
    def with_hum(values, mains_hz):
        return values + 200 * np.sin(2 * np.pi * mains_hz * np.arange(values.shape[1]) / 160)

    def blocked_share(run):
        race = ("race", *spliced(run), "--decoder", real_decoder("S001", "riemann"), "--gate", "muscle")
        return metrics(cybci(*race, "--seconds", 60).paths[0])[0]["artifact"]

    without_hum = blocked_share(unseen)
    for mains_hz in (49.95, 60.03):
        humming = altered(unseen, f"hum-{mains_hz}", signals=partial(with_hum, mains_hz=mains_hz))
        assert blocked_share(humming) < without_hum + 0.03, mains_hz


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
    assert "too good" in cybci("train", splices, "--gate", "none").err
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
    assert "thresholds from simulated" in cybci("use", "refit.json", "--dir", pilot, status=1).err
    assert "fitted to simulated" in cybci("replay", unseen, "--decoder", "refit.json").err
    assert "itself spliced" in cybci("record", *spliced(run), status=1).err


def lasting(seconds):
    return lambda cues: [replace(cue, duration=seconds) for cue in cues if cue.value != "rest"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda cues: [cue for cue in cues if cue.value != "feet"], "feet, only of hands"),
        (lambda cues: cues[:8], "needs 3"),
        (lasting(1.0), "0 hands trials of 1.75 s"),
        (lasting(8.0), "0 pauses"),
        (lambda cues: [], "no cued trials"),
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
