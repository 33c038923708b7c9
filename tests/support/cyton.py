"""A stand-in for an OpenBCI Cyton and its dongle on a pseudo-terminal, which BrainFlow's own driver can open."""

import os
import select
import threading
import time
import tty
from contextlib import contextmanager, suppress

import numpy as np

RATE = 250
MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)


def packet(number, microvolts):
    """Returns the 33 bytes that carry one sample of eight inputs."""
    counts = np.rint(np.asarray(microvolts) / MICROVOLTS_PER_COUNT).astype(int).tolist()
    inputs = b"".join(count.to_bytes(3, "big", signed=True) for count in counts)
    return bytes([0xA0, number % 256]) + inputs + bytes(6) + b"\xc0"


class Cyton:
    """A board that sends (8, n) signals in µV round and round, or (16, n) as a board with a Daisy does.

    `is_lost` says of each packet whether the radio loses it, and the dongle hands over `burst` packets at a time.
    """

    def __init__(self, master, signals, is_lost, burst):
        self.heard = b""
        self._master = master
        self._signals = signals
        self._is_lost = is_lost
        self._burst = burst
        self._started_at = None
        self._sent = 0

    def _packet(self, number):
        if self._is_lost[number % len(self._is_lost)]:
            return b""
        if len(self._signals) == 8:
            return packet(number, self._signals[:, number % self._signals.shape[1]])
        sample = self._signals[:, number // 2 % self._signals.shape[1]]
        return packet(number, sample[:8] if number % 2 else sample[8:])

    def _answer(self, received):
        self.heard += received
        if received.endswith(b"X"):
            is_whole = len(received) == len(b"x1060110X")
            os.write(self._master, b"Success: Channel set$$$" if is_whole else b"Failure: too few chars$$$")
            return
        for letter in received.decode():
            if letter in "vd":
                os.write(self._master, b"OpenBCI V3 8-16 channel$$$")
            elif letter == "b":
                self._started_at, self._sent = time.monotonic(), 0
            elif letter == "s":
                self._started_at = None

    def serve(self, stopping):
        while not stopping.is_set():
            if select.select([self._master], [], [], 0.002)[0]:
                self._answer(os.read(self._master, 1000))
            if self._started_at is not None:
                due = int((time.monotonic() - self._started_at) * RATE) // self._burst * self._burst
                with suppress(BlockingIOError):
                    os.write(self._master, b"".join(map(self._packet, range(self._sent, due))))
                self._sent = due


@contextmanager
def cyton(signals, is_lost=(False,), burst=1):
    """Plugs in a Cyton, and yields the value for `--source` and the board."""
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    board, stopping = Cyton(master, signals, is_lost, burst), threading.Event()
    server = threading.Thread(target=board.serve, args=(stopping,))
    server.start()
    name = "cyton" if len(signals) == 8 else "cyton-daisy"
    try:
        yield f"brainflow:{name},serial_port={os.ttyname(slave)}", board
    finally:
        stopping.set()
        server.join()
        os.close(master)
        os.close(slave)
