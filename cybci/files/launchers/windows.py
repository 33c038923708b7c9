"""A launcher's icons on Windows, which are shortcuts (.lnk) that Windows itself writes, through its IShellLinkW."""

import ctypes
import sys
import uuid
from pathlib import Path
from typing import TYPE_CHECKING

from platformdirs import user_data_path, user_desktop_path

from cybci.files.atomic import replacing
from cybci.files.launchers.launcher import Desktop, Launcher, write_picture

if TYPE_CHECKING:
    from PIL.Image import Image

_SHELL_LINK_CLASS = uuid.UUID("00021401-0000-0000-c000-000000000046").bytes_le
_SHELL_LINK_INTERFACE = uuid.UUID("000214f9-0000-0000-c000-000000000046").bytes_le
_PERSIST_FILE_INTERFACE = uuid.UUID("0000010b-0000-0000-c000-000000000046").bytes_le
_IN_THIS_PROCESS = 1
_METHODS = {
    "QueryInterface": 0,
    "Release": 2,
    "Save": 6,
    "SetDescription": 7,
    "SetWorkingDirectory": 9,
    "SetArguments": 11,
    "SetIconLocation": 17,
    "SetPath": 20,
}
"""The place of each method in its interface's table. `Save` is of IPersistFile, and each `Set` of IShellLinkW."""


class WindowsDesktop(Desktop):
    """A shortcut in the Start menu, and one on the desktop."""

    where_to_look = "It is on the desktop, and in the Start menu."

    def icon_paths(self, label: str) -> list[Path]:
        start_menu = user_data_path(roaming=True) / "Microsoft/Windows/Start Menu/Programs"
        # platformdirs asks Windows where the desktop is, and so finds one that OneDrive has moved.
        return [folder / f"{label}.lnk" for folder in (start_menu, user_desktop_path())]

    def write_icons(self, launcher: Launcher, label: str, picture: "Image") -> list[Path]:
        picture_path = launcher.folder / "icon.ico"
        write_picture(picture_path, picture)
        shortcuts = self.icon_paths(label)
        for shortcut in shortcuts:
            with replacing(shortcut, force=True) as draft:
                _save_shortcut(draft, launcher, picture_path)
        return [*shortcuts, picture_path]


def _without_console(python: Path) -> Path:
    """Returns the pythonw.exe beside this interpreter, which opens no console, or else the interpreter itself."""
    windowless = python.with_name("pythonw.exe")
    return windowless if windowless.is_file() else python


def _save_shortcut(path: Path, launcher: Launcher, picture: Path) -> None:
    """Has Windows write a shortcut that runs a launcher's script. Raises `OSError` if Windows refuses."""
    if sys.platform != "win32":
        raise OSError("Only Windows can write a shortcut.")
    link, file = ctypes.c_void_p(), ctypes.c_void_p()

    def call(interface: ctypes.c_void_p, method: str, *arguments: object) -> None:
        """Calls a method of a COM interface. ctypes passes each text as a pointer to UTF-16."""
        prototype = ctypes.WINFUNCTYPE(ctypes.HRESULT, ctypes.c_void_p, *[ctypes.c_void_p] * len(arguments))
        table = ctypes.cast(interface, ctypes.POINTER(ctypes.POINTER(ctypes.c_void_p))).contents
        prototype(table[_METHODS[method]])(interface, *arguments)

    ctypes.windll.ole32.CoInitialize(None)
    ctypes.oledll.ole32.CoCreateInstance(
        _SHELL_LINK_CLASS, None, _IN_THIS_PROCESS, _SHELL_LINK_INTERFACE, ctypes.byref(link)
    )
    call(link, "SetPath", str(_without_console(launcher.python)))
    call(link, "SetArguments", f'-P "{launcher.script}"')
    call(link, "SetWorkingDirectory", str(launcher.folder))
    call(link, "SetIconLocation", str(picture), 0)
    call(link, "SetDescription", "Start today's session")
    call(link, "QueryInterface", _PERSIST_FILE_INTERFACE, ctypes.byref(file))
    call(file, "Save", str(path), True)
    call(file, "Release")
    call(link, "Release")
