"""Binds a UDP port only if no other program holds it."""

import errno
import socket
import sys

from cybci.core.games.game import Address


def bind_exclusively(listener: socket.socket, address: Address) -> None:
    """Binds a socket to an address, and raises `OSError` if another program holds that port.

    Windows needs an extra check. It lets 127.0.0.1 be bound while another program holds the port on all addresses, and
    the new socket then takes that program's packets.
    """
    if sys.platform == "win32":
        import psutil

        host, port = address
        for bound in (connection.laddr for connection in psutil.net_connections("udp")):
            if bound and bound.port == port and (bound.ip in (host, "0.0.0.0", "::") or host == "0.0.0.0"):
                raise OSError(errno.EADDRINUSE, "Address already in use")
    listener.bind(address)
