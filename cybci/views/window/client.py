"""The recording process's handle on the pilot's window, which a separate process draws.

Once the window is open, no call waits for it to draw. If its process dies or hangs, a new one is started. A window
that the desktop holds up, as Windows does during a drag, is frozen but has not hung, and is left to go on afterwards.
"""

import ctypes
import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Self

from cybci.core.control.status import KEYS
from cybci.core.control.switch import is_pilots_request
from cybci.core.errors import CybciError
from cybci.views.window.messages import AtDesktop, CheckSamples, Picture, WindowSettings, received, send

_OPEN_TIMEOUT_S = 20.0
_HUNG_S = 3.0
"""The time without an answer after which the process that draws the pilot's window counts as hung."""
_FROZEN_S = 1.0
"""The time for which the desktop may hold up the pilot's window before the run is told that it is frozen."""
_LONGEST_HOLD_S = 120.0
"""The time after which a window that the desktop holds up counts as hung, except on Windows, which can be asked."""
_STALE_S = 0.25
"""The time for which the desktop may hold up the pilot's window before no more scenes are queued for it."""
_RETRY_S = 1.0
"""The least time between two tries at opening the pilot's window."""
_MOST_WAITING_MESSAGES = 64


class _WindowProcess:
    """One process that draws the window, with a thread that writes to it and another that reads from it.

    Its first answer is `ready`, `no-sound`, or the reason why it cannot open. After that it sends `AtDesktop` and
    `alive` with each redraw, and the request of each key or switch that is pressed.
    """

    def __init__(self, settings: WindowSettings) -> None:
        self.popen = subprocess.Popen(
            [sys.executable, "-P", "-m", "cybci.views.window.process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # The process is detached, so that Ctrl-C reaches only the run.
            # POSIX uses the first of these options, and Windows the second.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            env={**os.environ, "PYGAME_HIDE_SUPPORT_PROMPT": "1"},
        )
        self.answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.answered_at = time.monotonic()
        self.at_desktop: AtDesktop | None = None
        """The process's last answer if it is waiting for the desktop, and otherwise None."""
        self._waiting: queue.SimpleQueue[object] = queue.SimpleQueue()
        self.post(settings)
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._write, self._read)]
        for thread in self._threads:
            thread.start()

    def post(self, message: object) -> None:
        """Queues a message for the window's drawing process, or drops it if that process has fallen behind."""
        if self._waiting.qsize() < _MOST_WAITING_MESSAGES:
            self._waiting.put(message)

    def _write(self) -> None:
        assert self.popen.stdin
        with suppress(OSError), self.popen.stdin as pipe:
            for message in iter(self._waiting.get, None):
                send(pipe, message)

    def _read(self) -> None:
        assert self.popen.stdout
        with self.popen.stdout as pipe:
            for answer in received(pipe):
                self.answered_at = time.monotonic()
                self.at_desktop = answer if isinstance(answer, AtDesktop) else None
                if isinstance(answer, str) and answer != "alive":
                    self.answers.put(answer)
        self.answers.put("it ended")

    def kill(self) -> None:
        self.popen.kill()
        self.popen.wait()
        self._waiting.put(None)
        for thread in self._threads:
            thread.join()


class Window:
    """The pilot's window, which draws what it is sent and passes on the presses of keys and of the pilot's switch.

    It opens when it is made, or raises an error if it cannot, and closes at the end of a `with` block.
    """

    def __init__(self, settings: WindowSettings) -> None:
        self._settings = settings
        self._process = _WindowProcess(settings)
        self._is_open = True
        self._reported = "window-back"
        """The request that last told the run of the window's state."""
        self._opened_at = self._asked_at = time.monotonic()
        self._silent_s = 0.0
        try:
            answer = self._process.answers.get(timeout=_OPEN_TIMEOUT_S)
        except queue.Empty:
            answer = "it did not start"
        if answer not in ("ready", "no-sound"):
            self._process.kill()
            hint = "Run cybci on the desktop, or use --display terminal."
            if answer.startswith("--monitor"):
                hint = "Plug that monitor in and switch it on, or choose another."
            raise CybciError(f"The pilot's window cannot open: {answer}.", hint)
        self.lacks_sound = answer == "no-sound"
        """Whether sound was asked for, but there is no device to play it."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()

    def report_loss_again(self) -> None:
        """Makes the next call of `requests` report again a window that is lost or frozen, so a new run learns of it."""
        self._reported = "window-back"

    def ignore(self, characters: frozenset[str]) -> None:
        """Makes the pilot's window ignore presses of these keys from now on, in place of any ignored before."""
        self._settings = self._settings._replace(ignored_keys=characters)
        self._process.post(characters)

    def draw(self, message: Picture | CheckSamples) -> None:
        """Sends a scene or the samples of a signal check to the pilot's window, unless it has closed or is held up.

        After a drag, the window therefore goes on with the newest scene, and plays no tone of those that it missed.
        """
        process = self._process
        is_held_up = process.at_desktop and time.monotonic() - process.answered_at > _STALE_S
        if self._is_open and not is_held_up:
            process.post(message)

    def requests(self) -> list[str]:
        """Returns what the keys and the pilot's switch have asked for since the last call.

        The list also gets `window-lost` when the process has died or hung, `window-frozen` when the desktop holds it
        up, and `window-back` once it draws again. This is the method that starts a new process, so it must be called
        regularly.
        """
        requests = []
        while not self._process.answers.empty():
            answer = self._process.answers.get()
            if answer in ("ready", "no-sound"):
                self._is_open = True
            elif answer in KEYS.values() or is_pilots_request(answer):
                requests.append(answer)
        at_desktop = self._process.at_desktop  # This is read first, lest the end of a drag be taken for a hang.
        self._count_silence()
        is_gone = self._process.popen.poll() is not None or self._has_hung(at_desktop)
        if is_gone:
            self._process.popen.kill()
            self._is_open = False
        state = self._state()
        if state != self._reported:
            self._reported = state
            requests.append(state)
        if is_gone and time.monotonic() - self._opened_at > _RETRY_S:
            self._process.kill()
            self._process = _WindowProcess(self._settings)
            self._opened_at = time.monotonic()
        return requests

    def _state(self) -> str:
        """Returns the request that tells a run of the window's present state."""
        if not self._is_open:
            return "window-lost"
        if self._process.at_desktop and self._silent_s > _FROZEN_S:
            return "window-frozen"
        return "window-back"

    def _count_silence(self) -> None:
        """Updates the time for which the window's process has given no answer.

        At most half a second counts for each call, because this process may itself have stood still and missed the
        answers.
        """
        now = time.monotonic()
        if self._process.answered_at >= self._asked_at:
            self._silent_s = 0.0
        else:
            self._silent_s += min(now - self._asked_at, 0.5)
        self._asked_at = now

    def _has_hung(self, at_desktop: AtDesktop | None) -> bool:
        """Returns whether the window's process has given no answer for longer than a drag of the window explains."""
        if self._silent_s <= (_HUNG_S if self._is_open else _OPEN_TIMEOUT_S):
            return False
        if at_desktop is None:
            return True
        if sys.platform == "win32":  # A window that is being dragged still takes Windows' own messages.
            return bool(ctypes.windll.user32.IsHungAppWindow(ctypes.c_void_p(at_desktop.window_id)))
        return self._silent_s > _LONGEST_HOLD_S
