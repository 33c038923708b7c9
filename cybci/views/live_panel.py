"""A panel that is redrawn in place on the terminal."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from rich.live import Live
from rich.text import Text

from cybci.views.console import rich_console

_REDRAW_S = 0.125
_CLOSE_TIMEOUT_S = 1.0


class LivePanel:
    """Redraws the text that `render` returns eight times a second, until it is closed, if stderr is a terminal.

    It draws from a separate thread, so that a slow, paused or closed terminal holds up nothing else.
    """

    def __init__(self, render: Callable[[], Text]) -> None:
        self._render = render
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)
        if sys.stderr.isatty():
            self._thread.start()

    def _draw(self) -> None:
        live = Live(
            console=rich_console(), auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        with suppress(OSError, SystemExit), live:
            while not self._done.wait(_REDRAW_S):
                text = self._render()
                text.no_wrap = True
                text.overflow = "ellipsis"
                live.update(text, refresh=True)

    def close(self) -> None:
        self._done.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_TIMEOUT_S)


def bar(share: float, width: int, style: str) -> Text:
    """Returns a bar of `width` characters, of which `share` (from 0 to 1) is filled."""
    filled = round(max(0.0, min(1.0, share)) * width)
    return Text.assemble(("█" * filled, style), ("·" * (width - filled), "dim"))
