"""Where a race's time went: the seconds lost to late, wrong, false and blocked commands.

The race's commands are played to the game's racer, which changes section when the real one did. Time spent at a
share v of the best speed loses 1 − v of itself, whatever the section's length, and goes to the cause then in force.
"""

from collections.abc import Iterator, Sequence
from enum import StrEnum, auto
from itertools import groupby
from math import inf
from typing import NamedTuple

import numpy as np

from cybci.core.breaks import Span
from cybci.core.games.game import Played
from cybci.core.games.track.figures import is_someone_elses
from cybci.core.games.track.rules import TrackRules
from cybci.core.games.track.timeline import Leg, Timeline, timeline_of
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Columns

_LONGEST_PAIR_S = 6.0
_TRUST_IN_OUR_SPEEDS = 4.0
"""In s²: (0.4 s, by which sections differ at their best, over 0.2, by which another game's slowing may differ)²."""
_MOST_LOST = 0.95


class Cause(StrEnum):
    LATE = auto()
    WRONG = auto()
    FALSE = auto()
    BLOCKED = auto()


class Verdict(StrEnum):
    """On one command."""

    RIGHT = auto()
    FIRST_HALF = "first of a pair"
    WRONG = auto()
    UNDOING = "wrong, after the right one"
    FALSE = auto()


_CAUSES = {Verdict.WRONG: Cause.WRONG, Verdict.UNDOING: Cause.WRONG, Verdict.FALSE: Cause.FALSE}


class Command(NamedTuple):
    t: float
    action: str
    leg: int
    verdict: Verdict


class Loss(NamedTuple):
    """From `start` to `stop`, the racer fell `seconds` further behind a perfect one."""

    start: float
    stop: float
    leg: int
    cause: Cause
    seconds: float
    command: Command | None
    """The wrong or false one that did it."""


class Account(NamedTuple):
    timeline: Timeline
    commands: list[Command]
    blocked: list[Span]
    losses: list[Loss]
    has_pairs: bool

    def lost_s(self, cause: Cause | None = None, leg: int | None = None) -> float:
        return sum(own.seconds for own in self.losses if cause in (None, own.cause) and leg in (None, own.leg))

    @property
    def first_right_commands(self) -> dict[int, float]:
        """The time of the first right command in each leg that had one, by the leg's index."""
        return {command.leg: command.t for command in reversed(self.commands) if command.verdict == Verdict.RIGHT}

    @property
    def perfect_s(self) -> float:
        """What a perfect race takes to get as far."""
        return self.timeline.seconds - self.lost_s()

    @property
    def rounded_s(self) -> dict[Cause, float]:
        """Each cause's seconds to a tenth, so that they still add up to the rounded time less the perfect one."""
        exact = {cause: 10 * self.lost_s(cause) for cause in Cause}
        tenths = {cause: int(own) for cause, own in exact.items()}
        spare = round(10 * self.timeline.seconds) - round(10 * self.perfect_s) - sum(tenths.values())
        for cause in sorted(Cause, key=lambda cause: tenths[cause] - exact[cause])[: max(0, spare)]:
            tenths[cause] += 1
        return {cause: own / 10 for cause, own in tenths.items()}

    def columns(self) -> Columns:
        lost: Columns = {f"lost_{cause}_s": round(float(self.lost_s(cause)), 4) for cause in Cause}
        unknown = {} if self.timeline.frames else {"lost_blocked_s": None}
        return {"perfect_time_s": round(self.perfect_s, 4), **lost, **unknown}


def account_of(played: Played, game: TrackRules) -> Account | None:
    """None where no section is known, or where these commands did not drive the racer. A log has no paradigm."""
    if not played.drove or is_someone_elses(played.events) or not (timeline := timeline_of(played, game)):
        return None
    has_pairs = played.paradigm == "sequence" if played.paradigm else _shows_pairs(timeline, game)
    commands = _judged(timeline, game, has_pairs)
    blocked = _blocked(timeline)
    losses = list(_losses(timeline.legs, commands, blocked, game))
    if not timeline.on_our_track:
        scale = _real_scale(timeline, losses, game)
        losses = [own._replace(seconds=min(scale * own.seconds, own.stop - own.start)) for own in losses]
    return Account(timeline, commands, blocked, losses, has_pairs)


def _shows_pairs(timeline: Timeline, game: TrackRules) -> bool:
    """Whether the third action came, and each time soon after one of the other two."""
    third = game.actions[-1]
    before = [(-inf, third), *timeline.actions]
    paired = [
        earlier != third and t - then <= _LONGEST_PAIR_S
        for (then, earlier), (t, action) in zip(before, timeline.actions, strict=False)
        if action == third
    ]
    return bool(paired) and all(paired)


def _judged(timeline: Timeline, game: TrackRules, has_pairs: bool) -> list[Command]:
    third = game.actions[-1]
    edges = [leg.stop for leg in timeline.legs[:-1]]
    commands: list[Command] = []
    for t, action in timeline.actions:
        leg = int(np.searchsorted(edges, t, side="right"))
        asked = timeline.legs[leg].kind
        last = commands[-1] if commands and commands[-1].leg == leg else None
        if action == asked:
            verdict = Verdict.RIGHT
        elif asked not in game.actions:
            verdict = Verdict.FALSE
        elif last and last.verdict in (Verdict.RIGHT, Verdict.UNDOING):
            verdict = Verdict.UNDOING
        else:
            verdict = Verdict.FIRST_HALF if has_pairs and asked == third else Verdict.WRONG
        completes_pair = has_pairs and action == asked == third and commands
        if completes_pair and not last and commands[-1].verdict != Verdict.RIGHT:  # It began before the section did.
            commands[-1] = commands[-1]._replace(verdict=Verdict.FIRST_HALF)
        commands.append(Command(t, action, leg, verdict))
    return commands


def _blocked(timeline: Timeline) -> list[Span]:
    """A blocked frame holds up the evidence for the step that it ends."""
    stretches = (list(own) for is_blocked, own in groupby(timeline.frames, lambda frame: frame.artifact) if is_blocked)
    return [Span(max(0.0, frames[0].t - 1 / FRAME_RATE), frames[-1].t) for frames in stretches]


def _losses(
    legs: Sequence[Leg], commands: Sequence[Command], blocked: Sequence[Span], game: TrackRules
) -> Iterator[Loss]:
    """A cause stays in force until there is another, so it also pays for the time that it takes to speed up again."""
    racer = game.racer([leg.section(game) for leg in legs])
    best_speeds = {own: own.length_m / game.best_crossing_s(own.kind) for own in set(racer.track)}
    cause, culprit = Cause.LATE, None
    for index, leg in enumerate(legs):
        if is_waiting := leg.kind in game.actions:
            cause, culprit = Cause.LATE, None
        sent = [command for command in commands if command.leg == index]
        moments = {command.t for command in sent} | {edge for span in blocked for edge in span}
        starts = [leg.start, *sorted(t for t in moments if leg.start < t < leg.stop)]
        for start, stop in zip(starts, [*starts[1:], leg.stop], strict=True):
            for command in (command for command in sent if command.t == start):
                racer.command(command.action)
                is_waiting = leg.kind in game.actions and command.verdict != Verdict.RIGHT
                if command.verdict in _CAUSES:
                    cause, culprit = _CAUSES[command.verdict], command
                elif command.verdict == Verdict.FIRST_HALF:
                    cause, culprit = Cause.LATE, None
            seconds = stop - start - racer.drive(stop - start) / best_speeds[racer.section]
            if seconds < 1e-6:
                continue
            if is_waiting and any(span.start <= start < span.stop for span in blocked):
                yield Loss(start, stop, index, Cause.BLOCKED, seconds, None)
            else:
                yield Loss(start, stop, index, cause, seconds, culprit)
        racer.leave_section()


def _real_scale(timeline: Timeline, losses: Sequence[Loss], game: TrackRules) -> float:
    """How much more a real game slows its racer than ours: the k that leaves seconds − k · lost alike in all sections.

    The sections are compared by the share of them that was lost, which does not depend on their length. Where those
    shares hardly differ, the race says nothing of k, and it stays near 1.
    """
    crossed = [index for index, leg in enumerate(timeline.legs[:-1]) if leg.kind in game.actions]
    seconds = np.array([timeline.legs[index].stop - timeline.legs[index].start for index in crossed])
    lost = np.array([sum(own.seconds for own in losses if own.leg == index) for index in crossed])
    if not lost.any():
        return 1.0
    shares = lost / seconds
    contrast = (shares - shares.mean()) * seconds.mean()
    scale = (contrast @ seconds + _TRUST_IN_OUR_SPEEDS) / (max(0.0, contrast @ lost) + _TRUST_IN_OUR_SPEEDS)
    return float(np.clip(scale, 0.25, _MOST_LOST / shares.max()))
