"""An imported task starts and ends as the user or a table states, and any length that is assumed is announced."""

from pathlib import Path

import pytest
from making import noise, write_edf, write_gdf
from shell import cybci

from cybci import load_run
from cybci.core.labels import periods_of

MAPPING = ("--events", "769=left,770=right")
LENGTHS = [3, 4, 9, 3.5, 4, 8]
STARTS = [3 + 15 * number for number in range(len(LENGTHS))]
CUES = [769, 770, 770, 769, 769, 770]
TRUE_SPANS = [(start, start + length) for start, length in zip(STARTS, LENGTHS, strict=True)]


def recorded(marks, name="a.edf"):
    """Writes six trials. `marks(cue, length)` gives each trial's (seconds after its cue, duration, code)."""
    notes = [
        (start + t, duration, code)
        for start, cue, length in zip(STARTS, CUES, LENGTHS, strict=True)
        for t, duration, code in marks(cue, length)
    ]
    if name.endswith(".gdf"):
        return write_gdf(name, noise(3, 128 * 95), 128, ["C3", "Cz", "C4"], events=notes)
    return write_edf(name, noise(3, 128 * 95), notes=[(t, duration or None, str(code)) for t, duration, code in notes])


def spans(*words):
    result = cybci("import", *words, "--force")
    return [(period.start / 128, period.stop / 128) for period in periods_of(load_run(result.paths[0]))], result.err


def unknown_end(cue, length):
    return [(-2, 0, 768), (0, 1.25, cue), (length, 0, 55)]


MARKED_ENDS = {
    "graz": lambda cue, length: [(-2, 0, 768), (0, 1.25, cue), (1.25, 0, 781), (length, 0, 800)],
    "biosig": lambda cue, length: [(-2, 0, 768), (0, 1, cue), (1, length - 1, 781)],
    "cnbi": lambda cue, length: [(-2, 2, 786), (0, 1, cue), (1, 0, 781), (length, 0, 897)],
    "cnbi with 768": lambda cue, length: [(-2, 0, 768), (0, 0, cue), (1, 0, 781), (length, 0, 898)],
    "bar": lambda cue, length: [(-2, 0, 768), (0, 0, cue), (1, 0, 10 * cue + 1), (length, 0, 10 * cue + 3)],
    "durations": lambda cue, length: [(-2, 0, 768), (0, length, cue)],
    "any marker": lambda cue, length: [(0, 0, cue), (length, 0, 55)],
}


@pytest.mark.parametrize("name", ["a.edf", "a.gdf"])
@pytest.mark.parametrize("marks", MARKED_ENDS.values(), ids=MARKED_ENDS)
def test_a_trial_lasts_to_its_marked_end_unless_a_span_or_a_table_is_given(marks, name):
    path = recorded(marks, name)
    assert spans(path, *MAPPING)[0] == TRUE_SPANS
    assert spans(path, *MAPPING, "--task-seconds", "2-6.5")[0] == [(start + 2, start + 6.5) for start in STARTS]
    assert spans(path, *MAPPING, "--task-seconds", 5)[0] == [(start, start + 5) for start in STARTS]
    rows = [f"{start + 1},{1.5 + number},{CUES[number]}" for number, start in enumerate(STARTS)]
    Path("trials.csv").write_text("\n".join(["onset,duration,label", *rows]))
    listed = [(start + 1, start + 2.5 + number) for number, start in enumerate(STARTS)]
    assert spans(path, *MAPPING, "--events-file", "trials.csv")[0] == listed
    assert spans(path, *MAPPING, "--events-file", "trials.csv", "--task-seconds", 2)[0][0] == (4, 6)


def test_an_assumed_length_is_announced_and_an_end_marker_replaces_it():
    path = recorded(unknown_end)
    found, messages = spans(path)
    assert found == [(start, start + 4) for start in STARTS]
    assert all(words in messages for words in ("assumed to last 4 s", "55 ×6", "--task-end"))
    found, messages = spans(path, "--task-end", "55,56")
    assert found == TRUE_SPANS and "assumed" not in messages
    within_both = [(start + 1, min(stop, start + 5)) for start, stop in TRUE_SPANS]
    assert spans(path, "--task-end", 55, "--task-seconds", "1-5")[0] == within_both
    assert "no event named 56" in cybci("import", path, "--task-end", 56, status=1).err


def test_a_trial_that_lacks_its_end_marker_is_announced():
    path = recorded(lambda cue, length: [(0, 0.1, cue), (length, 0, "stop, early" if length < 9 else "oops")])
    found, messages = spans(path, *MAPPING, "--task-end", '"stop, early"')
    assert found == [*TRUE_SPANS[:2], (33, 37), *TRUE_SPANS[3:]] and "1 cue: each task is assumed" in messages


def test_a_miss_of_the_bar_task_is_told_from_a_time_out_and_a_calibration_has_neither():
    def results(end_s, name):
        path = recorded(lambda cue, length: [(0, 0, cue), (1, 0, 10 * cue + 1), (end_s(length), 0, 10 * cue + 2)], name)
        return [event.value for event in load_run(cybci("import", path).paths[0]).events if event.name == "result"]

    assert results(lambda length: min(length, 8), "a.gdf") == ["miss", "miss", "timeout", "miss", "miss", "timeout"]
    assert results(lambda length: 6, "b.gdf") == [None] * 6


def test_an_offset_counts_from_the_first_of_repeated_cues_and_may_be_negative():
    path = recorded(lambda cue, length: [(0, 0, cue), (2, 0, cue), (8, 0, "end")])
    assert spans(path, *MAPPING, "--task-seconds", "2-6")[0] == [(start + 2, start + 6) for start in STARTS]
    assert spans(path, *MAPPING, "--task-seconds=-4--1")[0][:2] == [(0, 2), (14, 17)]
    Path("cybci.toml").write_text('[import]\ntask-seconds = "20-24"\n')
    assert "no signal is left" in spans(recorded(unknown_end), *MAPPING)[1]


@pytest.mark.parametrize("text", ["6-2", "0", "2-2.5", "2,5", "nan", "1-inf", "2-", "", "1..2-5"])
def test_a_span_that_is_none_is_refused(text):
    assert "2-6" in cybci("import", "a.edf", "--task-seconds", text, status=2).err


def test_a_whole_file_is_one_task_by_its_name_or_its_folder_whatever_its_events():
    Path("Feet").mkdir()
    path = recorded(MARKED_ENDS["cnbi"], "Feet/1.gdf")
    found, messages = spans(path, "--events", "feet/*=feet")
    assert found == [(0, 95)] and "one task, feet" in messages
    assert spans(path, "--events", "1.gdf=feet", "--task-seconds", "1-9")[0] == [(1, 9)]
    assert "no event named 1" in cybci("import", path, "--events", "1=feet", status=1).err
    assert "several" in cybci("import", path, "--events", "*.gdf=left,1*=right", status=1).err
    assert spans(recorded(MARKED_ENDS["graz"], "769.edf"), "--events", "769*=left,770*=right")[0] == TRUE_SPANS


@pytest.mark.parametrize(
    ("recording", "table", "delimiter", "header"),
    [
        ("a.edf", "a_events.csv", ",", ["onset,duration,label"]),
        ("a.edf", "a_events.txt", ";", []),
        ("sub-01_task-mi_eeg.edf", "sub-01_task-mi_events.tsv", "\t", ["onset,duration,trial_type"]),
    ],
)
def test_rows_with_no_readable_onset_or_duration_are_named(recording, table, delimiter, header):
    rows = ["#VALUE!,3,left", "2,3,left", "", ",3,right", "8,#REF!,right", "14,3,left"]
    Path(table).write_text("\n".join([*header, *rows]).replace(",", delimiter))
    found, messages = spans(write_edf(recording, noise(3, 128 * 20)))
    assert found == [(2, 5), (8, 11), (14, 17)]
    first = len(header) + 1
    assert "2 rows with no readable" in messages and f"left out: lines {first}, {first + 3}." in messages
    assert f"none: line {first + 4}." in messages


def test_messages_name_the_folder_of_files_that_share_a_name():
    for folder, notes in (("monday", []), ("friday", [(1, None, "a"), (2, None, "b")])):
        Path(folder).mkdir()
        write_edf(f"{folder}/raw.edf", noise(3, 512), notes=notes)
    messages = cybci("import", "monday/raw.edf", "friday/raw.edf", *MAPPING, "--dir", "pilot", status=1).err
    assert "monday: raw.edf has no events" in messages and "error: friday: raw.edf has no event named" in messages
