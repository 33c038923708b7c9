"""The operator's keys in the terminal, one by one and without Enter."""

import os
import re
import select
import sys
import termios
import tty
from contextlib import suppress
from typing import Any, Self

from cybci.core.control.status import KEYS

_END_OF_INPUT = "\x04"


class Keyboard:
    """It does nothing unless stdin is a terminal. Keys that are typed meanwhile never reach the shell."""

    def __init__(self) -> None:
        self._descriptor = -1
        self._before: list[Any] = []

    @property
    def is_there(self) -> bool:
        return bool(self._before)

    def __enter__(self) -> Self:
        with suppress(OSError, termios.error):
            if sys.stdin.isatty():
                self._descriptor = sys.stdin.fileno()
                if self._is_in_foreground():
                    self._before = termios.tcgetattr(self._descriptor)
                    tty.setcbreak(self._descriptor)
        return self

    def __exit__(self, *_: object) -> None:
        if self._before and self._is_in_foreground():
            with suppress(termios.error):  # With no wait for output, which a stopped terminal would never take.
                termios.tcflush(self._descriptor, termios.TCIFLUSH)
                termios.tcsetattr(self._descriptor, termios.TCSANOW, self._before)

    def _is_in_foreground(self) -> bool:
        """The system stops a background job that touches its terminal."""
        try:
            return os.tcgetpgrp(self._descriptor) == os.getpgrp()
        except OSError:
            return True

    def requests(self) -> list[str]:
        """`KEYS`, and `quit` for Ctrl-D or a terminal that is gone."""
        if not (self._before and select.select([self._descriptor], [], [], 0)[0] and self._is_in_foreground()):
            return []
        try:
            typed = os.read(self._descriptor, 256).decode(errors="ignore") or _END_OF_INPUT
        except OSError:
            typed = _END_OF_INPUT
        typed = re.sub(r"\x1b[\[O][\d;]*.", "", typed).lower()  # The left arrow key ends in a D.
        return ["quit" if key == _END_OF_INPUT else KEYS[key] for key in typed if key in KEYS or key == _END_OF_INPUT]
