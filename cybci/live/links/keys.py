"""The link for `--game keys`, which taps a key for each action in whichever program has the keyboard's focus."""

import os
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec

from cybci.core.errors import CybciError, counted, listing
from cybci.core.games.keys import KEYS_EXAMPLE, characters_of
from cybci.core.games.view import FieldView
from cybci.core.recording import Event, EventName, Frame
from cybci.core.types import Json
from cybci.files.installation import package_hint
from cybci.live.links import tapper
from cybci.live.preflight import PreflightCheck
from cybci.views.console import warn

_START_TIMEOUT_S = 20.0
_ANSWER_TIMEOUT_S = 2.0
"""The time without an answer to a tap after which the process that presses keys counts as hung."""
_POLL_S = 0.01
_CAUSES = {
    "missing": "the keyboard's layout was changed to one that lacks the key",
    "hung": "the process that presses keys hung",
    "ended": "the process that presses keys ended",
}
"""The words for each cause of a key that was not pressed, by its name in the run's journal."""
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


def _layout_error(missing: Sequence[str]) -> CybciError:
    return CybciError(
        f"--keys names {listing(missing)}, which the keyboard's present layout cannot type.",
        f"Switch to a layout that can, such as English, or choose keys that every layout has: --keys {KEYS_EXAMPLE}",
    )


class _Tapper:
    """The process that presses the keys (see `tapper.py`), with a thread that collects its answers."""

    def __init__(self, keys: Sequence[str], *, releases_keys: bool = False) -> None:
        arguments = ["--release", *keys] if releases_keys else keys
        self.process = subprocess.Popen(
            [sys.executable, "-P", tapper.__file__, *arguments],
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
        self.is_ready = False
        """Whether the process has answered that it can press keys."""
        self.unanswered: deque[float] = deque()
        """The run's time, in seconds, of each tap that has been asked for and not yet answered."""
        self._waiting_since = time.monotonic()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe:
            for line in pipe:
                self._waiting_since = time.monotonic()
                self._answers.put(line.decode(errors="replace").strip())
        self._answers.put("")

    def answer(self, seconds: float) -> str:
        """Returns the key-pressing process's next answer, or "" if it has ended or gives none within `seconds`."""
        try:
            return self._answers.get(timeout=seconds)
        except queue.Empty:
            return ""

    def fault(self) -> str | None:
        """Returns `ended` or `hung` if the process must be replaced, and otherwise None.

        One that never got ready is given its whole time to start, so that a lost desktop is not tried without pause.
        """
        waited_s = time.monotonic() - self._waiting_since
        if not self.is_ready:
            return "hung" if waited_s > _START_TIMEOUT_S else None
        if self.process.poll() is not None:
            return "ended"
        return "hung" if self.unanswered and waited_s > _ANSWER_TIMEOUT_S else None

    def tap(self, key: str, t: float) -> None:
        assert self.process.stdin
        if not self.unanswered:
            self._waiting_since = time.monotonic()
        self.unanswered.append(t)
        with suppress(OSError):
            self.process.stdin.write(f"{key}\n".encode())

    def kill(self) -> None:
        """Ends the process at once, so that it cannot press the unanswered keys late."""
        self.process.kill()
        self.close()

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
        """Starts the process that presses keys, or raises an error if it could not press each of them.

        `keys` maps each action to its key's name. No key is pressed to find out.
        """
        if find_spec("pynput") is None:
            raise CybciError("--game keys needs pynput.", package_hint("pynput"))
        self._keys = keys
        self.characters = characters_of(list(keys.values()))
        """The characters that this link's key presses type, which cybci must not mistake for the operator's keys.

        The empty string is among them if a key is an arrow or the like, which the window knows by no character.
        """
        if any(len(key) > 1 and key not in ("space", "enter") for key in keys.values()):
            self.characters |= {""}
        self._is_down = False
        self._events: list[Event] = []
        """The link's `down` and `up` events that `poll` has not yet returned. It gives them their time."""
        self._n_sent = 0
        self._n_pressed = 0
        self._cause = ""
        """Why the latest key that was not pressed was lost, as a name in `_CAUSES`."""
        self._tapper = _Tapper(list(keys.values()))
        answer, _, missing = self._tapper.answer(_START_TIMEOUT_S).partition(" ")
        if answer != "ready" or missing:
            self._tapper.close()
            raise _layout_error(missing.split()) if missing else _desktop_error(answer)
        self._tapper.is_ready = True

    def checks(self) -> list[PreflightCheck]:
        """Returns the pre-flight check that says which programs the keys will reach."""
        if _is_wayland():
            reach = "This desktop uses Wayland, so the keys reach only programs that run through XWayland."
            return [PreflightCheck("keys", "warning", f"{reach} {_USE_X11}")]
        return [PreflightCheck("keys", "ok", f"The program with the focus will get {listing(self._keys.values())}.")]

    def poll(self, t: float) -> list[Event]:
        """Returns a `down` event when keys have ceased to be pressed, and an `up` event when they are pressed again.

        A `down` event gives the `cause`, and as `since` the time of the first command whose key was lost, if any was.
        """
        self._follow_tapper()
        events, self._events = self._events, []
        return [replace(event, t=t) for event in events]

    def _follow_tapper(self) -> None:
        """Counts the answers of the process that presses keys, and replaces that process if it has ended or hung."""
        while answer := self._tapper.answer(0):
            if not self._tapper.is_ready:
                self._tapper.is_ready = answer.startswith("ready")
                if answer == "ready":
                    self._note_up()
            elif answer == "tapped":
                self._tapper.unanswered.popleft()
                self._n_pressed += 1
                self._note_up()
            else:
                self._note_down("missing", since=self._tapper.unanswered.popleft())
        fault = self._tapper.fault()
        if fault:
            self._note_down(fault, since=min(self._tapper.unanswered, default=None))
            self._tapper.kill()
            # The process may have stopped with a key down, so the new one first releases every key.
            self._tapper = _Tapper(list(self._keys.values()), releases_keys=True)

    def _note_down(self, cause: str, since: float | None) -> None:
        self._cause = cause
        if not self._is_down:
            details: Json = {"cause": cause} if since is None else {"cause": cause, "since": since}
            self._events.append(Event(0.0, EventName.GAME_LINK, "down", details=details))
        self._is_down = True

    def _note_up(self) -> None:
        if self._is_down:
            self._events.append(Event(0.0, EventName.GAME_LINK, "up"))
        self._is_down = False

    def send(self, frame: Frame) -> None:
        """Taps the key of the frame's action. While a new process starts, the key is lost, and never pressed late."""
        if frame.action:
            self._n_sent += 1
            if self._tapper.is_ready:
                self._tapper.tap(self._keys[frame.action], frame.t)

    def neutral(self) -> None:
        """Does nothing, since each tap releases its key by itself."""

    def finish_taps(self) -> None:
        """Waits for the last taps of a run. Warns if some of its keys were not pressed, and raises an error if all."""
        self._follow_tapper()
        while self._tapper.unanswered:
            time.sleep(_POLL_S)
            self._follow_tapper()
        n_sent, n_pressed = self._n_sent, self._n_pressed
        self._n_sent = self._n_pressed = 0
        if n_pressed == n_sent:
            return
        message = (
            f"No key was pressed for {n_sent - n_pressed} of the pilot's {counted(n_sent, 'command')}, "
            f"because {_CAUSES[self._cause]}."
        )
        hint = "That is no fault of the pilot's. To test the keyboard, add --check to this command."
        if not n_pressed:
            raise CybciError(message, hint)
        warn(f"{message} {hint}")

    def close(self) -> None:
        self._tapper.close()
