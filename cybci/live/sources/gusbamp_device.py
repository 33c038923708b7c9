"""One g.USBamp on the wire. The protocol was decoded from public USB captures, and has not met hardware."""

import errno
import re
import struct
import sys
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
import usb.core
import usb.util

from cybci.core.errors import CybciError
from cybci.core.types import Array
from cybci.files.installation import libusb_hint

VENDORS = (0x153C, 0x15C3)
PRODUCT = 0x0001
RATES = (128, 256, 512, 600, 1200, 2400, 4800)
CHANNELS = 16
TEST_PEAK_UV = 9900.0
UDEV_RULE = Path(__file__).with_name("70-gusbamp.rules")
_ENDPOINT = 0x86
_FRAME_BYTES = 4 * (CHANNELS + 1)
_ALL_GROUPS = 0x0F
_PASS_THROUGH = struct.pack("<18d", 1, *[0] * 8, 1, *[0] * 8)
_TEST_SINE = struct.pack("<BHHH", 3, 81, 2, 2047)
_TIMEOUT_MS = 1000
_MOST_STALE_TRANSFERS = 256


class Request(IntEnum):
    FRAMES_PER_TRANSFER = 0xB5
    RATE = 0xB6
    STOP = 0xB8
    CHANNELS = 0xB9
    COMMON_GROUND = 0xBE
    COMMON_REFERENCE = 0xBF
    NORMAL_MODE = 0xC0
    CALIBRATION_MODE = 0xC1
    MODE = 0xC2
    BAND_PASS = 0xC6
    NOTCH = 0xC7
    BIPOLAR = 0xC8
    INPUT_A = 0xCA
    GENERATOR = 0xCB
    SLAVE = 0xCD
    READ_MODE = 0xCF
    READ_IDENTITY = 0xD2
    INPUT_B = 0xD3
    START = 0xF7


def _devices() -> list[Any]:
    return [device for vendor in VENDORS for device in usb.core.find(find_all=True, idVendor=vendor, idProduct=PRODUCT)]


def is_plugged_in() -> bool:
    with suppress(usb.core.NoBackendError, usb.core.USBError):
        return bool(_devices())
    return False


def find_amplifiers() -> list["Amplifier"]:
    try:
        devices = _devices()
    except usb.core.NoBackendError:
        raise CybciError(
            "libusb is not installed, so no USB amplifier can be reached.",
            libusb_hint(),
        ) from None
    if not devices:
        raise CybciError(
            "No g.USBamp was found on USB.",
            "Switch it on, check the cable, and look for 153c:0001 in the output of lsusb.",
        )
    return [Amplifier(device) for device in devices]


def explained(error: usb.core.USBError) -> CybciError:
    if error.errno in (errno.EACCES, errno.EPERM) and sys.platform == "linux":
        return CybciError(
            "A g.USBamp is plugged in, but you have no permission to open it.",
            f"Install the udev rule, then plug it in again: sudo cp {UDEV_RULE} /etc/udev/rules.d/",
        )
    if error.errno in (errno.EBUSY, errno.EACCES):
        return CybciError("The g.USBamp is in use by another program.", "Close that program.")
    return CybciError(f"The g.USBamp failed as it was set up: {error.strerror}.", "Switch it off and on again.")


class Amplifier:
    def __init__(self, device: Any) -> None:
        self._device = device
        self._partial = b""
        self._frames_per_transfer = 1
        device.set_configuration()
        usb.util.claim_interface(device, 0)
        serial = re.search(rb"SN:\s*([!-~]+)", self._receive(Request.READ_IDENTITY, 256))
        self.serial = serial[1].decode() if serial else "unknown"

    def _send(self, request: Request, value: int = 0, data: bytes | None = None) -> None:
        self._device.ctrl_transfer(0x40, request, value, 0, data, _TIMEOUT_MS)

    def _receive(self, request: Request, length: int) -> bytes:
        return bytes(self._device.ctrl_transfer(0xC0, request, 0, 0, length, _TIMEOUT_MS))

    def configure(self, rate: int, *, slave: bool, test_signal: bool) -> None:
        """The vendor's open sequence, but with one ground and one reference for all four groups, and no filters."""
        self._frames_per_transfer = rate // 32
        # A process that was killed may have left it streaming, with old bytes in its queue.
        self._device.set_interface_altsetting(0, 1)
        self.stop()
        self._device.set_interface_altsetting(0, 0)
        self._send(Request.NORMAL_MODE)
        self._send(Request.MODE, 1)
        self._send(Request.RATE, rate)
        self._send(Request.FRAMES_PER_TRANSFER, self._frames_per_transfer)
        self._send(Request.CHANNELS, data=bytes(range(1, CHANNELS + 1)))
        self._send(Request.SLAVE, int(slave))
        self._send(Request.INPUT_B, 1)
        self._send(Request.INPUT_A, 1)
        self._send(Request.BIPOLAR, data=bytes(CHANNELS))
        self._receive(Request.READ_MODE, 1)
        self._send(Request.COMMON_REFERENCE, _ALL_GROUPS)
        self._send(Request.COMMON_GROUND, _ALL_GROUPS)
        self._send(Request.GENERATOR, data=_TEST_SINE)
        for channel in range(1, CHANNELS + 1):
            self._send(Request.BAND_PASS, channel, _PASS_THROUGH)
            self._send(Request.NOTCH, channel, _PASS_THROUGH)
        if test_signal:
            self._send(Request.CALIBRATION_MODE)
            self._send(Request.MODE, 2)
        self._device.set_interface_altsetting(0, 1)

    def start(self) -> None:
        self._partial = b""
        self._send(Request.FRAMES_PER_TRANSFER, self._frames_per_transfer)
        self._send(Request.START)

    def stop(self) -> None:
        """Also throws away what is still queued, up to a time-out: it would shift the next stream's channels."""
        self._send(Request.STOP)
        with suppress(usb.core.USBError):
            for _ in range(_MOST_STALE_TRANSFERS):
                self._transfer(20)

    def _transfer(self, timeout_ms: int) -> bytes:
        # A read that is no multiple of the 512-byte packet can overflow.
        size = 512 * (2 + 2 * self._frames_per_transfer * _FRAME_BYTES // 512)
        return bytes(self._device.read(_ENDPOINT, size, timeout_ms))

    def read(self) -> Array:
        """The (16, n) whole frames of the next transfer, in µV. A transfer may end inside a frame."""
        data = self._partial + self._transfer(_TIMEOUT_MS)
        whole = len(data) - len(data) % _FRAME_BYTES
        self._partial = data[whole:]
        return np.frombuffer(data[:whole], "<f4").reshape(-1, CHANNELS + 1)[:, :CHANNELS].T.astype(np.float64)

    def close(self) -> None:
        with suppress(usb.core.USBError):
            usb.util.dispose_resources(self._device)
