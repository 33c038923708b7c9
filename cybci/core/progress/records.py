"""The short record of one game on a track, from which a pilot's level, goals, firsts and bests are worked out."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from cybci.core.fields import Fields
from cybci.core.games import TRACK_GAMES
from cybci.core.games.game import ends_game
from cybci.core.games.track.figures import last_race, racer_ignored_commands, time_taken
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.levels import Level, level_of
from cybci.core.games.track.rules import LIMIT_S, LONGEST_RACE_S
from cybci.core.games.view import TRACK_M
from cybci.core.labels import drill_in, paradigm_in
from cybci.core.recording import Event, Finish, Header


@dataclass(frozen=True, kw_only=True)
class GameRecord:
    """How one race or drill (a practice race on an easier track) ended, at the finish or at its time limit."""

    session: date
    game: TrackGame
    drill: tuple[str, ...] = ()
    """The kinds of track section in a drill, or an empty tuple for a race on the whole track."""
    evidence: bool = False
    """Whether the pilot saw the decoder's evidence."""
    paradigm: str | None = None
    time_s: float | None = None
    """The time at the finish, or None if the time limit came first."""
    limit_s: float = LIMIT_S
    goal_s: float | None = None
    """The time that the pilot was asked to beat, or None if they were only asked to finish."""
    covered: float | None = None
    """The share of the track that the pilot drove in an unfinished game, or None if it was finished or is unknown."""
    place: int | None = None
    """The pilot's place at the end, from 1, or None if the game did not record it."""
    racers: int = 1

    @property
    def level(self) -> Level:
        return level_of(self.game, self.drill, evidence=self.evidence)

    @property
    def is_finished(self) -> bool:
        return self.time_s is not None

    @property
    def is_success(self) -> bool:
        """Whether the pilot reached the finish, and did so within the goal if there was one."""
        return self.time_s is not None and (self.goal_s is None or self.time_s <= self.goal_s)

    @property
    def is_win(self) -> bool:
        """Whether the pilot had rivals, and reached the finish before them all."""
        return self.is_finished and self.place == 1 and self.racers > 1

    @property
    def estimated_time_s(self) -> float:
        """The time at the finish, or for an unfinished game the time that its mean speed would have needed.

        The estimate serves only to choose the pilot's next games, and is never shown as a result.
        """
        if self.time_s is not None:
            return self.time_s
        if self.covered is None:
            return self.limit_s
        return self.limit_s / max(self.covered, self.limit_s / LONGEST_RACE_S)

    def is_comparable_with(self, other: "GameRecord") -> bool:
        """Returns whether both games had the same sections and the same paradigm, so that their times compare."""
        return (self.game.name, self.drill, self.paradigm) == (other.game.name, other.drill, other.paradigm)


def game_record(header: Header, events: Sequence[Event]) -> GameRecord | None:
    """Returns the record of the race or drill in a run, or None if the run holds no result of the pilot's on a track.

    There is none if the run was stopped before the game ended, or if the racer ignored the pilot's commands.
    """
    game = TRACK_GAMES.get(header.game or "")
    finish = next(filter(ends_game, reversed(last_race(events))), None)
    if game is None or finish is None or racer_ignored_commands(events):
        return None
    time_s = time_taken(events)
    if time_s is None and finish.value != Finish.TIME_LIMIT:
        return None
    setup, ending = Fields(header.details, header.name), Fields(dict(finish.details), header.name)
    covered = None
    if time_s is None and ending.has("distance_m"):
        covered = min(1.0, ending.number("distance_m") / ending.number("length_m", TRACK_M, low=1))
    return GameRecord(
        session=header.session,
        game=game,
        drill=drill_in(header),
        evidence=bool(header.details.get("evidence")),
        paradigm=paradigm_in(header),
        time_s=time_s,
        limit_s=ending.number("limit_s", LIMIT_S),
        goal_s=setup.number("goal_s") if setup.has("goal_s") else None,
        covered=covered,
        place=ending.integer("place") if ending.has("place") else None,
        racers=ending.integer("racers", 1),
    )
