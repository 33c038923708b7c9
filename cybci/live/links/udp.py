"""The link over UDP to a real game, or to `cybci game`.

If the game goes down, the run records an event and carries on.
"""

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
from cybci.live.links.checks import clear_refusal, has_refusal, presence_check
from cybci.live.links.feeds import Feed, LogFeed, PacketFeed, is_game_host, waiting_packets
from cybci.live.links.guard import FarewellGuard
from cybci.live.preflight import PreflightCheck

_ANSWER_TIMEOUT_S = 3.0
_POLL_S = 0.05
_STALE_S = 0.5
"""The seconds without decoder output after which a game's controls are released, whatever has held up the run."""


def parse_address(url: str, default_port: int) -> Address:
    """Returns the host and port of `udp://HOST[:PORT]`, and raises a usage error for any other text."""
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme == "udp" and parts.hostname and parts.port != 0 and parts.path in ("", "/"):
            return parts.hostname, parts.port or default_port
    raise UsageError(
        f"--game is '{url}'.", f"Name a built-in game, or an address such as udp://127.0.0.1:{default_port}"
    )


def _connect(url: str, default_port: int) -> socket.socket:
    """Returns a non-blocking UDP socket that is connected to the game's address.

    Connecting sends nothing. It finds the route, keeps out other senders, and lets the system report refused packets.
    """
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


class _Connection:
    """One client of a game's protocol, with the socket through which it talks to the game."""

    def __init__(self, client: Client, url: str, default_port: int) -> None:
        self.client = client
        self.socket = _connect(url, default_port)
        self.local_host: str = self.socket.getsockname()[0]
        self.game: Address = self.socket.getpeername()
        self.refused = False
        """Whether the latest packet could not be sent, or was refused."""
        if client.hears_any_port:  # A connected socket receives from only one port.
            self.socket.close()
            self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self.socket.bind((self.local_host, 0))
            self.socket.setblocking(False)

    def exchange_packets(self, now: float) -> None:
        """Replies to the packets that the game has sent, and sends any handshake or heartbeat that is due."""
        for packet, (host, _) in waiting_packets(self.socket):
            if is_game_host(host, self.game[0]):
                self.send(self.client.heard(now, packet))
        self.send(self.client.due(now))

    def send(self, packets: Sequence[bytes]) -> None:
        """Sends the packets to the game, and notes in `refused` whether that failed. It never raises an error."""
        for packet in packets:
            clear_refusal(self.socket)  # The game may have come back since that refusal.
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
    """A `GameLink` to a game over UDP. One link serves all the runs of a command.

    If the game answers, a thread exchanges packets with it, so that heartbeats go on between runs and while the
    amplifier stalls. A lock guards the client, which that thread shares with the live loop.
    """

    def __init__(self, game: Game, url: str, player: Player, *, status_port: int | None, log: Path | None) -> None:
        """Opens the sockets and, if the game's protocol has replies, starts exchanging packets with the game.

        If the game reports its track sections, they are read from its `log`, or else from packets on `status_port`. A
        `status_port` of None means the game's usual port, and 0 means none.
        """
        self._game = game
        self._url = url
        self._client = game.client(player)
        self.pauses_for: Sequence[str] = ("operator",) if game.continuous else ()
        """The causes for which a run may pause.

        A real (external) game cannot be paused, so there is usually none. In a game with continuous (joystick) input,
        the operator may still pause, in order to stop whatever is moving.
        """
        self._reported_down = False
        self._disconnections = self._reported_disconnections = 0
        self._last_frame_at = time.monotonic()
        self._feed: Feed | None = LogFeed(log) if log and game.report_port else None
        clients = (self._client, self._client.spectator)
        self._connections = [_Connection(client, url, game.port) for client in clients if client]
        self._connection = self._connections[0]
        self._socket = self._connection.socket
        self._no_feed_reason = "no status port or log was given"
        if game.report_port and self._feed is None:
            self._listen_on(game.report_port if status_port is None else status_port)
        self._guard: FarewellGuard | None = None
        if game.continuous and not self._client.hears_any_port:  # The guard can send only on a connected socket.
            self._guard = FarewellGuard(self._socket)
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_exchanging, daemon=True)
        if self._client.answers:
            self._thread.start()

    def _listen_on(self, port: int) -> None:
        """Listens for the game's status packets on `port`, unless the port is 0.

        A failure is kept for the pre-flight check.
        """
        if not port:
            return
        try:
            self._feed = PacketFeed(
                listen_on=(self._connection.local_host, port), game_address=self._connection.game[0]
            )
        except OSError as error:
            self._no_feed_reason = f"UDP port {port} cannot be opened ({error.strerror})"

    def _keep_exchanging(self) -> None:
        """Exchanges packets with the game, in a background thread, until the link closes.

        It also updates the packets that the guard process would send the game if cybci were killed.
        """
        client = self._client
        farewell: list[bytes] = []
        while not self._closing.is_set():
            with self._lock:
                now = time.monotonic()
                was_connected = client.connected
                for connection in self._connections:
                    connection.exchange_packets(now)
                if now - self._last_frame_at > _STALE_S:
                    self._connection.send(client.neutral())
                if was_connected and not client.connected:
                    self._disconnections += 1
                if self._guard and farewell != client.farewell():
                    farewell = client.farewell()
                    self._guard.set_farewell(farewell)
            select.select([connection.socket for connection in self._connections], [], [], _POLL_S)

    def for_new_run(self) -> "UdpLink":
        """Prepares the link for a new run, whose clock starts at 0, and returns the link."""
        with self._lock:
            self._client.begin_run()
            self._reported_disconnections = self._disconnections
        if self._feed:
            self._feed.restart()
        return self

    @property
    def view(self) -> View:
        with self._lock:
            return self._client.view

    def poll(self, t: float) -> list[Event]:
        """Returns the game's events since the last call, and an event if the link has gone down or come back."""
        reports = self._feed.reports(t) if self._feed else ()
        with self._lock:
            events = self._client.poll(t, reports)
            if self._client.answers:  # A disconnection is reported even if it ended between two polls.
                down = not self._client.connected or self._disconnections > self._reported_disconnections
                self._reported_disconnections = self._disconnections
            else:
                down = has_refusal(self._socket) or self._connection.refused
                self._connection.refused = down
        if down != self._reported_down:
            self._reported_down = down
            events.append(Event(t, EventName.GAME_LINK, "down" if down else "up"))
        return events

    def send(self, frame: Frame) -> None:
        with self._lock:
            self._last_frame_at = time.monotonic()
            self._connection.send(self._client.packets(frame))

    def neutral(self) -> None:
        with self._lock:
            self._connection.send(self._client.neutral())

    def checks(self, *, probe: bool) -> list[PreflightCheck]:
        """Returns the pre-flight checks that the game is running, and that its track sections can be read.

        A missing game fails only with `probe`. Otherwise it gets a warning, since it may still be started before the
        race.
        """
        if self._client.answers:
            checks = [self._answer_check(must_answer=probe)]
        else:
            checks = [presence_check(self._socket, self._url, probe=probe)]
        if self._feed:
            checks.append(
                PreflightCheck(
                    "sections", "ok", f"They will come from {self._feed.description}, if the game reports them."
                )
            )
        elif self._game.report_port:
            checks.append(
                PreflightCheck("sections", "warning", f"The race will have no labels: {self._no_feed_reason}.")
            )
        return checks

    def _answer_check(self, *, must_answer: bool) -> PreflightCheck:
        """Waits up to 3 s for the game to accept cybci's connection, and returns the outcome as a check."""
        client = self._client
        deadline = time.monotonic() + _ANSWER_TIMEOUT_S
        while not (client.connected or client.refused) and time.monotonic() < deadline:
            time.sleep(_POLL_S / 5)
        if client.connected:
            name = f" under the name {client.known_as}" if client.known_as else ""
            return PreflightCheck(
                "game", "ok", f"{self._url} answered as {self._game.name}, and has accepted us{name}."
            )
        if client.refused:
            problem = f"{self._url} refused the connection. Close its other client."
        else:
            problem = (
                f"{self._url} did not answer as {self._game.name}. Start the game, and check the port and --rules."
            )
        return PreflightCheck("game", "failed" if must_answer else "warning", problem)

    def close(self) -> None:
        """Stops the background exchange, sends the game its protocol's closing packets, and closes the sockets."""
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        self._connection.send(self._client.farewell())
        if self._guard:
            self._guard.dismiss()
        for connection in self._connections:
            connection.socket.close()
        if self._feed:
            self._feed.close()
