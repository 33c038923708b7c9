"""The practice race that `cybci game` hosts.

It uses the official games' packets, and writes a log like BrainDriver's.
"""

from cybci.core.errors import UsageError
from cybci.core.games.game import SERVER_STEP_S, Address, Practice, Server
from cybci.core.games.track.bots import Bot
from cybci.core.games.track.builtin import view_of
from cybci.core.games.track.figures import CommandStream, no_control_columns
from cybci.core.games.track.rules import LIMIT_S, PLAYERS, Racer, TrackRules, Trigger
from cybci.core.games.view import View
from cybci.core.types import Columns

_REPEATS_AT_END = 5
"""The number of times that a race's final status packet is sent, in case a packet is lost."""
_LOG_NAMES = {"left": "leftWinker", "right": "rightWinker"}


def name_in_log(action: str) -> str:
    """Returns the name that BrainDriver's log gives an action."""
    return _LOG_NAMES.get(action, action)


class TrackServer(Server):
    """A practice race for one to four racers, who are players on the network or bots."""

    log_name = "raceLog"

    def __init__(self, game: TrackRules, practice: Practice) -> None:
        super().__init__()
        count = practice.players + practice.bots
        if not 1 <= count <= len(PLAYERS):
            raise UsageError(
                f"{practice.players} players and {practice.bots} bots make {count} racers.", "A race has 1 to 4."
            )
        self._game = game
        self._practice = practice
        self._racers: dict[int, Racer] = {}
        self._bots: dict[int, Bot] = {}
        self._commands: list[Trigger] = []
        """The players' commands that have arrived since the game's last time step."""
        self._actions: dict[int, list[tuple[float, str]]] = {}
        """The (race time, action) of each command in this race, by player."""
        self._ignored_players: set[int] = set()
        """The numbers of the players for whom commands came, although they are bots or not in the race."""
        self._steps = 0
        """The number of 20 ms time steps since the race's start, which is negative during the countdown."""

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
            if racer.finished or self._steps >= round(LIMIT_S / SERVER_STEP_S):
                return "over"
            return "racing"

        return [
            view_of(self._game, racer, state(racer), min(self._time_s, racer.time_s)) for racer in self._racers.values()
        ]

    def heard(self, now: float, packet: bytes, sender: Address) -> None:
        command = self._game.read_code(packet)
        if command is None:
            return
        if command.player <= self._practice.players:
            self._commands.append(command)
        else:
            self._ignored_players.add(command.player)

    def step(self, now: float) -> None:
        self._steps += 1
        if self._steps > 0:
            by_bots = [Trigger(player, bot.action(self._racers[player])) for player, bot in self._bots.items()]
            self._play([*self._commands, *by_bots])
        self._commands = []
        self._begin_if_due()

    def finish(self) -> tuple[list[Columns], list[str]]:
        for _ in range(_REPEATS_AT_END):
            self._send_status()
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
            f"Commands came for player {number}, and were ignored: that takes --players {number}."
            for number in sorted(self._ignored_players)
        ]
        return rows, warnings

    def _no_control_time_s(self, player: int) -> float | None:
        """Returns the race time by chance: the mean time that a player's commands take on unrelated tracks.

        The result is None if the player did not finish.
        """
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
        """Advances every racer by one step, applies the commands, and sends a status packet with their positions."""
        for player, racer in self._racers.items():
            for _, index in racer.advance(SERVER_STEP_S):
                self._enter_section(player, racer, index)
        for player, action in commands:
            if action and not self._racers[player].finished:
                racer = self._racers[player]
                racer.command(action)
                self._actions[player].append((racer.time_s, action))
                self.log.append(f"p{player}_input {name_in_log(action)}")
                if racer.section.kind not in self._game.actions:
                    # The misspelling is in the real game's log.
                    self.log.append(f"p{player}_wrongInput in noinput zone. goping to clear after 1 seconds")
        self._send_status()

    def _enter_section(self, player: int, racer: Racer, index: int) -> None:
        """Logs and reports that a player has entered track section `index`, or has finished."""
        if racer.track[index - 1].kind in self._game.actions:
            self.log.append(f"p{player}_expectedInput none because end of curve")
            self.log.append(f"p{player}_input clear because end of curve")
            # A status with no expected action lets a client tell two consecutive curves of one kind apart.
            self._send_status(between_sections=player)
        if racer.finished:
            self.log.append(f"p{player}_finish {racer.time_s:.4f}")
            return
        self._send(self._game.section_report(player, racer.section.kind))
        if racer.section.kind in self._game.actions:
            self.log.append(f"p{player}_input clear because start of curve")
            self.log.append(f"p{player}_expectedInput {name_in_log(racer.section.kind)}")

    def _send_status(self, between_sections: int | None = None) -> None:
        """Sends every racer's distance and track section.

        The player `between_sections` is reported as in no section.
        """
        if self._steps <= 0:
            return
        places = []
        for player, racer in self._racers.items():
            section = "" if player == between_sections else racer.section.kind
            places.append((racer.distance_m, section))
        self._send(self._game.status_report(self._time_s, places))

    def _send(self, packet: bytes | None) -> None:
        if packet and self._practice.report_to:
            self.outbox.append((packet, self._practice.report_to))
