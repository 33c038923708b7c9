"""The USB protocol of one g.USBamp.

The protocol was decoded from public USB captures, and has not been tried on a real amplifier. In this module a *frame*
is what the device sends for one sample: a little-endian float32 for each of its 16 channels, and one for its trigger.
"""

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
"""The peak amplitude that the amplifier's test sine is expected to have, judging by public USB captures."""
UDEV_RULE = Path(__file__).with_name("70-gusbamp.rules")
_VENDOR_WRITE = 0x40
_VENDOR_READ = 0xC0
_SAMPLE_ENDPOINT = 0x86
_PACKET_BYTES = 512
_TRANSFERS_PER_S = 32
_FRAME_BYTES = 4 * (CHANNELS + 1)
_ALL_GROUPS = 0x0F
"""The bit mask that selects all four of the amplifier's groups of inputs, A to D."""
_PASS_THROUGH = struct.pack("<18d", 1, *[0] * 8, 1, *[0] * 8)
"""The coefficients b0 to b8 and a0 to a8 of a filter that changes nothing."""
_TEST_SINE = struct.pack("<BHHH", 3, 81, 2, 2047)
"""The settings of the test signal's generator: shape (3 is a sine), amplitude, frequency in Hz, and offset."""
_TIMEOUT_MS = 1000
_DRAIN_TIMEOUT_MS = 20
_MOST_STALE_TRANSFERS = 256


class ControlRequest(IntEnum):
    """The amplifier's USB control requests, by their `bRequest` codes.

    The meanings of `BIPOLAR`, `READ_MODE`, `INPUT_A` and `INPUT_B` are not confirmed. They are sent because the
    vendor's software sends them.
    """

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
    """Returns whether a g.USBamp is on the USB bus. The answer is False if the bus cannot be searched."""
    with suppress(usb.core.NoBackendError, usb.core.USBError):
        return bool(_devices())
    return False


def find_amplifiers() -> list["GusbampDevice"]:
    """Opens and returns every g.USBamp on the USB bus, and raises an error if there is none."""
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
    return [GusbampDevice(device) for device in devices]


def explained_usb_error(error: usb.core.USBError) -> CybciError:
    """Returns an error that tells the operator why the amplifier could not be set up, and what to do."""
    if error.errno in (errno.EACCES, errno.EPERM) and sys.platform == "linux":
        return CybciError(
            "A g.USBamp is plugged in, but you have no permission to open it.",
            f"Install the udev rule, then plug it in again: sudo cp {UDEV_RULE} /etc/udev/rules.d/",
        )
    if error.errno in (errno.EBUSY, errno.EACCES):
        return CybciError("The g.USBamp is in use by another program.", "Close that program.")
    return CybciError(f"The g.USBamp failed as it was set up: {error.strerror}.", "Switch it off and on again.")


class GusbampDevice:
    """One g.USBamp whose USB interface has been claimed."""

    def __init__(self, device: Any) -> None:
        self._device = device
        self._partial_frame = b""
        self._frames_per_transfer = 1
        device.set_configuration()
        usb.util.claim_interface(device, 0)
        serial = re.search(rb"SN:\s*([!-~]+)", self._receive(ControlRequest.READ_IDENTITY, 256))
        self.serial = serial[1].decode() if serial else "unknown"

    def _send(self, request: ControlRequest, value: int = 0, data: bytes | None = None) -> None:
        self._device.ctrl_transfer(_VENDOR_WRITE, request, value, 0, data, _TIMEOUT_MS)

    def _receive(self, request: ControlRequest, length: int) -> bytes:
        return bytes(self._device.ctrl_transfer(_VENDOR_READ, request, 0, 0, length, _TIMEOUT_MS))

    def configure(self, rate: int, *, slave: bool, test_signal: bool) -> None:
        """Sets the amplifier up with the sequence of requests that the vendor's software sends.

        Unlike that software, it gives all four groups of inputs one ground and one reference. The amplifier's filters
        are turned off. A `slave` takes its clock from another amplifier, and `test_signal` replaces the inputs with the
        built-in sine.
        """
        self._frames_per_transfer = rate // _TRANSFERS_PER_S
        # A process that was killed may have left the amplifier streaming, with old bytes in its queue.
        self._device.set_interface_altsetting(0, 1)
        self.stop()
        self._device.set_interface_altsetting(0, 0)
        self._send(ControlRequest.NORMAL_MODE)
        self._send(ControlRequest.MODE, 1)
        self._send(ControlRequest.RATE, rate)
        self._send(ControlRequest.FRAMES_PER_TRANSFER, self._frames_per_transfer)
        self._send(ControlRequest.CHANNELS, data=bytes(range(1, CHANNELS + 1)))
        self._send(ControlRequest.SLAVE, int(slave))
        self._send(ControlRequest.INPUT_B, 1)
        self._send(ControlRequest.INPUT_A, 1)
        self._send(ControlRequest.BIPOLAR, data=bytes(CHANNELS))
        self._receive(ControlRequest.READ_MODE, 1)
        self._send(ControlRequest.COMMON_REFERENCE, _ALL_GROUPS)
        self._send(ControlRequest.COMMON_GROUND, _ALL_GROUPS)
        self._send(ControlRequest.GENERATOR, data=_TEST_SINE)
        for channel in range(1, CHANNELS + 1):
            self._send(ControlRequest.BAND_PASS, channel, _PASS_THROUGH)
            self._send(ControlRequest.NOTCH, channel, _PASS_THROUGH)
        if test_signal:
            self._send(ControlRequest.CALIBRATION_MODE)
            self._send(ControlRequest.MODE, 2)
        self._device.set_interface_altsetting(0, 1)

    def start(self) -> None:
        self._partial_frame = b""
        self._send(ControlRequest.FRAMES_PER_TRANSFER, self._frames_per_transfer)
        self._send(ControlRequest.START)

    def stop(self) -> None:
        """Stops the stream, and drops any bytes still queued, which would shift the channels of the next stream."""
        self._send(ControlRequest.STOP)
        with suppress(usb.core.USBError):
            for _ in range(_MOST_STALE_TRANSFERS):
                self._transfer(_DRAIN_TIMEOUT_MS)

    def _transfer(self, timeout_ms: int) -> bytes:
        """Returns the bytes of one read from the endpoint that carries the samples."""
        # A read can overflow unless it asks for whole USB packets. This asks for over twice the expected size.
        size = _PACKET_BYTES * (2 + 2 * self._frames_per_transfer * _FRAME_BYTES // _PACKET_BYTES)
        return bytes(self._device.read(_SAMPLE_ENDPOINT, size, timeout_ms))

    def read(self) -> Array:
        """Returns the samples of the next USB transfer, as a (16, n_samples) array in µV.

        A transfer may end partway through the bytes of one sample. Those bytes are kept for the next call.
        """
        data = self._partial_frame + self._transfer(_TIMEOUT_MS)
        complete_bytes = len(data) - len(data) % _FRAME_BYTES
        self._partial_frame = data[complete_bytes:]
        return np.frombuffer(data[:complete_bytes], "<f4").reshape(-1, CHANNELS + 1)[:, :CHANNELS].T.astype(np.float64)

    def close(self) -> None:
        with suppress(usb.core.USBError):
            usb.util.dispose_resources(self._device)
