"""A small process that says a game's farewell if cybci is killed, since levels would otherwise hold in the game.

It shares the link's socket, and waits for the end of its input. This file is also its program, so it imports only
the standard library.
"""

import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

_PYTHON = getattr(sys, "_base_executable", sys.executable)
"""On Windows a virtual environment's python.exe only launches this one, and a socket is shared by process."""


class Guard:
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
            self._tell(connection.share(self._process.pid).hex())
        else:
            self._tell(str(connection.fileno()))

    def entrust(self, packets: Sequence[bytes]) -> None:
        """These replace any from before."""
        self._tell(" ".join(packet.hex() for packet in packets))

    def _tell(self, line: str) -> None:
        with suppress(OSError):
            print(line, file=self._process.stdin, flush=True)

    def dismiss(self) -> None:
        self.entrust([])
        with suppress(OSError):
            self._process.communicate()


def _stand_guard() -> None:
    if sys.platform == "win32":
        connection = socket.fromshare(bytes.fromhex(input()))
    else:
        connection = socket.socket(fileno=int(input()))
    last = ""
    while line := sys.stdin.readline():
        last = line
    for packet in last.split():
        connection.send(bytes.fromhex(packet))


if __name__ == "__main__":
    _stand_guard()
