"""Where a real game's sections come from: its packets, or its log as it is written."""

import socket
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from cybci.core.errors import CybciError
from cybci.core.games.game import Address, LogEntry, Report
from cybci.files.game_log import parse_line
from cybci.live.links.ports import bind_alone

_MOST_PACKETS = 512
_LARGEST_PACKET = 2**16
_MOST_LOG_BYTES = 2**18
_LOOK_FOR_LOG_S = 0.5


class Feed(Protocol):
    description: str

    def reports(self, t: float) -> Sequence[Report]:
        """Whatever has arrived, without waiting."""

    def restart(self) -> None:
        """A run begins, with its clock at 0."""

    def close(self) -> None: ...


def waiting_packets(listener: socket.socket) -> Iterator[tuple[bytes, Address]]:
    """(packet, sender) from a non-blocking socket; only so many, lest a flood hold up the caller."""
    for _ in range(_MOST_PACKETS):
        try:
            yield listener.recvfrom(_LARGEST_PACKET)
        except BlockingIOError:
            return
        except OSError:  # The refusal of an earlier packet of ours, which Windows reports on any socket.
            continue


def is_from(host: str, game_host: str) -> bool:
    """A game on this computer may speak from any of its loopback addresses."""
    return host == game_host or host.startswith("127.")


class PacketFeed:
    """The packets that a game sends to a port of ours. Those from any other host are ignored."""

    def __init__(self, *, listen_on: Address, game_address: str) -> None:
        self._game_address = game_address
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            bind_alone(self._socket, listen_on)
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)
        self.description = f"packets on UDP port {listen_on[1]}"
        self.restart()

    def restart(self) -> None:
        self._started = False

    def reports(self, t: float) -> list[bytes]:
        packets = [packet for packet, (host, _) in waiting_packets(self._socket) if is_from(host, self._game_address)]
        if not self._started:  # What queued up before the run began is old.
            self._started = True
            return packets[-1:]
        return packets

    def close(self) -> None:
        self._socket.close()


class LogFeed:
    """Follows a log file, or the newest log in a folder, from now on."""

    def __init__(self, path: Path) -> None:
        if not path.exists() and not path.parent.is_dir():
            raise CybciError(f"The game log {path} does not exist, nor does its folder.", "Give the game's log folder.")
        self._place = path
        self._looked_at = 0.0
        self._path = self._newest()
        self._offset = self._path.stat().st_size if self._path else 0
        self._partial = b""
        self.description = f"the log in {path}"

    def restart(self) -> None:
        self._looked_at = 0.0

    def _newest(self) -> Path | None:
        candidates = self._place.glob("raceLog*") if self._place.is_dir() else [self._place]
        return max(
            (path for path in candidates if path.is_file()),
            key=lambda path: (path.stat().st_mtime, path.name),
            default=None,
        )

    def reports(self, t: float) -> list[LogEntry]:
        with suppress(OSError):
            if self._path is None or t - self._looked_at >= _LOOK_FOR_LOG_S:
                newest = self._newest()
                self._looked_at = t
                if newest != self._path or (newest and newest.stat().st_size < self._offset):  # The game restarted.
                    self._path = newest
                    self._offset = 0
                    self._partial = b""
            lines = (line.decode(errors="replace").lstrip("\ufeff") for line in self._new_lines())
            return list(filter(None, map(parse_line, lines)))
        return []

    def _new_lines(self) -> list[bytes]:
        if self._path is None:
            return []
        with self._path.open("rb") as file:
            file.seek(self._offset)
            data = file.read(_MOST_LOG_BYTES)
        self._offset += len(data)
        *lines, partial = (self._partial + data).split(b"\n")
        self._partial = partial[-_MOST_LOG_BYTES:]
        return lines

    def close(self) -> None:
        pass
