"""A small process that taps the keys whose names it reads. It lets each one go itself, even if cybci is killed.

It answers `ready` or what is wrong, and then a line for each tap. Its arguments are keys to let go of at once.
This file is its program, so it imports nothing of cybci.
"""

import os
import signal
import sys
import time
from contextlib import suppress
from typing import Any

HOLD_S = 0.1
"""Long enough for a game that looks at the keyboard once a picture, and too short for a key to repeat."""
_APART_S = 0.02


def _answer(word: str) -> None:
    with suppress(OSError):
        os.write(1, f"{word}\n".encode())


def _key(keyboard: Any, name: str) -> Any:
    if len(name) > 1:
        return keyboard.Key[name]
    # Under X11 a character is sent as a made-up event, which many programs ignore. Its code is a real key press.
    return name if sys.platform in ("darwin", "win32") else keyboard.KeyCode.from_vk(ord(name))


def _is_trusted() -> bool:
    """macOS drops the keys of a program that it does not trust, and tells it nothing."""
    if sys.platform == "darwin":
        import HIServices

        return bool(HIServices.AXIsProcessTrusted())
    return True


def _serve() -> None:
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
        time.sleep(_APART_S)


if __name__ == "__main__":
    _serve()
