"""The link for `--game keys`, which taps a key for each action in whichever program has the keyboard's focus."""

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
from cybci.live.preflight import PreflightCheck

_START_TIMEOUT_S = 20.0
_ANSWER_TIMEOUT_S = 2.0
_USE_X11 = "For any program, log in to an X11 (Xorg) session."


def _is_wayland() -> bool:
    return bool(os.environ.get("WAYLAND_DISPLAY")) or os.environ.get("XDG_SESSION_TYPE") == "wayland"


def _desktop_error(answer: str) -> CybciError:
    """Returns the error that explains why no key can be pressed, given the key-pressing process's first answer."""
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
    """The process that presses the keys (see `tapper.py`), with a thread that collects its answers."""

    def __init__(self, keys_to_release: Sequence[str] = ()) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", tapper.__file__, *keys_to_release],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            # The process is detached, so that neither Ctrl-C nor a closed terminal ends it with a key down.
            # POSIX uses the first of these options, and Windows the second.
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
        """Returns the key-pressing process's next answer, or "" if it has ended or gives none within `seconds`."""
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
        self._reader.join(_ANSWER_TIMEOUT_S)
        if self._reader.is_alive():
            self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_ANSWER_TIMEOUT_S)


class KeysLink:
    """A `GameLink` that taps a key for each action, so that the pilot can drive any program."""

    pauses_for: Sequence[str] = ("operator",)
    view = FieldView("racing")

    def __init__(self, keys: Mapping[str, str]) -> None:
        """Starts the process that presses keys, or raises an error. `keys` maps each action to its key's name."""
        if find_spec("pynput") is None:
            raise CybciError("--game keys needs pynput.", package_hint("pynput"))
        self._keys = keys
        self.characters = characters_of(list(keys.values()))
        """The characters that this link's key presses type, which cybci must not mistake for the operator's keys.

        The empty string is among them if a key is an arrow or the like, which the window knows by no character.
        """
        if any(len(key) > 1 and key not in ("space", "enter") for key in keys.values()):
            self.characters |= {""}
        self._unfinished_taps = 0
        self._tapper_died = False
        self._tapper = _Tapper()
        answer = self._tapper.answer(_START_TIMEOUT_S)
        if answer != "ready":
            self._tapper.close()
            raise _desktop_error(answer)

    def checks(self) -> list[PreflightCheck]:
        """Returns the pre-flight check that says which programs the keys will reach."""
        if _is_wayland():
            reach = "This desktop uses Wayland, so the keys reach only programs that run through XWayland."
            return [PreflightCheck("keys", "warning", f"{reach} {_USE_X11}")]
        return [PreflightCheck("keys", "ok", f"The program with the focus will get {listing(self._keys.values())}.")]

    def poll(self, t: float) -> list[Event]:
        """Returns a `down` event, once, if the process that presses keys has died. No key is tapped after that."""
        if self._tapper.process.poll() is None or self._tapper_died:
            return []
        self._tapper_died = True
        self._tapper.close()
        # The process may have died with a key down, so a new one is started to release every key.
        self._tapper = _Tapper(keys_to_release=list(self._keys.values()))
        return [Event(t, EventName.GAME_LINK, "down")]

    def send(self, frame: Frame) -> None:
        if frame.action and not self._tapper_died:
            self._tapper.tap(self._keys[frame.action])
            self._unfinished_taps += 1

    def neutral(self) -> None:
        """Does nothing, since each tap releases its key by itself."""

    def finish_taps(self) -> None:
        """Waits until every key that was sent has been pressed and released."""
        while self._unfinished_taps and not self._tapper_died and self._tapper.answer(_ANSWER_TIMEOUT_S):
            self._unfinished_taps -= 1

    def close(self) -> None:
        self._tapper.close()
