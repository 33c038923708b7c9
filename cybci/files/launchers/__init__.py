"""Launchers: the icons that start a pilot's day with no terminal, on Linux, Windows and macOS.

`launcher.py` has what the systems share, and each system has a module with its `Desktop`. This module chooses an icon's
label, and makes sure that no other file is lost to it.
"""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from cybci.core.errors import CybciError
from cybci.files.atomic import write_text
from cybci.files.launchers.launcher import IDENTIFIER, Desktop, Launcher
from cybci.files.launchers.linux import LinuxDesktop
from cybci.files.launchers.macos import MacDesktop
from cybci.files.launchers.windows import WindowsDesktop

if TYPE_CHECKING:
    from PIL.Image import Image

_LONGEST_NAME = 24
"""The most letters of a folder's name in a label, so that two names and a number fit in a file's name."""
_LARGEST_ICON_BYTES = 2**16


class Installed(NamedTuple):
    """The result of installing a launcher."""

    label: str
    """The words under the icon."""
    paths: list[Path]
    """The icons, and then the files that they need."""


def this_desktop() -> Desktop:
    """Returns the way of showing an icon on this computer's operating system."""
    desktops: dict[str, type[Desktop]] = {"win32": WindowsDesktop, "darwin": MacDesktop}
    return desktops.get(sys.platform, LinuxDesktop)()


def install(launcher: Launcher, desktop: Desktop, picture: "Image", *, force: bool) -> Installed:
    """Writes a launcher's script and icons, in place of any that it has already.

    Another pilot's icon is never replaced, and a file that is no icon of cybci's is replaced only with `force`.
    """
    label = _choose_label(launcher, desktop)
    for path in desktop.icon_paths(label):
        if os.path.lexists(path) and _owner(desktop, path) != launcher.identifier and not force:
            raise CybciError(
                f"{path} exists already, and cybci did not make it, so no icon was made.",
                "Move it away, or add --force to replace it.",
            )
    write_text(launcher.script, launcher.script_text(), force=True)
    return Installed(label, [*desktop.write_icons(launcher, label, picture), launcher.script])


def _choose_label(launcher: Launcher, desktop: Desktop) -> str:
    """Returns the label that this launcher's icons have already, or else the shortest that no other pilot's have."""
    name = _plain_name(launcher.pilot)
    parent = _plain_name(launcher.pilot.parent)
    unique_label = f"cybci {name} ({parent} {launcher.identifier[-6:]})"
    free_labels = []
    for label in (f"cybci {name}", f"cybci {name} ({parent})", unique_label):
        owners = {_owner(desktop, path) for path in desktop.icon_paths(label)} - {None}
        if owners == {launcher.identifier}:
            return label
        if not owners:
            free_labels.append(label)
    return free_labels[0] if free_labels else unique_label


def _plain_name(folder: Path) -> str:
    """Returns a folder's name, shortened, with a space for each letter that some system's file names cannot have."""
    printable = "".join(letter if letter.isprintable() else " " for letter in folder.name)
    words = re.sub(r'[<>:"/\\|?*]', " ", printable).split()
    return " ".join(words)[:_LONGEST_NAME].strip() or "pilot"


def _owner(desktop: Desktop, icon: Path) -> str | None:
    """Returns the identifier of the launcher that made this icon, or None if it is missing or is not cybci's."""
    path = desktop.identifying_file(icon)
    content = b""
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            content = file.read(_LARGEST_ICON_BYTES)
    # A Windows shortcut's text is UTF-16, in which a zero byte follows each of these letters.
    found = IDENTIFIER.search(content.replace(b"\0", b"").decode("latin-1"))
    return found[0] if found else None
