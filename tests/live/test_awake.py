"""The computer stays awake while a pilot works. wakepy's request is replaced, so no test reaches a real desktop."""

from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from shell import SIM, cybci

PACED = ("--source", "sim", "--rate", 128, "--montage", "C3,Cz,C4")

pytestmark = pytest.mark.usefixtures("short_sleeps")


@pytest.fixture
def desktop(monkeypatch):
    """Replaces wakepy. For each request, `holds` has the numbers of runs that existed at its start and its end."""
    state = SimpleNamespace(active=True, holds=[])

    @contextmanager
    def presenting(on_fail):
        before = len(list(Path().rglob("*.bdf")))
        yield state
        state.holds.append((before, len(list(Path().rglob("*.bdf")))))

    monkeypatch.setattr("wakepy.keep.presenting", presenting)
    return state


def test_a_live_run_holds_off_sleep_and_a_fast_one_does_not(desktop):
    assert "awake" not in cybci("record", *PACED, "--seconds", 0.2).err
    cybci("record", *SIM, "--seconds", 1)
    assert desktop.holds == [(0, 1)]


@pytest.mark.parametrize(("granted", "line"), [(True, "sleep     ok"), (False, "sleep     warning")])
def test_the_checks_say_whether_the_computer_will_stay_awake(desktop, decoder, granted, line):
    desktop.active = granted
    assert line in cybci("race", "--source", "sim", "--decoder", decoder, "--check").err
    assert line in cybci("record", *PACED, "--check", "--seconds", 1.1, status=None).err


def test_a_day_has_one_hold_and_says_once_that_it_was_refused(desktop):
    desktop.active = False
    Path("plan.toml").write_text('[[step]]\ncommand = "record"\nseconds = 0.2\n' * 2)
    brief = ("--seconds", 2, "--break", 0, "--instructions", 0, "--no-report")
    day = cybci("session", *PACED, "--plan", "plan.toml", "--seed", 1, *brief)
    assert day.err.count("kept awake") == 1
    assert desktop.holds == [(0, 2)]
