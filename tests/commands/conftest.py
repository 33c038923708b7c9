"""Provides the fixtures that only the tests of commands share."""

import shutil
from pathlib import Path

import pytest
from shell import cybci, on_day
from shortcuts import blank_pictures, report_without_maps  # noqa: F401


@pytest.fixture
def weak_day(decoder, once):
    """Gives a pilot's folder with a current decoder, and a cued run of a day on which the pilot's signal is weaker."""

    def fill(_):
        cybci("use", decoder, "--dir", "pilot")
        cybci("online", *on_day(1), "--trials", 3, "--dir", "pilot")
        cybci("online", *on_day(2, "skill=0.4"), "--trials", 10, "--dir", "pilot")

    return shutil.copytree(once("weak-day", fill) / "pilot", Path("pilot"))
