"""Starts the stand-ins of `stand_in.py` in other processes, and reads the packets that they receive."""

import sys
import threading
from contextlib import contextmanager

from paths import SUPPORT
from shell import started

NEUTRAL = bytes([0, 0, 128, 128])
EAGER = ("--dead-zone", 0, "--threshold", 0.55, "--repeat", 0, "--refractory", 0.5, "--smoothing", 0.8)


class Packets(list):
    process = None


@contextmanager
def stand_in(rules, port, token="token-01", *more):
    """Starts a stand-in game, and yields the growing list of the packets that it has received."""
    packets = Packets()
    with started(sys.executable, SUPPORT / "stand_in.py", rules, port, token, *more) as process:
        assert process.stdout.readline() == "ready\n"
        packets.process = process
        reader = threading.Thread(target=lambda: [packets.append(bytes.fromhex(line)) for line in process.stdout])
        reader.start()
        try:
            yield packets
        finally:
            process.kill()
            reader.join()


def link(rules, port):
    return "--rules", rules, "--game", f"udp://127.0.0.1:{port}"


def contents(packets, kind, token=b"token-01"):
    """Returns the payloads of the packets that have this first byte and this token."""
    return [packet[10:] for packet in packets if packet[:10] == bytes([kind, 0]) + token]
