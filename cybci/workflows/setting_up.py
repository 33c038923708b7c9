"""`init`: the amplifiers in sight, and a new pilot's settings."""

import json
import os
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from cybci.core import entry_points
from cybci.core.errors import CybciError, UsageError, suggestion
from cybci.live.sources import SOURCES

_SETTINGS = """\
# This pilot's standing options. Each has the name of a flag, and holds for every command that has that flag.
# A flag beats it. See: man cybci.toml

# The amplifier: gusbamp, lsl, lsl:NAME, brainflow:BOARD; or sim, to rehearse without a pilot.
source = {source}

# The electrode on each input, in order, or gtec16, whi or tweakers. It is needed where the inputs have no names.
{montage}

# The mains frequency, for a g.USBamp: 50 or 60.
notch = 50

# The mental tasks. A change starts a new calibration.
classes = {classes}

# The game: braindriver, brainrunners or cursor, built in; or a real one, as udp://HOST:PORT.
game = {game}

# The kind of decoder, and true feedback while it is calibrated.
preset = "riemann"
feedback = true

# The pilot's window. It needs a screen, and the window extra. Its words are in texts.toml.
{display}
# fullscreen = true

[session]
# The most that a day takes, with its breaks.
minutes = 40

# In the six weeks before this day, each session has a rehearsal.
# competition = 2030-01-31
"""


def amplifiers_in_sight() -> dict[str, str]:
    """What to give as `--source`, and what it is. A board on a serial port cannot be known without opening it."""
    from cybci.live.sources.gusbamp_device import is_plugged_in
    from cybci.live.sources.lsl import streams_in_sight

    found = {"gusbamp": "a g.USBamp on USB"} if is_plugged_in() else {}
    with suppress(CybciError):
        found |= {f"lsl:{name}": description for name, description in streams_in_sight().items()}
    return found


def checked_source(source: str) -> str:
    """As it will work from any folder."""
    kind, _, argument = source.partition(":")
    known = [*SOURCES, *entry_points.registered(entry_points.AMPLIFIERS)]
    if kind.lower() not in known:
        raise UsageError(f"There is no source named {kind}.", suggestion(kind, known))
    return f"{kind}:{Path(argument).expanduser().resolve()}" if kind.lower() == "file" and argument else source


def can_open_window() -> bool:
    has_screen = sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    return has_screen and find_spec("pygame") is not None


def settings_text(source: str, montage: str | None, classes: str, game: str, *, window: bool) -> str:
    def quoted(text: str) -> str:
        if not text.isprintable():
            raise UsageError(f"{text!r} has letters that cannot be printed.", "Give it without them.")
        return json.dumps(text, ensure_ascii=False)

    return _SETTINGS.format(
        source=quoted(source),
        montage=f"montage = {quoted(montage)}" if montage else '# montage = "whi"',
        classes=quoted(classes),
        game=quoted(game),
        display='display = "window"' if window else '# display = "window"',
    )
