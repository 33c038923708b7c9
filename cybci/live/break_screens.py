"""Shows the pilot the pages between runs (the last result, lessons and instructions), and acts on keys in a break."""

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
"""The seconds between two updates of a page."""
_BREAK_EXTENSION_S = 60.0
"""The seconds that one press of the pause key adds to a break."""
_LESSON_FACTOR = 1.75
"""The time for which a lesson is shown, as a multiple of the time for a page of instructions."""


class StepStopped(SystemExit):
    """The exception that ends a step of a day with success, because S or Q was pressed."""


@dataclass
class _Page:
    """One screen of a break, with the time for which it is still to be shown."""

    scene: Scene
    remaining_s: float
    is_lesson: bool = False


@dataclass
class DayKeys:
    """The requests that key presses have made of a day of `cybci session`. A command that runs by itself has none."""

    note_rating: Callable[[str, int], None]
    """A function that stores a rating by the pilot, from its name, such as "effort", and its value."""
    wants_skip: bool = False
    """Whether S was pressed, to skip the present step."""
    wants_end: bool = False
    """Whether Q was pressed, to end the day."""
    accepts_bad_cap: bool = False
    """Whether Enter was pressed in the check of the cap, to go on although an electrode is bad."""
    ratings: dict[str, int] = field(default_factory=dict)
    """The ratings that the pilot has given in the present break, by name."""


def lesson_seconds(pages: int, reading_s: float) -> float:
    """Returns the seconds for which so many pages of lessons are shown, if a page of instructions takes `reading_s`."""
    return pages * _LESSON_FACTOR * reading_s


class BreakScreens:
    """Shows a queue of pages between runs, each for its time, and reads the keys of the terminal and the window.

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
        lasts until Enter is pressed, if there is a terminal. `day` is given if the screens serve a whole day.
        """
        self.window = window
        self.keyboard = keyboard
        self.day = day
        self.simulated = False
        self.paced = True
        """Whether the source runs in real time. If it does not, there is no pilot to wait for and no page is shown."""
        self._reading_s = reading_s if window or day else 0.0
        self._break_s = break_s
        self._lock = threading.Lock()
        self._pages: list[_Page] = []
        self._is_break = False
        self._asks_rating = False
        self._is_awaited = False
        """Whether the caller waits for the pages to end. Until it does, the last page stays on the screen."""
        self._wants_to_quit = False
        self._thread: threading.Thread | None = None

    @property
    def shows_lessons(self) -> bool:
        """Whether there is a pilot to read lessons, and time for each page."""
        return self.paced and bool(self._reading_s)

    @property
    def is_showing(self) -> bool:
        """Whether pages are being shown in the background."""
        return self._thread is not None

    def requests(self) -> list[str]:
        """Returns the requests that keys have made since the last call, and notes those to skip or to end a day."""
        requests = self.keyboard.requests()
        if self.window:
            requests = requests + self.window.requests()
        if self.day:
            self.day.wants_skip |= "skip" in requests
            self.day.wants_end |= "end" in requests
        return requests

    def ignore_keys(self, characters: frozenset[str]) -> None:
        """Makes the terminal and the window ignore these keys, in place of any that they ignored before."""
        self.keyboard.ignore(characters)
        if self.window:
            self.window.ignore(characters)

    def stop_reason(self) -> str | None:
        """Returns "stopped" if a key has asked to skip this step or to end the day, or else None."""
        if self.day and (self.day.wants_skip or self.day.wants_end):
            return "stopped"
        return None

    def show(self, caption: str, lines: Sequence[str], seconds: float, *, is_break: bool = False) -> None:
        """Replaces all pages with this one, and returns at once.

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
        """Starts the break after a run by showing its result, and returns at once.

        Only a tiring run, which is any but rest, is followed by a full break and a request for the pilot's ratings.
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

        `position` names the run in the terminal, as in "run 2 of 3". Raises `StepStopped` if S or Q was pressed.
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
        """Prints the prompt to press Enter, or else the pages themselves in a day that has no window."""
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
        """Cuts the time of each page down to that for reading it."""
        with self._lock:
            for page in self._pages:
                page.remaining_s = min(page.remaining_s, self._reading_time_s(page.scene.lines))

    def wait(self) -> None:
        """Waits until every page has had its time. Raises `KeyboardInterrupt` if the operator asked to quit."""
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
        """Removes all pages and stops their thread, so that the caller can draw in the window again."""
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
        """Counts the pages' time down, acts on keys and draws, until the caller waits and nothing is left to show."""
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
        """Takes these seconds from the first page, and removes the pages whose time is up.

        The last page stays until the caller waits for the end.
        """
        if self._pages:
            self._pages[0].remaining_s = max(0.0, self._pages[0].remaining_s - seconds)
        while self._pages and not self._pages[0].remaining_s and (self._is_awaited or len(self._pages) > 1):
            del self._pages[0]

    def _act_on(self, request: str) -> None:
        """Acts on a key in a break: Enter ends it, the pause key lengthens it, and a digit gives a rating."""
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
        """Returns the first page as it is drawn: with its footer, and the countdown or a note that the day is busy."""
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
        """Returns the lines under a page, which say what the keys do and ask for the next rating."""
        if not self.day:
            return (Text("break.enter"),)
        ratings = self.day.ratings
        if not (self._asks_rating or ratings):
            return (Text("break.keys"),)
        if len(ratings) == len(RATINGS):
            return Text("break.rated", **ratings), Text("break.keys")
        next_rating = RATINGS[len(ratings)]
        return Text(f"break.{next_rating}"), Text("break.keys")
