"""`cybci init`: makes a pilot's folder, with a settings file and a file of the texts on the pilot's display."""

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

_SETTINGS_TEMPLATE = """\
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
        str | None,
        typer.Option("--source", metavar="SOURCE", help="The amplifier: gusbamp, lsl[:NAME], brainflow:BOARD or sim."),
    ] = None,
    montage: Annotated[
        str | None,
        typer.Option(
            "--montage", metavar="LIST", help="The electrode on each input, in order; or gtec16, whi or tweakers."
        ),
    ] = None,
    classes: Annotated[
        str | None, typer.Option("--classes", metavar="A,B", help="The mental tasks. [default: hands,feet]")
    ] = None,
    game: Annotated[
        str | None, typer.Option("--game", metavar="GAME", help="The game, as for cybci race. [default: braindriver]")
    ] = None,
    only_texts: Annotated[bool, typer.Option("--only-texts", help="Write texts.toml, and no settings.")] = False,
    force: ForceOption = False,
) -> None:
    """Make a pilot's folder, with its settings in cybci.toml and the window's words in texts.toml.

    On a terminal, it asks for whatever the options leave open, and offers the amplifiers that it can detect. Runs that
    are already in the folder stay as they are.

    \b
    Example:
      cybci init pilot
      cybci init pilot --source gusbamp --montage whi
    """
    settings_path, texts_path = pilot / settings.FILE_NAME, pilot / texts.FILE_NAME
    if only_texts:
        _write_texts(texts_path, force=force)
        return
    check_output(settings_path, force=force)
    source = _choose_source(source)
    montage = _option_or_answer(
        montage, "The electrodes on its inputs, in order, or a montage", _suggested_montage(source), _check_montage
    )
    classes = _option_or_answer(classes, "The mental tasks", ",".join(DEFAULT_CLASSES), parse_classes)
    game = _option_or_answer(game, "The game", DEFAULT_GAME, _check_game)
    has_window = _can_open_window()
    write_text(settings_path, _settings_text(source, montage, classes, game, has_window=has_window), force=force)
    print(settings_path)
    if not texts_path.exists():
        _write_texts(texts_path, force=force)
    if not has_window:
        say(f"There is no screen or no pygame-ce here, so the pilot's window is off in {settings_path}.")
    say(f"Each day, run: {shlex.join(['cybci', 'session', str(pilot)])}")


def _write_texts(path: Path, *, force: bool) -> None:
    """Writes `texts.toml`, in which a team can change the texts on the pilot's display, and prints its path."""
    write_text(path, texts.template(), force=force)
    print(path)


def _option_or_answer(option: str | None, question: str, default: str, check: Callable[[str], object]) -> str:
    """Returns an option's value if it was given, or else the operator's answer, or with no terminal, the default.

    `check` raises an error for a value that cannot be used. After a wrong answer, the question is asked again.
    """
    while option is None and has_terminal():
        answer = typer.prompt(question, default, show_default=bool(default), err=True).strip()
        try:
            check(answer)
        except UsageError as error:
            show_error(error)
        else:
            return answer
    value = default if option is None else option
    check(value)
    return value


def _choose_source(option: str | None) -> str:
    """Returns the EEG source that --source names, or else the one that the operator picks from those detected."""
    if option:
        return _checked_source(option)
    if not has_terminal():
        raise UsageError("init needs to know the amplifier.", "Give --source: gusbamp, lsl, brainflow:BOARD or sim.")
    say("Looking for amplifiers...")
    amplifiers = _detect_amplifiers()
    descriptions = amplifiers | {"sim": "a simulated pilot, to rehearse with"}
    source_by_number = {str(number): source for number, source in enumerate(descriptions, 1)}
    for number, source in source_by_number.items():
        say(f"  {number}. {source}: {descriptions[source]}")
    say("Or type another, such as lsl or brainflow:cyton,serial_port=/dev/ttyUSB0")

    def source_for(answer: str) -> str:
        return _checked_source(source_by_number.get(answer, answer))

    default = "1" if amplifiers else ""
    return source_for(_option_or_answer(None, "The amplifier", default, source_for))


def _detect_amplifiers() -> dict[str, str]:
    """Returns a description of each amplifier on USB or LSL, by the value that --source takes for it.

    Boards on a serial port are not listed, since they cannot be recognised without opening the port.
    """
    from cybci.live.sources.gusbamp_device import is_plugged_in
    from cybci.live.sources.lsl import visible_streams

    amplifiers = {}
    if is_plugged_in():
        amplifiers["gusbamp"] = "a g.USBamp on USB"
    with suppress(CybciError):
        amplifiers |= {f"lsl:{name}": description for name, description in visible_streams().items()}
    return amplifiers


def _checked_source(source: str) -> str:
    """Returns a value of --source with any file's path made absolute, and raises an error if its kind is unknown."""
    kind, _, argument = source.partition(":")
    known = [*SOURCES, *entry_points.registered(entry_points.AMPLIFIERS)]
    if kind.lower() not in known:
        raise UsageError(f"There is no source named {kind}.", suggestion(kind, known))
    if kind.lower() == "file" and argument:
        return f"{kind}:{Path(argument).expanduser().resolve()}"
    return source


def _suggested_montage(source: str) -> str:
    """Returns the name of the montage to suggest for this EEG source, or "" for none.

    A montage is suggested only for a g.USBamp, and only if the operator is at a terminal to confirm it.
    """
    if source.startswith("gusbamp") and has_terminal():
        return "whi"
    return ""


def _check_montage(text: str) -> None:
    """Raises an error unless the text is empty, a list of electrodes, or the name of a montage."""
    if text:
        parse_input_names(text)


def _check_game(text: str) -> None:
    """Raises an error unless the text is the name of a game or a game's UDP address."""
    if ":" in text:
        parse_address(text, game_named(DEFAULT_GAME).port)
    else:
        game_named(text)


def _can_open_window() -> bool:
    """Returns whether this computer has a screen and pygame, both of which the pilot's display window needs."""
    has_screen = sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    return has_screen and find_spec("pygame") is not None


def _settings_text(source: str, montage: str, classes: str, game: str, *, has_window: bool) -> str:
    """Returns the contents of a new cybci.toml. A setting that is not wanted is written as a comment."""
    return _SETTINGS_TEMPLATE.format(
        source=_toml_string(source),
        montage=f"montage = {_toml_string(montage)}" if montage else '# montage = "whi"',
        classes=_toml_string(classes),
        game=_toml_string(game),
        display='display = "window"' if has_window else '# display = "window"',
    )


def _toml_string(text: str) -> str:
    """Returns the text in quotes, as a TOML string. For printable text, JSON's form is also valid TOML."""
    if not text.isprintable():
        raise UsageError(f"{text!r} has letters that cannot be printed.", "Give it without them.")
    return json.dumps(text, ensure_ascii=False)
