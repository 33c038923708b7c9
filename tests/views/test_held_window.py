"""A window that is dragged is frozen and goes on afterwards, and one that has hung is replaced."""

import os
import sys
import time
from pathlib import Path

import pytest
from paths import SUPPORT
from shell import CYBCI, cybci, events, recording_in, started, wait_until

from cybci.core.control.scene import Scene
from cybci.views.window import client
from cybci.views.window.messages import Picture, WindowSettings

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for a drag calls the C library of POSIX")


@pytest.fixture(autouse=True)
def can_be_held(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(SUPPORT / "held_window"), prepend=os.pathsep)


@pytest.fixture
def window():
    with client.Window(WindowSettings(sound=False)) as opened:
        wait_until(Path("captions").exists)
        yield opened


def requests_while_showing(window, caption, until):
    """Sends a scene over and over, as a run does, until `until(requests)` holds, and returns the window's requests."""
    requests = []

    def is_done():
        window.draw(Picture(Scene("message", caption=caption)))
        requests.extend(window.requests())
        return until(requests)

    wait_until(is_done)
    return requests


def drawn():
    return Path("captions").read_text().split()


def test_a_dragged_window_outlasts_a_hang_and_goes_on_with_the_newest_scene(window):
    process = window._process
    Path("drag").touch()
    assert requests_while_showing(window, "early", until=bool) == ["window-frozen"]
    window.report_loss_again()
    over_at = time.monotonic() + client._HUNG_S
    assert requests_while_showing(window, "missed", until=lambda _: time.monotonic() > over_at) == ["window-frozen"]
    Path("drag").unlink()
    assert requests_while_showing(window, "newest", until=lambda got: got and "newest" in drawn()) == ["window-back"]
    assert window._process is process and "missed" not in drawn()


@pytest.mark.parametrize("hold", ["hang", "drag"])
def test_a_window_that_hangs_in_drawing_or_never_gets_its_events_is_replaced(window, monkeypatch, hold):
    process = window._process
    Path(hold).touch()
    requests_while_showing(window, "early", until=lambda _: Path("held").exists())
    with monkeypatch.context() as impatient:
        impatient.setattr(client, "_HUNG_S", 0.2)
        impatient.setattr(client, "_LONGEST_HOLD_S", 0.4)
        assert requests_while_showing(window, "early", until=bool) == ["window-lost"]
    Path(hold).unlink()
    assert requests_while_showing(window, "newest", until=lambda got: got and "newest" in drawn()) == ["window-back"]
    assert window._process is not process


def test_a_frozen_window_that_is_killed_is_replaced(window):
    Path("drag").touch()
    assert requests_while_showing(window, "early", until=bool) == ["window-frozen"]
    window._process.popen.kill()
    Path("drag").unlink()
    assert requests_while_showing(window, "newest", until=lambda got: len(got) == 2) == ["window-lost", "window-back"]


def test_a_drag_pauses_the_run_and_discards_the_unseen_trial(decoder):
    online = ("online", "--source", "sim", "--rate", 128, "--decoder", decoder, "--instructions", 0)
    with started(*CYBCI, *online, "--display", "window", "--no-sound") as process:
        run = recording_in(".")
        wait_until(lambda: events(run, "cue"))
        Path("drag").touch()
        wait_until(lambda: events(run, "pause"))
        Path("drag").unlink()
        wait_until(lambda: events(run, "resume"))
        process.terminate()
        messages = process.communicate(timeout=30)[1]
    assert [event["value"] for event in events(run, "window")] == ["frozen", "back"]
    assert [event["value"] for event in events(run, "discard")] == ["window"]
    assert "window was frozen" in messages and "verified" in cybci("replay", run, "--verify").err
