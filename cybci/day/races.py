"""Which race comes next: turns before the third action, the evidence in view and then hidden, and drills."""

from collections.abc import Iterator, Sequence
from statistics import median

from cybci.core.control.task_mapping import TaskMapping
from cybci.core.games import DEFAULT_GAME, TRACK_GAMES
from cybci.core.games.track.bots import skill_for_time
from cybci.core.games.track.figures import time_taken
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.results import lead_over_luck, seconds_lost
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.games.view import IDLE
from cybci.core.recording import RunKind
from cybci.day.lines import timed_step
from cybci.day.state import Day
from cybci.day.steps import RACES, Label, Step
from cybci.pilot.races import PastRace, opened_race
from cybci.pilot.runs import RunEntry

_MOST_RACES = 6
_RECENT_RACES = 10
_BOTS = 2
_STEERED = 2.0
"""The lead over luck that earns the next rung. It is less than praise takes, as cued runs have proven control."""
REHEARSAL_DAYS = 42
"""Before a competition."""


def game_of(day: Day) -> str:
    return (day.settings.game or (day.decoder.game if day.decoder else DEFAULT_GAME)).strip()


def recent_races(day: Day, entries: Sequence[RunEntry], game: TrackGame) -> list[PastRace]:
    """On today's course, the latest first."""
    paradigm = day.decoder.control.paradigm if day.decoder else ""
    races = [entry for entry in entries if entry.header.kind == RunKind.RACE and entry.header.game == game.name]
    return [race for entry in reversed(races[-_RECENT_RACES:]) if (race := opened_race(entry, paradigm))]


def races(day: Day) -> Iterator[Step]:
    game = TRACK_GAMES.get(game_of(day).lower())
    ladder = _Ladder(day, game) if game else None
    while day.count(*RACES) < _MOST_RACES and day.fits(Label.RACE):
        if _is_rehearsal_due(day) and (ladder is None or ladder.needs_no_evidence):
            if not day.count(Label.WARM_UP):
                yield timed_step(day, Label.WARM_UP, "online", {"warm-up": True}, "As on race day.")
            options = {
                "game": game_of(day),
                "occasion": "rehearsal",
                "crowd": True,
                "no-evidence": True,
                "limit": LIMIT_S,
            }
            reason = f"The competition is on {day.settings.competition}: one race as it will be there."
            yield timed_step(day, Label.REHEARSAL, "race", options | (ladder.opponents if ladder else {}), reason)
        elif ladder:
            yield ladder.next_step()
        else:
            yield timed_step(day, Label.RACE, "race", {"game": game_of(day)}, "The cued run shows control.")


def _is_rehearsal_due(day: Day) -> bool:
    """It comes first, as on race day."""
    competition = day.settings.competition
    is_near = competition is not None and 0 < (competition - day.today).days <= REHEARSAL_DAYS
    steps = (Label.REHEARSAL,) if day.count(Label.WARM_UP) else (Label.WARM_UP, Label.REHEARSAL)
    return is_near and not day.count(Label.REHEARSAL) and day.fits(*steps)


class _Ladder:
    """Each rung is earned by a run that beats luck. But for the first, it takes a run of an earlier day."""

    def __init__(self, day: Day, game: TrackGame) -> None:
        self._day = day
        self._game = game
        self._actions = game.actions
        if decoder := day.decoder:
            self._actions = TaskMapping.of(game, decoder.classes, decoder.control_for(game)).steerable(game)
        earlier = [race.played for race in recent_races(day, day.earlier, game)]
        self._whole = [race for race in earlier if not race.drill]
        self.needs_no_evidence = any(lead_over_luck(race, game) > _STEERED for race in self._whole)
        drills = (race for race in earlier if race.drill)
        self._has_steered = self.needs_no_evidence or any(lead_over_luck(race, game) > _STEERED for race in drills)
        usual_s = median([time_taken(race.events) or LIMIT_S for race in self._whole[:5]] or [LIMIT_S])
        self.opponents: dict[str, object] = {"bots": _BOTS, "bot-skill": round(skill_for_time(game, usual_s), 2)}

    def _steered_today(self) -> bool:
        day = self._day
        if day.count(Label.RACE) or (day.foreseeing and day.count(Label.DRILL) > len(day.finished(Label.DRILL))):
            return True
        todays = recent_races(day, day.finished(*RACES), self._game)
        return any(lead_over_luck(race.played, self._game) > _STEERED for race in todays)

    def next_step(self) -> Step:
        day, game = self._day, self._game
        if self._actions != game.actions:
            reason = "Only the sections that the pilot has a command for."
            return self._step(self._actions, reason, evidence=not self._has_steered)
        if not (self._has_steered or self._steered_today()):
            return self._step(
                game.actions[:2], f"The pilot has control: first without {game.actions[2]}.", evidence=True
            )
        lost = {kind: seconds for kind, seconds in seconds_lost(self._whole[:5], game).items() if kind != IDLE}
        if lost and day.count(*RACES) == 1 and day.fits(Label.DRILL, Label.RACE):
            weakest = next(iter(lost))
            reason = f"The weakest sections: lately each {weakest} took {lost[weakest]:.0f} s too long."
            return self._step((weakest,), reason, evidence=True)
        if self.needs_no_evidence:
            return self._step((), "As on race day, against bots that are about as fast as the pilot.", evidence=False)
        return self._step((), "The whole track, with the evidence in view until such a race beats luck.", evidence=True)

    def _step(self, actions: Sequence[str], reason: str, *, evidence: bool) -> Step:
        options = {
            "game": self._game.name,
            "sections": ",".join((*actions, IDLE)) if actions else None,
            "evidence" if evidence else "no-evidence": True,
            "limit": self._day.settings.limit_s,
        }
        return timed_step(self._day, Label.DRILL if actions else Label.RACE, "race", options | self.opponents, reason)
