"""This pyusb backend has g.USBamps on its bus, which behave as the public USB captures show."""

import errno
import time
from array import array
from itertools import cycle
from types import SimpleNamespace

import numpy as np
import usb.backend
import usb.core


class Amplifier:
    """Emulates one g.USBamp.

    `signal(t)` returns (16, n) samples in µV. `faults` maps a transfer's number to the errno with which it fails.
    """

    def __init__(self, serial, signal, *, sizes=(10**6,), faults=(), denied=False, left_running=False):
        self.serial, self.signal, self.faults, self.denied = serial, signal, dict(faults), denied
        self.requests, self.sizes = [], cycle(sizes)
        self.rate = self.transfers = self.frames = self.alternate = 0
        self.began, self.queue, self.unplugged = None, b"", False
        self.stale = b""
        if left_running:  # By a process that was killed. Its queue ends inside a frame.
            self.began, self.stale = time.monotonic(), bytes(range(250)) * 10

    def value_of(self, request):
        return [value for number, value, _ in self.requests if number == request][-1]

    def control(self, request_type, request, value, data):
        self._check_plugged()
        if request_type == 0xC0:
            answer = f"-----\r\nV3.0\r\nSN:{self.serial}\r\n".encode() if request == 0xD2 else b"\1"
            data[: len(answer)] = array("B", answer)
            return len(answer)
        assert request_type == 0x40
        assert self.began is None or request == 0xB8, "it is configured only while stopped"
        self.requests.append((request, value, bytes(data)))
        if request == 0xF7:
            self.began, self.frames, self.rate = time.monotonic(), 0, self.value_of(0xB6)
        elif request == 0xB8:
            self.began = None
        return len(data)

    def read(self, buffer):
        assert self.alternate == 1
        assert len(buffer) % 512 == 0
        if self.stale:
            data, self.stale = self.stale[:512], self.stale[512:]
            buffer[: len(data)] = array("B", data)
            return len(data)
        self.transfers += 1
        if fault := self.faults.get(self.transfers):
            self.unplugged = fault == errno.ENODEV
            self.queue = self._next_frames()[100:] if fault == errno.EOVERFLOW else self.queue  # The channels slip.
            raise usb.core.USBError("Fault", errno=fault)
        self._check_plugged()
        if not self.queue and self.began is None:
            raise usb.core.USBTimeoutError("Timeout", errno=errno.ETIMEDOUT)
        self.queue = self.queue or self._next_frames()
        data = self.queue[: min(len(buffer), next(self.sizes))]
        buffer[: len(data)], self.queue = array("B", data), self.queue[len(data) :]
        return len(data)

    def _next_frames(self):
        count = self.value_of(0xB5) - (self.frames == 0)
        t = (self.frames + np.arange(count)) / self.rate
        self.frames += count
        time.sleep(max(0, self.began + self.frames / self.rate - time.monotonic()))
        values = np.tile(9950 * np.sin(4 * np.pi * t), (16, 1)) if self.value_of(0xC2) == 2 else self.signal(t)
        if t[0] == 0:  # The first frame is junk.
            values[:, 0] += 26_000
        return np.vstack((values, np.full(count, 255))).T.astype("<f4").tobytes()

    def _check_plugged(self):
        if self.unplugged:
            raise usb.core.USBError("No such device", errno=errno.ENODEV)


class Descriptor(SimpleNamespace):
    def __getattr__(self, name):
        return 0


class Bus(usb.backend.IBackend):
    def __init__(self, *amplifiers, absent_for=np.inf):
        self.amplifiers, self.absent_for = amplifiers, absent_for

    def enumerate_devices(self):
        """Lists the amplifiers. An unplugged one is missing from the next `absent_for` lists, and is then as new."""
        for amplifier in self.amplifiers:
            if amplifier.unplugged:
                self.absent_for -= 1
                amplifier.unplugged = self.absent_for >= 0
                amplifier.began, amplifier.queue = None, b""
        return [amplifier for amplifier in self.amplifiers if not amplifier.unplugged]

    def get_device_descriptor(self, device):
        return Descriptor(idVendor=0x153C, idProduct=1, bNumConfigurations=1)

    def get_configuration_descriptor(self, device, configuration):
        return Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, device, interface, alternate, configuration):
        if alternate > 1:
            raise IndexError
        return Descriptor(bAlternateSetting=alternate, bNumEndpoints=alternate)

    def get_endpoint_descriptor(self, device, endpoint, interface, alternate, configuration):
        return Descriptor(bEndpointAddress=0x86, bmAttributes=3, wMaxPacketSize=512)

    def open_device(self, device):
        if device.denied:
            raise usb.core.USBError("Access denied", errno=errno.EACCES)
        return device

    def set_interface_altsetting(self, device, interface, alternate):
        device.alternate = alternate

    def get_configuration(self, device):
        return 1

    def ctrl_transfer(self, device, request_type, request, value, index, data, timeout):
        assert index == 0
        return device.control(request_type, request, value, data)

    def intr_read(self, device, endpoint, interface, buffer, timeout):
        assert endpoint == 0x86
        return device.read(buffer)

    close_device = set_configuration = claim_interface = release_interface = lambda *_: None


if __name__ == "__main__":  # cybci, with an amplifier that sends noise.
    from unittest import mock

    from cybci.cli import main

    random = np.random.default_rng(0)
    bus = Bus(Amplifier("UB-1", lambda t: random.normal(-60_000, 10, (16, len(t)))))
    with mock.patch("usb.backend.libusb1.get_backend", lambda: bus):
        main()
