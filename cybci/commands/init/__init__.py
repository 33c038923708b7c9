"""`cybci init`: makes a pilot's folder, with a settings file and a file of the texts on the pilot's display.

`amplifier.py` chooses and checks the source and its montage, and `launcher.py` makes the icon that starts the day.
"""

import json
import os
import shlex
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from cybci.commands.init.amplifier import choose_amplifier
from cybci.commands.init.asking import option_or_answer
from cybci.commands.init.launcher import make_launcher
from cybci.core.errors import UsageError, listing
from cybci.core.games import DEFAULT_GAME, game_named
from cybci.core.parsing import parse_classes
from cybci.core.tasks import DEFAULT_CLASSES
from cybci.files import settings, texts
from cybci.files.atomic import check_output, write_text
from cybci.live.links.udp import parse_address
from cybci.options.common import ForceOption
from cybci.options.defaults import given_as_flag
from cybci.views.console import say, warn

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
    context: typer.Context,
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
    launcher: Annotated[
        bool, typer.Option("--launcher", help="Also make an icon that starts the pilot's day, with no terminal.")
    ] = False,
    only_texts: Annotated[bool, typer.Option("--only-texts", help="Write texts.toml, and no settings.")] = False,
    force: ForceOption = False,
) -> None:
    """Make a pilot's folder, with its settings in cybci.toml and the window's words in texts.toml.

    On a terminal, it asks for whatever the options leave open, and lists the amplifiers and the montages. It opens the
    source once. A source or a montage that cannot work is refused, and an amplifier that is absent gets a warning. Runs
    that are already in the folder stay as they are.

    If the folder has a cybci.toml already, --launcher makes only the icon, and leaves the folder as it is, even with
    --force.

    \b
    Example:
      cybci init pilot
      cybci init pilot --source gusbamp --montage whi
      cybci init pilot --launcher
    """
    settings_path, texts_path = pilot / settings.FILE_NAME, pilot / texts.FILE_NAME
    if only_texts and launcher:
        raise UsageError("--only-texts and --launcher do not go together.", "Run init once for each.")
    if only_texts:
        _write_texts(texts_path, force=force)
        return
    if launcher and settings_path.is_file():
        _warn_of_unused_options(context, settings_path)
        make_launcher(pilot, force=force)
        return
    check_output(settings_path, force=force)
    source, montage = choose_amplifier(source, montage)
    classes = option_or_answer(classes, "The mental tasks", ",".join(DEFAULT_CLASSES), parse_classes)
    game = option_or_answer(game, "The game", DEFAULT_GAME, _check_game)
    has_window = _can_open_window()
    write_text(settings_path, _settings_text(source, montage, classes, game, has_window=has_window), force=force)
    print(settings_path)
    if not texts_path.exists():
        _write_texts(texts_path, force=force)
    if launcher:
        make_launcher(pilot, force=force)
        return
    if not has_window:
        say(f"There is no screen or no pygame-ce here, so the pilot's window is off in {settings_path}.")
    say(f"Each day, run: {shlex.join(['cybci', 'session', str(pilot)])}")
    if has_window:
        say(f"For an icon that does this, run: {shlex.join(['cybci', 'init', str(pilot), '--launcher'])}")


def _write_texts(path: Path, *, force: bool) -> None:
    """Writes `texts.toml`, in which a team can change the texts on the pilot's display, and prints its path."""
    write_text(path, texts.template(), force=force)
    print(path)


def _warn_of_unused_options(context: typer.Context, settings_path: Path) -> None:
    """Warns of each setting that was typed, although the pilot's cybci.toml is not going to be written."""
    typed = [f"--{name}" for name in ("source", "montage", "classes", "game") if given_as_flag(context, name)]
    if typed:
        warn(f"{settings_path} is kept as it is, whatever {listing(typed)} may say. To change a setting, edit it.")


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
