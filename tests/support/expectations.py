"""Compares what cybci makes of a folder of shared files with the `expected.json` in that folder."""

import json
import shlex
from collections import Counter
from pathlib import Path

import pytest
from paths import link_shared_files, shared_path
from shell import cybci

from cybci import load_run
from cybci.core.labels import periods_of


def expected_of(folder):
    """Links all of a folder such as `studies/unicorn-xdf` into the current folder, and returns its expected values."""
    source = shared_path(f"data/{folder}/expected.json").parent
    link_shared_files(f"data/{folder}", [entry.name for entry in source.iterdir()])
    return json.loads(Path("expected.json").read_text())


def words_of(command):
    """Returns the words of a command line after `cybci`. A word such as `*.csv` is expanded, as a shell would."""
    words = []
    for word in shlex.split(command)[1:]:
        files = sorted(map(str, Path().glob(word))) if "*" in word and "=" not in word else []
        words += files or [word]
    return words


def runs_of(command):
    """Runs a command line, and returns the runs that it imported, or else an import of the file that it named."""
    steps = [words_of(step) for step in command.split("&&")]
    results = [cybci(*step) for step in steps]
    if steps[0][0] == "import":
        return [load_run(path) for path in results[0].paths]
    arguments = steps[0][1:] if steps[0][0] == "info" else steps[0][1:2]
    return [load_run(path) for path in cybci("import", *arguments, "--dir", "again").paths]


def check_samples(run, expected):
    """Checks a run's rate, its length and the expected samples of its channels."""
    assert (run.header.rate, run.duration_s) == (expected["rate"], expected["duration_s"])
    for channel, values in expected["samples_uv"].items():
        assert run.signals([channel])[0, list(map(int, values))] == pytest.approx(list(values.values()), abs=0.06)


def check_trials(run, expected, command):
    """Checks a run's events, which may be named by their own text or by the class that the command gives them."""
    meanings = dict(
        pair.split("=") for word in command.split() if word[0].isdigit() for pair in word.split(",") if "=" in pair
    )
    found = [(event.t, event.value) for event in run.events if event.name in ("cue", "marker")]
    counts = Counter(text for _, text in found)
    for text, count in expected.get("events", {}).items():
        assert counts[meanings.get(text, text)] == count
    for t, text in expected["event_times_s"]:
        assert any(
            abs(onset - t) <= 1.01 / run.header.rate and name == meanings.get(text, text) for onset, name in found
        )
    periods = periods_of(run)
    if "task_s" in expected:
        assert {(period.stop - period.start) / run.header.rate for period in periods} == {expected["task_s"]}
    assert len(periods) == expected.get("trials", len(periods))
