"""`demo` leads a simulated pilot's first day, and shows each step as a line to type."""

import json
from pathlib import Path

import pytest
from shell import cybci


@pytest.mark.usefixtures("blank_pictures")
def test_the_demo_shows_its_commands_and_ends_with_a_race_and_its_metrics(monkeypatch):
    monkeypatch.setenv("CYBCI_DIR", str(Path("a-real-pilot").resolve()))
    result = cybci("demo", "demo")
    assert [line.split()[2] for line in result.err.splitlines() if line.startswith("$ cybci")] == [
        *("init", "session", "record", "record", "calibrate", "train", "use", "online", "tune"),
        *["race"] * result.err.count("$ cybci race"),
        *("report", "replay", "metrics"),
    ]
    assert json.loads(Path("demo/decoder.json").read_text())["preset"] == "riemann"
    assert "Finished in" in result.err
    assert "race_time_s" in result.out
    assert not Path("a-real-pilot").exists()
    assert "not an empty folder" in cybci("demo", "demo", status=1).err
