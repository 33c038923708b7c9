"""These servers stand in for the games that answer. They follow the games' protocols, and share no code with cybci.

Usage: stand_in.py RULES PORT TOKEN [refuse]. It prints each packet that it gets, and follows each of its own with junk.
SIGUSR1 pulls its cable out, or puts it back.
"""

import signal
import socket
import sys
import time

from peaks_stand_in import Peaks, Pong, Runner, Sequence

TICK_S = 1 / 30


class Unity:
    """Acts as a server of Unity Transport 1.x. Its outbox holds (packet, address, whether from another port)."""

    def __init__(self, token, refuses=False):
        self.token, self.refuses = token, refuses
        self.client = self.address = self.levels = None
        self.outbox = []
        self._heard_at = self._pinged_at = 0.0

    def _send(self, kind, content=b""):
        self.outbox.append((bytes([kind, 0]) + self.client + content, self.address, False))

    def hear(self, now, packet, sender):
        kind, token = packet[:2], packet[2:10]
        if kind == b"\0\0" and len(packet) == 10:
            if self.refuses:
                self.outbox.append((b"\x01\0" + token, sender, False))
            elif (token, sender) == (self.client, self.address):
                self._send(2)
            else:
                self.client, self.address, self.levels, self._heard_at = token, sender, None, now
                self._send(2, self.token)
        elif self.client and (token, sender) == (self.token, self.address):
            self._heard_at = now
            if kind == b"\x04\0":
                if self.levels is None:
                    self._send(4, b"\x01\x01")
                self.levels = packet[10:]
            elif kind == b"\x05\0":
                self._send(6)
            elif kind == b"\x03\0":
                self.client = self.levels = None

    def tick(self, now):
        if now - self._heard_at > 30:
            self.client = self.levels = None
        if self.client and now - self._pinged_at > 0.5:
            self._pinged_at = now
            self._send(5)


def serve(rules, port, token, refuses):
    games = {"peaks": Runner(), "peaks-pong": Pong(seed=1, countdown_s=0), "peaks-sequence": Sequence()}
    server = Peaks(token, games[rules]) if rules in games else Unity(token, refuses)
    main, other = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2))
    main.bind(("127.0.0.1", port))
    other.bind(("127.0.0.1", 0))
    main.settimeout(TICK_S / 4)
    pulls = []
    signal.signal(signal.SIGUSR1, lambda *_: pulls.append(1))
    junk = [b"", b"\x02", b"\x02\x00someone!badtoken", b"\x03\x00someone!", b"\x07\x01\xff", b"\xff" * 3000]
    ticked_at = time.monotonic()
    print("ready", flush=True)
    while True:
        try:
            packet, sender = main.recvfrom(100)
            if not len(pulls) % 2:
                print(packet.hex(), flush=True)
                server.hear(time.monotonic(), packet, sender)
        except (TimeoutError, ConnectionError):
            pass
        if time.monotonic() - ticked_at >= TICK_S:
            ticked_at += TICK_S
            server.tick(time.monotonic())
        for packet, address, is_from_other in [] if len(pulls) % 2 else server.outbox:
            for datagram in (packet, *junk):
                (other if is_from_other else main).sendto(datagram, address)
            other.sendto(b"\x03\x00" + packet[2:10], address)
        server.outbox.clear()


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]), sys.argv[3].encode(), "refuse" in sys.argv)
