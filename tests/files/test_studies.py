"""Each study's file whose trials or inputs are unusual gives the values of the `expected.json` beside it."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from expectations import check_samples, check_trials, expected_of, runs_of, words_of
from making import noise, write_edf
from paths import ROOT, shared_paths
from shell import cybci, held_out, metrics

from cybci import load_run
from cybci.core.labels import periods_of
from cybci.core.recording import events_named

STUDIES = ["cnbi-bar-codes", "file-per-trial", "marker-before-task", "trigger-unnamed", "unicorn-xdf"]
"""The folders of data/studies that this file checks."""


def test_every_study_is_checked_here_or_beside_the_tests_of_its_kind():
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").glob("*/test_*.py"))
    folders = [path.parent.name for path in shared_paths("data/studies/*/expected.json")]
    assert [name for name in folders if name not in STUDIES and f"studies/{name}" not in tests] == []


def spans(run):
    return [[period.start / run.header.rate, period.stop / run.header.rate] for period in periods_of(run)]


@pytest.mark.parametrize("name", [name for name in STUDIES if name != "file-per-trial"])
def test_each_study_gives_its_expected_values(name):
    expected = expected_of(f"studies/{name}")
    (run,) = runs_of(expected["command"])
    check_samples(run, expected)
    check_trials(run, expected, expected["command"])
    assert list(run.header.electrodes) == expected["channels"]
    if "not_eeg" in expected:
        assert len(run.header.channels) - len(run.header.eeg_channels) == expected["not_eeg"]


def test_a_trial_of_the_bar_task_lasts_to_its_end_code():
    expected = expected_of("studies/cnbi-bar-codes")
    (run,) = runs_of(expected["command"])
    starts = [event.t for event in events_named(run.events, "feedback")]
    assert [[start, stop] for start, (_, stop) in zip(starts, spans(run), strict=True)] == expected["feedback_s"]
    results = [event.value for event in events_named(run.events, "result")]
    assert results == ["hit" if code % 10 == 3 else "timeout" for code in expected["end_codes"]]
    (path,) = cybci("import", "online.gdf", "--events", "7691=left,7701=right", "--dir", "mapped").paths
    assert spans(load_run(path)) == expected["feedback_s"]
    assert metrics(path)[0]["time_to_command_s"] == metrics("pilot")[0]["time_to_command_s"] == pytest.approx(3.55)


def test_a_stated_span_wins_over_the_bar_tasks_codes_and_leaves_no_false_hit_rate():
    expected = expected_of("studies/cnbi-bar-codes")
    result = cybci("import", "online.gdf", "--task-seconds", "2-6")
    assert spans(load_run(result.paths[0])) == [[start, start + 4] for start, _ in expected["feedback_s"]]
    assert "no hits or misses" in result.err and metrics(result.paths[0])[0].get("hit_rate") is None


def test_a_file_can_be_one_task_and_such_files_train_a_decoder():
    expected = expected_of("studies/file-per-trial")
    runs = runs_of(expected["command"])
    assert Counter(period.task for run in runs for period in periods_of(run)) == expected["events"]
    assert [spans(run) for run in runs] == [[[0, expected["task_s"]]]] * expected["trials"]
    assert {(run.header.channels, run.header.rate) for run in runs} == {(tuple(expected["channels"]), expected["rate"])}
    assert "drift between runs" in cybci("train", "pilot", "-o", "decoder.json").err
    assert held_out("decoder.json")["accuracy"] > 0.9
    assert "--events 'left_*=CLASS'" in cybci("import", "left_00.csv", "--rate", 125, "--dir", "plain").err


def test_an_unnamed_trigger_gives_its_events_with_or_without_a_montage():
    expected = expected_of("studies/trigger-unnamed")
    for case in (expected, expected["second"]):
        (row,) = cybci(*words_of(case["command"]), "--format", "json").json
        assert (row["events"], list(row["not_eeg"].values())) == (expected["events"], ["eog", "eog", "trigger"])


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("sample,duration,label", ["384,384,left", "1280,1152,right"]),
        ("onset,end,label", ["3,6,left", "10,19,right"]),
        ("start_sample,end_sample,label", ["384,768,left", "1280,2432,right"]),
    ],
)
def test_a_table_of_events_may_give_ends_or_count_samples(header, rows):
    Path("cues.csv").write_text("\n".join([header, *rows]))
    (path,) = cybci("import", write_edf("run.edf", noise(3, 128 * 30)), "--events-file", "cues.csv").paths
    assert spans(load_run(path)) == [[3, 6], [10, 19]]


def test_a_row_of_events_with_no_name_is_mentioned():
    Path("cues.csv").write_text("onset,duration,label\n3,3,left\n10,9,\n23,5,right\n")
    messages = cybci("import", write_edf("run.edf", noise(3, 128 * 30)), "--events-file", "cues.csv").err
    assert "no name, and so left out: line 3" in messages


def test_an_unnamed_trigger_ends_no_annotated_task():
    signals = noise(4, 128 * 30)
    signals[3] = np.arange(128 * 30) % 1280 // 20 == 40
    notes = [(3, None, "left"), (9, None, "end"), (13, None, "right"), (19, None, "end")]
    (path,) = cybci("import", write_edf("run.edf", signals, labels=["C3", "Cz", "C4", "Photo"], notes=notes)).paths
    assert spans(load_run(path)) == [[3, 9], [13, 19]]


def test_a_table_for_each_trial_may_hold_its_class_in_a_column_even_if_that_is_0():
    for code in (0, 1):
        rows = np.vstack((noise(3, 512, code), np.full(512, code))).T
        np.savetxt(f"{code}.csv", rows, "%.2f", ",", header="C3,Cz,C4,label", comments="")
    paths = cybci("import", "0.csv", "1.csv", "--rate", 128, "--events", "0=left,1=right").paths
    assert [load_run(path).header.classes for path in paths] == [("left",), ("right",)]
