"""A small guard process that sends a game the packets which release its controls, if cybci is killed.

A game with continuous (joystick) input would otherwise keep the last axes and buttons that it received. The process
shares the link's socket, and sends the packets when its stdin closes. This file is also the program of that process, so
it imports only the standard library.
"""

import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

_PYTHON = getattr(sys, "_base_executable", sys.executable)
"""The base Python interpreter, which runs the guard process that releases a game's controls if cybci is killed.

On Windows, a virtual environment's python.exe only launches this one as another process, and a socket must be shared
with the very process that will use it.
"""


class FarewellGuard:
    """Starts and manages a guard process, which sends a game the packets that release its controls if cybci dies."""

    def __init__(self, connection: socket.socket) -> None:
        sharing: dict[str, Any] = {"pass_fds": [connection.fileno()], "start_new_session": True}
        if sys.platform == "win32":
            sharing = {"creationflags": subprocess.DETACHED_PROCESS}
        self._process = subprocess.Popen(
            [_PYTHON, "-I", "-S", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            text=True,
            **sharing,
        )
        if sys.platform == "win32":
            self._write_line(connection.share(self._process.pid).hex())
        else:
            self._write_line(str(connection.fileno()))

    def set_farewell(self, packets: Sequence[bytes]) -> None:
        """Sets the packets that the guard process will send the game if cybci is killed, replacing any earlier ones."""
        self._write_line(" ".join(packet.hex() for packet in packets))

    def _write_line(self, line: str) -> None:
        with suppress(OSError):
            print(line, file=self._process.stdin, flush=True)

    def dismiss(self) -> None:
        """Ends the guard process without letting it send the game anything."""
        self.set_farewell([])
        with suppress(OSError):
            self._process.communicate()


def _stand_guard() -> None:
    """Runs the guard's process: waits for stdin to close, and then sends the packets of the last line read.

    The first line identifies the shared socket. Each later line holds packets in hexadecimal.
    """
    if sys.platform == "win32":
        connection = socket.fromshare(bytes.fromhex(input()))
    else:
        connection = socket.socket(fileno=int(input()))
    last_line = ""
    while line := sys.stdin.readline():
        last_line = line
    for packet in last_line.split():
        connection.send(bytes.fromhex(packet))


if __name__ == "__main__":
    _stand_guard()
