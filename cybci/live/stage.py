"""What a day keeps open from one command to the next: the window, the keyboard and the amplifier."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from importlib.util import find_spec

from cybci.core.errors import CybciError
from cybci.files.installation import package_hint
from cybci.live.break_screens import BreakScreens
from cybci.live.sources import open_source
from cybci.live.sources.source import Source, SourceRequest
from cybci.views.console import warn, warn_all
from cybci.views.window.client import Window
from cybci.views.window.messages import WindowSettings


@dataclass
class Stage:
    break_screens: BreakScreens
    amplifier: Source | None = None
    clock: datetime | None = None
    """The time of day, where that is a simulated pilot's."""

    def now(self) -> datetime:
        return self.clock or datetime.now().astimezone()

    def let_go_of_amplifier(self) -> None:
        if self.amplifier:
            self.amplifier.close()
        self.amplifier = None


_HELD: ContextVar[Stage | None] = ContextVar("the day's stage", default=None)


def held_stage() -> Stage | None:
    return _HELD.get()


@contextmanager
def holding(stage: Stage) -> Iterator[Stage]:
    token = _HELD.set(stage)
    try:
        yield stage
    finally:
        _HELD.reset(token)
        stage.let_go_of_amplifier()


def time_of_day() -> datetime:
    stage = held_stage()
    return stage.now() if stage else datetime.now().astimezone()


def source_for(name: str, request: SourceRequest, resources: ExitStack) -> Source:
    """The day's amplifier, or else a source that closes with `resources`. A file or a simulation is no connection."""
    stage = held_stage()
    if stage and stage.amplifier:
        return stage.amplifier
    source = open_source(name, request)
    warn_all([*source.inputs.notices, *source.notices])
    if stage and source.is_amplifier:
        stage.amplifier = source
        return source
    if stage and stage.clock:
        source.move_clock_to(stage.clock)
    return resources.enter_context(closing(source))


def open_window(settings: WindowSettings) -> Window:
    if find_spec("pygame") is None:
        raise CybciError("The pilot's window needs pygame-ce.", package_hint("pygame-ce"))
    window = Window(settings)
    if window.lacks_sound:
        warn("There is no sound device, so the cues are silent. --no-sound says that this is meant.")
    return window
