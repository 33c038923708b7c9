"""The operator's keys in the terminal, one by one and without Enter."""

import os
import re
import sys
from contextlib import suppress
from typing import Any, Self

from cybci.core.control.status import KEYS

_END_OF_INPUT = "\x04"

if sys.platform == "win32":
    import ctypes
    import msvcrt

    def _is_console() -> bool:
        """Windows calls NUL a terminal too, so only a console's own mode tells."""
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))

    class _Terminal:
        def take(self) -> bool:
            return True

        def give_back(self) -> None:
            self.typed()

        def typed(self) -> str:
            keys = ""
            while msvcrt.kbhit():
                keys += msvcrt.getwch()
            return re.sub("[\0\xe0].", "", keys)  # An arrow or function key comes as two.

else:
    import select
    import termios
    import tty

    def _is_console() -> bool:
        return True

    class _Terminal:
        def __init__(self) -> None:
            self._descriptor = -1
            self._before: list[Any] = []

        def take(self) -> bool:
            self._descriptor = sys.stdin.fileno()
            with suppress(termios.error):
                if self._is_in_foreground():
                    self._before = termios.tcgetattr(self._descriptor)
                    tty.setcbreak(self._descriptor)
            return bool(self._before)

        def give_back(self) -> None:
            if self._is_in_foreground():
                with suppress(termios.error):  # With no wait for output, which a stopped terminal would never take.
                    termios.tcflush(self._descriptor, termios.TCIFLUSH)
                    termios.tcsetattr(self._descriptor, termios.TCSANOW, self._before)

        def _is_in_foreground(self) -> bool:
            """The system stops a background job that touches its terminal."""
            try:
                return os.tcgetpgrp(self._descriptor) == os.getpgrp()
            except OSError:
                return True

        def typed(self) -> str:
            if not (select.select([self._descriptor], [], [], 0)[0] and self._is_in_foreground()):
                return ""
            try:
                keys = os.read(self._descriptor, 256).decode(errors="ignore") or _END_OF_INPUT
            except OSError:
                return _END_OF_INPUT
            return re.sub(r"\x1b[\[O][\d;]*.", "", keys)  # The left arrow key ends in a D.


def has_terminal() -> bool:
    """Whether a person can answer on stdin."""
    return bool(sys.stdin) and sys.stdin.isatty() and _is_console()


class Keyboard:
    """It does nothing unless stdin is a terminal. Keys that are typed meanwhile never reach the shell."""

    def __init__(self) -> None:
        self._terminal = _Terminal()
        self.is_there = False
        self._ignored: frozenset[str] = frozenset()

    def __enter__(self) -> Self:
        with suppress(OSError):
            self.is_there = has_terminal() and self._terminal.take()
        return self

    def __exit__(self, *_: object) -> None:
        if self.is_there:
            self._terminal.give_back()

    def ignore(self, characters: frozenset[str]) -> None:
        """In place of those from before. What has been typed so far is dropped."""
        self.requests()
        self._ignored = characters

    def requests(self) -> list[str]:
        """`KEYS`, and `quit` for Ctrl-D or a terminal that is gone."""
        typed = self._terminal.typed().lower() if self.is_there else ""
        typed = "".join(key for key in typed if key not in self._ignored)
        return ["quit" if key == _END_OF_INPUT else KEYS[key] for key in typed if key in KEYS or key == _END_OF_INPUT]
