"""Reads the operator's keys in the terminal as they are pressed, without waiting for Enter."""

import os
import re
import sys
import time
from contextlib import suppress
from typing import Any, Self

from cybci.core.control.status import KEYS
from cybci.core.control.switch import PRESS, Debouncer

_KEY_REPEAT_S = 0.7
"""The longest usual delay before a key that is held down repeats. A terminal does not say when a key is let go."""
_END_OF_INPUT = "\x04"
"""The character of Ctrl-D. It is also what reading a closed terminal gives."""

if sys.platform == "win32":
    import ctypes
    import msvcrt

    def _is_console() -> bool:
        """Returns whether stdin is a real console. `isatty` cannot tell, because Windows calls NUL a terminal too."""
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))

    class _WindowsConsole:
        """A Windows console, which gives single keys without any change of mode."""

        def capture(self) -> bool:
            return True

        def release(self) -> None:
            self.read_keys()

        def read_keys(self) -> str:
            keys = ""
            while msvcrt.kbhit():
                keys += msvcrt.getwch()
            return re.sub("[\0\xe0].", "", keys)  # An arrow or function key comes as two characters.

    _PlatformTerminal = _WindowsConsole

else:
    import select
    import termios
    import tty

    def _is_console() -> bool:
        return True

    class _PosixTerminal:
        """A POSIX terminal, which gives single keys while it is in cbreak mode."""

        def __init__(self) -> None:
            self._descriptor = -1
            self._saved_settings: list[Any] = []

        def capture(self) -> bool:
            """Puts the terminal in cbreak mode, and returns whether that was possible."""
            self._descriptor = sys.stdin.fileno()
            with suppress(termios.error):
                if self._is_in_foreground():
                    self._saved_settings = termios.tcgetattr(self._descriptor)
                    tty.setcbreak(self._descriptor)
            return bool(self._saved_settings)

        def release(self) -> None:
            """Drops any unread keys, and restores the terminal's settings."""
            if self._is_in_foreground():
                # TCSANOW does not wait for pending output, which a stopped terminal would never accept.
                with suppress(termios.error):
                    termios.tcflush(self._descriptor, termios.TCIFLUSH)
                    termios.tcsetattr(self._descriptor, termios.TCSANOW, self._saved_settings)

        def _is_in_foreground(self) -> bool:
            """Returns whether this job is in the foreground. A background job that uses its terminal gets stopped."""
            try:
                return os.tcgetpgrp(self._descriptor) == os.getpgrp()
            except OSError:
                return True

        def read_keys(self) -> str:
            """Returns the characters typed since the last call, without waiting."""
            readable, _, _ = select.select([self._descriptor], [], [], 0)
            if not (readable and self._is_in_foreground()):
                return ""
            try:
                keys = os.read(self._descriptor, 256).decode(errors="ignore") or _END_OF_INPUT
            except OSError:
                return _END_OF_INPUT
            # Escape sequences are removed: the left arrow's ends in D, which would discard a trial.
            return re.sub(r"\x1b[\[O][\d;]*.", "", keys)

    _PlatformTerminal = _PosixTerminal


def has_terminal() -> bool:
    """Returns whether stdin is a terminal, at which a person can answer."""
    return bool(sys.stdin) and sys.stdin.isatty() and _is_console()


class Keyboard:
    """Captures the operator's keys for the length of a `with` block, so that they never reach the shell.

    It does nothing unless stdin is a terminal.
    """

    def __init__(self, switch_characters: frozenset[str] = frozenset()) -> None:
        self.switch_characters = switch_characters
        """The characters that the pilot's switch types, if it is set to send one of the operator's keys."""
        self._debouncer = Debouncer(_KEY_REPEAT_S)
        self._terminal = _PlatformTerminal()
        self.is_captured = False
        """Whether a terminal has been captured, so that the operator can press keys."""
        self._ignored: frozenset[str] = frozenset()

    def __enter__(self) -> Self:
        with suppress(OSError):
            self.is_captured = has_terminal() and self._terminal.capture()
        return self

    def __exit__(self, *_: object) -> None:
        if self.is_captured:
            self._terminal.release()

    def ignore(self, characters: frozenset[str]) -> None:
        """Drops the keys typed so far, and ignores `characters` from now on, in place of any ignored before."""
        self.requests()
        self._ignored = characters

    def requests(self) -> list[str]:
        """Returns the request, such as `pause` or `skip`, that `KEYS` gives for each key pressed since the last call.

        Ctrl-D, or a terminal that has gone, gives `quit`. The key that is named as the pilot's switch gives a press.
        """
        if not self.is_captured:
            return []
        requests = []
        for key in self._terminal.read_keys().lower():
            if key in self._ignored:
                continue
            if key == _END_OF_INPUT:
                requests.append("quit")
            elif key in self.switch_characters:
                if self._debouncer.press(time.monotonic()):
                    requests.append(PRESS)
            elif key in KEYS:
                requests.append(KEYS[key])
        return requests
