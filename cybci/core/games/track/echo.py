"""Detects that a game's reported racer does not follow the pilot's commands, as when --player names another racer."""

from cybci.core.games.track.rules import PlayerStatus

_ECHO_S = 1.5
"""The seconds within which a game's log should show a command that was sent."""
_MOST_MISSES = 3
"""The least number of mismatches between the pilot's commands and a game's log that marks the racer as another's.

There must also be at least as many mismatches as matches.
"""
_SETTLED_GAME_S = 2.5
"""The seconds on the game's clock that the car needs to reach its new speed after a command or a new track section."""
_SETTLED_RUN_S = 0.3
"""The seconds on the run's clock after a command or a new track section in which the car's speed is not judged.

Later, the speed shows whether the game's car follows the pilot's commands.
"""
_LEAST_WRONG_S = 5.0
"""The seconds for which a car's speed must contradict the pilot's commands, for it to count as another player's."""
_LEAST_WRONG_SHARE = 0.2
"""The share of time for which a car's speed must contradict the pilot's commands, for it to count as someone else's.

Only the time in which the car's speed has settled is counted.
"""


class CommandEcho:
    """Checks that the pilot's commands show in what a game reports.

    A log should repeat each command. Status packets give only the racer's speed, which should be high exactly when the
    latest command is the expected one.
    """

    def __init__(self, speeds: tuple[float, float]) -> None:
        self._middle_speed = sum(speeds) / 2
        self._awaited: list[tuple[float, str]] = []
        self._misses = 0
        self._echoes = 0
        self._changed_at = 0.0
        self._status: PlayerStatus | None = None
        self._steady_s = 0.0
        self._judged_s = 0.0
        self._wrong_s = 0.0

    @property
    def is_missing(self) -> bool:
        """Whether the game's reports show that its racer does not follow the pilot's commands."""
        wrong_speed = self._wrong_s >= max(_LEAST_WRONG_S, _LEAST_WRONG_SHARE * self._judged_s)
        return wrong_speed or self._misses >= max(_MOST_MISSES, self._echoes)

    def sent(self, t: float, action: str) -> None:
        """Notes that the pilot sent an action at `t`."""
        self._awaited.append((t, action))
        self._restart_settling(t)

    def logged(self, action: str | None) -> None:
        """Matches an action that the game's log shows for the pilot with one that was sent, or counts a mismatch."""
        awaited = [sent for _, sent in self._awaited]
        if action in awaited:
            del self._awaited[: awaited.index(action) + 1]
            self._echoes += 1
        else:
            self._misses += 1

    def await_log(self, t: float) -> None:
        """Counts a mismatch for each command sent that the game's log should have shown by `t`, and has not."""
        while self._awaited and t - self._awaited[0][0] > _ECHO_S:
            self._awaited.pop(0)
            self._misses += 1

    def status(self, t: float, status: PlayerStatus, held: str | None) -> None:
        """Checks whether the car's speed in a status packet fits `held`, the pilot's latest action in its section."""
        before = self._status
        self._status = status
        if before is None or status.expected is None or status.expected != before.expected:
            self._restart_settling(t)
            return
        seconds = status.time_s - before.time_s
        if seconds > 0:
            if self._steady_s >= _SETTLED_GAME_S and t - self._changed_at >= _SETTLED_RUN_S:
                is_fast = (status.distance_m - before.distance_m) / seconds > self._middle_speed
                self._judged_s += seconds
                if is_fast != (held == status.expected):
                    self._wrong_s += seconds
            self._steady_s += seconds

    def _restart_settling(self, t: float) -> None:
        self._changed_at = t
        self._steady_s = 0.0
