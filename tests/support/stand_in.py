"""These servers stand in for the games that answer. They follow the games' protocols, and share no code with cybci.

Usage: stand_in.py RULES PORT TOKEN [refuse]. It prints each packet that it gets, and follows each of its own with junk.
SIGUSR1 pulls its cable out, or puts it back.
"""

import random
import signal
import socket
import struct
import sys
import time
from collections import deque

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


class Runner:
    number = 1

    def __init__(self, seed=0):
        self._kinds = random.Random(seed)
        self.ticks, self.lives, self.score, self.is_over = 0, 3, 0, False
        self._obstacle, self._cleared = None, False
        self._move, self._move_until = None, 0.0

    def step(self, command):
        if self.is_over:
            return
        self.ticks += 1
        now, age = self.ticks / 30, self.ticks % 150 / 30
        if command and (now >= self._move_until or command == self._move == b"INPUT_B"):
            self._move, self._move_until = command, now + (2.6 if command == b"INPUT_A" else 1.9)
            needed, earliest, latest = (b"INPUT_B", 2.3, 3.2) if self._obstacle else (b"INPUT_A", 1.9, 2.9)
            self._cleared |= command == needed and earliest <= age <= latest
        if self.ticks % 150 == 0:
            self._obstacle, self._cleared = self._kinds.randrange(2), False
        self.lives -= self._obstacle is not None and self.ticks % 150 == 97 and not self._cleared
        self.score = int(now) + 30 * self.lives * (now == 180)
        self.is_over = now == 180 or not self.lives

    def state(self, name):
        state = bytearray(66)
        state[20], state[27], state[41] = self._obstacle is not None, self.is_over, self.lives
        state[25:27] = self.score.to_bytes(2, "big")
        obstacle = struct.pack("!hhHHBH", 1920 - 15 * (self.ticks % 150), 600, 190, 280, self._obstacle or 0, 0)
        return bytes(state) + obstacle * state[20]


class Pong:
    """Plays Pong on 1920 × 1080 pixels, to five points, against a paddle that follows the ball.

    A place is that of an object's top left corner.
    """

    number = 3

    def __init__(self, seed=0, side=0, countdown_s=3):
        self._serves = random.Random(seed)
        self.side, self.points, self.returned, self.is_over = side, [0, 0], 0, False
        self._serve(countdown_s)

    def _serve(self, countdown_s):
        self.paddles, self._x, self._y = [450, 450], 940, 520
        self._dx, self._dy = self._serves.choice((-1, 1)), self._serves.choice((-1, 1))
        self._ticks = -30 * countdown_s

    def step(self, command):
        self._ticks += 1
        if self.is_over or self._ticks <= 0 or self._ticks % 3:
            return
        behind = self._y - 70 - self.paddles[1 - self.side]
        ways = {
            self.side: {b"INPUT_A": -1, b"INPUT_B": 1}.get(command, 0),
            1 - self.side: (behind > 30) - (behind < -30),
        }
        self.paddles = [min(900, max(0, y + 30 * ways[side])) for side, y in enumerate(self.paddles)]
        self._x += 20 * self._dx
        self._y = min(1040, max(0, self._y + 15 * self._dy))
        self._dy = {0: 1, 1040: -1}.get(self._y, self._dy)
        side = int(self._dx > 0)
        if abs(self._x - (140, 1740)[side]) < 40 and abs(off := self._y - 70 - self.paddles[side]) < 110:
            self._dx *= -1
            self._dy = self._dy if abs(off) <= 27 else 1 if off > 0 else -1
            self.returned += side == self.side
        if not 0 < self._x < 1880:
            self.points[1 - side] += 1
            self.is_over = 5 in self.points
            self._serve(3)

    def state(self, name):
        names = (b"COM", name) if self.side else (name, b"COM")
        paddles = b"".join(
            struct.pack("!hhHHH", x, y, 40, 180, 0) for x, y in zip((140, 1740), self.paddles, strict=True)
        )
        ball = struct.pack("!hhHbbH", self._x, self._y, 40, self._dx, self._dy, 0)
        waits = self._ticks < 0
        rest = struct.pack("!6BHf", *self.points, self.is_over, 0, waits, not waits, 0, max(0, -self._ticks / 30))
        return struct.pack("!16s16s", *names) + paddles + ball + rest


class Peaks:
    """Serves Cortical Peaks to one pilot and one spectator. A tick takes one command from the queue."""

    def __init__(self, token, game):
        self.game = game
        self.outbox = []
        self._tokens = (token, b"onlooker")
        self._addresses, self._heard_at = {}, {}
        self._name, self._is_watched, self._pinged_at = b"", False, 0.0
        self._commands = deque()

    def hear(self, now, packet, sender):
        if packet == b"\x06onlooker" + self._tokens[0].hex().encode():
            self._is_watched = 1 in self._addresses
        elif len(packet) < 10 or (device := packet[1]) > 1:
            return
        elif packet[0] == 1 and len(packet) == 18:
            self._addresses[device], self._heard_at[device] = sender, now
            self._name = self._name if device else packet[2:]
            self.outbox.append((b"\x02" + self._tokens[device], sender, False))
        elif device in self._addresses and packet[2:10] == self._tokens[device]:
            self._heard_at[device] = now
            if packet[0] == 3:
                self.outbox.append((b"\x04", sender, False))
            elif packet[:2] == b"\x05\0":
                self._commands.append(packet[10:].rstrip(b"\0"))

    def tick(self, now):
        there = {device: address for device, address in self._addresses.items() if now - self._heard_at[device] < 3}
        if now - self._pinged_at > 0.5:
            self._pinged_at = now
            self.outbox += [(b"\x03", address, True) for address in there.values()]
        if 0 in there:
            self.game.step(self._commands.popleft() if self._commands else None)
        if 1 in there and self._is_watched:
            self.outbox.append((bytes([7, self.game.number]) + self.game.state(self._name), there[1], True))


def serve(rules, port, token, refuses):
    games = {"peaks": Runner(), "peaks-pong": Pong(seed=1, countdown_s=0)}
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
