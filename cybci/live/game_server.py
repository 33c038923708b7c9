"""Runs a game's server by the wall clock, on a socket and with a log."""

import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TextIO

from cybci.core.games.game import SERVER_STEP_S, Server
from cybci.core.games.view import View
from cybci.core.types import Columns
from cybci.files.game_log import log_line
from cybci.live.links.feeds import waiting_packets


class GameServer:
    def __init__(self, server: Server, listener: socket.socket, log: TextIO, speed: float) -> None:
        """`speed` is game seconds in a real one."""
        self._server = server
        self._listener = listener
        self._log = log
        self._speed = speed
        listener.setblocking(False)
        self._steps = 0
        self._began = time.monotonic()
        host, port = listener.getsockname()
        server.log += ["cybci practice game", f"listening for input on port:{port}. my ip:{host}"]
        self._flush()

    def race(
        self, seed: int, show: Callable[[list[View]], None], stop_reason: Callable[[], str | None]
    ) -> tuple[list[Columns], list[str]]:
        """Runs one race, until it is over or there is a reason to stop. Gives (its results, warnings)."""
        server = self._server
        server.start(seed)
        self._flush()
        is_over = False
        while not (is_over or stop_reason()):
            self._listen_until(self._began + (self._steps + 1) * SERVER_STEP_S / self._speed)
            self._steps += 1
            server.step(time.monotonic())
            self._flush()
            show(views := server.views)
            is_over = all(view.state == "over" for view in views)
        results = server.finish()
        self._flush()
        return results

    def _listen_until(self, moment: float) -> None:
        while True:
            for packet, sender in waiting_packets(self._listener):
                self._server.heard(time.monotonic(), packet, sender)
            self._flush()
            if (delay := moment - time.monotonic()) <= 0:
                return
            select.select([self._listener], [], [], delay)

    def _flush(self) -> None:
        server = self._server
        for packet, address in server.outbox:
            with suppress(OSError):
                self._listener.sendto(packet, address)
        server.outbox.clear()
        self._log.writelines(log_line(self._steps * SERVER_STEP_S, message) for message in server.log)
        self._log.flush()
        server.log.clear()
