"""A whole day runs by real clicks alone, on an X server of its own. The pilot sees only the screen's pixels."""

import json
import os
import shutil
import sys
import time
from contextlib import closing
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import pytest
from shell import CYBCI, cybci, events, on_day, records, started, wait_until

from cybci.views.window.menu import BUTTON, CALL, LIT

WIDTH, HEIGHT = 1024, 640
BUTTONS_X = 1002
"""A column of pixels that crosses every button, to the right of its words."""
SEEN_S = 0.8
"""The seconds for which the pilot looks at a screen before clicking, so as not to be taken for a stray press."""
GO_ON, REST, EASIER, FINISH, CALL_CARER, RATE = range(6)


class Seen(NamedTuple):
    """What the pixels say of the menu."""

    middles: tuple[int, ...]
    lit: int | None
    is_calling: bool

    @property
    def buttons(self):
        return len(self.middles)


class Pilot:
    """Looks at the screen, and clicks."""

    def __init__(self, display):
        self._display = display
        self._root = display.screen().root

    def look(self):
        pixels = self._root.get_image(BUTTONS_X, 0, 1, HEIGHT, 2, 0xFFFFFFFF).data  # 2 is the format ZPixmap.
        colours = ["#" + pixels[4 * y : 4 * y + 3][::-1].hex() for y in range(HEIGHT)]
        stretches = [(colour, list(rows)) for colour, rows in groupby(range(HEIGHT), colours.__getitem__)]
        buttons = [(colour, rows) for colour, rows in stretches if colour in (BUTTON, LIT) and len(rows) > 40]
        lit = [index for index, (colour, _) in enumerate(buttons) if colour == LIT]
        return Seen(tuple(rows[len(rows) // 2] for _, rows in buttons), lit[0] if lit else None, CALL in colours)

    def watch(self, condition, seconds=SEEN_S):
        """Waits until the screen has met a condition for some time, and returns what it shows."""
        since = time.monotonic()

        def has_lasted():
            nonlocal since
            seen = self.look()
            if not condition(seen):
                since = time.monotonic()
            return time.monotonic() - since > seconds and seen

        return wait_until(has_lasted, 120, 0.04)

    def move(self, x, y):
        self._display.xtest_fake_input(6, x=x, y=y)  # 6 is a motion, 4 a press and 5 a release.
        self._display.sync()

    def click(self):
        self._display.xtest_fake_input(4, 1)
        self._display.xtest_fake_input(5, 1)
        self._display.sync()

    def scan_to(self, index, *, of):
        """Chooses the item at `index` of a menu with `of` items, by clicks wherever the pointer lies."""
        if self.watch(lambda seen: seen.buttons == of).lit is None:
            self.click()
        self.watch(lambda seen: seen.lit == index, SEEN_S if index == 0 else 0.3)
        self.click()

    def point_at(self, index, *, of):
        """Chooses the item at `index` of a menu with `of` items, by aiming at it."""
        seen = self.watch(lambda seen: seen.buttons == of)
        self.move(100, 100)
        self.move(850, seen.middles[index])
        self.click()


@pytest.fixture
def pilot(monkeypatch):
    if sys.platform != "linux" or not shutil.which("Xvfb"):
        (pytest.fail if os.environ.get("CI") and sys.platform == "linux" else pytest.skip)("needs Xvfb")
    from Xlib.display import Display

    screen = ("-screen", 0, f"{WIDTH}x{HEIGHT}x24")
    with started("Xvfb", "-displayfd", 1, "-nolisten", "tcp", "-noreset", *screen) as server:
        monkeypatch.setenv("DISPLAY", f":{int(server.stdout.readline())}")
        monkeypatch.setenv("SDL_VIDEODRIVER", "x11")
        with closing(Display()) as display:
            yield Pilot(display)
        server.terminate()
        server.wait()


def lines_of(pattern):
    return [json.loads(line) for path in Path().glob(pattern) for line in path.read_text().split("\n")[:-1]]


def logged(words):
    return any(words in line["reason"] for line in lines_of("*/day.log"))


def running(kind):
    """Returns the day's first run of this kind, once it has begun."""
    journals = wait_until(lambda: sorted(Path().glob(f"*/*-{kind}.jsonl")), 120)
    wait_until(lambda: records(journals[0], "frame"))
    return journals[0].with_suffix(".bdf")


def test_a_whole_day_runs_by_clicks_alone_and_its_runs_verify(pilot, decoder):
    cybci("calibrate", *on_day(1), "--seconds", 1)  # A pilot who has had these tasks before gets no lessons.
    cybci("use", decoder)
    Path("plan.toml").write_text("[[step]]\ncommand = 'online'\n" * 5)
    timing = ("--seconds", 6, "--break", 120, "--instructions", 6, "--scan", 1.2)
    words = ("session", "--source", "sim", "--rate", 128, "--display", "window", "--plan", "plan.toml", "--no-report")
    pilot.move(850, 390)  # The pointer lies parked where "Finish for today" will be.
    with started(*CYBCI, *words, *timing) as day:
        first = running("online")
        pilot.click()
        wait_until(lambda: events(first, "pause"))
        pilot.scan_to(REST, of=5)
        pilot.watch(lambda seen: seen.buttons == 5 and seen.lit is None)
        pilot.scan_to(GO_ON, of=5)
        wait_until(lambda: records(first, "end"))

        pilot.point_at(CALL_CARER, of=6)
        pilot.watch(lambda seen: seen.is_calling)
        pilot.scan_to(1, of=2)
        pilot.scan_to(1, of=2)
        wait_until(lambda: logged("call was answered"))
        pilot.point_at(RATE, of=6)
        pilot.scan_to(2, of=6)
        wait_until(lambda: lines_of("notes.jsonl"))
        pilot.point_at(3, of=6)
        wait_until(lambda: len(lines_of("notes.jsonl")) == 2)
        pilot.point_at(EASIER, of=6)
        wait_until(lambda: logged("something easier"))
        pilot.point_at(GO_ON, of=6)

        second = running("race")
        pilot.click()
        wait_until(lambda: events(second, "pause"))
        pilot.point_at(FINISH, of=5)
        pilot.scan_to(1, of=2)
        pilot.scan_to(1, of=4)  # Yes, control felt hard.
        wait_until(lambda: logged("finish for today. The same"))
        pilot.point_at(2, of=3)
        assert day.wait(60) == 0
    notes = [(note.get("effort"), note.get("tiredness"), note["difficulty"]) for note in lines_of("notes.jsonl")]
    assert notes == [(2, None, None), (None, 3, None), (None, None, True)]
    assert sorted(first.parent.glob("*.bdf")) == [first, second]
    assert records(second, "run")[0]["drill"] == "left,right,short"
    assert [records(run, "end")[0]["reason"] for run in (first, second)] == ["finished", "stopped"]
    for run in (first, second):
        assert [event["value"] for event in events(run, "pause")] == ["pilot"]
        assert "verified" in cybci("replay", run, "--verify").err
