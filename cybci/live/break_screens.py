"""What comes between runs: the last result, lessons, instructions, and the keys that act on a break."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from cybci.core.analysis.notes import RATINGS
from cybci.core.control.scene import Scene
from cybci.core.texts import Text
from cybci.live.keyboard import Keyboard
from cybci.views.console import say
from cybci.views.window.client import Window
from cybci.views.window.messages import Picture

_POLL_S = 0.05
_LONGER_S = 60.0
_LESSON_FACTOR = 1.75
"""A lesson shows so much longer than instructions."""


class StepStopped(SystemExit):
    """A key has ended the step, which is no failure."""


@dataclass
class _Page:
    scene: Scene
    seconds: float
    """That are left of it."""
    is_lesson: bool = False


@dataclass
class DayKeys:
    """What the keys have asked of a day. A single command has none of these."""

    note_rating: Callable[[str, int], None]
    skips: bool = False
    ends: bool = False
    goes_on: bool = False
    """Whether Enter was pressed in a run or a check."""
    ratings: dict[str, int] = field(default_factory=dict)
    """Of this break."""


def lesson_seconds(pages: int, reading_s: float) -> float:
    return pages * _LESSON_FACTOR * reading_s


class BreakScreens:
    """A thread shows a break, so that loading and training pass within it. Nothing is recorded meanwhile."""

    def __init__(
        self,
        window: Window | None,
        keyboard: Keyboard,
        reading_s: float,
        break_s: float | None,
        day: DayKeys | None = None,
    ) -> None:
        """`reading_s` is for each page. With no `break_s`, a break lasts until Enter where there is a terminal."""
        self.window = window
        self.keyboard = keyboard
        self.day = day
        self.simulated = False
        self.paced = True
        """An unpaced source has no pilot to wait for."""
        self._reading_s = reading_s if window or day else 0.0
        self._break_s = break_s
        self._lock = threading.Lock()
        self._pages: list[_Page] = []
        self._is_break = False
        self._asks_rating = False
        self._is_awaited = False
        self._wants_out = False
        self._thread: threading.Thread | None = None

    @property
    def teaches(self) -> bool:
        return self.paced and bool(self._reading_s)

    @property
    def is_showing(self) -> bool:
        return self._thread is not None

    def requests(self) -> list[str]:
        asked = self.keyboard.requests() + (self.window.requests() if self.window else [])
        if self.day:
            self.day.skips |= "skip" in asked
            self.day.ends |= "end" in asked
        return asked

    def ignore_keys(self, characters: frozenset[str]) -> None:
        self.keyboard.ignore(characters)
        if self.window:
            self.window.ignore(characters)

    def stop_reason(self) -> str | None:
        return "stopped" if self.day and (self.day.skips or self.day.ends) else None

    def show(self, caption: str, lines: Sequence[str], seconds: float, *, is_break: bool = False) -> None:
        """Returns at once. The page stays for so long, and then until there is another."""
        if not self.paced:
            return
        self.clear()
        self._pages = [_Page(Scene("message", caption=caption, lines=tuple(lines)), seconds)]
        self._is_break = is_break
        self._asks_rating = False
        if self.day:
            self.day.ratings = {}
        self._start()

    def after(self, result: Sequence[str], *, was_work: bool) -> None:
        """Begins the break that follows a run. Only work earns the whole of one."""
        seconds = self._break_s if was_work and self._break_s is not None else self._reading_s * bool(result)
        self.show(Text("break.title" if self.day else "done.title"), result, seconds, is_break=True)
        self._asks_rating = was_work

    def before(self, title: str, position: str, lessons: Sequence[Scene], instructions: Sequence[str]) -> None:
        """Returns when the run may start. Its pages end the break. `position` is as in `run 2 of 3`."""
        if self.paced:
            pages = [_Page(scene, lesson_seconds(1, self._reading_s), is_lesson=True) for scene in lessons]
            waits = self._is_break and self._break_s is None and self.keyboard.is_there
            if instructions or self._is_break:
                scene = Scene("message", caption=Text("break.next", run=title), lines=tuple(instructions))
                pages.append(_Page(scene, math.inf if waits else self._reading_s))
                self._tell_terminal(position, pages, waits=waits)
            with self._lock:
                for page in self._pages:
                    page.seconds = max(page.seconds - self._reading_s, min(page.seconds, self._reading_s))
                self._pages += pages
            self.wait()
        if self.stop_reason():
            raise StepStopped

    def _tell_terminal(self, position: str, pages: Sequence[_Page], *, waits: bool) -> None:
        if waits:
            say(f"Let the pilot rest. Enter starts {position}.")
        elif self.day and not self.window:
            for page in pages:
                say(f"{page.scene.caption}. {' '.join(page.scene.lines)}")
            if self.keyboard.is_there:
                say("\n".join(self._footer()))

    def end_with(self, caption: str, lines: Sequence[str], seconds: float) -> None:
        """Returns at once. The last result is shown first."""
        if not self.is_showing:
            self.show(caption, lines, seconds)
            return
        self._cut_break()
        with self._lock:
            self._pages.append(_Page(Scene("message", caption=caption, lines=tuple(lines)), seconds))

    def finish(self) -> None:
        self._cut_break()
        self.wait()

    def _cut_break(self) -> None:
        """The last result needs no break after it."""
        with self._lock:
            for page in self._pages:
                page.seconds = min(page.seconds, self._reading_s * bool(page.scene.lines))

    def wait(self) -> None:
        """Until every page has had its time."""
        self._is_awaited = True
        if self._thread is None and any(page.seconds > 0 for page in self._pages):
            self._start()
        try:
            while self._thread and self._thread.is_alive():
                self._thread.join(_POLL_S)
        finally:
            self.clear()
        if self._wants_out:
            raise KeyboardInterrupt

    def clear(self) -> None:
        """The window is the caller's again."""
        with self._lock:
            self._pages = []
            self._is_awaited = True
        if self._thread:
            self._thread.join()
        self._thread = None
        self._is_awaited = self._is_break = False

    def _start(self) -> None:
        self.requests()  # Keys from before do not count.
        self._thread = threading.Thread(target=self._show_pages, daemon=True)
        self._thread.start()

    def _show_pages(self) -> None:
        then = time.monotonic()
        while True:
            with self._lock:
                now = time.monotonic()
                self._pass(now - then)
                for request in self.requests():
                    self._heed(request)
                if self._is_awaited and (not self._pages or self._wants_out or self.stop_reason()):
                    return
                if self.window and self._pages:
                    self.window.draw(Picture(self._scene(), self.simulated))
            then = now
            time.sleep(_POLL_S)

    def _pass(self, seconds: float) -> None:
        if self._pages:
            self._pages[0].seconds = max(0.0, self._pages[0].seconds - seconds)
        while self._pages and not self._pages[0].seconds and (self._is_awaited or len(self._pages) > 1):
            del self._pages[0]

    def _heed(self, request: str) -> None:
        self._wants_out |= request == "quit"
        if not self._pages:
            return
        if request == "start":  # It passes over no lesson unseen.
            for page in self._pages[:1] if any(page.is_lesson for page in self._pages) else self._pages:
                page.seconds = 0.0
        elif request == "pause":
            self._pages[0].seconds += _LONGER_S
        elif request.isdigit() and self.day:
            if len(self.day.ratings) == len(RATINGS):
                self.day.ratings = {}
            name = RATINGS[len(self.day.ratings)]
            self.day.ratings[name] = int(request)
            self.day.note_rating(name, int(request))

    def _scene(self) -> Scene:
        left_s = sum(page.seconds for page in self._pages)
        scene = self._pages[0].scene._replace(footer=self._footer())
        if self._is_break and self.day and not scene.lines:
            scene = scene._replace(lines=(Text("pause.operator"),))
        if not left_s:
            return scene._replace(lines=(*scene.lines, Text("break.busy"))) if self.day else scene
        return scene._replace(seconds_left=math.ceil(left_s) if left_s < math.inf else None)

    def _footer(self) -> tuple[str, ...]:
        if not self.day:
            return (Text("break.enter"),)
        if not (self._asks_rating or self.day.ratings):
            return (Text("break.keys"),)
        ratings = self.day.ratings
        asked = (
            Text("break.rated", **ratings) if len(ratings) == len(RATINGS) else Text(f"break.{RATINGS[len(ratings)]}")
        )
        return asked, Text("break.keys")
