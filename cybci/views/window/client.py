"""The live loop's end of the window."""

import json
import os
import socket
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from typing import Self

from cybci.core.control.scene import Scene
from cybci.core.control.status import Status
from cybci.core.errors import CybciError

_OPEN_S = 20.0


class Window:
    """Scenes go out as datagrams and are dropped when the window falls behind."""

    def __init__(self, *, fullscreen: bool) -> None:
        if find_spec("pygame") is None:
            raise CybciError("The pilot's window needs pygame-ce.", "Install it with: pip install pygame-ce")
        self._socket, far_end = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
        command = [sys.executable, "-m", "cybci.views.window.process", str(far_end.fileno())]
        if fullscreen:
            command.append("fullscreen")
        with far_end:
            self._process = subprocess.Popen(
                command,
                pass_fds=[far_end.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
                env={**os.environ, "PYGAME_HIDE_SUPPORT_PROMPT": "1"},
            )
        self._socket.settimeout(_OPEN_S)
        try:
            answer = self._socket.recv(1000).decode()
        except OSError:
            answer = "it did not start"
        if answer != "ready":
            self.__exit__()
            raise CybciError(
                f"The pilot's window cannot open: {answer}.", "Run cybci on the desktop, or use --display terminal."
            )
        self._socket.setblocking(False)
        self.closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()
        self._process.kill()
        self._process.wait()

    def draw(self, scene: Scene, *, simulated: bool = False, rivals: tuple[float, ...] = ()) -> None:
        """`rivals` are the other racers' distances."""
        try:
            with suppress(BlockingIOError):
                self._socket.send(json.dumps([scene, simulated, rivals]).encode())
        except OSError:
            self.closed = self._process.poll() is not None

    def show(self, status: Status) -> None:
        self.draw(status.scene._replace(classes=status.header.classes), simulated=status.header.simulated)
        if self.closed:
            status.alert = "The pilot's window has closed"
