"""What a launcher is on every system: a script that starts one pilot's day, and icons that run that script.

Only the script holds the path of the pilot's folder, as a Python string. So no desktop or shell ever parses that path,
whatever letters it has.
"""

import hashlib
import os
import re
import shlex
import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from platformdirs import user_data_path

from cybci.files.atomic import replacing

if TYPE_CHECKING:
    from PIL.Image import Image

LOG_NAME = "launcher.log"
IDENTIFIER = re.compile(r"cybci-launcher-[0-9a-f]{12}")
"""The form of a launcher's identifier. Each of its icons holds that text, and is recognised by it."""
_KEPT_PATH_VARIABLES = ("LSLAPICFG", "PYLSL_LIB")
"""The environment variables, each a file's path, that a day may need and that a desktop would not set."""
_START_SCRIPT = '''\
"""Starts a pilot's day, and keeps its messages in a log. `cybci init --launcher` writes this file anew each time."""

import os
import subprocess
import sys
import time
from contextlib import suppress

PILOT = {pilot!r}
COMMAND = [{python!r}, "-P", "-m", "cybci", "session", PILOT, "--display", "window"]
VARIABLES = {variables!r}
LOG_FLAGS = os.O_WRONLY | os.O_APPEND | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)


def open_log():
    """Returns the log in the pilot's folder, or else beside this file. A day is never given up for lack of a log."""
    for folder in (PILOT, os.path.dirname(__file__)):
        with suppress(OSError):
            return os.open(os.path.join(folder, {log_name!r}), LOG_FLAGS, 0o666)
    return os.open(os.devnull, os.O_WRONLY)


def note(log, text):
    """Adds a line with the date and the time to the log."""
    with suppress(OSError):
        os.write(log, f"== {{time.strftime('%Y-%m-%d %H:%M:%S')}} {{text}}\\n".encode())


log = open_log()
note(log, "started")
status = subprocess.call(
    COMMAND,
    cwd=PILOT if os.path.isdir(PILOT) else os.path.dirname(__file__),
    env=os.environ | VARIABLES,
    stdin=subprocess.DEVNULL,
    stdout=log,
    stderr=log,
    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
)
note(log, f"ended with exit status {{status}}")
sys.exit(status)
'''
"""The script that each icon runs. It uses only cybci's command line, so that it keeps working with later releases."""


@dataclass(frozen=True)
class Launcher:
    """One pilot's launcher: the folder whose day it starts, and the Python that runs cybci."""

    pilot: Path
    python: Path
    variables: dict[str, str]
    """The environment variables that the day gets, on top of the desktop's."""

    @classmethod
    def for_pilot(cls, pilot: Path) -> Self:
        """Returns the launcher that runs this pilot's day with the Python and the libraries that are running."""
        variables = {name: str(Path(os.environ[name]).absolute()) for name in _KEPT_PATH_VARIABLES if os.getenv(name)}
        # The day runs in the pilot's folder, where a relative entry would let a file be imported as code.
        entries = os.getenv("PYTHONPATH", "").split(os.pathsep)
        variables["PYTHONPATH"] = os.pathsep.join(entry for entry in entries if Path(entry).is_absolute())
        # The interpreter's path is not resolved, because a virtual environment's Python is a link out of it.
        return cls(pilot.resolve(), Path(sys.executable), variables)

    @property
    def identifier(self) -> str:
        """A name that depends only on the path of the pilot's folder, in the form of `IDENTIFIER`."""
        return "cybci-launcher-" + hashlib.sha256(os.fsencode(self.pilot)).hexdigest()[:12]

    @property
    def folder(self) -> Path:
        """The folder of this launcher's script and picture. It is the user's, since a pilot's folder holds no code."""
        return user_data_path("cybci", appauthor=False) / self.identifier

    @property
    def script(self) -> Path:
        """The path of the Python script that starts the day."""
        return self.folder / "start.py"

    def script_text(self) -> str:
        """Returns the content of the Python script that starts the day."""
        return _START_SCRIPT.format(
            pilot=str(self.pilot), python=str(self.python), variables=self.variables, log_name=LOG_NAME
        )

    def shell_script(self) -> bytes:
        """Returns a POSIX shell script that runs the Python script."""
        return os.fsencode(f"#!/bin/sh\nexec {shlex.join([str(self.python), '-P', str(self.script)])}\n")


class Desktop(ABC):
    """One operating system's way of showing an icon."""

    where_to_look: str
    """The sentences that tell a carer where the icon is."""

    @abstractmethod
    def icon_paths(self, label: str) -> list[Path]:
        """Returns the paths at which an icon with this label belongs, such as in the menu and on the desktop."""

    def identifying_file(self, icon: Path) -> Path:
        """Returns the file of an icon that holds its launcher's identifier."""
        return icon

    @abstractmethod
    def write_icons(self, launcher: Launcher, label: str, picture: "Image") -> list[Path]:
        """Writes the icons at `icon_paths` and any files that they need, and returns the paths of all of them."""


def write_program(path: Path, content: bytes) -> None:
    """Writes a file that may be executed, in place of any file at that path."""
    with replacing(path, force=True) as draft:
        draft.write_bytes(content)
        draft.chmod(0o755)


def write_picture(path: Path, picture: "Image") -> None:
    """Writes a picture in the format that the path's suffix names, in place of any file at that path."""
    with replacing(path, force=True) as draft:
        picture.save(draft)
