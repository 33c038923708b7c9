"""The feeds that tell which track section the pilot is in, from a real game's status packets or its log."""

import socket
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from cybci.core.errors import CybciError
from cybci.core.games.game import Address, LogEntry, Report
from cybci.files.game_log import parse_line
from cybci.live.links.ports import bind_exclusively

_MOST_PACKETS = 512
_LARGEST_PACKET = 2**16
_MOST_LOG_BYTES = 2**18
_LOOK_FOR_LOG_S = 0.5
"""The time between searches for a newer log file."""


class Feed(Protocol):
    """A source of a game's reports on the race, from which the decoder's output frames get their true labels."""

    description: str

    def reports(self, t: float) -> Sequence[Report]:
        """Returns the game's reports on the race since the last call, without waiting. `t` is the time in the run."""

    def restart(self) -> None:
        """Prepares for a new run, whose clock starts at 0."""

    def close(self) -> None: ...


def waiting_packets(listener: socket.socket) -> Iterator[tuple[bytes, Address]]:
    """Yields each packet that is waiting on a non-blocking socket, with its sender's address.

    The number of packets in one call is limited, so that a flood cannot hold up the caller.
    """
    for _ in range(_MOST_PACKETS):
        try:
            yield listener.recvfrom(_LARGEST_PACKET)
        except BlockingIOError:
            return
        except OSError:  # An earlier packet from this socket was refused, which Windows reports on any socket.
            continue


def is_game_host(host: str, game_host: str) -> bool:
    """Returns whether a packet from `host` may be the game's.

    Any loopback address is accepted, because a game on this computer may send from any of them.
    """
    return host == game_host or host.startswith("127.")


class PacketFeed:
    """A feed of the status packets that a game sends to a local port. Packets from other hosts are ignored."""

    def __init__(self, *, listen_on: Address, game_address: str) -> None:
        self._game_address = game_address
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            bind_exclusively(self._socket, listen_on)
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)
        self.description = f"packets on UDP port {listen_on[1]}"
        self.restart()

    def restart(self) -> None:
        self._started = False

    def reports(self, t: float) -> list[bytes]:
        packets = [
            packet for packet, (host, _) in waiting_packets(self._socket) if is_game_host(host, self._game_address)
        ]
        if not self._started:  # Of the packets that queued up before the run began, only the last is current.
            self._started = True
            return packets[-1:]
        return packets

    def close(self) -> None:
        self._socket.close()


class LogFeed:
    """A feed that follows a game's log file, or the newest log in a folder.

    It skips the lines written before it opened.
    """

    def __init__(self, path: Path) -> None:
        if not path.exists() and not path.parent.is_dir():
            raise CybciError(f"The game log {path} does not exist, nor does its folder.", "Give the game's log folder.")
        self._file_or_folder = path
        self._looked_at = 0.0
        self._path = self._newest_log()
        self._offset = self._path.stat().st_size if self._path else 0
        self._partial_line = b""
        self.description = f"the log in {path}"

    def restart(self) -> None:
        self._looked_at = 0.0

    def _newest_log(self) -> Path | None:
        candidates = self._file_or_folder.glob("raceLog*") if self._file_or_folder.is_dir() else [self._file_or_folder]
        return max(
            (path for path in candidates if path.is_file()),
            key=lambda path: (path.stat().st_mtime, path.name),
            default=None,
        )

    def reports(self, t: float) -> list[LogEntry]:
        with suppress(OSError):
            if self._path is None or t - self._looked_at >= _LOOK_FOR_LOG_S:
                self._follow_newest_log(t)
            lines = (line.decode(errors="replace").lstrip("\ufeff") for line in self._new_lines())
            return list(filter(None, map(parse_line, lines)))
        return []

    def _follow_newest_log(self, t: float) -> None:
        """Reads from the start of the newest log if the game has restarted, as a new or a shorter file shows."""
        newest = self._newest_log()
        self._looked_at = t
        if newest != self._path or (newest and newest.stat().st_size < self._offset):
            self._path = newest
            self._offset = 0
            self._partial_line = b""

    def _new_lines(self) -> list[bytes]:
        """Returns the game log's lines completed since the last call, and keeps any unfinished line for later."""
        if self._path is None:
            return []
        with self._path.open("rb") as file:
            file.seek(self._offset)
            data = file.read(_MOST_LOG_BYTES)
        self._offset += len(data)
        *lines, partial = (self._partial_line + data).split(b"\n")
        self._partial_line = partial[-_MOST_LOG_BYTES:]
        return lines

    def close(self) -> None:
        pass
