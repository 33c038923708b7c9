"""Takes a UDP port only if no other program has it."""

import errno
import socket
import sys

from cybci.core.games.game import Address


def bind_alone(listener: socket.socket, address: Address) -> None:
    """Windows lets 127.0.0.1 be bound while another program holds that port on every address, and takes its packets."""
    if sys.platform == "win32":
        import psutil

        host, port = address
        for held in (connection.laddr for connection in psutil.net_connections("udp")):
            if held and held.port == port and (held.ip in (host, "0.0.0.0", "::") or host == "0.0.0.0"):
                raise OSError(errno.EADDRINUSE, "Address already in use")
    listener.bind(address)
