"""Whatever any release stored opens whole. Never change these samples: add a folder for a new version."""

import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paths import FIXTURES
from shell import cybci, metrics, records

from cybci import decode, load_decoder, load_run
from cybci.core.recording import Frame
from cybci.files.journal import frame_line

V1 = FIXTURES / "v1"
pytestmark = pytest.mark.filterwarnings("ignore:The model .* was trained with")


@pytest.mark.parametrize("run", sorted(FIXTURES.glob("v*/*/*.bdf")), ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_stored_runs_replay_exactly(run):
    assert "verified" in cybci("replay", run, "--verify").err
    assert metrics(run)[0]["simulated"] is True


@pytest.mark.filterwarnings("ignore:The blink rule is off")
@pytest.mark.parametrize(
    ("version", "preset"),
    [
        *product(["v1", "v2", "v3", "v4", "v5"], ["whi", "mirage", "nitro", "riemann"]),
        *product(["v4", "v5"], ["own", "one-task"]),
    ],
)
def test_stored_decoders_give_the_frames_that_they_recorded(version, preset):
    decoder = load_decoder(FIXTURES / version / f"{preset}.json")
    (run,) = (
        path
        for path in FIXTURES.glob(f"{version}/*/1[12]*.bdf")
        if records(path, "run")[0]["decoder"]["id"] == decoder.id
    )
    frames = decode(load_run(run), decoder)
    np.testing.assert_allclose(frames.p, [frame["p"] for frame in records(run, "frame")], atol=1e-9)
    assert frames.command.tolist() == [frame["command"] for frame in records(run, "frame")]


def test_a_stored_decoder_keeps_its_race_controls_and_its_refit_and_a_spliced_race_its_original():
    decoder = load_decoder(FIXTURES / "v5/refitted.json")
    assert set(decoder.race_controls) == {"braindriver", "brainrunners"}
    assert decoder.record.refit.runs == ("113000-online",) and "braindriver" in decoder.record.race_strictness
    (row,) = metrics(FIXTURES / "v5/2026-01-05/150000-race.bdf")
    assert (row["control"], row["spliced_from"], row["limit_s"]) == ("race", "113000-online", 15)


def test_version_1_features_and_notes():
    assert set(cybci("info", V1 / "features.json", "--format", "json").json[0]["features"]) == set(
        load_decoder(V1 / "whi.json").model.describe().split()
    )
    assert [(row["text"], row["difficulty"]) for row in cybci("note", "--dir", V1, "--format", "json").json] == [
        ("A simulated session.", False)
    ]


def test_a_version_1_run_with_a_dead_electrode_verifies_as_it_was_recorded():
    (run,) = FIXTURES.glob("v1-dead-electrode/*/*.bdf")
    assert any(frame["command"] for frame in records(run, "frame") if frame["t"] > 3.5)
    assert "verified" in cybci("replay", run, "--verify", "--decoder", V1 / "riemann.json", "--threshold", 0.55).err
    assert not any("faults" in frame for frame in cybci("replay", run).frames)
    assert any("faults" in frame for frame in cybci("replay", run, "--decoder", V1 / "riemann.json").frames)


def test_a_run_whose_single_lost_samples_were_gaps_verifies_as_it_was_recorded():
    (run,) = FIXTURES.glob("gaps-0.4/*/*.bdf")
    assert "verified" in cybci("replay", run, "--verify").err
    assert cybci("replay", run).frames[0]["t"] > 1.9
    (row,) = metrics(run)
    assert (row["gaps"], row["samples_lost"]) == (4, pytest.approx(4 / 2004))


def test_a_version_1_race_replays_with_its_own_time():
    run = V1 / "2026-01-05/120002-race.bdf"
    assert records(cybci("replay", run).out, "run")[0]["other_decoder"] is False


def test_a_run_with_an_offset_a_pause_and_a_discarded_trial_opens_whole():
    (run,) = FIXTURES.glob("v2-paused/*/*.bdf")
    (row,) = metrics(run)
    assert (row["pauses"], row["discarded_trials"], row["trials"]) == (1, 1, 1)
    source = load_run(FIXTURES / "v2/2026-01-05/110000-online.bdf")
    stored = load_run(run).signals(source.header.channels)
    assert (stored == source.signals(source.header.channels)[:, : stored.shape[1]] - 375e3).all()


def test_a_stored_cursor_game_keeps_its_modes_and_its_target():
    (run,) = FIXTURES.glob("v3/*/13*.bdf")
    assert {frame["mode"] for frame in records(run, "frame")} > {0}
    assert metrics(run)[0]["targets"] == 1


def test_version_1_of_the_list_of_decoders_with_ratings_and_a_decoder_that_knows_its_cap():
    folder = FIXTURES / "use-v1"
    uses = cybci("use", "--list", "--dir", folder, "--format", "json").json
    assert [use["reason"] for use in uses] == ["First", "Second"]
    decoder = load_decoder(cybci("use", "--dir", folder).paths[0])
    assert decoder.id == uses[1]["decoder"] and decoder.wiring.channels == ("C3", "Cz", "C4", "CPz")
    assert set(decoder.calibration["usual"]["in_task"]) == {"hands", "feet"}
    (note,) = cybci("note", "--dir", folder, "--format", "json").json
    assert (note["effort"], note["tiredness"]) == (4, 2)


def test_version_1_of_a_days_log():
    page = cybci("report", FIXTURES / "day-log-v1", "-o", "report.html").paths[0].read_text()
    assert "ended at the cap" in page and "C3 flat" in page


@given(st.lists(st.floats(0, 1), min_size=2, max_size=4))
def test_a_frames_line_keeps_every_bit_of_its_numbers(numbers):
    frame = Frame(1.0, None, numbers, False, False, tuple(reversed(numbers)), None, None)
    record = json.loads(frame_line(frame))
    assert [number.hex() for number in record["p"]] == [number.hex() for number in numbers]
    assert record["evidence"] == numbers[::-1]
