"""Runs the server of a practice game in real time, for `cybci game`."""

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
    """Connects a game's `Server`, which only computes, to a UDP socket, a log file and the wall clock."""

    def __init__(self, server: Server, listener: socket.socket, log: TextIO, speed: float) -> None:
        """Writes the game log's opening lines.

        `speed` is the number of the game's seconds that pass in one real second.
        """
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
        """Runs one race until it is over or `stop_reason` gives a reason, and returns its results and warnings.

        The results have a row for each player. `show` is called with the players' views after each step.
        """
        server = self._server
        server.start(seed)
        self._flush()
        is_over = False
        while not (is_over or stop_reason()):
            self._listen_until(self._began + (self._steps + 1) * SERVER_STEP_S / self._speed)
            self._steps += 1
            server.step(time.monotonic())
            self._flush()
            views = server.views
            show(views)
            is_over = all(view.state == "over" for view in views)
        results = server.finish()
        self._flush()
        return results

    def _listen_until(self, moment: float) -> None:
        """Passes incoming packets to the server until the monotonic clock reaches `moment`."""
        while True:
            for packet, sender in waiting_packets(self._listener):
                self._server.heard(time.monotonic(), packet, sender)
            self._flush()
            delay = moment - time.monotonic()
            if delay <= 0:
                return
            select.select([self._listener], [], [], delay)

    def _flush(self) -> None:
        """Sends the packets that the game server has queued, and writes its queued lines to the game's log."""
        server = self._server
        for packet, address in server.outbox:
            with suppress(OSError):
                self._listener.sendto(packet, address)
        server.outbox.clear()
        self._log.writelines(log_line(self._steps * SERVER_STEP_S, message) for message in server.log)
        self._log.flush()
        server.log.clear()
