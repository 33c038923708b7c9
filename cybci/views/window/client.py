"""The recording process's handle on the pilot's window, which a separate process draws.

Once the window is open, no call waits for it to draw. If its process dies or hangs, a new one is started.
"""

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
from cybci.views.window.messages import CheckSamples, Picture, WindowSettings, received, send

_OPEN_TIMEOUT_S = 20.0
_HUNG_S = 3.0
"""The time without an answer after which the process that draws the pilot's window counts as hung."""
_RETRY_S = 1.0
"""The least time between two tries at opening the pilot's window."""
_MOST_WAITING_MESSAGES = 64


class _WindowProcess:
    """One process that draws the window, with a thread that writes to it and another that reads from it.

    Its first answer is `ready`, `no-sound`, or the reason why it cannot open. After that it sends `alive` with each
    redraw, and the request of each key or switch that is pressed.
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
                if answer != "alive":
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
        self._loss_is_reported = False
        self._opened_at = self._asked_at = time.monotonic()
        self._hung_s = 0.0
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
        """Makes the next call of `requests` report again that the pilot's window is lost, so a new run learns of it."""
        self._loss_is_reported = False

    def ignore(self, characters: frozenset[str]) -> None:
        """Makes the pilot's window ignore presses of these keys from now on, in place of any ignored before."""
        self._settings = self._settings._replace(ignored_keys=characters)
        self._process.post(characters)

    def draw(self, message: Picture | CheckSamples) -> None:
        """Sends a scene or the samples of a signal check to the pilot's window, unless it has closed or hung."""
        if self._is_open:
            self._process.post(message)

    def requests(self) -> list[str]:
        """Returns what the keys and the pilot's switch have asked for since the last call.

        The list also gets `window-lost` when the process has died or hung, and `window-back` once a new one is open.
        This is the method that starts the new process, so it must be called regularly.
        """
        requests = []
        while not self._process.answers.empty():
            answer = self._process.answers.get()
            if answer in ("ready", "no-sound"):
                if self._loss_is_reported:
                    requests.append("window-back")
                self._is_open = True
                self._loss_is_reported = False
            elif answer in KEYS.values() or is_pilots_request(answer):
                requests.append(answer)
        is_gone = self._process.popen.poll() is not None or self._has_hung()
        if is_gone:
            self._is_open = False
        if not (self._is_open or self._loss_is_reported):
            self._loss_is_reported = True
            requests.append("window-lost")
        if is_gone and time.monotonic() - self._opened_at > _RETRY_S:
            self._process.kill()
            self._process = _WindowProcess(self._settings)
            self._opened_at = time.monotonic()
        return requests

    def _has_hung(self) -> bool:
        """Returns whether the window's process has given no answer for too long.

        At most half a second counts for each call, because this process may itself have stood still and missed the
        answers.
        """
        now = time.monotonic()
        if self._process.answered_at > self._asked_at:
            self._hung_s = 0.0
        self._hung_s += min(now - self._asked_at, 0.5)
        self._asked_at = now
        timeout_s = _HUNG_S if self._is_open else _OPEN_TIMEOUT_S
        return self._hung_s > timeout_s
