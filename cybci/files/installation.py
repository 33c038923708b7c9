"""Hints that tell the user how to install a missing package or library on this system."""

import shlex
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

_LIBUSB_COMMANDS = {
    "apt": "sudo apt install libusb-1.0-0",
    "dnf": "sudo dnf install libusb1",
    "pacman": "sudo pacman -S libusb",
    "zypper": "sudo zypper install libusb-1_0-0",
}


def package_hint(*packages: str) -> str:
    """Returns a hint with the command that installs these Python packages where cybci can import them.

    The command names cybci's interpreter, because a bare `pip` may install into another Python.
    """
    names, python = " ".join(packages), shlex.quote(sys.executable)
    if Path(sys.prefix, "pipx_metadata.json").is_file():
        return f"Install it with: pipx inject cybci {names}"
    if find_spec("pip") is None:
        return f"Install it with: uv pip install --python {python} {names}"
    return f"Install it with: {python} -m pip install {names} (under pipx: pipx inject cybci {names})"


def libusb_hint() -> str:
    """Returns a hint with the command that installs libusb through this system's package manager."""
    if sys.platform == "darwin":
        return "Install it with: brew install libusb"
    commands = [command for manager, command in _LIBUSB_COMMANDS.items() if shutil.which(manager)]
    if commands:
        return f"Install it with: {commands[0]}"
    return "Install libusb 1.0 from this system's packages."


def liblsl_hint() -> str:
    """Returns a hint with the command that installs liblsl.

    pylsl includes no liblsl for ARM Linux, or for a glibc before 2.35.
    """
    if sys.platform == "darwin":
        return "Install it with: brew install labstreaminglayer/tap/lsl"
    return "Install it with: conda install -c conda-forge liblsl, and set PYLSL_LIB to the path of liblsl.so."
