"""Files in the shapes of public bug reports, each against the `expected.json` beside it."""

import json
import re
import shlex
from collections import Counter
from pathlib import Path

import pytest
from paths import SHARED, shared_path
from shell import cybci, replayed

from cybci import load_decoder, load_run
from cybci.core.labels import periods_of

REPORTS = SHARED / "data/reports"
FILES = {
    "bids-sidecars": ["bids"],
    "graz-competition-gdf": ["A01T.gdf"],
    "metrics-unequal-classes": ["test.gdf"],
    "recording-mat": [],
    "xdf-other-clock": [],
}
"""Where the expected values are not those of every file in the folder."""


@pytest.fixture
def report():
    def opened(name):
        folder = shared_path(f"data/reports/{name}")
        for path in folder.iterdir():
            Path(path.name).symlink_to(path)
        return json.loads((folder / "expected.json").read_text())

    return opened


def run_commands(expected):
    """Returns the last one's result."""
    for line in re.split(r";|&&", expected["command"]):
        result = None
        for step in line.split("|"):
            result = cybci(*shlex.split(step)[1:], stdin=result.out if result else b"")
    return result


@pytest.mark.parametrize("name", sorted(path.parent.name for path in REPORTS.glob("*/expected.json")))
def test_each_report_gives_its_expected_values(report, name):
    expected = report(name)
    files = FILES.get(name, sorted(path.name for path in Path().iterdir() if path.suffix != ".json"))
    if name == "recording-mat":
        said = cybci("info", "run.mat", status=1).err
        assert all(phrase in said for phrase in ("no classifier", "Its variables are", "CSV")) and "damaged" not in said
        return
    result = run_commands(expected)
    if name == "xdf-other-clock":
        assert "different clocks" in result.err
        check_signals(run := load_run(result.paths[0]), expected)
        assert not run.events
    if "decoder_channels" in expected:
        assert list(load_decoder("d.json").channels) == expected["decoder_channels"]
    for file in files:
        (path,) = cybci("import", file, "--dir", "again").paths
        check_signals(run := load_run(path), expected)
        check_events(run, expected)


def check_signals(run, expected):
    header = run.header
    assert (header.rate, run.duration_s) == (expected["rate"], expected["duration_s"])
    stored = [name for name in header.channels if name in expected["channels"] or name in header.eeg_channels]
    assert stored == expected["channels"]
    for channel, values in expected["samples_uv"].items():
        assert run.signals([channel])[0, list(map(int, values))] == pytest.approx(list(values.values()), abs=0.06)
    assert list(header.marked_bad) == expected.get("bad_channels", ["FC3"] if "bad_span_s" in expected else [])
    assert header.kind == expected.get("kind", header.kind)


def check_events(run, expected):
    """An event goes by its own text, or by what that means."""
    meanings = {"769": "left", "770": "right", "786": "fixation", "left_hand": "left", "right_hand": "right"}

    def meant(text):
        return meanings.get(text, text).lower()

    found = [
        (event.t, meant(event.value or event.name))
        for event in run.events
        if event.name in ("cue", "marker", "fixation")
    ]
    counts = Counter(text for _, text in found)
    assert {text: counts[meant(text)] for text in expected["events"]} == expected["events"]
    for t, text in expected["event_times_s"]:
        assert any(abs(own - t) < 0.01 and name == meant(text) for own, name in found), (t, text)
    periods = periods_of(run)
    if "task_s" in expected:
        lengths = [(period.stop - period.start) / run.header.rate for period in periods]
        assert set(lengths or [event.duration for event in run.events]) == {expected["task_s"]}
    if "trials" in expected:
        assert Counter(period.task for period in periods) == expected["trials"]
    if "rejected_trial_s" in expected:
        assert len(periods) == 15 and expected["rejected_trial_s"] not in [
            period.start / run.header.rate for period in periods
        ]
    gaps = [event for event in run.events if event.name == "gap" and event.value != "epoch"]
    assert [[gap.t, gap.t + gap.duration] for gap in gaps] == (
        [expected["bad_span_s"]] if "bad_span_s" in expected else []
    )
    assert not any(event.name == "race_start" for event in run.events)


def test_unknown_cues_are_no_rest_and_the_dialect_and_the_classes_left_out_are_named(report):
    report("graz-competition-gdf")
    result = cybci("info", "A01E.gdf", "--format", "json")
    assert (result.json[0]["trials"], result.json[0]["events"]["783"]) == ({}, 16)
    assert "Graz" in result.err and "16 cues are 783" in result.err
    assert "772 (tongue) ×4" in cybci("import", "A01T.gdf", "--events", "769=left,770=right").err


def test_always_left_is_not_called_above_chance(report):
    expected = report("metrics-unequal-classes")
    cybci("train", "train.gdf", "--preset", "riemann", "-o", "d.json")
    row = replayed("test.gdf", "d.json")
    assert row["accuracy"] <= row["chance"] >= expected["accuracy_of_always_left"]


def test_operators_tables():
    folder = shared_path("data/reports/operator")
    result = cybci("info", folder / "extra-text-column.csv", "--format", "json")
    assert (result.json[0]["channels"], "Remarks" in result.err) == (["C3", "Cz", "C4"], True)
    assert "\x1b" not in cybci("import", folder / "colour-codes-event.csv").err
    (row,) = cybci("info", folder / "daisy16.csv", "--montage", "AF3,AF4", "--format", "json").json
    assert (row["rate"], row["channels"][:3]) == (125, ["AF3", "AF4", "C3"])
