"""On Windows, runs a cybci command line and kills it once a file named `kill` is there. The exit status is then 99.

The process is never killed while it is sending a packet to the game. Wine 8 would leave that socket stuck for good, so
that no other process could send on it or take its port.
"""

import ctypes
from pathlib import Path

from cybci.cli import main
from cybci.live.links.udp import UdpLink

send = UdpLink.send


def send_and_die_when_asked(link, frame):
    send(link, frame)
    if Path("kill").exists():
        with link._lock:
            ctypes.windll.kernel32.TerminateProcess(ctypes.c_void_p(-1), 99)


if __name__ == "__main__":
    UdpLink.send = send_and_die_when_asked
    main()
