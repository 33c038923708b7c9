"""A launcher's icons on Linux, which are files of freedesktop.org's Desktop Entry Specification."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from platformdirs import user_data_path, user_desktop_path

from cybci.files.launchers.launcher import Desktop, Launcher, write_picture, write_program

if TYPE_CHECKING:
    from PIL.Image import Image

_ENTRY = """\
[Desktop Entry]
Type=Application
Name={label}
Comment=Start today's session
Exec=/bin/sh {script}
Icon={picture}
Terminal=false
Categories=Game;
"""
_ESCAPES = str.maketrans({"\\": r"\\", "\n": r"\n", "\r": r"\r", "\t": r"\t"})
"""The letters that no value of a desktop entry can hold as they are, with the form that each takes."""


class LinuxDesktop(Desktop):
    """An entry in the applications menu, and a copy on the desktop if the user has one."""

    where_to_look = (
        "It is in the applications menu, and on the desktop if there is one.\n"
        'The first time, the desktop may need a right click on it, and "Allow Launching".'
    )

    def icon_paths(self, label: str) -> list[Path]:
        folders = [user_data_path() / "applications"]
        desktop = user_desktop_path()
        if desktop.is_dir() and desktop != Path.home():  # A desktop that is switched off is set to the home folder.
            folders.append(desktop)
        stem = "-".join(re.findall(r"\w+", label))
        return [folder / f"{stem}.desktop" for folder in folders]

    def write_icons(self, launcher: Launcher, label: str, picture: "Image") -> list[Path]:
        shell_script, picture_path = launcher.folder / "start.sh", launcher.folder / "icon.png"
        write_program(shell_script, launcher.shell_script())
        write_picture(picture_path, picture)
        entry = _ENTRY.format(
            label=label.translate(_ESCAPES),
            script=_as_argument(shell_script).translate(_ESCAPES),
            picture=str(picture_path).translate(_ESCAPES),
        )
        icons = self.icon_paths(label)
        for icon in icons:
            write_program(icon, entry.encode())
        return [*icons, picture_path, shell_script]


def _as_argument(path: Path) -> str:
    """Returns a path in quotes, as one argument in the `Exec` key of a desktop entry."""
    escaped = re.sub(r'(["`$\\])', r"\\\1", str(path)).replace("%", "%%")
    return f'"{escaped}"'
