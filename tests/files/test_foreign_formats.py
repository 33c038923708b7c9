"""Real files of other projects give the samples and events that MNE, pyxdf and EEGLAB read from them."""

import re
import sys
import warnings
from collections import Counter
from unittest import mock

import mne
import numpy as np
import pytest
from paths import ROOT, shared_path
from shell import cybci, events, records

from cybci import load_run

WITH_MNE = [
    "biosig/sample.gdf",
    "edfReader/edfPlusD.edf",
    *(
        f"mne-python/{name}"
        for name in ("test.bdf", "test.edf", "test.vhdr", "test_units.vhdr", "duplicate_channel_labels.edf")
    ),
    *(
        f"mne-python/test_{name}"
        for name in (
            "bdf_stim_channel.bdf",
            "edf_stim_channel.edf",
            "old_layout_latin1_software_filter.vhdr",
            "uneven_samp.edf",
        )
    ),
    "openvibe/test_gdf125.gdf",
    "openvibe/tie-fighter-freetime.gdf",
    "pyedflib/test_generator_datarec_generator_0_5.bdf",
    "pyedflib/test_utf8.edf",
    "xdffileio/ref128-13-97-50-11-7-1.gdf",
]


OTHERS = [
    "bci4als/imagery.xdf",
    "openbci/OpenBCI-RAW-2016-07-27_14-08-02.txt",
    "openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt",
    "openvibe/test_gdf211.gdf",
    "openvibe/test_gdf222.gdf",
    "xdf/clock_resets.xdf",
    "xdf/empty_streams.xdf",
    "xdf/minimal.xdf",
]
"""The recordings that are not compared with MNE."""


def sample_file(name):
    """Returns a file of data/formats. For a BrainVision header, it also asks for the samples and the markers."""
    if name.endswith(".vhdr"):
        stem = name.removesuffix(".vhdr").removesuffix("_units")  # test_units.vhdr describes test.eeg.
        for suffix in (".eeg", ".vmrk"):
            shared_path(f"data/formats/{stem}{suffix}")
    return shared_path(f"data/formats/{name}")


def imported(path, *options):
    run = load_run(cybci("import", path, *options).paths[0])
    return run, run.signals(run.header.channels)


def in_mne(path):
    with warnings.catch_warnings(), mne.use_log_level("critical"):
        warnings.simplefilter("ignore")
        return mne.io.read_raw(path, preload=True)


def assert_within_a_step(actual, reference):
    assert (np.abs(actual - reference).max(axis=-1) <= (np.abs(reference).max(axis=-1) + 3) / 2**22).all()


def test_every_recording_opens_and_importing_again_changes_nothing():
    files = sorted(map(sample_file, WITH_MNE + OTHERS))
    runs = cybci("import", *files).paths
    before = [run.stat().st_mtime_ns for run in runs]
    assert len(set(runs)) == len(files) == 24
    assert cybci("import", *files).paths == runs
    assert [run.stat().st_mtime_ns for run in runs] == before
    for foreign, stored in zip(
        *(cybci("info", *paths, "--format", "json").json for paths in (files, runs)), strict=True
    ):
        assert [foreign[key] for key in ("channels", "rate", "duration_s")] == [
            stored[key] for key in ("channels", "rate", "duration_s")
        ]
    assert len(cybci("metrics", ".", "--format", "json").json) == len(files)


@pytest.mark.parametrize("name", WITH_MNE)
def test_samples_and_events_are_mnes(name):
    (run, values), raw = imported(sample_file(name)), in_mne(sample_file(name))
    assert (run.header.rate, values.shape) == (raw.info["sfreq"], raw.get_data().shape)
    compared = {
        "uneven": [0],
        "generator": [0],
        "ref128": [0, 1, 2],
    }  # The others are resampled, or MNE cannot read them.
    rows = next(
        (rows for key, rows in compared.items() if key in name),
        [row for row, channel in enumerate(run.header.channels) if channel not in run.header.units],
    )
    # MNE leaves a GDF channel unscaled where its unit is only text.
    factor = 1 if name in ("biosig/sample.gdf", "xdffileio/ref128-13-97-50-11-7-1.gdf") else 1e6
    assert_within_a_step(values[rows], raw.get_data()[rows] * factor)
    reference = Counter(text for text in raw.annotations.description if not text.startswith("New Segment"))
    actual = cybci("info", sample_file(name), "--format", "json").json[0]["events"]
    assert {text: actual.get(text) for text in reference} == reference
    if markers := [event.t for event in run.events if event.name == "marker" and event.value in reference]:
        assert all(np.abs(raw.annotations.onset - t).min() < 1e-4 for t in markers if t < run.duration_s)


@pytest.mark.parametrize("kind", ["edf", "bdf"])
def test_samples_are_eeglabs(kind):
    from scipy.io import loadmat

    reference = loadmat(sample_file(f"mne-python/test_{kind}_eeglab.mat"))["data"][:72].astype(float)
    assert np.abs(imported(sample_file(f"mne-python/test.{kind}"))[1][:72] - reference).max() < 0.02


@pytest.mark.parametrize("name", [name for name in WITH_MNE if name.endswith((".edf", ".bdf"))])
def test_edf_gives_the_same_run_without_pyedflib(name, monkeypatch):
    reader = pytest.importorskip("pyedflib").EdfReader
    with mock.patch.object(reader, "readSignal", autospec=True, side_effect=reader.readSignal) as reading:
        (reference,) = cybci("import", sample_file(name), "--dir", "with").paths
    assert reading.called or not name.startswith("pyedflib")
    monkeypatch.setitem(sys.modules, "pyedflib", None)
    (actual,) = cybci("import", sample_file(name), "--dir", "without").paths
    assert (actual.read_bytes(), records(actual, "event")) == (reference.read_bytes(), records(reference, "event"))


def test_only_the_edf_reader_names_pyedflib_and_only_where_it_calls_it():
    imports = re.compile(r"(?m)^( *)(?:import|from) pyedflib")
    sources = (ROOT / "cybci").rglob("*.py")
    assert [(path.name, bool(indent)) for path in sources for indent in imports.findall(path.read_text())] == [
        ("edf.py", True)
    ]


def test_a_status_channel_gives_mnes_events():
    path = sample_file("mne-python/test_bdf_stim_channel.bdf")
    reference = mne.find_events(in_mne(path), shortest_event=1, verbose="error")
    assert [(round(event.t * 500), int(event.value)) for event in imported(path)[0].events] == [
        (sample, code) for sample, _, code in reference
    ]


@pytest.mark.parametrize("version", ["211", "222"])
def test_openvibes_later_gdf_holds_what_its_earlier_one_does(version):
    assert_within_a_step(*(imported(sample_file(f"openvibe/test_gdf{name}.gdf"))[1] for name in (version, "125")))


def test_xdf_markers_are_mapped_and_placed_as_pyxdf_places_them():
    import pyxdf

    path = sample_file("bci4als/imagery.xdf")
    (markers, eeg), _ = pyxdf.load_xdf(path)
    run, values = imported(path, "--events", "1=right,2.0=left,3=rest")
    expected = [
        np.searchsorted(eeg["time_stamps"], t) / 125
        for t, (text,) in zip(markers["time_stamps"], markers["time_series"], strict=True)
        if float(text) in (1, 2, 3)
    ]
    cues = [event for event in run.events if event.name == "cue"]
    assert [cue.t for cue in cues] == pytest.approx(expected, abs=0.03)
    assert all(3 < cue.duration < 7 for cue in cues)
    assert_within_a_step(values, eeg["time_series"].T.astype(float))


@pytest.mark.parametrize(("name", "gaps"), [("xdf/clock_resets.xdf", [128.76]), ("edfReader/edfPlusD.edf", 5)])
def test_gaps_are_marked(name, gaps):
    found = [gap["t"] for gap in events(cybci("import", sample_file(name)).paths[0], "gap")]
    assert (len(found) if isinstance(gaps, int) else found) == gaps


@pytest.mark.parametrize(
    ("name", "skipped"), [("OpenBCI-RAW-2016-07-27_14-08-02.txt", 5), ("OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", 5)]
)
def test_openbci_text_is_read_whole(name, skipped):
    reference = np.loadtxt(sample_file(f"openbci/{name}"), delimiter=",", skiprows=skipped, usecols=range(1, 9)).T
    assert_within_a_step(imported(sample_file(f"openbci/{name}"))[1], reference)
