"""Taps a key for each action, in whichever program has the keyboard's focus."""

import os
import queue
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.util import find_spec

from cybci.core.errors import CybciError, listing
from cybci.core.games.keys import characters_of
from cybci.core.games.view import FieldView
from cybci.core.recording import Event, EventName, Frame
from cybci.files.installation import package_hint
from cybci.live.links import tapper
from cybci.live.preflight import Check

_START_S = 20.0
_PATIENCE_S = 2.0
_USE_X11 = "For any program, log in to an X11 (Xorg) session."


def _is_wayland() -> bool:
    return bool(os.environ.get("WAYLAND_DISPLAY")) or os.environ.get("XDG_SESSION_TYPE") == "wayland"


def _desktop_error(answer: str) -> CybciError:
    if answer == "not-trusted":
        return CybciError(
            "macOS does not let this terminal press keys.",
            "Allow it in System Settings, under Privacy & Security, Accessibility. Then open it again.",
        )
    if sys.platform in ("darwin", "win32"):
        return CybciError("No key can be pressed on this desktop.", "Run cybci at the computer itself, logged in.")
    if _is_wayland():
        return CybciError("This desktop uses Wayland, which lets no program press keys in another.", _USE_X11)
    display = os.environ.get("DISPLAY")
    cause = f"the display {display} does not answer" if display else "there is no display"
    return CybciError(f"No key can be pressed, since {cause}.", "Run cybci in a terminal on the pilot's desktop.")


class _Tapper:
    def __init__(self, let_go: Sequence[str] = ()) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", tapper.__file__, *let_go],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            # Neither Ctrl-C nor a closed terminal may end it with a key down. Each system ignores the other's option.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe:
            for line in pipe:
                self._answers.put(line.decode(errors="replace").strip())
        self._answers.put("")

    def answer(self, seconds: float) -> str:
        """Its next; empty if it has ended or hangs."""
        try:
            return self._answers.get(timeout=seconds)
        except queue.Empty:
            return ""

    def tap(self, key: str) -> None:
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.write(f"{key}\n".encode())

    def close(self) -> None:
        assert self.process.stdin
        self.process.stdin.close()
        self._reader.join(_PATIENCE_S)
        if self._reader.is_alive():
            self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_PATIENCE_S)


class KeysLink:
    pauses_for: Sequence[str] = ("operator",)
    view = FieldView("racing")

    def __init__(self, keys: Mapping[str, str]) -> None:
        """`keys` has the key for each action."""
        if find_spec("pynput") is None:
            raise CybciError("--game keys needs pynput.", package_hint("pynput"))
        self._keys = keys
        self.characters = characters_of(list(keys.values()))
        self._unfinished = 0
        self._is_down = False
        self._tapper = _Tapper()
        if (answer := self._tapper.answer(_START_S)) != "ready":
            self._tapper.close()
            raise _desktop_error(answer)

    def checks(self) -> list[Check]:
        if _is_wayland():
            reach = "This desktop uses Wayland, so the keys reach only programs that run through XWayland."
            return [Check("keys", "warning", f"{reach} {_USE_X11}")]
        return [Check("keys", "ok", f"The program with the focus will get {listing(self._keys.values())}.")]

    def poll(self, t: float) -> list[Event]:
        if self._tapper.process.poll() is None or self._is_down:
            return []
        self._is_down = True
        self._tapper.close()
        self._tapper = _Tapper(let_go=list(self._keys.values()))  # It may have died with a key down.
        return [Event(t, EventName.GAME_LINK, "down")]

    def send(self, frame: Frame) -> None:
        if frame.action and not self._is_down:
            self._tapper.tap(self._keys[frame.action])
            self._unfinished += 1

    def neutral(self) -> None:
        """Each tap ends by itself."""

    def finish_taps(self) -> None:
        """Waits until every key has gone down and come up."""
        while self._unfinished and not self._is_down and self._tapper.answer(_PATIENCE_S):
            self._unfinished -= 1

    def close(self) -> None:
        self._tapper.close()
