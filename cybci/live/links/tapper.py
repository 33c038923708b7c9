"""A small process that taps each key whose name it reads on stdin.

It releases each key itself, even if cybci is killed. Its arguments are the keys that it will be asked for, and after
`--release` it first releases them. Its first answer on stdout is `no-desktop`, `not-trusted`, or `ready` followed by
those of the keys that the keyboard's layout lacks. It then answers each name with `tapped`, or with `missing` if the
layout lacks the key by then. This file is the program of that process, so it imports nothing from cybci.
"""

import ctypes
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

HOLD_S = 0.1
"""The time for which a key is held down.

It is long enough for a game that reads the keyboard once in each video frame, and too short for the key to repeat.
"""
_BETWEEN_TAPS_S = 0.02


def _answer(word: str) -> None:
    with suppress(OSError):
        os.write(1, f"{word}\n".encode())


def _find_key(codes: Iterable[int], is_wanted: Callable[[int, bool], bool]) -> tuple[int, bool] | None:
    """Returns the first key code that `is_wanted(code, with_shift)` accepts, and whether it needs Shift, or None."""
    for with_shift in (False, True):
        for code in codes:
            if is_wanted(code, with_shift):
                return code, with_shift
    return None


class _X11Keyboard:
    """The keyboard of an X11 desktop.

    pynput takes no account of Shift, or of which of several layouts is active. So libX11 is asked what each key types.
    """

    _LAYOUT_AND_LOCKS = 0x6012
    """The bits of X11's keyboard state for the active layout, Num Lock and Caps Lock."""

    def __init__(self) -> None:
        from pynput.keyboard import Key
        from Xlib.display import Display

        self._named_keys = Key
        self._display = Display()
        self._display.xtest_get_version(2, 1)  # This fails on a server that lets no program press keys.
        self._x11 = ctypes.CDLL("libX11.so.6")
        self._x11.XOpenDisplay.restype = ctypes.c_void_p

    def keys_for(self, name: str) -> list[Any]:
        """Returns the keys to hold down, in order, to type the named key now, or none if the layout lacks it."""
        from Xlib import X

        # With Caps Lock on, a letter's key types its capital.
        symbols = {ord(name), ord(name.upper())} if len(name) == 1 else {self._named_keys[name].value.vk}
        state = self._display.screen().root.query_pointer().mask & self._LAYOUT_AND_LOCKS
        connection = ctypes.c_void_p(self._x11.XOpenDisplay(None))  # A new connection sees a change of layout.
        if not connection:
            raise OSError("The display does not answer.")

        def types_it(code: int, with_shift: bool) -> bool:
            modifiers = state | X.ShiftMask if with_shift else state
            symbol, used_modifiers = ctypes.c_ulong(), ctypes.c_uint()
            self._x11.XkbLookupKeySym(connection, code, modifiers, ctypes.byref(used_modifiers), ctypes.byref(symbol))
            return symbol.value in symbols

        server = self._display.display.info
        found = _find_key(range(server.min_keycode, server.max_keycode + 1), types_it)
        self._x11.XCloseDisplay(connection)
        if found is None:
            return []
        code, with_shift = found
        return [self._display.keysym_to_keycode(self._named_keys.shift.value.vk), code] if with_shift else [code]

    def touch(self, key: Any, is_press: bool) -> None:
        from Xlib import X

        self._display.xtest_fake_input(X.KeyPress if is_press else X.KeyRelease, key)
        self._display.sync()


class _PynputKeyboard:
    """The keyboard of Windows or macOS.

    Letters and digits are pressed by their key codes. Given a character that needs Shift or that the layout lacks,
    pynput would send it as text, which games ignore, and on macOS it would press digits on the keypad.
    """

    def __init__(self, find_character: Callable[[str], tuple[int, bool] | None]) -> None:
        from pynput import keyboard

        self._pynput = keyboard
        self._find_character = find_character
        self.touch = keyboard.Controller().touch

    def keys_for(self, name: str) -> list[Any]:
        """Returns the keys to hold down, in order, to type the named key now, or none if the layout lacks it."""
        if len(name) > 1:
            return [self._pynput.Key[name]]
        found = self._find_character(name)
        if found is None:
            return []
        code, with_shift = found
        key = self._pynput.KeyCode.from_vk(code)
        return [self._pynput.Key.shift, key] if with_shift else [key]


def _find_on_windows(character: str) -> tuple[int, bool]:
    """Returns the virtual key of a letter or digit, which every layout has, and whether the layout needs Shift."""
    code, shift_bit = ord(character.upper()), 0x100
    needs_shift = False
    if sys.platform == "win32":
        needs_shift = ctypes.windll.user32.VkKeyScanW(ctypes.c_wchar(character)) & 0xFFFF == code | shift_bit
    return code, needs_shift


def _find_on_macos(character: str) -> tuple[int, bool] | None:
    """Returns the code of the key outside the keypad that types a character, and whether it needs Shift, or None."""
    from pynput._util.darwin import keycode_context, keycode_to_string

    main_keys, shift_state = range(51), 2
    with keycode_context() as layout:

        def types_it(code: int, with_shift: bool) -> bool:
            return bool(keycode_to_string(layout, code, shift_state if with_shift else 0) == character)

        return _find_key(main_keys, types_it)


def _open_keyboard() -> _X11Keyboard | _PynputKeyboard:
    find_character = {"win32": _find_on_windows, "darwin": _find_on_macos}.get(sys.platform)
    return _PynputKeyboard(find_character) if find_character else _X11Keyboard()


def _is_trusted() -> bool:
    """Returns whether this process may press keys.

    macOS silently drops the keys of a program that it does not trust.
    """
    if sys.platform == "darwin":
        import HIServices

        return bool(HIServices.AXIsProcessTrusted())
    return True


def _serve(arguments: Sequence[str]) -> None:
    """Reports on stdout whether keys can be pressed, and then taps each key named on stdin until stdin closes."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    sys.stdout = sys.stderr  # What a library prints must not mix with the answers.
    try:
        keyboard = _open_keyboard()
        keys_by_name = {name: keyboard.keys_for(name) for name in arguments if name != "--release"}
    except Exception:  # Each desktop's library has errors of its own.
        _answer("no-desktop")
        return
    if "--release" in arguments:
        for keys in keys_by_name.values():
            for key in reversed(keys):
                keyboard.touch(key, False)
    missing = [name for name, keys in keys_by_name.items() if not keys]
    _answer(" ".join(["ready", *missing]) if _is_trusted() else "not-trusted")
    while name := sys.stdin.readline().strip():
        keys = keyboard.keys_for(name)
        with ExitStack() as releases:
            for key in keys:
                releases.callback(keyboard.touch, key, False)
                keyboard.touch(key, True)
            time.sleep(HOLD_S)
        _answer("tapped" if keys else "missing")
        time.sleep(_BETWEEN_TAPS_S)


if __name__ == "__main__":
    _serve(sys.argv[1:])
