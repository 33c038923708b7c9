"""The pre-flight check of a game that never answers, so that only its absence can be shown."""

import errno
import select
import socket
from contextlib import suppress

from cybci.core.games.game import Address
from cybci.live.links.ports import bind_alone
from cybci.live.preflight import Check

_PROBE_S = 0.5


def was_refused(connection: socket.socket) -> bool:
    """Whether the system has heard that nothing listens at the other end. Asking clears that."""
    return bool(connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR))


def has_refusal(connection: socket.socket) -> bool:
    """The same for a game that never answers. Windows tells of a refusal only to a reader."""
    try:
        connection.recv(2**16)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return False


def presence_check(connection: socket.socket, url: str, *, probe: bool) -> Check:
    """On another computer it takes a `probe`."""
    local = connection.getpeername()[0].startswith("127.")
    if not local and not probe:
        return Check("game", "ok", f"There is a route to {url}. Test it with: cybci race --check")
    if _refuses_probe(connection) if probe else _is_free(connection.getpeername()):
        return Check("game", "failed" if probe else "warning", f"Nothing listens at {url}. Start the game.")
    seen = f"Something listens at {url}." if local else f"{url} did not refuse; a firewall would look the same."
    return Check("game", "ok", seen)


def _refuses_probe(connection: socket.socket) -> bool:
    """Sends an empty packet, which is no command."""
    with suppress(OSError):
        connection.send(b"")
        select.select([connection], [], [], _PROBE_S)
        return has_refusal(connection)
    return True


def _is_free(address: Address) -> bool:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as trial:
        try:
            bind_alone(trial, address)
        except OSError as error:
            return error.errno not in (errno.EADDRINUSE, errno.EACCES)
    return True
