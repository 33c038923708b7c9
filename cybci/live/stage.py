"""Keeps the pilot's window, the keyboard and the amplifier open from one step of `cybci session` to the next."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from importlib.util import find_spec

from cybci.core.errors import CybciError
from cybci.files.installation import package_hint
from cybci.live.break_screens import BreakScreens
from cybci.live.controls import Controls
from cybci.live.keyboard import Keyboard
from cybci.live.recorder_settings import Display, RecorderSettings
from cybci.live.sources import open_source
from cybci.live.sources.source import Source, SourceRequest
from cybci.live.wishes import Wishes
from cybci.views.console import warn, warn_all
from cybci.views.window.client import Window
from cybci.views.window.messages import WindowSettings


@dataclass
class Stage:
    """The screens, the amplifier and the clock that all the steps of one `cybci session` share."""

    break_screens: BreakScreens
    amplifier: Source | None = None
    """The open amplifier, or None if none is open or the source is a file or a simulation."""
    clock: datetime | None = None
    """The simulated date and time in a simulated pilot's session, or None if the session follows the real clock."""

    def now(self) -> datetime:
        """Returns the session's present date and time: the simulated one if there is one, or else the real one."""
        return self.clock or datetime.now().astimezone()

    def close_amplifier(self) -> None:
        if self.amplifier:
            self.amplifier.close()
        self.amplifier = None


_HELD_STAGE: ContextVar[Stage | None] = ContextVar("the day's stage", default=None)


def current_stage() -> Stage | None:
    """Returns the screens, amplifier and clock that an enclosing `cybci session` shares, or None outside one."""
    return _HELD_STAGE.get()


@contextmanager
def using_stage(stage: Stage) -> Iterator[Stage]:
    """Makes the cybci commands in a `with` block share the screens, amplifier and clock of `stage`.

    The amplifier is closed when the block ends.
    """
    token = _HELD_STAGE.set(stage)
    try:
        yield stage
    finally:
        _HELD_STAGE.reset(token)
        stage.close_amplifier()


def time_of_day() -> datetime:
    """Returns the date and time, which are simulated during a `cybci session` that follows a simulated clock."""
    stage = current_stage()
    return stage.now() if stage else datetime.now().astimezone()


def source_for(name: str, request: SourceRequest, resources: ExitStack) -> Source:
    """Returns an open EEG source of the kind called `name`, such as `gusbamp` or `sim`.

    During `cybci session`, an amplifier is opened once and stays open for later steps. A file or a simulation, and any
    source of a command that runs by itself, is opened anew and closes with `resources`.
    """
    stage = current_stage()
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
    """Opens the pilot's window, and warns if it has no sound. Raises an error if pygame is not installed."""
    if find_spec("pygame") is None:
        raise CybciError("The pilot's window needs pygame-ce.", package_hint("pygame-ce"))
    window = Window(settings)
    if window.lacks_sound:
        warn("There is no sound device, so the cues are silent. --no-sound says that this is meant.")
    return window


def open_break_screens(
    settings: RecorderSettings, resources: ExitStack, day: Wishes | None = None, *, silent: bool = False
) -> BreakScreens:
    """Opens the keyboard, and the pilot's window if the settings ask for it, and returns the screens for breaks.

    The keyboard and the window close with `resources`. `day` is given if they serve all the steps of `cybci session`,
    and `silent` turns the window's tones off.
    """
    window = None
    switch_characters: frozenset[str] = frozenset()
    if settings.display is Display.window:
        window_settings = settings.window._replace(sound=settings.window.sound and not silent)
        window = resources.enter_context(open_window(window_settings))
        switch_characters = window_settings.switch_characters
    keyboard = resources.enter_context(Keyboard(switch_characters))
    controls = Controls(window, keyboard, settings.scan_s, day)
    return resources.enter_context(BreakScreens(controls, settings.instructions_s, settings.break_s))
