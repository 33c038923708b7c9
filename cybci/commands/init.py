"""`init`: the amplifiers in sight, and a new pilot's settings."""

import json
import os
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from cybci.core import entry_points
from cybci.core.errors import CybciError, UsageError, suggestion
from cybci.core.games import DEFAULT_GAME, game_named
from cybci.core.parsing import parse_classes
from cybci.core.signal.montage import parse_input_names
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.files import settings, texts
from cybci.files.atomic import check_output, write_text
from cybci.live.keyboard import has_terminal
from cybci.live.links.udp import parse_address
from cybci.live.sources import SOURCES
from cybci.options.common import ForceOption
from cybci.views.console import say, show_error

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


def command(
    pilot: Annotated[
        Path, typer.Argument(metavar="[DIR]", envvar="CYBCI_DIR", show_envvar=False, help="The pilot's folder.")
    ] = Path(),
    source: Annotated[
        str | None, typer.Option("--source", metavar="SOURCE", help="gusbamp, lsl[:NAME], brainflow:BOARD or sim.")
    ] = None,
    montage: Annotated[
        str | None, typer.Option("--montage", metavar="LIST", help="Names for the inputs; or gtec16, whi or tweakers.")
    ] = None,
    classes: Annotated[
        str | None, typer.Option("--classes", metavar="A,B", help="The mental tasks. [default: hands,feet]")
    ] = None,
    game: Annotated[
        str | None, typer.Option("--game", metavar="GAME", help="As for race. [default: braindriver]")
    ] = None,
    only_texts: Annotated[bool, typer.Option("--only-texts", help="Write texts.toml, and no settings.")] = False,
    force: ForceOption = False,
) -> None:
    """Make a pilot's folder, with its settings in cybci.toml and the window's words in texts.toml.

    On a terminal it asks for what is not given, and offers the amplifiers that it can see. Runs that are in the folder
    stay as they are.

    \b
    Example:
      cybci init pilot
      cybci init pilot --source gusbamp --montage whi
    """
    settings_path, texts_path = pilot / settings.FILE_NAME, pilot / texts.FILE_NAME
    if not only_texts:
        check_output(settings_path, force=force)
        source = _source(source)
        montage = _answer(
            montage, "The electrodes on its inputs, in order, or a montage", _usual_montage(source), _check_montage
        )
        classes = _answer(classes, "The mental tasks", ",".join(DEFAULT_CLASSES), parse_classes)
        game = _answer(game, "The game", DEFAULT_GAME, _check_game)
        write_text(settings_path, settings_text(source, montage, classes, game, window=can_open_window()), force=force)
        print(settings_path)
    if only_texts or not texts_path.exists():
        write_text(texts_path, texts.template(), force=force)
        print(texts_path)
    if not only_texts:
        if not can_open_window():
            say(f"There is no screen or no pygame-ce here, so the pilot's window is off in {settings_path}.")
        say(f"Each day, run: {shlex.join(['cybci', 'session', str(pilot)])}")


def _answer(given: str | None, question: str, default: str, check: Callable[[str], object]) -> str:
    """A wrong answer is asked for again."""
    while given is None and has_terminal():
        answer = typer.prompt(question, default, show_default=bool(default), err=True).strip()
        try:
            check(answer)
        except UsageError as error:
            show_error(error)
        else:
            return answer
    check(text := default if given is None else given)
    return text


def _source(given: str | None) -> str:
    if given:
        return checked_source(given)
    if not has_terminal():
        raise UsageError("init needs to know the amplifier.", "Give --source: gusbamp, lsl, brainflow:BOARD or sim.")
    say("Looking for amplifiers...")
    found = amplifiers_in_sight()
    offers = found | {"sim": "a simulated pilot, to rehearse with"}
    numbered = {str(number): source for number, source in enumerate(offers, 1)}
    for number, source in numbered.items():
        say(f"  {number}. {source}: {offers[source]}")
    say("Or type another, such as lsl or brainflow:cyton,serial_port=/dev/ttyUSB0")
    answer = _answer(None, "The amplifier", "1" if found else "", lambda text: checked_source(numbered.get(text, text)))
    return checked_source(numbered.get(answer, answer))


def _usual_montage(source: str) -> str:
    """Only a person who is asked can say that it is right."""
    return "whi" if source.startswith("gusbamp") and has_terminal() else ""


def _check_montage(text: str) -> None:
    if text:
        parse_input_names(text)


def _check_game(text: str) -> None:
    if ":" in text:
        parse_address(text, game_named(DEFAULT_GAME).port)
    else:
        game_named(text)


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
