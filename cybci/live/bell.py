"""Tells the terminal that the pilot is calling the carer."""

import sys
import threading
from contextlib import suppress

from cybci.views.console import say

_RING_EVERY_S = 3.0


class Bell:
    """Prints a message, and rings the terminal's bell until `stop` is called.

    It has a thread of its own, since a terminal that takes no output must not hold up a recording.
    """

    def __init__(self, message: str) -> None:
        self._stopped = threading.Event()
        threading.Thread(target=self._ring, args=(message,), daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _ring(self, message: str) -> None:
        say(message)
        with suppress(OSError):
            while sys.stderr.isatty() and not self._stopped.is_set():
                print("\a", end="", file=sys.stderr, flush=True)
                self._stopped.wait(_RING_EVERY_S)
