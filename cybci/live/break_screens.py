"""Shows the pilot the pages between runs, and acts on the keys that are pressed in a break.

The pages give the last run's result, lessons on new mental tasks, and the next run's instructions.
"""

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
"""The seconds between two updates of the page that the pilot sees between runs."""
_BREAK_EXTENSION_S = 60.0
"""The seconds that one press of the pause key adds to a break between runs."""
_LESSON_FACTOR = 1.75
"""The time for which a lesson on a mental task is shown, as a multiple of the time for a page of instructions."""


class StepStopped(SystemExit):
    """The exception that ends a step of `cybci session` without an error, because S (skip) or Q (end) was pressed."""


@dataclass
class _Page:
    """One screen of a break, with the time for which it is still to be shown."""

    scene: Scene
    remaining_s: float
    is_lesson: bool = False


@dataclass
class DayKeys:
    """What the operator's and the pilot's key presses have asked of `cybci session`, such as to skip a step.

    A command that runs outside `cybci session` has no such record.
    """

    note_rating: Callable[[str, int], None]
    """A function that stores a rating by the pilot, from its name, such as "effort", and its value."""
    wants_skip: bool = False
    """Whether S was pressed, to skip the present step of the day's session."""
    wants_end: bool = False
    """Whether Q was pressed, to end the day's session."""
    accepts_bad_cap: bool = False
    """Whether Enter was pressed during the check of the EEG cap, to go on although an electrode is bad."""
    ratings: dict[str, int] = field(default_factory=dict)
    """The ratings of "effort" and "tiredness", from 1 to 5, that the pilot has given in the present break."""


def lesson_seconds(pages: int, reading_s: float) -> float:
    """Returns the seconds needed for `pages` lessons on mental tasks, if a page of instructions takes `reading_s`."""
    return pages * _LESSON_FACTOR * reading_s


class BreakScreens:
    """Shows the pilot a queue of timed pages between runs, and reads the keys of the terminal and the pilot's window.

    A background thread shows the pages, so that loading and training can go on during a break. Nothing is recorded
    meanwhile.
    """

    def __init__(
        self,
        window: Window | None,
        keyboard: Keyboard,
        reading_s: float,
        break_s: float | None,
        day: DayKeys | None = None,
    ) -> None:
        """Sets up the screens, with no page showing.

        `reading_s` is the time for a page of instructions, and `break_s` that for a break. With no `break_s`, a break
        lasts until Enter is pressed, if there is a terminal. `day` is given if the screens serve all the steps of
        `cybci session`.
        """
        self.window = window
        self.keyboard = keyboard
        self.day = day
        self.simulated = False
        self.paced = True
        """Whether the EEG source runs in real time.

        If it does not, there is no pilot to wait for and no page is shown.
        """
        self._reading_s = reading_s if window or day else 0.0
        self._break_s = break_s
        self._lock = threading.Lock()
        self._pages: list[_Page] = []
        self._is_break = False
        self._asks_rating = False
        self._is_awaited = False
        """Whether the caller is waiting for the queued pages to end. Until then, the last page stays on the screen."""
        self._wants_to_quit = False
        self._thread: threading.Thread | None = None

    @property
    def shows_lessons(self) -> bool:
        """Whether lessons on mental tasks are shown, which needs a real-time EEG source and a reading time above 0."""
        return self.paced and bool(self._reading_s)

    @property
    def is_showing(self) -> bool:
        """Whether a background thread is showing the pilot the pages between runs."""
        return self._thread is not None

    def requests(self) -> list[str]:
        """Returns the requests, such as "pause", that key presses have made since the last call.

        Under `cybci session`, a request to skip a step or to end the session is also noted in `day`.
        """
        requests = self.keyboard.requests()
        if self.window:
            requests = requests + self.window.requests()
        if self.day:
            self.day.wants_skip |= "skip" in requests
            self.day.wants_end |= "end" in requests
        return requests

    def ignore_keys(self, characters: frozenset[str]) -> None:
        """Makes the terminal and the pilot's window ignore these keys, in place of any ignored before."""
        self.keyboard.ignore(characters)
        if self.window:
            self.window.ignore(characters)

    def stop_reason(self) -> str | None:
        """Returns "stopped" if a key has asked to skip the present step or to end the day's session, or else None."""
        if self.day and (self.day.wants_skip or self.day.wants_end):
            return "stopped"
        return None

    def show(self, caption: str, lines: Sequence[str], seconds: float, *, is_break: bool = False) -> None:
        """Replaces all queued pages with one page of this `caption` and these `lines`, and returns without waiting.

        The page is shown for at least `seconds`, and then stays until there is another.
        """
        if not self.paced:
            return
        self.clear()
        self._pages = [_Page(Scene("message", caption=caption, lines=tuple(lines)), seconds)]
        self._is_break = is_break
        self._asks_rating = False
        if self.day:
            self.day.ratings = {}
        self._start()

    def start_break(self, result: Sequence[str], *, was_tiring: bool) -> None:
        """Starts the break after a run by showing the pilot that run's result, and returns without waiting.

        Only a tiring run, which is any but a rest run, is followed by a full break and a request for the pilot's
        ratings.
        """
        seconds = self._reading_time_s(result)
        if was_tiring and self._break_s is not None:
            seconds = self._break_s
        caption = Text("break.title" if self.day else "done.title")
        self.show(caption, result, seconds, is_break=True)
        self._asks_rating = was_tiring

    def _reading_time_s(self, lines: Sequence[str]) -> float:
        """Returns the seconds for which a page with these lines is shown, which is 0 if it has none."""
        return self._reading_s if lines else 0.0

    def lead_into_run(self, title: str, position: str, lessons: Sequence[Scene], instructions: Sequence[str]) -> None:
        """Ends the break with the next run's lessons and instructions, and returns when that run may start.

        `position` names the run in the terminal, as in "run 2 of 3". Raises `StepStopped` if S (skip) or Q (end) was
        pressed.
        """
        if self.paced:
            pages = [_Page(scene, lesson_seconds(1, self._reading_s), is_lesson=True) for scene in lessons]
            waits_for_enter = self._is_break and self._break_s is None and self.keyboard.is_captured
            if instructions or self._is_break:
                scene = Scene("message", caption=Text("break.next", run=title), lines=tuple(instructions))
                seconds = math.inf if waits_for_enter else self._reading_s
                pages.append(_Page(scene, seconds))
                self._show_in_terminal(position, pages, waits_for_enter=waits_for_enter)
            with self._lock:
                # The instructions count as part of the break, but they do not take the time for reading the result.
                for page in self._pages:
                    least_s = min(page.remaining_s, self._reading_s)
                    page.remaining_s = max(page.remaining_s - self._reading_s, least_s)
                self._pages += pages
            self.wait()
        if self.stop_reason():
            raise StepStopped

    def _show_in_terminal(self, position: str, pages: Sequence[_Page], *, waits_for_enter: bool) -> None:
        """Prints a prompt if the break `waits_for_enter`, or the pages if `cybci session` has no pilot's window."""
        if waits_for_enter:
            say(f"Let the pilot rest. Enter starts {position}.")
        elif self.day and not self.window:
            for page in pages:
                say(f"{page.scene.caption}. {' '.join(page.scene.lines)}")
            if self.keyboard.is_captured:
                say("\n".join(self._footer()))

    def end_with(self, caption: str, lines: Sequence[str], seconds: float) -> None:
        """Adds a final page, to follow the last run's result without a break, and returns at once."""
        if not self.is_showing:
            self.show(caption, lines, seconds)
            return
        self._drop_break()
        with self._lock:
            self._pages.append(_Page(Scene("message", caption=caption, lines=tuple(lines)), seconds))

    def finish(self) -> None:
        """Waits until the pilot has had time to read the last run's result, which needs no break after it."""
        self._drop_break()
        self.wait()

    def _drop_break(self) -> None:
        """Cuts each queued page's time down to the time needed to read it, so that no break follows the last run."""
        with self._lock:
            for page in self._pages:
                page.remaining_s = min(page.remaining_s, self._reading_time_s(page.scene.lines))

    def wait(self) -> None:
        """Waits until every queued page has been shown for its time.

        Raises `KeyboardInterrupt` if the operator asked to quit.
        """
        self._is_awaited = True
        if self._thread is None and any(page.remaining_s > 0 for page in self._pages):
            self._start()
        try:
            while self._thread and self._thread.is_alive():
                self._thread.join(_POLL_S)
        finally:
            self.clear()
        if self._wants_to_quit:
            raise KeyboardInterrupt

    def clear(self) -> None:
        """Removes all pages and stops their thread, so that the caller can draw in the pilot's window again."""
        with self._lock:
            self._pages = []
            self._is_awaited = True
        if self._thread:
            self._thread.join()
        self._thread = None
        self._is_awaited = self._is_break = False

    def _start(self) -> None:
        self.requests()  # This discards the keys that were pressed earlier.
        self._thread = threading.Thread(target=self._show_pages, daemon=True)
        self._thread.start()

    def _show_pages(self) -> None:
        """Draws and times the queued pages, and acts on keys, until the caller is waiting and no page is left."""
        last_update = time.monotonic()
        while True:
            with self._lock:
                now = time.monotonic()
                self._count_down(now - last_update)
                for request in self.requests():
                    self._act_on(request)
                if self._is_awaited and (not self._pages or self._wants_to_quit or self.stop_reason()):
                    return
                if self.window and self._pages:
                    self.window.draw(Picture(self._scene(), self.simulated))
            last_update = now
            time.sleep(_POLL_S)

    def _count_down(self, seconds: float) -> None:
        """Takes `seconds` off the first queued page's remaining time, and removes the pages whose time is up.

        The last page stays until the caller waits for the end.
        """
        if self._pages:
            self._pages[0].remaining_s = max(0.0, self._pages[0].remaining_s - seconds)
        while self._pages and not self._pages[0].remaining_s and (self._is_awaited or len(self._pages) > 1):
            del self._pages[0]

    def _act_on(self, request: str) -> None:
        """Acts on a key: Enter ends the break, the pause key lengthens it, and a digit gives the pilot's rating."""
        self._wants_to_quit |= request == "quit"
        if not self._pages:
            return
        if request == "start":
            # While lessons are to come, Enter ends only the present page, so that no lesson goes unseen.
            has_lessons = any(page.is_lesson for page in self._pages)
            ended_pages = self._pages[:1] if has_lessons else self._pages
            for page in ended_pages:
                page.remaining_s = 0.0
        elif request == "pause":
            self._pages[0].remaining_s += _BREAK_EXTENSION_S
        elif request.isdigit() and self.day:
            if len(self.day.ratings) == len(RATINGS):
                self.day.ratings = {}
            name = RATINGS[len(self.day.ratings)]
            self.day.ratings[name] = int(request)
            self.day.note_rating(name, int(request))

    def _scene(self) -> Scene:
        """Returns the first queued page with its footer, and with a countdown or a note that the computer is busy."""
        remaining_s = sum(page.remaining_s for page in self._pages)
        scene = self._pages[0].scene._replace(footer=self._footer())
        if self._is_break and self.day and not scene.lines:
            scene = scene._replace(lines=(Text("pause.operator"),))
        if remaining_s == math.inf:
            return scene._replace(seconds_left=None)
        if remaining_s:
            return scene._replace(seconds_left=math.ceil(remaining_s))
        if self.day:
            return scene._replace(lines=(*scene.lines, Text("break.busy")))
        return scene

    def _footer(self) -> tuple[str, ...]:
        """Returns the lines under a page, which say what the keys do and ask the pilot to rate effort or tiredness."""
        if not self.day:
            return (Text("break.enter"),)
        ratings = self.day.ratings
        if not (self._asks_rating or ratings):
            return (Text("break.keys"),)
        if len(ratings) == len(RATINGS):
            return Text("break.rated", **ratings), Text("break.keys")
        next_rating = RATINGS[len(ratings)]
        return Text(f"break.{next_rating}"), Text("break.keys")
