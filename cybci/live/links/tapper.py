"""A small process that taps each key whose name it reads on stdin.

It releases each key itself, even if cybci is killed. Its first answer on stdout is `ready`, `no-desktop` or
`not-trusted`, and it then answers `tapped` after each tap. Its arguments are keys to release at once. This file is the
program of that process, so it imports nothing from cybci.
"""

import os
import signal
import sys
import time
from contextlib import suppress
from typing import Any

HOLD_S = 0.1
"""The time for which a key is held down.

It is long enough for a game that reads the keyboard once in each video frame, and too short for the key to repeat.
"""
_BETWEEN_TAPS_S = 0.02


def _answer(word: str) -> None:
    with suppress(OSError):
        os.write(1, f"{word}\n".encode())


def _key(keyboard: Any, name: str) -> Any:
    """Returns pynput's key for a single character, or for a name such as `left`."""
    if len(name) > 1:
        return keyboard.Key[name]
    if sys.platform in ("darwin", "win32"):
        return name
    # Under X11 a character is sent as a synthetic event, which many programs ignore. A key code is a real key press.
    return keyboard.KeyCode.from_vk(ord(name))


def _is_trusted() -> bool:
    """Returns whether this process may press keys.

    macOS silently drops the keys of a program that it does not trust.
    """
    if sys.platform == "darwin":
        import HIServices

        return bool(HIServices.AXIsProcessTrusted())
    return True


def _serve() -> None:
    """Reports on stdout whether keys can be pressed, and then taps each key named on stdin until stdin closes."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    sys.stdout = sys.stderr  # What a library prints must not mix with the answers.
    try:
        from pynput import keyboard

        controller = keyboard.Controller()
    except Exception:  # Each desktop's library has errors of its own.
        _answer("no-desktop")
        return
    for name in sys.argv[1:]:
        controller.release(_key(keyboard, name))
    _answer("ready" if _is_trusted() else "not-trusted")
    while name := sys.stdin.readline().strip():
        key = _key(keyboard, name)
        try:
            controller.press(key)
            time.sleep(HOLD_S)
        finally:
            controller.release(key)
        _answer("tapped")
        time.sleep(_BETWEEN_TAPS_S)


if __name__ == "__main__":
    _serve()
