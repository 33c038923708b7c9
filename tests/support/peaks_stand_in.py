"""These classes stand in for both versions of the Cortical Peaks server. They share no code with cybci.

A game's `step` is one tick, and takes the one command, if any, that the server has taken from its queue.
"""

import math
import random
import struct
from collections import deque

VERSIONS = ("june", "later")
A, B, C, D = (b"INPUT_" + letter for letter in (b"A", b"B", b"C", b"D"))


class Runner:
    """Plays the runner game. A jump or a duck clears an obstacle if it starts within that version's window."""

    def __init__(self, seed=0, version="june", jumps_only=False, countdown_s=0):
        self.number = 4 if jumps_only else 1
        self._kinds, self._is_later = random.Random(seed), version == "later"
        self._windows = ((2.40, 2.87), (2.84, 3.38)) if self._is_later else ((1.93, 2.93), (2.37, 3.20))
        self._sizes = ((192, 288), (288, 252)) if self._is_later else ((160, 180), (160, 360))
        self.ticks, self.lives, self.score, self.is_over = -30 * countdown_s, 3, 0, False
        self._obstacle, self._cleared = None, False
        self._move, self._move_until = None, 0.0

    def step(self, command):
        self.ticks += not self.is_over
        if self.is_over or self.ticks <= 0:
            return
        now, age = self.ticks / 30, self.ticks % 150 / 30
        is_known = command == A or (command == B and self.number == 1)
        if now >= self._move_until:
            self._move = None
        if is_known and (self._move is None or command == self._move == B):
            self._move, self._move_until = command, now + (2.6 if command == A else 1.9)
            earliest, latest = self._windows[self._obstacle or 0]
            self._cleared |= command == (B if self._obstacle else A) and earliest <= age <= latest
        if self.ticks % 150 == 0:
            self._obstacle, self._cleared = self._kinds.randrange(2 if self.number == 1 else 1), False
        arrives = self.ticks % 150 == (102 if self._is_later else 97)
        self.lives -= self._obstacle is not None and arrives and not self._cleared
        self.score = int(now) + 30 * self.lives * (now == 180)
        self.is_over = now == 180 or not self.lives

    def state(self, name):
        ticks, count, x = max(0, self.ticks), int(self._obstacle is not None), 240 if self._is_later else 320
        start = (name, 180 - ticks / 30, count, 15, ticks, self.score, self.is_over, max(0, -self.ticks / 30))
        end = (ticks % 150, False, self.lives)
        if self._is_later:
            header = struct.pack("!16sfBHHHBfiifBBB", *start, -ticks, -15 * ticks, *end, self.number == 4)
        else:
            header = struct.pack("!16sfBHHHBfhhfBB", *start, -ticks, -(15 * ticks % 2**15), *end)
        figure = struct.pack(
            "!hhhhHHBBHHfH", x, 900, x - 60, 660, 120, 240, self._move == A, self._move == B, 0, 0, 0, 0
        )
        kind = self._obstacle or 0
        return (
            header
            + figure
            + count * struct.pack("!hhHHBH", 1920 - 15 * (ticks % 150), 600, *self._sizes[kind], kind, 0)
        )


class Pong:
    """Plays Pong on 1920 × 1080 pixels, to five points, against a paddle that follows the ball.

    A place is that of an object's top left corner.
    """

    number = 3

    def __init__(self, seed=0, side=0, countdown_s=3, version="june"):
        self._ways = {C: -1, D: 1} if version == "later" else {A: -1, B: 1}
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
            self.side: self._ways.get(command, 0),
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


class Ski:
    """Plays one of the Ski games, which only the later version has. `taken` lists each tick's command in play."""

    def __init__(self, moving=False, countdown_s=0):
        self.number = 6 if moving else 5
        self.x, self.y, self.heading = 960.0, 900.0, 0
        self.ticks, self.collisions, self.arrived, self.taken = -30 * countdown_s, 0, False, []
        self._knockback_ticks, self._moved = 0, False
        if moving:
            self._obstacles = [
                [511, 450, 287, 680, 48, -1],
                [1544, 450, 1240, 1632, 48, 1],
                [438, 0, 287, 680, 48, 1],
                [1601, 0, 1240, 1632, 48, 1],
                [960, -450, 528, 1632, 48, -1],
            ]
            self._circles = [(0 - 22j, 64), *((-84 + 165 * n / 4 + 17j, 22) for n in range(5))]
        else:
            self._obstacles = [[x, y, x, x, 0, 1] for x, y in ((1440, 450), (960, 0), (1440, -450))]
            self._circles = [(0j, 115)]

    @property
    def is_over(self):
        return self.arrived or self.ticks >= 9000

    @property
    def score(self):
        for_distance, for_time = (250, 100) if self.number == 6 else (200, 50)
        return for_distance * min(1, max(0, (900 - self.y) / 1800)) + self.arrived * for_time * (1 - self.ticks / 9000)

    def step(self, command):
        if self.is_over:
            return
        self.ticks += 1
        if self.ticks <= 0:
            return
        self.taken.append(command)
        self._moved = False
        for obstacle in self._obstacles:
            x, _, least, greatest, speed, direction = obstacle
            obstacle[0] = min(greatest, max(least, x + direction * speed / 30))
            obstacle[5] = {least: 1, greatest: -1}.get(obstacle[0], direction)
        if self._knockback_ticks:
            self._knockback_ticks -= 1
            self.y = min(1020, self.y + 10)
            return
        self.heading = (self.heading + {A: -10, B: 10}.get(command, 0)) % 360
        length, angle = {C: 20, D: -20}.get(command, 0), math.radians(self.heading)
        x, y = self.x + length * math.sin(angle), self.y - length * math.cos(angle)
        if length and 125 <= x <= 1795 and -1020 <= y <= 1020:
            self.x, self.y, self._moved = x, y, True
        self.arrived = math.hypot(self.x - 1600, self.y + 900) <= 40
        if not self.arrived and self._is_hit():
            self._knockback_ticks, self.collisions = 60, self.collisions + 1

    def _is_hit(self):
        unturn = 1j ** (-self.heading / 90)
        for x, y, *_ in self._obstacles:
            offset = complex(x - self.x, y - self.y)
            for centre, radius in self._circles if abs(offset) < 250 else ():
                seen = (offset + centre) * unturn
                for half_width, top, bottom in ((39, -62, -20), (55, -18, 64)):
                    nearest = complex(min(half_width, max(-half_width, seen.real)), min(bottom, max(top, seen.imag)))
                    if abs(seen - nearest) < radius:
                        return True
        return False

    def state(self, name):
        times = (300 - max(0, self.ticks) / 30, max(0, -self.ticks / 30), False)
        skier = (self.x, self.y, self.heading, 960, 900, 1600, -900, self.score, self.arrived, self._moved)
        knockback = (self._knockback_ticks / 30, 0, -300 * bool(self._knockback_ticks))
        header = struct.pack("!16sffB ffffffff BBfffH", name, *times, *skier, *knockback, len(self._obstacles))
        return header + b"".join(struct.pack("!ffffff", *obstacle) for obstacle in self._obstacles)


class Sequence:
    """Plays the organisers' four games in turn, and awaits CONTINUE for up to 45 s after each.

    The wait begins half a second after the 5 s of a game's final state. `waits_s` lists how long each wait lasted.
    """

    def __init__(self):
        runners = (Runner(version="later", jumps_only=only, countdown_s=10) for only in (True, False))
        self.games = [*runners, Ski(countdown_s=10), Ski(moving=True, countdown_s=10)]
        self.index, self.waits_s, self.is_aborted = 0, [], False
        self._ticks_since_end = 0

    @property
    def number(self):
        return self.games[self.index].number

    def step(self, command):
        game = self.games[self.index]
        self._ticks_since_end += game.is_over
        waited_s = self._ticks_since_end / 30 - 5.5
        if self.is_aborted:
            return
        if self.index < 3 and (waited_s >= 45 or (waited_s >= 0 and command == b"CONTINUE")):
            self.waits_s.append(waited_s)
            self.index, self._ticks_since_end = self.index + 1, 0
        game.step(command)

    def state(self, name):
        return self.games[self.index].state(name) if self._ticks_since_end <= 150 else None


class Peaks:
    """Serves Cortical Peaks to one pilot and one spectator. A tick takes one command from the queue.

    Its outbox holds (packet, address, whether from another port). The game stands still once the pilot has been silent
    for 3 s, which also aborts a sequence, as does a pilot who registers from another address.
    """

    def __init__(self, token, game):
        self.game = game
        self.outbox = []
        self.longest_queue = 0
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
            if device == 0 and self._addresses.get(0, sender) != sender:
                self.game.is_aborted = True
            self._addresses[device], self._heard_at[device] = sender, now
            self._name = self._name if device else packet[2:]
            self.outbox.append((b"\x02" + self._tokens[device], sender, False))
        elif device in self._addresses and packet[2:10] == self._tokens[device]:
            self._heard_at[device] = now
            if packet[0] == 3:
                self.outbox.append((b"\x04", sender, False))
            elif packet[:2] == b"\x05\0" and len(packet) == 18:
                self._commands.append(packet[10:].rstrip(b"\0"))
                self.longest_queue = max(self.longest_queue, len(self._commands))

    def tick(self, now):
        there = {device: address for device, address in self._addresses.items() if now - self._heard_at[device] < 3}
        if now - self._pinged_at > 0.5:
            self._pinged_at = now
            self.outbox += [(b"\x03", address, True) for address in there.values()]
        if 0 in there:
            self.game.step(self._commands.popleft() if self._commands else None)
        elif 0 in self._addresses:
            self.game.is_aborted = True
        if 1 in there and self._is_watched and (state := self.game.state(self._name)):
            self.outbox.append((bytes([7, self.game.number]) + state, there[1], True))
