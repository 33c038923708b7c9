"""The pre-flight check of a game that never answers its UDP packets.

The only sign of such a game is negative: the system reports a *refusal* when a packet reaches a port where nothing
listens.
"""

import errno
import select
import socket
from contextlib import suppress

from cybci.core.games.game import Address
from cybci.live.links.ports import bind_exclusively
from cybci.live.preflight import PreflightCheck

_PROBE_S = 0.5
"""The longest wait for the system to report that nothing listens at the port to which a test packet was sent."""


def clear_refusal(connection: socket.socket) -> None:
    """Clears any pending "connection refused" error of an earlier packet, which would make the next send fail."""
    connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)


def has_refusal(connection: socket.socket) -> bool:
    """Returns whether an earlier packet from this non-blocking socket was refused, as when nothing listens.

    It reads from the socket, because Windows reports a refusal only to a reader. That drops a waiting packet, so it is
    only for games that never answer.
    """
    try:
        connection.recv(2**16)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return False


def presence_check(connection: socket.socket, url: str, *, probe: bool) -> PreflightCheck:
    """Checks whether anything listens at the address of a game that never answers.

    With `probe`, it sends an empty packet, and fails if that is refused. Without, it sends nothing: it warns if the
    game's port on this computer is free, and cannot tell about another computer.
    """
    address = connection.getpeername()
    is_local = address[0].startswith("127.")
    absent = f"Nothing listens at {url}. Start the game."
    if probe:
        if _refuses_probe(connection):
            return PreflightCheck("game", "failed", absent)
    elif not is_local:
        return PreflightCheck("game", "ok", f"There is a route to {url}. Test it with: cybci race --check")
    elif _is_port_free(address):
        return PreflightCheck("game", "warning", absent)
    if is_local:
        return PreflightCheck("game", "ok", f"Something listens at {url}.")
    return PreflightCheck("game", "ok", f"{url} did not refuse; a firewall would look the same.")


def _refuses_probe(connection: socket.socket) -> bool:
    """Sends the game an empty test packet, and returns whether the packet was refused or could not be sent."""
    with suppress(OSError):
        connection.send(b"")
        select.select([connection], [], [], _PROBE_S)
        return has_refusal(connection)
    return True


def _is_port_free(address: Address) -> bool:
    """Returns whether no program on this computer holds this UDP address."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as test_socket:
        try:
            bind_exclusively(test_socket, address)
        except OSError as error:
            return error.errno not in (errno.EADDRINUSE, errno.EACCES)
    return True
