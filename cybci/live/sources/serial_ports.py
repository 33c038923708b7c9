"""Explains why a board's serial port will not open."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from cybci.core.errors import listing

_DEVICES = Path("/dev")
_USB_PORTS = ("ttyUSB*", "ttyACM*", "cu.usb*")
"""The names that Linux and macOS give to the serial ports of USB devices."""


def port_advice(port: str) -> str:
    """Returns what to do about a serial port on which a board did not open. `port` is "" if none was given."""
    if sys.platform == "win32":
        return (
            "Give the board's COM port, which Device Manager lists under Ports, as in serial_port=COM3. Switch the "
            "board on, and close any other program that uses it."
        )
    path = Path(port)
    if path.name.startswith("tty."):
        call_out = path.with_name(f"cu.{path.name.removeprefix('tty.')}")
        return f"On macOS, {port} waits for a modem. Give serial_port={call_out} in its place."
    if not port or not os.path.lexists(path):
        problem = (
            f"There is no port {port}." if port else "If the board has a serial port, give it as serial_port=PORT."
        )
        ports = [str(device) for pattern in _USB_PORTS for device in sorted(_DEVICES.glob(pattern))]
        if ports:
            return f"{problem} This computer has {listing(ports)}."
        return f"{problem} No USB serial port is plugged in: plug in the board or its dongle, and switch it on."
    if not os.access(path, os.R_OK | os.W_OK):
        return (
            f"You have no permission to use {port}. Join its group with: sudo usermod -aG {_group_of(path)} $USER "
            "and then log out and in again."
        )
    return f"Switch the board on, close any other program that uses {port}, and check that this port is the board's."


def _group_of(device: Path) -> str:
    """Returns the group whose members may use a device. Where that cannot be told, it is the usual one, `dialout`."""
    with suppress(KeyError, OSError):
        if device.group() != "root":
            return device.group()
    return "dialout"
