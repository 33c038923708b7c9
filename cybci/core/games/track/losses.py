"""Accounts for a race's time, as the seconds lost to late, wrong and false commands, and to artifact blocking.

The race's commands are replayed to the racer of cybci's built-in game, which changes track section when the recorded
racer did. A second spent at a share v of the best speed loses 1 − v seconds, whatever the section's length. Each loss
is put down to the cause that is in force at the time.
"""

from collections.abc import Iterator, Sequence
from enum import StrEnum, auto
from itertools import groupby
from math import inf
from typing import NamedTuple

import numpy as np

from cybci.core.breaks import Span
from cybci.core.games.game import Played
from cybci.core.games.track.figures import racer_ignored_commands
from cybci.core.games.track.rules import TrackRules
from cybci.core.games.track.timeline import Leg, RaceTimeline, timeline_of
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.types import Columns

_LONGEST_PAIR_S = 6.0
"""The longest time between two commands that are taken for a pair, which sends a game's third action.

It applies to a race whose paradigm (the rule that maps commands to actions) is not known.
"""
_SCALE_PRIOR_WEIGHT = 4.0
"""The weight, in s², of the prior that mistakes slow a racer as much in an official game as in cybci's built-in one.

It is (0.4 s / 0.2)²: the best crossing times of track sections differ by about 0.4 s, and games differ by about 20% in
how much a mistake slows the racer.
"""
_MOST_LOST_SHARE = 0.95
"""The largest share of the time spent in a track section that may count as lost, against a perfect crossing."""


class Cause(StrEnum):
    """The reason for which a racer lost time."""

    LATE = auto()
    """Time was lost because the command that the track section asks for had not come yet."""
    WRONG = auto()
    """Time was lost because a track section that asks for one action got another."""
    FALSE = auto()
    """Time was lost because a track section that asks for no action got one."""
    BLOCKED = auto()
    """Time was lost waiting for the right command while an artifact gate blocked the decoder's output."""


class CommandVerdict(StrEnum):
    """The judgement of one command against the track section in which it came."""

    RIGHT = auto()
    FIRST_HALF = "first of a pair"
    """The command was the first of two in quick succession that together send the game's third action."""
    WRONG = auto()
    UNDOING = "wrong, after the right one"
    FALSE = auto()
    """The command came in a track section that asks for no action."""


_CAUSES = {CommandVerdict.WRONG: Cause.WRONG, CommandVerdict.UNDOING: Cause.WRONG, CommandVerdict.FALSE: Cause.FALSE}


class JudgedCommand(NamedTuple):
    """One command of a race, with the index of the leg (part of the track) in which it came, and a verdict on it."""

    t: float
    action: str
    leg: int
    verdict: CommandVerdict


class Loss(NamedTuple):
    """A span of a race, from `start` to `stop`, in which the racer fell `seconds` further behind a perfect one."""

    start: float
    stop: float
    leg: int
    """The index of the leg (a track section, or the road between sections) in which the time was lost."""
    cause: Cause
    seconds: float
    command: JudgedCommand | None
    """The wrong or unwanted (false) command that caused this loss of race time, or None if it has another cause."""


class RaceAccount(NamedTuple):
    """An account of where a race's time went: each command with its verdict, and each loss with its cause."""

    timeline: RaceTimeline
    commands: list[JudgedCommand]
    blocked: list[Span]
    """The spans of the race in which an artifact gate blocked the decoder's output."""
    losses: list[Loss]
    has_pairs: bool
    """Whether the game's third action was sent as a pair: the other two commands in quick succession."""

    def lost_s(self, cause: Cause | None = None, leg: int | None = None) -> float:
        """Returns the seconds lost in the race, or only those lost to one cause or in one leg (part of the track)."""
        return sum(loss.seconds for loss in self.losses if cause in (None, loss.cause) and leg in (None, loss.leg))

    @property
    def first_right_commands(self) -> dict[int, float]:
        """The time of the first right command in each leg (part of the track) that had one, by the leg's index."""
        return {
            command.leg: command.t for command in reversed(self.commands) if command.verdict == CommandVerdict.RIGHT
        }

    @property
    def perfect_s(self) -> float:
        """The seconds that a perfect race would take to get as far as this one did."""
        return self.timeline.seconds - self.lost_s()

    @property
    def rounded_s(self) -> dict[Cause, float]:
        """The seconds of race time lost to each cause, rounded to tenths by the largest remainder method.

        They add up to the rounded race time less the rounded time of a perfect race.
        """
        exact = {cause: 10 * self.lost_s(cause) for cause in Cause}
        tenths = {cause: int(value) for cause, value in exact.items()}
        spare = round(10 * self.timeline.seconds) - round(10 * self.perfect_s) - sum(tenths.values())
        for cause in sorted(Cause, key=lambda cause: tenths[cause] - exact[cause])[: max(0, spare)]:
            tenths[cause] += 1
        return {cause: value / 10 for cause, value in tenths.items()}

    def columns(self) -> Columns:
        """Returns the time of a perfect race, and the seconds lost to each cause in this race, by column name.

        The seconds lost to artifact blocking are None for a race with no decoder output frames, such as one that is
        known only from a game's log.
        """
        lost: Columns = {f"lost_{cause}_s": round(float(self.lost_s(cause)), 4) for cause in Cause}
        if not self.timeline.frames:
            lost["lost_blocked_s"] = None
        return {"perfect_time_s": round(self.perfect_s, 4), **lost}


def account_of(played: Played, game: TrackRules) -> RaceAccount | None:
    """Returns the account of where a race's time went.

    The result is None if no track section is known, or if the recorded commands did not drive the racer.
    """
    if not played.drove or racer_ignored_commands(played.events):
        return None
    timeline = timeline_of(played, game)
    if timeline is None:
        return None
    has_pairs = played.paradigm == "sequence"
    if not played.paradigm:  # A game's log does not name the paradigm, so it is inferred from the commands.
        has_pairs = _shows_pairs(timeline, game)
    commands = _judge_commands(timeline, game, has_pairs)
    blocked = _blocked_spans(timeline)
    losses = list(_losses(timeline.legs, commands, blocked, game))
    if not timeline.on_our_track:
        scale = _real_game_scale(timeline, losses, game)
        losses = [loss._replace(seconds=min(scale * loss.seconds, loss.stop - loss.start)) for loss in losses]
    return RaceAccount(timeline, commands, blocked, losses, has_pairs)


def _shows_pairs(timeline: RaceTimeline, game: TrackRules) -> bool:
    """Returns whether the game's third action was sent at all in a race, and always soon after one of the other two."""
    third = game.actions[-1]
    before = [(-inf, third), *timeline.actions]
    paired = [
        earlier != third and t - then <= _LONGEST_PAIR_S
        for (then, earlier), (t, action) in zip(before, timeline.actions, strict=False)
        if action == third
    ]
    return bool(paired) and all(paired)


def _judge_commands(timeline: RaceTimeline, game: TrackRules, has_pairs: bool) -> list[JudgedCommand]:
    """Returns each action of a race with a verdict, such as right or wrong, against its track section."""
    third = game.actions[-1]
    edges = [leg.stop for leg in timeline.legs[:-1]]
    commands: list[JudgedCommand] = []
    for t, action in timeline.actions:
        leg = int(np.searchsorted(edges, t, side="right"))
        asked = timeline.legs[leg].kind
        last_in_leg = commands[-1] if commands and commands[-1].leg == leg else None
        if action == asked:
            verdict = CommandVerdict.RIGHT
        elif asked not in game.actions:
            verdict = CommandVerdict.FALSE
        elif last_in_leg and last_in_leg.verdict in (CommandVerdict.RIGHT, CommandVerdict.UNDOING):
            verdict = CommandVerdict.UNDOING
        elif has_pairs and asked == third:
            verdict = CommandVerdict.FIRST_HALF
        else:
            verdict = CommandVerdict.WRONG
        completes_pair = has_pairs and action == asked == third and commands
        if completes_pair and not last_in_leg and commands[-1].verdict != CommandVerdict.RIGHT:
            # The pair's first command came before this section began.
            commands[-1] = commands[-1]._replace(verdict=CommandVerdict.FIRST_HALF)
        commands.append(JudgedCommand(t, action, leg, verdict))
    return commands


def _blocked_spans(timeline: RaceTimeline) -> list[Span]:
    """Returns the spans of a race in which an artifact gate blocked the decoder's output frames.

    Each frame stands for the 1/16 s before its time.
    """
    groups = groupby(timeline.frames, lambda frame: frame.artifact)
    stretches = (list(frames) for is_blocked, frames in groups if is_blocked)
    return [Span(max(0.0, frames[0].t - 1 / FRAME_RATE), frames[-1].t) for frames in stretches]


def _losses(
    legs: Sequence[Leg], commands: Sequence[JudgedCommand], blocked: Sequence[Span], game: TrackRules
) -> Iterator[Loss]:
    """Yields each loss of time in a race, by replaying its commands to the racer of cybci's built-in game.

    A cause of loss, such as a wrong command, stays in force until there is another, so it is also charged with the time
    that the racer takes to speed up again.
    """
    racer = game.racer([leg.section(game) for leg in legs])
    best_speeds = {section: section.length_m / game.best_crossing_s(section.kind) for section in set(racer.track)}
    cause, culprit = Cause.LATE, None
    for index, leg in enumerate(legs):
        is_waiting = leg.kind in game.actions
        if is_waiting:
            cause, culprit = Cause.LATE, None
        sent = [command for command in commands if command.leg == index]
        moments = {command.t for command in sent} | {edge for span in blocked for edge in span}
        starts = [leg.start, *sorted(t for t in moments if leg.start < t < leg.stop)]
        for start, stop in zip(starts, [*starts[1:], leg.stop], strict=True):
            for command in (command for command in sent if command.t == start):
                racer.command(command.action)
                is_waiting = leg.kind in game.actions and command.verdict != CommandVerdict.RIGHT
                if command.verdict in _CAUSES:
                    cause, culprit = _CAUSES[command.verdict], command
                elif command.verdict == CommandVerdict.FIRST_HALF:
                    cause, culprit = Cause.LATE, None
            seconds = stop - start - racer.drive(stop - start) / best_speeds[racer.section]
            if seconds < 1e-6:
                continue
            if is_waiting and any(span.start <= start < span.stop for span in blocked):
                yield Loss(start, stop, index, Cause.BLOCKED, seconds, None)
            else:
                yield Loss(start, stop, index, cause, seconds, culprit)
        racer.leave_section()


def _real_game_scale(timeline: RaceTimeline, losses: Sequence[Loss], game: TrackRules) -> float:
    """Returns the factor k by which the same commands lose more time in an official game than in cybci's built-in one.

    k is fitted so that seconds − k · lost is alike in all track sections that ask for an action, where seconds is a
    section's recorded time, and lost is its loss in the built-in game. The sections are compared by the share of their
    time that was lost, which does not depend on their length. If those shares hardly differ, the race says nothing
    about k, and a prior keeps it near 1.
    """
    crossed = [index for index, leg in enumerate(timeline.legs[:-1]) if leg.kind in game.actions]
    seconds = np.array([timeline.legs[index].stop - timeline.legs[index].start for index in crossed])
    lost = np.array([sum(loss.seconds for loss in losses if loss.leg == index) for index in crossed])
    if not lost.any():
        return 1.0
    shares = lost / seconds
    contrast = (shares - shares.mean()) * seconds.mean()
    scale = (contrast @ seconds + _SCALE_PRIOR_WEIGHT) / (max(0.0, contrast @ lost) + _SCALE_PRIOR_WEIGHT)
    return float(np.clip(scale, 0.25, _MOST_LOST_SHARE / shares.max()))
