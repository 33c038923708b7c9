"""`import` finds a recording's events, EEG channels and header in the many forms that labs give them."""

from datetime import datetime
from pathlib import Path

import mne
import numpy as np
import pytest
from making import noise, write_edf
from shell import cybci

from cybci import load_run

MAPPING = ("--events", "1=left,2=right")
ORDER = "122121122211"


def table(path, header, rows):
    Path(path).write_text("\n".join([*header, *(",".join(map(str, row)) for row in rows), ""]))
    return path


def stamped(path, first, seconds=20):
    """Writes a table of stamped samples at 128 Hz, from which the samples between 5 s and 7 s are missing."""
    times = first + np.delete(np.arange(128 * seconds), np.s_[640:896]) / 128
    return table(path, ["TimeStamp,ch1,ch2"], zip(times, *noise(2, len(times)).round(2), strict=True))


def cues(*words):
    result = cybci("import", *words)
    (run,) = map(load_run, result.paths)
    return [(round(cue.t, 2), cue.value, cue.duration) for cue in run.events if cue.name == "cue"], result.err


def onsets(*words):
    return [cue[:2] for cue in cues(*words)[0]]


UNIX = datetime(2026, 1, 5).timestamp()


@pytest.mark.parametrize(
    ("recording", "first", "name", "header", "rows"),
    [
        ("a_ExG.csv", 4000.5, "a_Marker.csv", ["TimeStamp,Code"], [(4003.5, 1), (4012.5, 2)]),
        (
            "eeg_07.csv",
            UNIX,
            "markers_07.csv",
            ["timestamp,marker"],
            [(1000 * UNIX + 3000, 1), (1000 * UNIX + 12000, 2)],
        ),
        ("eeg.csv", UNIX, "events.csv", ["time,label"], [("2026-01-05 00:00:03", 1), ("2026-01-05 00:00:12", 2)]),
        (
            "a.md.bp.csv",
            9,
            "a_intervalMarker.csv",
            ["latency,duration,type,marker_value"],
            [(3, 0, "x", 1), (12, 0, "y", 2)],
        ),
        ("anna.csv", 0, "events.txt", [], [(3, 1), (12, 2)]),
        ("a.csv", 0, "a-events.csv", ["sample,code"], [(384, 1), (1280, 2)]),
    ],
)
def test_events_beside_a_table_are_placed_by_its_clock(recording, first, name, header, rows):
    assert onsets(stamped(recording, first), table(name, header, rows), *MAPPING) == [(3, "left"), (10, "right")]


def test_a_file_of_events_can_be_named_and_one_that_does_not_fit_is_refused():
    path = write_edf("a.edf", noise(3, 128 * 20), notes=[(3.01, None, "1")])
    fitting = table("cues.csv", ["onset_ms,duration_ms,label"], [(3000, 4000, 1), (9000, 4000, 2)])
    assert cues(path, "--events-file", fitting, *MAPPING)[0] == [(3, "left", 4), (9, "right", 4)]
    table("a_events.csv", ["time,label"], [(5000, 1), (5009, 2)])
    assert "do not fit" in cybci("info", path, "--events-file", "a_events.csv", status=1).err
    assert "left out" in cybci("info", path).err
    cybci("import", path, path.with_name("b.edf"), "--events-file", fitting, status=2)


def test_events_that_could_be_either_recordings_are_named_and_not_joined():
    paths = [write_edf(name, noise(3, 128 * 20)) for name in ("a.edf", "b.edf")]
    table("events.csv", ["onset,label"], [(3, "left"), (9, "right")])
    found, messages = cues(paths[0])
    assert not found and "events.csv" in messages and "--events-file" in messages
    with_markers = table("eeg_markers.csv", ["time,C3,marker"], [(row / 128, row % 7, 0) for row in range(256)])
    assert cybci("info", with_markers, "--format", "json").json[0]["channels"] == ["C3"]


def test_mnes_events_count_from_the_amplifiers_start():
    info = mne.create_info(["C3", "C4"], 128, "eeg")
    mne.io.RawArray(noise(2, 2560) * 1e-6, info, first_samp=1000, verbose="error").save("a_raw.fif", verbose="error")
    mne.write_events("a-eve.fif", np.array([[1384, 0, 1], [2152, 0, 2]]), verbose="error")
    assert onsets(".", *MAPPING, "--dir", "pilot") == [(3, "left"), (9, "right")]


@pytest.mark.parametrize(
    ("labels", "eeg"),
    [
        ("C3-CPz C4-CPz FCC5h-CPz EEG_M1-CPz LE-CPz", "C3 C4 FCC5h"),
        ("C3:Vref C4:Vref X1:LEOG", "C3 C4"),
        ("FC3-CP3 FCz-CPz FC4-CP4 BIP1", "FC3-CP3 FCz-CPz FC4-CP4"),
        ("C3 C4 CB1 HEO IO1 S1 Erg1 ch8", "C3 C4 CB1"),
        ("EEG-Fz EEG-0 EEG-1 EEG-C3", "Fz EEG-0 EEG-1 C3"),
        (cap := " ".join(f"{bank}{number}" for bank in "ABC" for number in range(1, 17)), cap),
    ],
)
def test_beside_named_sites_only_the_scalp_is_eeg(labels, eeg):
    path = write_edf("a.edf", noise(len(labels.split()), 256), labels=labels.split())
    assert load_run(cybci("import", path).paths[0]).header.eeg_channels == tuple(eeg.split())


@pytest.mark.parametrize(
    ("order", "period_s", "marks", "start_s", "task_s"),
    [
        (ORDER, 9, {0: "cue", 2: "cue", 4: "cue"}, 0, 6),
        (ORDER, 9, {0: "cue", 1: "cue", 2: "cue", 3: "cue", 4: "end"}, 0, 4),
        (ORDER, 9, {0: "cue", 2: "cue", 8: "end"}, 2, 6),
        (ORDER, 10, {0: "cue", 3: "ready", 5: "cue", 9: "end"}, 5, 4),
        (ORDER, 9, {0: "cue", 0.02: "cue", 4: "end"}, 0, 4),
        ("1" * 12, 9, {0: "cue", 2: "cue", 4: "end"}, 0, 4),
        # These are no repeats: quick trials in a mixed order, and trials in blocks.
        (ORDER, 2, {0: "cue"}, 0, 2),
        ("111111222222", 3, {0: "cue", 2: "end"}, 0, 2),
        ("111111222222", 6, {0: "cue"}, 0, 6),
    ],
)
def test_a_cue_that_is_sent_again_is_one_trial(order, period_s, marks, start_s, task_s):
    notes = [
        (number * period_s + t, None, code if text == "cue" else text)
        for number, code in enumerate(order)
        for t, text in marks.items()
    ]
    found, _ = cues(write_edf("a.edf", noise(3, 128 * 12 * period_s), notes=notes), *MAPPING)
    classes = {"1": "left", "2": "right"}
    assert found == [(number * period_s + start_s, classes[code], task_s) for number, code in enumerate(order)]


def test_trials_that_overlap_are_named():
    path = write_edf("a.edf", noise(3, 128 * 50), notes=[(4 * number, None, code) for number, code in enumerate(ORDER)])
    found, messages = cues(path, *MAPPING, "--task-seconds", 6)
    assert len(found) == 12 and "overlap: 11 tasks" in messages


def test_a_zero_is_a_class_where_the_mapping_names_it():
    labels = np.repeat([0, 1, 1, 0], 512)
    rows = zip(np.arange(2048) / 128, *noise(2, 2048).round(2), labels, 0 * labels, strict=True)
    files = [
        table("a.csv", ["time,C3,C4,label,marker"], rows),
        write_edf("b.edf", [*noise(2, 2048), labels], labels=["C3", "C4", "Trigger"]),
    ]
    for path in files:
        assert cybci("info", path, "--format", "json").json[0]["events"] == {"1": 1}
        assert cues(path, "--events", "0=left,1=right")[0] == [(0, "left", 4), (4, "right", 8), (12, "left", 4)]


def test_a_name_that_holds_pairs_is_mapped_in_quotes():
    path = write_edf("a.edf", noise(3, 128 * 20), notes=[(3, 4, "side=l,block=1"), (9, 4, "side=r,block=1")])
    assert "in quotes" in cybci("import", path, "--events", "side=l,block=1=left", status=1).err
    assert onsets(path, "--events", '"side=l,block=1"=left,"side=r,block=1"=right') == [(3, "left"), (9, "right")]


@pytest.mark.parametrize(
    "header",
    [
        ["Subject,S1", "Sampling rate,128", "Unit,mV", "Date,12/5/2019", "Startdate 05-DEC-2019", "C3,Cz,C4"],
        ["# fs = 128", "# date: 2019-12-05 10:00:00", "Input,Input,Input", "1,2,3", "C3,Cz,C4", "mV,mV,mV"],
    ],
)
def test_the_header_is_the_line_that_fits_and_the_titles_are_heeded(header):
    values = (noise(3, 512) / 1000).round(5)
    run = load_run(cybci("import", table("a.csv", header, values.T)).paths[0])
    assert (run.header.channels, run.header.rate, str(run.header.start.date())) == (
        ("C3", "Cz", "C4"),
        128,
        "2019-12-05",
    )
    np.testing.assert_allclose(run.signals(run.header.channels), values * 1000, atol=0.01)


@pytest.mark.parametrize("suffix", ["vhdr", "fif", "set", "nedf", "cnt", "raw", "eeg", "dat", "yaml", "mat", "csv"])
def test_no_message_is_a_librarys(suffix):
    Path(f"a.{suffix}").write_bytes(b'a: [b\n"' + b"x" * 200_000)
    messages = cybci("info", f"a.{suffix}", status=1).err
    known_causes = (
        "not laid out as",
        "its header puts",
        "is missing",
        "no header file",
        "far too long",
        "needs the package",
    )
    assert any(phrase in messages for phrase in known_causes), messages
