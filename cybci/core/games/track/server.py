"""A track game for `cybci game`, with the real games' packets and BrainDriver's log."""

from cybci.core.errors import UsageError
from cybci.core.games.game import SERVER_STEP_S, Address, Practice, Server
from cybci.core.games.track.bots import Bot
from cybci.core.games.track.builtin import view_of
from cybci.core.games.track.figures import CommandStream, no_control_columns
from cybci.core.games.track.rules import LIMIT_S, PLAYERS, Racer, TrackRules, Trigger
from cybci.core.games.view import View
from cybci.core.types import Columns

_REPEATS_AT_END = 5
_LOG_NAMES = {"left": "leftWinker", "right": "rightWinker"}


def name_in_log(action: str) -> str:
    return _LOG_NAMES.get(action, action)


class TrackServer(Server):
    log_name = "raceLog"

    def __init__(self, game: TrackRules, practice: Practice) -> None:
        super().__init__()
        if not 1 <= (count := practice.players + practice.bots) <= len(PLAYERS):
            raise UsageError(
                f"{practice.players} players and {practice.bots} bots make {count} racers.", "A race has 1 to 4."
            )
        self._game = game
        self._practice = practice
        self._racers: dict[int, Racer] = {}
        self._bots: dict[int, Bot] = {}
        self._commands: list[Trigger] = []
        self._actions: dict[int, list[tuple[float, str]]] = {}
        """What each player has sent in this race, with the race time."""
        self._strangers: set[int] = set()
        """Players whose commands came, although they are bots or absent."""
        self._steps = 0
        """Since the start, and negative in the countdown."""

    def start(self, seed: int) -> None:
        practice = self._practice
        if self._racers:
            self.log.append("stop logging because new race")
        players = PLAYERS[: practice.players + practice.bots]
        self._racers = {player: self._game.racer(self._game.track(seed)) for player in players}
        self._actions = {player: [] for player in players}
        self._bots = {
            player: Bot(self._game, practice.bot_skill, 4 * seed + player) for player in players[practice.players :]
        }
        self.log += [f"p{player}_resetToStart" for player in players]
        self._steps = -round(practice.countdown_s / SERVER_STEP_S)
        self._begin_if_due()

    @property
    def _time_s(self) -> float:
        return self._steps * SERVER_STEP_S

    @property
    def views(self) -> list[View]:
        def state(racer: Racer) -> str:
            if self._steps <= 0:
                return "waiting"
            return "over" if racer.finished or self._steps >= round(LIMIT_S / SERVER_STEP_S) else "racing"

        return [
            view_of(self._game, racer, state(racer), min(self._time_s, racer.time_s)) for racer in self._racers.values()
        ]

    def heard(self, now: float, packet: bytes, sender: Address) -> None:
        if (command := self._game.read_code(packet)) is None:
            return
        if command.player <= self._practice.players:
            self._commands.append(command)
        else:
            self._strangers.add(command.player)

    def step(self, now: float) -> None:
        self._steps += 1
        if self._steps > 0:
            by_bots = [Trigger(player, bot.action(self._racers[player])) for player, bot in self._bots.items()]
            self._play([*self._commands, *by_bots])
        self._commands = []
        self._begin_if_due()

    def finish(self) -> tuple[list[Columns], list[str]]:
        for _ in range(_REPEATS_AT_END):
            self._report()
        rows: list[Columns] = [
            {
                "player": player,
                "bot": player in self._bots,
                "race_time_s": racer.time_s if racer.finished else None,
                "distance_m": racer.distance_m,
                "no_control_race_time_s": self._no_control_time_s(player),
            }
            for player, racer in self._racers.items()
        ]
        warnings = [
            f"Commands came for player {stranger}, and were ignored: that takes --players {stranger}."
            for stranger in sorted(self._strangers)
        ]
        return rows, warnings

    def _no_control_time_s(self, player: int) -> float | None:
        racer = self._racers[player]
        if not racer.finished:
            return None
        stream = CommandStream(self._actions[player], racer.time_s)
        return no_control_columns([stream], self._game)["no_control_race_time_s"]

    def _begin_if_due(self) -> None:
        if self._steps == 0:
            self.log.append("start race")
            for player in self._racers:
                self._send(self._game.section_report(player, "start"))

    def _play(self, commands: list[Trigger]) -> None:
        for player, racer in self._racers.items():
            for _, index in racer.advance(SERVER_STEP_S):
                self._cross(player, racer, index)
        for player, action in commands:
            if action and not (racer := self._racers[player]).finished:
                racer.command(action)
                self._actions[player].append((racer.time_s, action))
                self.log.append(f"p{player}_input {name_in_log(action)}")
                if racer.section.kind not in self._game.actions:
                    self.log.append(f"p{player}_wrongInput in noinput zone. goping to clear after 1 seconds")
        self._report()

    def _cross(self, player: int, racer: Racer, index: int) -> None:
        if racer.track[index - 1].kind in self._game.actions:
            self.log.append(f"p{player}_expectedInput none because end of curve")
            self.log.append(f"p{player}_input clear because end of curve")
            self._report(between_sections=player)  # So that two curves alike can be told apart.
        if racer.finished:
            self.log.append(f"p{player}_finish {racer.time_s:.4f}")
            return
        self._send(self._game.section_report(player, racer.section.kind))
        if racer.section.kind in self._game.actions:
            self.log.append(f"p{player}_input clear because start of curve")
            self.log.append(f"p{player}_expectedInput {name_in_log(racer.section.kind)}")

    def _report(self, between_sections: int = 0) -> None:
        if self._steps > 0:
            places = [
                (racer.distance_m, "" if player == between_sections else racer.section.kind)
                for player, racer in self._racers.items()
            ]
            self._send(self._game.status_report(self._time_s, places))

    def _send(self, packet: bytes | None) -> None:
        if packet and self._practice.report_to:
            self.outbox.append((packet, self._practice.report_to))
