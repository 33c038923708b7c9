"""The live loop's end of the window. No call waits for it, and it is opened again if it dies."""

import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Self

from cybci.core.control.status import KEYS, Status
from cybci.core.errors import CybciError
from cybci.views.window.messages import Picture, Signals, WindowSettings, received, send

_OPEN_S = 20.0
_HUNG_S = 3.0
_RETRY_S = 1.0
_MOST_WAITING = 64


class _Process:
    """One life of the window. It says `ready`, `no-sound`, `alive`, the requests of keys, or why it cannot open."""

    def __init__(self, settings: WindowSettings) -> None:
        self.popen = subprocess.Popen(
            [sys.executable, "-P", "-m", "cybci.views.window.process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Ctrl-C is for the run alone. Each system ignores the other's option.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            env={**os.environ, "PYGAME_HIDE_SUPPORT_PROMPT": "1"},
        )
        self.words: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.heard_at = time.monotonic()
        self._waiting: queue.SimpleQueue[object] = queue.SimpleQueue()
        self.post(settings)
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._write, self._read)]
        for thread in self._threads:
            thread.start()

    def post(self, message: object) -> None:
        """It is dropped if the window has fallen behind."""
        if self._waiting.qsize() < _MOST_WAITING:
            self._waiting.put(message)

    def _write(self) -> None:
        assert self.popen.stdin
        with suppress(OSError), self.popen.stdin as pipe:
            for message in iter(self._waiting.get, None):
                send(pipe, message)

    def _read(self) -> None:
        assert self.popen.stdout
        with self.popen.stdout as pipe:
            for word in received(pipe):
                self.heard_at = time.monotonic()
                if word != "alive":
                    self.words.put(word)
        self.words.put("it ended")

    def kill(self) -> None:
        self.popen.kill()
        self.popen.wait()
        self._waiting.put(None)
        for thread in self._threads:
            thread.join()


class Window:
    def __init__(self, settings: WindowSettings) -> None:
        self._settings = settings
        self._process = _Process(settings)
        self._is_open = True
        self._told_of_loss = False
        self._opened_at = self._asked_at = time.monotonic()
        self._hung_s = 0.0
        try:
            answer = self._process.words.get(timeout=_OPEN_S)
        except queue.Empty:
            answer = "it did not start"
        if answer not in ("ready", "no-sound"):
            self._process.kill()
            raise CybciError(
                f"The pilot's window cannot open: {answer}.", "Run cybci on the desktop, or use --display terminal."
            )
        self.lacks_sound = answer == "no-sound"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()

    def retell(self) -> None:
        """If it is closed now, the next `requests` says so again: a new run has not heard of that."""
        self._told_of_loss = False

    def ignore(self, characters: frozenset[str]) -> None:
        """Their keys do nothing from now on, in place of those from before."""
        self._settings = self._settings._replace(ignored_keys=characters)
        self._process.post(characters)

    def draw(self, message: Picture | Signals) -> None:
        if self._is_open:
            self._process.post(message)

    def show(self, status: Status) -> None:
        self.draw(Picture(status.scene._replace(classes=status.header.classes), status.header.simulated))

    def requests(self) -> list[str]:
        """Those of its keys; `window-lost` when it has died or hung, and `window-back` when a new one is open."""
        requests = []
        while not self._process.words.empty():
            word = self._process.words.get()
            if word in ("ready", "no-sound"):
                if self._told_of_loss:
                    requests.append("window-back")
                self._is_open = True
                self._told_of_loss = False
            elif word in KEYS.values():
                requests.append(word)
        is_gone = self._process.popen.poll() is not None or self._has_hung()
        if is_gone:
            self._is_open = False
        if not (self._is_open or self._told_of_loss):
            self._told_of_loss = True
            requests.append("window-lost")
        if is_gone and time.monotonic() - self._opened_at > _RETRY_S:
            self._process.kill()
            self._process = _Process(self._settings)
            self._opened_at = time.monotonic()
        return requests

    def _has_hung(self) -> bool:
        """Time in which this process itself stood still does not count, as it could not listen then."""
        now = time.monotonic()
        if self._process.heard_at > self._asked_at:
            self._hung_s = 0.0
        self._hung_s += min(now - self._asked_at, 0.5)
        self._asked_at = now
        return self._hung_s > (_HUNG_S if self._is_open else _OPEN_S)
