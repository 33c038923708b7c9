"""The practice game as a process of its own, with the real games' packets and log."""

import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TextIO

from cybci.core.games.bots import Bot
from cybci.core.games.rules import LIMIT_S, Game, Racer
from cybci.core.games.wire import parse_code, status_packet, trigger_packet
from cybci.files.game_log import log_line, log_name
from cybci.live.links.feeds import waiting_packets

STEP_S = 0.02
_REPEATS_AT_END = 5


@dataclass(frozen=True, kw_only=True)
class RaceSetup:
    game: Game
    players: int
    bots: int
    bot_skill: float
    countdown_s: float
    speed: float
    """Game seconds in a real one."""
    report_to: tuple[str, int] | None


class GameServer:
    """Game time moves in steps of 0.02 s, as BrainDriver's does."""

    def __init__(self, setup: RaceSetup, listener: socket.socket, log: TextIO) -> None:
        self._setup = setup
        self._game = setup.game
        self._listener = listener
        self._log = log
        listener.setblocking(False)
        self._steps = 0
        self._began = time.monotonic()
        self.racers: list[Racer] = []
        self.strangers: set[int] = set()
        """Players whose commands came, although they are bots or absent."""
        self.race_time_s = -setup.countdown_s
        host, port = listener.getsockname()
        self._write("cybci practice game")
        self._write(f"listening for input on port:{port}. my ip:{host}")

    def race(self, seed: int, show: Callable[[], None], stop_reason: Callable[[], str | None]) -> None:
        """Run one race, until every racer has finished, the time is up, or there is a reason to stop."""
        setup = self._setup
        if self.racers:
            self._write("stop logging because new race")
        self.racers = [self._game.racer(self._game.track(seed)) for _ in range(setup.players + setup.bots)]
        bots = {
            player: Bot(self._game, setup.bot_skill, 4 * seed + player)
            for player in range(setup.players + 1, len(self.racers) + 1)
        }
        for player in range(1, len(self.racers) + 1):
            self._write(f"p{player}_resetToStart")
        for step in range(-round(setup.countdown_s / STEP_S), round(LIMIT_S / STEP_S)):
            if stop_reason() or all(racer.finished for racer in self.racers):
                break
            if step == 0:
                self._write("start race")
                for player in range(1, len(self.racers) + 1):
                    self._announce(player, "start")
            commands = self._wait_for_step()
            self.race_time_s = (step + 1) * STEP_S
            if step >= 0:
                self._play(
                    [*commands, *((player, bot.action(self.racers[player - 1])) for player, bot in bots.items())]
                )
            show()
        for _ in range(_REPEATS_AT_END):
            self._report()

    def _wait_for_step(self) -> list[tuple[int, str | None]]:
        self._steps += 1
        commands = []
        while True:
            parsed = (parse_code(self._game, packet) for packet, _ in waiting_packets(self._listener))
            for command in filter(None, parsed):
                if command[0] <= self._setup.players:
                    commands.append(command)
                else:
                    self.strangers.add(command[0])
            if (delay := self._began + self._steps * STEP_S / self._setup.speed - time.monotonic()) <= 0:
                return commands
            select.select([self._listener], [], [], delay)

    def _play(self, commands: list[tuple[int, str | None]]) -> None:
        for player, racer in enumerate(self.racers, 1):
            for _, index in racer.advance(STEP_S):
                self._cross(player, racer, index)
        for player, action in commands:
            if action and not (racer := self.racers[player - 1]).finished:
                racer.command(action)
                self._write(f"p{player}_input {log_name(action)}")
                if racer.section.kind not in self._game.actions:
                    self._write(f"p{player}_wrongInput in noinput zone. goping to clear after 1 seconds")
        self._report()

    def _cross(self, player: int, racer: Racer, index: int) -> None:
        if racer.track[index - 1].kind in self._game.actions:
            self._write(f"p{player}_expectedInput none because end of curve")
            self._write(f"p{player}_input clear because end of curve")
            self._report(between_sections=player)  # So that two curves alike can be told apart.
        if racer.finished:
            self._write(f"p{player}_finish {racer.time_s:.4f}")
            return
        self._announce(player, racer.section.kind)
        if racer.section.kind in self._game.actions:
            self._write(f"p{player}_input clear because start of curve")
            self._write(f"p{player}_expectedInput {log_name(racer.section.kind)}")

    def _announce(self, player: int, section: str) -> None:
        if self._game.name == "brainrunners":
            self._send(trigger_packet(self._game, player, section))

    def _report(self, between_sections: int = 0) -> None:
        if self._game.name == "braindriver" and self.race_time_s > 0:
            places = [
                (racer.distance_m, "" if player == between_sections else racer.section.kind)
                for player, racer in enumerate(self.racers, 1)
            ]
            self._send(status_packet(self._game, self.race_time_s, places))

    def _send(self, packet: bytes) -> None:
        if self._setup.report_to:
            with suppress(OSError):
                self._listener.sendto(packet, self._setup.report_to)

    def _write(self, message: str) -> None:
        self._log.write(log_line(self._steps * STEP_S, message))
        self._log.flush()
