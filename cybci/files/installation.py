"""The commands that install what is missing, for the way cybci was installed and for this system."""

import shlex
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

_LIBUSB = {
    "apt": "sudo apt install libusb-1.0-0",
    "dnf": "sudo dnf install libusb1",
    "pacman": "sudo pacman -S libusb",
    "zypper": "sudo zypper install libusb-1_0-0",
}


def package_hint(*packages: str) -> str:
    """A bare `pip` would install into another Python than cybci's."""
    names, python = " ".join(packages), shlex.quote(sys.executable)
    if Path(sys.prefix, "pipx_metadata.json").is_file():
        return f"Install it with: pipx inject cybci {names}"
    if find_spec("pip") is None:
        return f"Install it with: uv pip install --python {python} {names}"
    return f"Install it with: {python} -m pip install {names} (under pipx: pipx inject cybci {names})"


def libusb_hint() -> str:
    if sys.platform == "darwin":
        return "Install it with: brew install libusb"
    commands = [command for manager, command in _LIBUSB.items() if shutil.which(manager)]
    return f"Install it with: {commands[0]}" if commands else "Install libusb 1.0 from this system's packages."


def liblsl_hint() -> str:
    """pylsl brings no liblsl for ARM Linux, or for a glibc before 2.35."""
    if sys.platform == "darwin":
        return "Install it with: brew install labstreaminglayer/tap/lsl"
    return "Install it with: conda install -c conda-forge liblsl, and set PYLSL_LIB to the path of liblsl.so."
