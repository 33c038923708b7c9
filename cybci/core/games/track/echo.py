"""Notices when the racer that a game reports on does not follow our commands, as under the wrong `--player`."""

from cybci.core.games.track.rules import PlayerStatus

_ECHO_S = 1.5
_MOST_MISSES = 3
_SETTLED_GAME_S, _SETTLED_OWN_S = 2.5, 0.3
"""After a command or a new section, the car's speed takes this long to be the new one."""
_LEAST_WRONG_S, _LEAST_WRONG_SHARE = 5.0, 0.2


class CommandEcho:
    """A log repeats each command. Status packets only give the speed, which is high just under the right command."""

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
        wrong_speed = self._wrong_s >= max(_LEAST_WRONG_S, _LEAST_WRONG_SHARE * self._judged_s)
        return wrong_speed or self._misses >= max(_MOST_MISSES, self._echoes)

    def sent(self, t: float, action: str) -> None:
        self._awaited.append((t, action))
        self._unsettle(t)

    def logged(self, action: str | None) -> None:
        """An input in the log, for our player."""
        awaited = [sent for _, sent in self._awaited]
        if action in awaited:
            del self._awaited[: awaited.index(action) + 1]
            self._echoes += 1
        else:
            self._misses += 1

    def await_log(self, t: float) -> None:
        """Counts the commands that a log should have shown by `t`."""
        while self._awaited and t - self._awaited[0][0] > _ECHO_S:
            self._awaited.pop(0)
            self._misses += 1

    def status(self, t: float, status: PlayerStatus, held: str | None) -> None:
        """`held` is our latest command in this section."""
        before = self._status
        self._status = status
        if before is None or status.expected is None or status.expected != before.expected:
            self._unsettle(t)
        elif (seconds := status.time_s - before.time_s) > 0:
            if self._steady_s >= _SETTLED_GAME_S and t - self._changed_at >= _SETTLED_OWN_S:
                is_fast = (status.distance_m - before.distance_m) / seconds > self._middle_speed
                self._judged_s += seconds
                if is_fast != (held == status.expected):
                    self._wrong_s += seconds
            self._steady_s += seconds

    def _unsettle(self, t: float) -> None:
        self._changed_at = t
        self._steady_s = 0.0
