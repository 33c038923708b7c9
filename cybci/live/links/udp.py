"""Commands to a real game, or to `cybci game`, over UDP. A game that is down costs the run nothing but an event."""

import errno
import select
import socket
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from cybci.core.errors import CybciError, UsageError
from cybci.core.games.reports import RaceTracker
from cybci.core.games.rules import Game
from cybci.core.games.view import RaceView
from cybci.core.games.wire import COMMAND_PORT, REPORT_PORTS, command_packet
from cybci.core.recording import Event
from cybci.live.links.feeds import Feed, LogFeed, PacketFeed
from cybci.live.preflight import Check

_PROBE_S = 0.5


def parse_address(url: str) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        if parts.scheme == "udp" and parts.hostname and parts.port != 0 and parts.path in ("", "/"):
            return parts.hostname, parts.port or COMMAND_PORT
    except ValueError:
        pass
    raise UsageError(
        f"--game is '{url}'.", "Choose braindriver, brainrunners, or an address such as udp://127.0.0.1:5555"
    )


class UdpLink:
    can_pause = False

    def __init__(self, game: Game, url: str, player: int, *, status_port: int | None, log: Path | None) -> None:
        self.game = game
        self._url = url
        self._player = player
        self._tracker = RaceTracker(game, player)
        self._down = self._reported_down = False
        address = parse_address(url)
        self._feed: Feed | None = LogFeed(log) if log else None
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.connect(address)  # Sends nothing, but finds the route, and lets the system report refusals.
        except (OSError, UnicodeError) as error:
            self._socket.close()
            raise CybciError(
                f"{url} cannot be reached: {getattr(error, 'strerror', error)}.",
                "Check the address, the cable and this computer's own address.",
            ) from None
        self._socket.setblocking(False)
        self._no_feed = "no status port or log was given"
        if self._feed is None and (port := REPORT_PORTS[game.name] if status_port is None else status_port):
            own, peer = self._socket.getsockname()[0], self._socket.getpeername()[0]
            try:
                self._feed = PacketFeed(game, player, listen_on=(own, port), game_address=peer)
            except OSError as error:
                self._no_feed = f"UDP port {port} cannot be opened ({error.strerror})"

    def for_new_run(self) -> "UdpLink":
        """Forget the last run's race, whose clock is not this run's."""
        self._tracker = RaceTracker(self.game, self._player)
        if self._feed:
            self._feed.restart()
        return self

    @property
    def view(self) -> RaceView:
        return self._tracker.view

    def poll(self, t: float) -> list[Event]:
        self._tracker.tick(t)
        if self._feed:
            self._feed.deliver(t, self._tracker)
        events = self._tracker.take()
        self._down = self._down or self._refused()
        if self._down != self._reported_down:
            self._reported_down = self._down
            events.append(Event(t, "game_link", "down" if self._down else "up"))
        return events

    def send(self, action: str) -> None:
        self._refused()  # An old refusal, left standing, would fail this send although the game is back.
        self._tracker.sent(action)
        try:
            self._socket.send(command_packet(self.game, self._player, action))
        except OSError:
            self._down = True
        else:
            self._down = False

    def _refused(self) -> bool:
        return bool(self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR))

    def checks(self, *, probe: bool) -> list[Check]:
        """The games never reply, so only their absence can be shown. On another computer that takes a `probe`."""
        sections = (
            Check("sections", "ok", f"They will come from {self._feed.description}, if the game reports them.")
            if self._feed
            else Check("sections", "warning", f"The race will have no labels: {self._no_feed}.")
        )
        local = self._socket.getpeername()[0].startswith("127.")
        if not local and not probe:
            return [Check("game", "ok", f"There is a route to {self._url}. Test it with: cybci race --check"), sections]
        if self._probe_refused() if probe else self._port_is_free():
            return [
                Check("game", "failed" if probe else "warning", f"Nothing listens at {self._url}. Start the game."),
                sections,
            ]
        seen = (
            f"Something listens at {self._url}."
            if local
            else f"{self._url} did not refuse; a firewall would look the same."
        )
        return [Check("game", "ok", seen), sections]

    def _probe_refused(self) -> bool:
        """Sends an empty packet, which is no command."""
        with suppress(OSError):
            self._socket.send(b"")
            select.select([self._socket], [], [], _PROBE_S)
            return self._refused()
        return True

    def _port_is_free(self) -> bool:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as trial:
            try:
                trial.bind(self._socket.getpeername())
            except OSError as error:
                return error.errno not in (errno.EADDRINUSE, errno.EACCES)
        return True

    def close(self) -> None:
        self._socket.close()
        if self._feed:
            self._feed.close()
