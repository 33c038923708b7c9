"""The pilot's window around the runs: opening it, the instructions, and the breaks."""

import time
from dataclasses import dataclass
from importlib.util import find_spec
from math import ceil

from cybci.core.control.scene import Scene
from cybci.core.control.status import Requests
from cybci.core.control.task import Task
from cybci.core.errors import CybciError
from cybci.files.installation import package_hint
from cybci.live.keyboard import Keyboard
from cybci.views.console import say, warn
from cybci.views.window.client import Window
from cybci.views.window.messages import Picture, WindowSettings

_POLL_S = 0.05
_LAST_SCORE_S = 3.0


def open_window(settings: WindowSettings) -> Window:
    if find_spec("pygame") is None:
        raise CybciError("The pilot's window needs pygame-ce.", package_hint("pygame-ce"))
    window = Window(settings)
    if window.lacks_sound:
        warn("There is no sound device, so the cues are silent. --no-sound says that this is meant.")
    return window


@dataclass(frozen=True)
class Interludes:
    """What comes between runs. Nothing is recorded meanwhile."""

    window: Window | None
    keyboard: Keyboard
    reading_s: float
    """How long the instructions show by themselves; 0 leaves them out."""
    simulated: bool

    @property
    def requests(self) -> list[Requests]:
        return [self.keyboard.requests, self.window.requests] if self.window else [self.keyboard.requests]

    def before(self, title: str, task: Task) -> None:
        if self.window and self.reading_s and task.instructions():
            self._show(title, task.instructions(), self.reading_s)

    def between(self, score: str, title: str, task: Task) -> None:
        """On a terminal the break lasts until Enter. With none, it lasts as long as the instructions."""
        lines = (score, "", f"Next: {title}", *task.instructions())
        if self.keyboard.is_there:
            say(f"Let the pilot rest. Enter starts {title[0].lower()}{title[1:]}.")
            self._show("Break", lines, None)
        elif self.window and self.reading_s:
            self._show("Break", lines, self.reading_s)

    def after(self, score: str) -> None:
        if self.window and self.reading_s and score:
            self._show("Done", (score,), min(self.reading_s, _LAST_SCORE_S))

    def _show(self, caption: str, lines: tuple[str, ...], seconds: float | None) -> None:
        """Until Enter, or for so long. Keys from before do not count."""
        self._asked()
        shown_s = 0.0
        while seconds is None or shown_s < seconds:
            if self.window:
                footer = () if seconds is None or caption == "Done" else ("", f"{ceil(seconds - shown_s)}")
                self.window.draw(Picture(Scene("message", caption=caption, lines=lines + footer), self.simulated))
            time.sleep(_POLL_S)
            shown_s += _POLL_S
            asked = self._asked()
            if "quit" in asked:
                raise KeyboardInterrupt
            if "start" in asked:
                return

    def _asked(self) -> list[str]:
        return [request for requests in self.requests for request in requests()]
