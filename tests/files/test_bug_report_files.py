"""Each file in the shape of a public bug report gives the values of the `expected.json` beside it."""

import json
import re
import shlex
from collections import Counter
from pathlib import Path

import pytest
from expectations import check_samples
from paths import link_shared_files
from shell import cybci, replayed

from cybci import load_decoder, load_run
from cybci.core.labels import periods_of

BIDS_FILES = [
    "bids/dataset_description.json",
    "bids/participants.tsv",
    *(f"bids/sub-01/eeg/sub-01_task-mi_{end}" for end in ("channels.tsv", "eeg.edf", "eeg.json", "events.tsv")),
]
REPORTS = {
    "bci2000-dat": ["demoS001R01.dat"],
    "bids-sidecars": BIDS_FILES,
    "brainflow-raw": ["BrainFlow-RAW_2024-03-05_10-00-00_0.csv"],
    "csv-burst-stamps": ["bursts.csv"],
    "csv-text-label": ["direction.csv"],
    "emotiv-csv": ["old.csv", "pro.csv"],
    "enobio-nedf": ["run.nedf"],
    "epochs-fif": ["mi-epo.fif"],
    "fif-bads-and-types": ["marked_raw.fif"],
    "ganglion-text": ["OpenBCI-RAW-ganglion-unix.txt", "OpenBCI-RAW-ganglion.txt"],
    "graz-competition-gdf": ["A01E.gdf", "A01T.gdf"],
    "metrics-unequal-classes": ["test.gdf", "train.gdf"],
    "muse-csv-jitter": ["backward.csv", "forward.csv", "marker0.csv"],
    "openvibe-csv": ["graz.csv"],
    "openvibe-graz-gdf": ["graz.gdf"],
    "recording-mat": ["run.mat"],
    "xdf-biosemi": ["biosemi.xdf"],
    "xdf-other-clock": ["clocks.xdf"],
}
"""The files of each report's folder."""
DESCRIBED_FILES = {
    "bids-sidecars": ["bids"],
    "graz-competition-gdf": ["A01T.gdf"],
    "metrics-unequal-classes": ["test.gdf"],
    "xdf-other-clock": [],
}
"""The files to compare with the expected values, for each report in which that is not every file."""


def report(name):
    """Links a report's files into the current folder, and returns its expected values."""
    link_shared_files(f"data/reports/{name}", ["expected.json", *REPORTS[name]])
    return json.loads(Path("expected.json").read_text())


def run_commands(expected):
    """Runs a report's command lines, and returns the result of the last."""
    for line in re.split(r";|&&", expected["command"]):
        result = None
        for step in line.split("|"):
            result = cybci(*shlex.split(step)[1:], stdin=result.out if result else b"")
    return result


@pytest.mark.parametrize("name", sorted(REPORTS.keys() - {"recording-mat"}))
def test_each_report_gives_its_expected_values(name):
    expected = report(name)
    result = run_commands(expected)
    if name == "xdf-other-clock":
        assert "different clocks" in result.err
        check_signals(run := load_run(result.paths[0]), expected)
        assert not run.events
    if "decoder_channels" in expected:
        assert list(load_decoder("d.json").channels) == expected["decoder_channels"]
    for file in DESCRIBED_FILES.get(name, REPORTS[name]):
        (path,) = cybci("import", file, "--dir", "again").paths
        check_signals(run := load_run(path), expected)
        check_events(run, expected)


def test_a_matlab_file_that_holds_a_recording_is_refused_with_the_way_out():
    report("recording-mat")
    messages = cybci("info", "run.mat", status=1).err
    assert all(phrase in messages for phrase in ("no classifier", "variables", "CSV")) and "damaged" not in messages


def check_signals(run, expected):
    header = run.header
    check_samples(run, expected)
    stored = [name for name in header.channels if name in expected["channels"] or name in header.eeg_channels]
    assert stored == expected["channels"]
    assert list(header.marked_bad) == expected.get("bad_channels", ["FC3"] if "bad_span_s" in expected else [])
    assert header.kind == expected.get("kind", header.kind)


def check_events(run, expected):
    """Checks a run's events, which may be named by their own text or by what that text means."""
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
        assert any(abs(onset - t) < 0.01 and name == meant(text) for onset, name in found), (t, text)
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


def test_unknown_cues_are_no_rest_and_the_dialect_and_the_classes_left_out_are_named():
    report("graz-competition-gdf")
    result = cybci("info", "A01E.gdf", "--format", "json")
    assert (result.json[0]["trials"], result.json[0]["events"]["783"]) == ({}, 16)
    assert "Graz" in result.err and "16 cues are 783" in result.err
    assert "772 (tongue) ×4" in cybci("import", "A01T.gdf", "--events", "769=left,770=right").err


def test_always_left_is_not_called_above_chance():
    expected = report("metrics-unequal-classes")
    cybci("train", "train.gdf", "--preset", "riemann", "-o", "d.json")
    row = replayed("test.gdf", "d.json")
    assert row["accuracy"] <= row["chance"] >= expected["accuracy_of_always_left"]


def test_operators_tables():
    link_shared_files("data/reports/operator", ["extra-text-column.csv", "colour-codes-event.csv", "daisy16.csv"])
    result = cybci("info", "extra-text-column.csv", "--format", "json")
    assert (result.json[0]["channels"], "Remarks" in result.err) == (["C3", "Cz", "C4"], True)
    assert "\x1b" not in cybci("import", "colour-codes-event.csv").err
    (row,) = cybci("info", "daisy16.csv", "--montage", "AF3,AF4", "--format", "json").json
    assert (row["rate"], row["channels"][:3]) == (125, ["AF3", "AF4", "C3"])
