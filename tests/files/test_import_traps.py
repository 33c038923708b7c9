"""`import` handles the traps that recordings hold: odd labels, wrong units, torn records, gaps and private data."""

import os
from datetime import date
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest
from making import noise, write_edf, write_gdf
from paths import shared_path
from shell import EVENTS, cybci, events, metrics, records

from cybci import load_run
from cybci.core.signal.montage import GRID, standard_name


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("Fc5.", "FC5"),
        ("Cz..", "Cz"),
        ("EEG C3-Ref", "C3"),
        ("EEG:C3", "C3"),
        ("FPZ", "Fpz"),
        ("T3", "T7"),
        ("eog:2", "EOG2"),
        ("C3-C4", "C3-C4"),
    ],
)
def test_labels_get_their_standard_spelling(label, name):
    assert standard_name(label) == name


def test_events_without_a_mapping_are_listed_and_a_wrong_mapping_is_refused():
    path = shared_path("data/eegmmidb/S001R06.edf")
    assert "T0, T2, T1" in cybci("import", path, "--events", "A=hands,B=feet", status=1).err
    assert "T0 ×15, T2 ×8, T1 ×7" in cybci("import", path).err
    assert "--force" in cybci("import", path, *EVENTS, status=1).err
    assert cybci("info", *cybci("import", path, *EVENTS, "--force").paths, "--format", "json").json[0]["events"] == {
        "T0": 15,
        "feet": 8,
        "hands": 7,
    }


def test_a_bad_file_is_passed_over_and_another_recording_of_the_same_name_is_kept():
    Path("other").mkdir()
    Path("empty.edf").touch()
    Path("photo.edf").write_bytes(b"\xff\xd8\xff" + bytes(3000))
    files = [
        write_edf("a.edf", noise(3, 256)),
        "empty.edf",
        "photo.edf",
        "absent.edf",
        write_edf("other/a.edf", noise(3, 256, seed=1)),
    ]
    result = cybci("import", *files, "--dir", "pilot", "--date", "29/04/2016", "--kind", "online", status=1)
    assert result.paths == [Path("pilot/2016-04-29/a.bdf"), Path("pilot/2016-04-29/a-2.bdf")]
    assert all(
        phrase in result.err for phrase in ("empty.edf is empty", "photo.edf is not a", "absent.edf does not", "3 of 5")
    )


def test_a_bdf_in_the_pilots_folder_is_not_overwritten_by_its_own_import():
    Path("2026-01-05").mkdir()
    original = write_edf("2026-01-05/a.bdf", noise(3, 256))
    before = original.read_bytes()
    assert cybci("import", original).paths == [Path("2026-01-05/a-2.bdf")]
    assert original.read_bytes() == before


def test_implausible_amplitudes_are_named():
    assert "--unit" in cybci("import", write_edf("big.edf", noise(3, 256), unit="mV")).err
    assert "--unit V" in cybci("import", write_edf("tiny.bdf", noise(3, 256) * 1e-5), status=1).err
    run = load_run(cybci("import", "tiny.bdf", "--unit", "V").paths[0])
    np.testing.assert_allclose(run.signals(["C3"]), 10 * noise(3, 256)[:1], atol=0.01)


def test_a_record_count_of_minus_one_and_a_torn_record_lose_no_whole_data():
    path = write_edf("a.edf", noise(3, 128 * 10))
    data = path.read_bytes()
    for count in (b"-1      ", b"10      "):
        path.write_bytes(data[:236] + count + data[244:-100])
        result = cybci("info", path, "--format", "json")
        assert (result.json[0]["duration_s"], "torn" in result.err) == (9, True)
    path.write_bytes(data[:236] + b"99999999" + data[244:])
    assert "claims 99999999" in cybci("import", path, status=1).err
    assert load_run(cybci("import", path, "--partial").paths[0]).duration_s == 10


def test_nan_is_a_gap_or_a_named_channel_and_dropped_rows_are_a_gap(decoder):
    table = np.vstack((np.arange(1280) / 128, noise(17, 1280))).T
    table[300:310, 7], table[:, 17] = np.nan, np.nan
    np.savetxt(
        "run.csv",
        np.delete(table, np.s_[800:900], axis=0),
        delimiter=",",
        header=",".join(("time", *GRID, "Oz")),
        comments="",
    )
    result = cybci("import", "run.csv")
    assert "flat there: Oz" in result.err
    assert [(round(gap["t"] * 128), gap["value"]) for gap in events(result.paths[0], "gap")] == [
        (300, "not-a-number"),
        (800, "dropout"),
    ]
    ends = {round(frame["t"] * 128) for frame in cybci("replay", result.paths[0], "--decoder", decoder).frames}
    assert ends == {end for end in range(128, 1181, 8) if not (300 < end < 438 or 800 < end < 928)}


def test_a_patients_name_and_birth_date_are_not_copied():
    patient = edfio.Patient(code="MRN-4711", name="Secretname", birthdate=date(1971, 3, 2))
    (run,) = cybci("import", write_edf("a.edf", noise(3, 256), patient=patient), "--dir", "pilot").paths
    cybci("export", run, "--to", "edf", "-o", "pilot/out")
    cybci("export", run, "--to", "bids", "-o", "pilot/bids")
    for path in filter(Path.is_file, Path("pilot").rglob("*")):
        assert not any(secret in path.read_bytes() for secret in (b"MRN-4711", b"Secretname", b"MAR-1971"))


@pytest.mark.parametrize(("rate", "length"), [(250, 1237), (512, 2053), (160, 811)])
def test_awkward_recordings_survive_import_and_export(rate, length):
    values = np.vstack((noise(2, length).round(), np.full(length, 7.0)))
    notes = [(1 + index / rate, None, f"tick {index}") for index in range(150)] + [(3, 1, "Müdigkeit 疲れ " * 40 + "!")]
    texts = {round(t * rate): text for t, _, text in notes} | dict.fromkeys(range(3 * rate, 4 * rate), notes[-1][2])
    rows = (f"{c3},{cz},{c4},{texts.get(index, '')}\n" for index, (c3, cz, c4) in enumerate(values.T))
    Path("a.csv").write_text("C3,Cz,C4,event\n" + "".join(rows))
    (first,) = cybci("import", "a.csv", "--rate", rate, "--dir", "first").paths
    (second,) = cybci("import", *cybci("export", first, "--to", "edf", "-o", "out.edf").paths, "--dir", "second").paths
    for run in map(load_run, (first, second)):
        assert (run.signals(run.header.channels) == values).all()
        assert [(pytest.approx(event.t), event.duration, event.value) for event in run.events] == notes
    assert list(mne.read_annotations(first).description)[-1] == notes[-1][2]


def test_limits_are_refused_at_once():
    path = write_edf("a.edf", noise(3, 256))
    data = path.read_bytes()
    path.write_bytes(data[:252] + b"9999" + data[256:])
    assert "1 to 512" in cybci("info", path, status=1).err
    path.write_bytes(data[:244] + b"0.000001" + data[252:])
    assert "40000 Hz" in cybci("info", path, status=1).err
    Path("deep.json").write_text('{"a":' * 100 + "1" + "}" * 100)
    assert "nested" in cybci("info", "deep.json", status=1).err
    Path("long.jsonl").touch()
    os.truncate("long.jsonl", 2**26)
    assert "longer than" in cybci("info", "long.jsonl", status=1).err


def test_256_channels_at_20_khz_open():
    path = write_edf("wide.edf", noise(256, 20_000), 20_000, [f"E{number}" for number in range(256)])
    assert records(cybci("import", path).paths[0], "end")[0]["samples"] == 20_000


def test_a_cnbi_race_has_sections_actions_and_a_time():
    codes = [
        (2, 0, 800),
        (4, 0, 201),
        (5, 0, 101),
        (10, 0, 201 + 0x8000),
        (10, 8, 203),
        (12, 0, 101),
        (18, 4, 204),
        (22, 0, 8800),
    ]
    (row,) = metrics(write_gdf("p.20200101.100000.race.gdf", noise(3, 128 * 24), 128, ["C3", "Cz", "C4"], events=codes))
    assert [row[key] for key in ("kind", "race_time_s", "left_time_s", "command_accuracy", "idle_accuracy")] == [
        "race",
        20,
        6,
        0.5,
        1,
    ]


def test_a_montage_that_contradicts_the_files_own_names_is_warned_of():
    assert "C3 → C4" in cybci("info", write_edf("a.edf", noise(3, 256)), "--montage", "C4,Cz,C3").err


def test_a_cue_whose_feedback_has_no_end_lasts_until_the_next_trial():
    codes = [event for start in (0, 9) for event in ((start, 2, 786), (start + 2, 1, 773), (start + 3, 0, 781))]
    (run,) = cybci("import", write_gdf("a.gdf", noise(3, 128 * 18), 128, ["C3", "Cz", "C4"], events=codes)).paths
    assert [cue["duration"] for cue in events(run, "cue")] == [7, 7]
