"""A real game, or `cybci game`, over UDP. A game that is down costs the run nothing but an event."""

import select
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from cybci.core.errors import CybciError, UsageError
from cybci.core.games.game import Address, Client, Game, Player
from cybci.core.games.view import View
from cybci.core.recording import Event, EventName, Frame
from cybci.live.links.checks import has_refusal, presence_check, was_refused
from cybci.live.links.feeds import Feed, LogFeed, PacketFeed, is_from, waiting_packets
from cybci.live.links.guard import Guard
from cybci.live.preflight import Check

_ANSWER_S = 3.0
_LISTEN_S = 0.05
_STALE_S = 0.5
"""With no frame for this long, a game gets neutral, whatever has held up the run."""


def parse_address(url: str, default_port: int) -> Address:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme == "udp" and parts.hostname and parts.port != 0 and parts.path in ("", "/"):
            return parts.hostname, parts.port or default_port
    raise UsageError(
        f"--game is '{url}'.", f"Name a built-in game, or an address such as udp://127.0.0.1:{default_port}"
    )


def _connect(url: str, default_port: int) -> socket.socket:
    """Sends nothing, but finds the route, keeps out other senders, and lets the system report refusals."""
    address = parse_address(url, default_port)
    connection = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        connection.connect(address)
    except (OSError, UnicodeError) as error:
        connection.close()
        raise CybciError(
            f"{url} cannot be reached: {getattr(error, 'strerror', error)}.",
            "Check the address, the cable and this computer's own address.",
        ) from None
    connection.setblocking(False)
    return connection


class _Channel:
    """A client and its socket."""

    def __init__(self, client: Client, url: str, default_port: int) -> None:
        self.client = client
        self.socket = _connect(url, default_port)
        self.local_host: str = self.socket.getsockname()[0]
        self.game: Address = self.socket.getpeername()
        self.refused = False
        if client.hears_any_port:  # A connected socket hears only one.
            self.socket.close()
            self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self.socket.bind((self.local_host, 0))
            self.socket.setblocking(False)

    def converse(self, now: float) -> None:
        for packet, (host, _) in waiting_packets(self.socket):
            if is_from(host, self.game[0]):
                self.send(self.client.heard(now, packet))
        self.send(self.client.due(now))

    def send(self, packets: Sequence[bytes]) -> None:
        for packet in packets:
            was_refused(self.socket)  # An old refusal, left standing, would fail this send although the game is back.
            try:
                if self.client.hears_any_port:
                    self.socket.sendto(packet, self.game)
                else:
                    self.socket.send(packet)
            except OSError:
                self.refused = True
            else:
                self.refused = False


class UdpLink:
    """A thread talks to a game that answers, so that heartbeats go on between runs and while the amplifier stalls."""

    def __init__(self, game: Game, url: str, player: Player, *, status_port: int | None, log: Path | None) -> None:
        self._game = game
        self._url = url
        self._client = game.client(player)
        self.pauses_for: Sequence[str] = ("operator",) if game.continuous else ()
        """A real game does not wait, but the operator must be able to stop whatever the levels move."""
        self._reported_down = False
        self._losses = self._reported_losses = 0
        self._frame_at = time.monotonic()
        self._feed: Feed | None = LogFeed(log) if log and game.report_port else None
        self._channels = [_Channel(own, url, game.port) for own in (self._client, self._client.spectator) if own]
        self._channel = self._channels[0]
        self._socket = self._channel.socket
        self._no_feed = "no status port or log was given"
        if game.report_port and self._feed is None:
            self._listen_on(game.report_port if status_port is None else status_port)
        self._guard = Guard(self._socket) if game.continuous and not self._client.hears_any_port else None
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._converse, daemon=True)
        if self._client.answers:
            self._thread.start()

    def _listen_on(self, port: int) -> None:
        local, peer = self._channel.local_host, self._channel.game[0]
        try:
            self._feed = PacketFeed(listen_on=(local, port), game_address=peer) if port else None
        except OSError as error:
            self._no_feed = f"UDP port {port} cannot be opened ({error.strerror})"

    def _converse(self) -> None:
        client = self._client
        farewell: list[bytes] = []
        while not self._closing.is_set():
            with self._lock:
                now = time.monotonic()
                was_connected = client.connected
                for channel in self._channels:
                    channel.converse(now)
                if now - self._frame_at > _STALE_S:
                    self._channel.send(client.neutral())
                if was_connected and not client.connected:
                    self._losses += 1
                if self._guard and farewell != client.farewell():
                    farewell = client.farewell()
                    self._guard.entrust(farewell)
            select.select([channel.socket for channel in self._channels], [], [], _LISTEN_S)

    def for_new_run(self) -> "UdpLink":
        with self._lock:
            self._client.begin_run()
            self._reported_losses = self._losses
        if self._feed:
            self._feed.restart()
        return self

    @property
    def view(self) -> View:
        with self._lock:
            return self._client.view

    def poll(self, t: float) -> list[Event]:
        reports = self._feed.reports(t) if self._feed else ()
        with self._lock:
            events = self._client.poll(t, reports)
            if self._client.answers:  # A loss that was mended between two polls is still told.
                down = not self._client.connected or self._losses > self._reported_losses
                self._reported_losses = self._losses
            else:
                down = self._channel.refused = has_refusal(self._socket) or self._channel.refused
        if down != self._reported_down:
            self._reported_down = down
            events.append(Event(t, EventName.GAME_LINK, "down" if down else "up"))
        return events

    def send(self, frame: Frame) -> None:
        with self._lock:
            self._frame_at = time.monotonic()
            self._channel.send(self._client.packets(frame))

    def neutral(self) -> None:
        with self._lock:
            self._channel.send(self._client.neutral())

    def checks(self, *, probe: bool) -> list[Check]:
        """Only with `probe` does a missing game fail: before a race it may yet start."""
        checks = [
            self._answer_check(probe) if self._client.answers else presence_check(self._socket, self._url, probe=probe)
        ]
        if self._feed:
            checks.append(
                Check("sections", "ok", f"They will come from {self._feed.description}, if the game reports them.")
            )
        elif self._game.report_port:
            checks.append(Check("sections", "warning", f"The race will have no labels: {self._no_feed}."))
        return checks

    def _answer_check(self, must_answer: bool) -> Check:
        client = self._client
        deadline = time.monotonic() + _ANSWER_S
        while not (client.connected or client.refused) and time.monotonic() < deadline:
            time.sleep(_LISTEN_S / 5)
        if client.connected:
            name = f" under the name {client.known_as}" if client.known_as else ""
            return Check("game", "ok", f"{self._url} answered as {self._game.name}, and has accepted us{name}.")
        problem = (
            f"{self._url} refused the connection. Close its other client."
            if client.refused
            else f"{self._url} did not answer as {self._game.name}. Start the game, and check the port and --rules."
        )
        return Check("game", "failed" if must_answer else "warning", problem)

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        self._channel.send(self._client.farewell())
        if self._guard:
            self._guard.dismiss()
        for channel in self._channels:
            channel.socket.close()
        if self._feed:
            self._feed.close()
