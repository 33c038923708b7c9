"""Each file in the shape of another lab's gives the values of the `expected.json` beside it."""

import json
import sys
from collections import Counter
from pathlib import Path

import pytest
from expectations import check_samples, check_trials, runs_of
from paths import link_shared_files
from shell import cybci, held_out

from cybci import load_decoder, load_run
from cybci.core.labels import periods_of

LABS = {
    "aux-inputs-as-eeg": ["eego.eeg", "eego.vhdr", "eego.vmrk"],
    "csv-class-zero": ["labelled.csv"],
    "cue-repeated": ["each-window.edf", "preview-and-go.edf"],
    "curry-dat": ["run.cef", "run.dap", "run.dat", "run.rs3"],
    "dsi-csv-two-headers": ["dsi_raw.csv"],
    "events-beside-neuracle": ["session/data.bdf", "session/evt.bdf"],
    "events-with-commas": ["two-channels.xdf", "unity.xdf"],
    "labels-with-reference": ["dsi_raw.edf"],
    "mat-named-eeg": ["EEG.mat"],
    "neuroscan-cnt": ["scan.cnt"],
    "openvibe-edf-names": ["graz.edf"],
}
"""The files of each lab's folder."""
REFUSED = {"mat-named-eeg"}


def lab(name):
    """Links a lab's files into the current folder, and returns its expected values."""
    link_shared_files(f"data/labs/{name}", ["expected.json", *LABS[name]])
    return json.loads(Path("expected.json").read_text())


@pytest.mark.parametrize("name", sorted(LABS.keys() - REFUSED))
def test_each_lab_gives_its_expected_values(name):
    if name == "curry-dat":
        pytest.importorskip("curryreader")
    expected = lab(name)
    (run,) = runs_of(expected["command"])
    header, not_eeg = run.header, expected.get("not_eeg", [])
    check_samples(run, expected)
    assert list(header.channels) == [name for name in expected["channels"] if name != "CM" or name in header.channels]
    assert list(header.eeg_channels) == [name for name in expected["channels"] if name not in not_eeg]
    assert header.kind == expected.get("kind", header.kind)
    assert str(header.start.date()) == expected.get("date", str(header.start.date()))
    check_trials(run, expected, expected["command"])
    if second := expected.get("second"):
        check_trials(*runs_of(second["command"]), second, second["command"])
    if Path("decoder.json").exists():
        decoder = load_decoder("decoder.json")
        assert list(decoder.channels) == expected.get("decoder_channels", list(decoder.channels))
        assert not set(decoder.channels) & set(not_eeg)
        assert "gate" not in expected or [gate.kind for gate in decoder.gates] == [expected["gate"]]
        # Where a muscle is on a spare input, the scalp carries no task.
        assert held_out("decoder.json")["above_chance"] == (not not_eeg)


def test_a_plain_matlab_array_is_named_whatever_it_is_called():
    from scipy.io import savemat

    messages = cybci(*lab("mat-named-eeg")["command"].split()[1:], status=1).err
    assert "4 × 512 × 6" in messages and "CSV" in messages and "whole" not in messages
    savemat("struct.mat", {"EEG": {"trials": [[1.0, 2.0]], "fs": 250}})
    assert "plain MATLAB" in cybci("info", "struct.mat", status=1).err


@pytest.mark.parametrize("given", ["session/data.bdf", "session/data.bdf session/evt.bdf"])
def test_a_file_of_events_is_never_a_run(given):
    lab("events-beside-neuracle")
    (path,) = cybci("import", *given.split(), "--events", "1=left,2=right", "--dir", "pilot").paths
    assert len(periods_of(load_run(path))) == 6
    assert [row["name"] for row in cybci("info", "session", "--format", "json").json] == ["data"]
    assert cybci("info", "session/evt.bdf", "--format", "json").json[0]["events"] == {"1": 3, "2": 3}
    assert "only events" in cybci("import", "session/evt.bdf", status=1).err


@pytest.mark.parametrize(
    "spelling",
    [
        'trial_begins,{"id": "left"}=left,trial_begins,{"id": "right"}=right',
        '"trial_begins,{"id": "left"}"=left, \'trial_begins,{"id": "right"}\'=right',
        r"trial_begins\,{\"id\": \"left\"}=left,trial_begins,{id:right}=right",
        "*left*=left,*right*=right",
    ],
)
def test_a_name_with_commas_and_quotes_can_be_mapped(spelling):
    expected = lab("events-with-commas")
    check_trials(load_run(cybci("import", "two-channels.xdf", "--events", spelling).paths[0]), expected, "")


def test_events_can_be_a_table_in_the_settings():
    expected = lab("events-with-commas")
    Path("cybci.toml").write_text('[import.events]\n"mi,2,0,4" = "left"\n"mi,2,1,4" = "right"\n')
    check_trials(load_run(cybci("import", "unity.xdf").paths[0]), expected, "")


def test_a_dialects_names_answer_to_its_numbers():
    lab("openvibe-edf-names")
    run = load_run(cybci("import", "graz.edf", "--events", "769=hands,OVTK_GDF_Right=feet").paths[0])
    assert Counter((cue.value, cue.duration) for cue in run.events if cue.name == "cue") == {
        ("hands", 5): 6,
        ("feet", 5): 6,
    }


@pytest.mark.parametrize(
    ("given", "package"),
    [
        ("run.dat", "curryreader"),
        ("run.dap", "curryreader"),
        (".", "curryreader"),
        ("ant.cnt", "antio"),
        ("egi.mff", "mffpy"),
    ],
)
def test_a_missing_package_is_named_and_nothing_else_is(monkeypatch, given, package):
    if package == "curryreader":
        lab("curry-dat")
    monkeypatch.setitem(sys.modules, package, None)
    if package == "antio":
        Path(given).write_bytes(b"RIFF\0\0\0\0CNT " + bytes(1000))
    if package == "mffpy":
        Path(given).mkdir()
    messages = cybci("info", given, status=1).err
    assert f"package {package}." in messages and f"install {package}" in messages
    assert "whole" not in messages and "conda" not in messages


def test_a_neuroscan_file_of_32_bits_is_told_by_its_values():
    import numpy as np

    expected = lab("neuroscan-cnt")
    data = Path("scan.cnt").read_bytes()
    start, end = 900 + 75 * 4, int.from_bytes(data[886:890], "little")
    wide = np.frombuffer(data[start:end], "<i2").astype("<i4").tobytes()
    no_events = b"\2" + bytes(8)
    Path("wide.cnt").write_bytes(
        data[:886] + (start + len(wide)).to_bytes(4, "little") + data[890:start] + wide + no_events
    )
    narrow, wide = (load_run(cybci("import", name).paths[0]) for name in ("scan.cnt", "wide.cnt"))
    np.testing.assert_array_equal(*(run.signals(expected["channels"]) for run in (narrow, wide)))
    assert cybci("info", "wide.cnt", "--bits", 16, "--format", "json").json[0]["duration_s"] == 104
