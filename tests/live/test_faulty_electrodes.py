"""A flat, saturated or detached electrode is journalled, and no command rests on it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from making import altered
from paths import FIXTURES
from shell import CHATTY, cybci, events, metrics, records, replayed

from cybci import load_run
from cybci.core.control.status import Status
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.recording import Frame
from cybci.core.signal.faults import faults_of
from cybci.core.signal.montage import GRID
from cybci.live.sources.simulated import SimulatedSource
from cybci.views.operator import run_lines

C4 = 12
FAULTS = {
    "flat": lambda signal: 0 * signal,
    "saturated": lambda signal: np.clip(50 * signal, -500, 500),
    "detached": lambda signal: np.random.default_rng(0).normal(0, 80, len(signal)),
}


def with_fault(run, fault, start_s=20, stop_s=1000, rows=(C4,)):
    def broken(values):
        span = slice(160 * start_s, 160 * stop_s)
        for row in rows:
            values[row, span] = FAULTS[fault](values[row, span])
        return values

    return altered(run, f"{fault}-{len(rows)}", signals=broken)


def channel_events(journal):
    return [event for event in records(journal, "event") if event["name"].endswith("_channel")]


@pytest.fixture(scope="module")
def run(person):
    return person("S001")[2]


@pytest.mark.parametrize("fault", FAULTS)
def test_riemann_journals_the_fault_and_carries_on(run, real_decoder, fault):
    decoder = real_decoder("S001", "riemann")
    result = cybci("replay", with_fault(run, fault), "--decoder", decoder)
    (event,) = channel_events(result.out)
    assert (event["name"], event["value"], event["fault"]) == ("bad_channel", "C4", fault)
    assert 20 < event["t"] <= 21.5
    assert f"C4 is {fault} for 10" in result.err
    (row,) = metrics(stdin=result.out)
    assert (row["bad_channels"], row["artifact"]) == ("C4", 0)
    assert row["accuracy"] > replayed(run, decoder)["accuracy"] - 0.05


@pytest.mark.parametrize("preset", ["whi", "mirage"])
@pytest.mark.parametrize("fault", ["flat", "detached"])
def test_a_decoder_that_needs_the_channel_sends_nothing_until_it_is_back(run, real_decoder, preset, fault):
    eager = ("--integrator", "average", "--threshold", 0.55)
    result = cybci("replay", with_fault(run, fault, 20, 60), "--decoder", real_decoder("S001", preset), *eager)
    lost, back = channel_events(result.out)
    assert (back["name"], back["value"]) == ("good_channel", "C4")
    assert 61 < back["t"] <= 62.5
    times = np.array([frame["t"] for frame in result.frames if frame["command"]])
    assert not ((lost["t"] <= times) & (times < back["t"])).any()
    assert np.sum(times > back["t"]) > 3


def test_riemann_too_stops_when_over_a_third_of_its_channels_are_gone(run, real_decoder):
    broken = with_fault(run, "flat", rows=(1, 2, 3, 4, 5, 8))
    frames = cybci("replay", broken, "--decoder", real_decoder("S001", "riemann")).frames
    assert all(frame["artifact"] and not frame["command"] for frame in frames if frame["t"] > 21.5)


def test_a_live_run_journals_and_reports_it_and_verifies_at_any_block_size(run, real_decoder):
    source = ("--source", f"file:{with_fault(run, 'detached', 10, 20)}", "--fast", "--seconds", 30)
    for words in (("race", "--decoder", real_decoder("S001", "riemann")), ("calibrate",)):
        result = cybci(*words, *source)
        (recorded,) = result.paths
        assert [(event["name"], event["value"]) for event in channel_events(recorded)] == [
            ("bad_channel", "C4"),
            ("good_channel", "C4"),
        ]
        assert "C4 is detached for 11 s" in result.err
    (race,) = Path().glob("*/*-race.bdf")
    for block_size in (7, 1000):
        cybci("replay", race, "--verify", "--block-size", block_size)
    assert channel_events(cybci("replay", race).out) == channel_events(race)


def test_the_terminal_names_the_electrode_and_what_it_does_to_the_commands():
    frame = Frame(30.0, None, [0.5, 0.5], False, True, [0.5, 0.5], None, None, 0.4, {"C4": "flat"})
    header = load_run(FIXTURES / "v1/2026-01-05/120000-race.bdf").header
    status = Status(
        header, ControlSettings(thresholds=(1, 1)), frame=frame, faults=frame.faults, copes_with_faults=False
    )
    lines = [line.plain for line in run_lines(status)]
    assert "electrodes  C4 FLAT: no commands" in lines


def test_training_leaves_out_a_brief_faults_frames_and_a_lasting_faults_channel(person):
    first, second = person("S001")[:2]
    messages = cybci("train", with_fault(first, "detached", 20, 30), second, "--gate", "none").err
    assert re.search("C4 is detached for 11 s of S001R06.*left out", messages)
    assert "C4" in json.loads(Path("decoder.json").read_text())["channels"]
    messages = cybci("train", first, with_fault(second, "detached"), "--force").err
    assert re.search("C4 is detached in S001R10.*left out", messages)
    assert "C4" not in json.loads(Path("decoder.json").read_text())["channels"]


def test_healthy_real_runs_raise_no_alarm(person):
    for name in ("S001", "S002", "S004", "S007"):
        run = load_run(person(name)[0])
        assert not any(faults_of(run, GRID))


def test_a_version_1_decoder_watches_in_new_runs():
    def flat_cz(values):
        values[1, 128 * 3 :] = 0
        return values

    broken = altered(FIXTURES / "v1/2026-01-05/110000-online.bdf", signals=flat_cz, decoder=None, events=lambda _: [])
    live = ("--source", f"file:{broken}", "--fast", *CHATTY)
    (race,) = cybci("race", *live, "--decoder", FIXTURES / "v1/whi.json").paths
    assert [event["value"] for event in events(race, "bad_channel")] == ["Cz"]
    assert not any(frame["command"] for frame in records(race, "frame") if frame["t"] > 3.5)
    cybci("replay", race, "--verify")


def test_a_live_channel_that_sends_no_numbers_is_one_more_dead_electrode(real_decoder, monkeypatch):
    read, seen = SimulatedSource.read, []

    def read_without_c4(source, timeout_s):
        block = read(source, timeout_s)
        seen.append(block.samples.shape[1])
        if sum(seen) > 5 * source.rate:
            block.samples[source.channels.index("C4")] = np.nan
        return block

    monkeypatch.setattr(SimulatedSource, "read", read_without_c4)
    live = ("--source", "sim", "--fast", "--seconds", 10, "--seed", 1)
    (race,) = cybci("race", *live, "--decoder", real_decoder("S001", "riemann")).paths
    last = records(race, "frame")[-1]
    assert (last["t"], last["faults"], last["artifact"], events(race, "gap")) == (10, {"C4": "flat"}, False, [])
    cybci("replay", race, "--verify")
