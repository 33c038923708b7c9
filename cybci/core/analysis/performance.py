"""The figures that a journal alone gives: of the decoder, of cued trials, and of a race."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.metrics_row import MetricsRow
from cybci.core.analysis.scores import Confusion, trials_of
from cybci.core.averages import mean_or_none, spread_or_none
from cybci.core.breaks import discarded_trials, is_within, pauses, without_pauses
from cybci.core.chance import Hits, accuracy_chance
from cybci.core.control.pipeline import starts_feedback
from cybci.core.fields import Fields
from cybci.core.games import DEFAULT_GAME, GAMES, TRACK_GAMES
from cybci.core.games.game import Played
from cybci.core.games.track.losses import Account, account_of
from cybci.core.games.view import IDLE
from cybci.core.recording import Event, EventName, Frame, Header, RunKind, TrialResult, count_gaps, named
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.skill import Trial
from cybci.core.tasks import class_of, is_rest
from cybci.core.types import Array, Columns, IntArray


class _Scored(NamedTuple):
    """The labelled frames that no gate blocked, with their labels, the numbers of their trials and their posteriors."""

    frames: list[Frame]
    labels: IntArray
    trials: IntArray
    posteriors: Array


def _scored(frames: Sequence[Frame], classes: Sequence[str]) -> _Scored:
    is_scored = np.array([frame.label in classes and not _is_gated(frame) for frame in frames])
    scored = list(compress(frames, is_scored))
    labels = np.array([classes.index(frame.label or "") for frame in scored], dtype=np.int64)
    posteriors = np.reshape([frame.p for frame in scored], (len(scored), len(classes)))
    return _Scored(scored, labels, _trial_numbers(frames)[is_scored], posteriors)


def _answered_frames(header: Header, events: Sequence[Event], frames: Sequence[Frame]) -> Sequence[Frame]:
    """Returns the frames without those of discarded trials, and without those before a learner's first model."""
    # A journal is only appended to, so the frames of a discarded trial still have its label there.
    if discarded := discarded_trials(events):
        frames = [frame for frame in frames if not is_within(frame.t, discarded)]
    if header.learner:
        first_model = min((event.t for event in named(events, EventName.MODEL)), default=math.inf)
        frames = [frame for frame in frames if frame.t > first_model]
    return frames


def answered_trials(header: Header, events: Sequence[Event], frames: Sequence[Frame]) -> list[Trial]:
    """Returns the trials of a journal to which its decoder or its learner gave an answer."""
    frames = _answered_frames(header, events, frames)
    if not frames:
        return []
    scored = _scored(frames, header.classes)
    return trials_of(scored.labels, scored.trials, scored.posteriors)


def decoder_columns(frames: Sequence[Frame], classes: Sequence[str]) -> Columns:
    if not frames:
        return {}
    scored, labels, trials, posteriors = _scored(frames, classes)
    rejected = np.array([frame.rejected for frame in scored], dtype=bool)
    confusion = Confusion.of(labels, posteriors)
    shares = confusion.answer_shares
    return {
        "accuracy": confusion.accuracy,
        "chance": accuracy_chance(labels, trials, np.zeros_like(labels), len(classes)) if scored else None,
        # With one class, a constant answer would score 1.
        "balanced_accuracy": confusion.balanced_accuracy if len(np.unique(labels)) > 1 else None,
        "accuracy_accepted": Confusion.of(labels[~rejected], posteriors[~rejected]).accuracy,
        "rejection": mean_or_none(rejected),
        "artifact": mean_or_none([_is_gated(frame) for frame in frames]),
        "bias": confusion.bias,
        "bias_class": classes[int(shares.argmax())] if shares is not None and confusion.bias else None,
        **{f"f_{name}": score for name, score in zip(classes, confusion.f_scores, strict=True)},
        "trials": len(np.unique(trials)),
        "frames": len(scored),
    }


def _is_gated(frame: Frame) -> bool:
    """To leave out the frames on which a model failed would flatter it."""
    return frame.artifact and not frame.error


def _trial_numbers(frames: Sequence[Frame]) -> IntArray:
    """A number for each frame, which rises whenever the label changes."""
    return np.cumsum([0, *(one.label != other.label for one, other in pairwise(frames))])


def feedback_periods(events: Sequence[Event]) -> Iterator[tuple[str, float, float]]:
    """(cue, start, stop) of each trial that came to an end, and was not discarded."""
    discarded = {span.start for span in discarded_trials(events)}
    cue, start = None, None
    for event in events:
        if event.name == EventName.CUE:
            cue = None if event.t in discarded else event.value
        if event.name == EventName.CUE and event.duration and cue:
            yield cue, event.t, event.t + event.duration
            cue = None
        elif starts_feedback(event):
            start = event.t
        elif event.name in (EventName.RESULT, EventName.FIXATION):
            if event.name == EventName.RESULT and cue and start is not None:
                yield cue, start, event.t
            cue = start = None


def trial_hits(events: Sequence[Event], frames: Sequence[Frame], classes: Sequence[str]) -> tuple[Hits, list[float]]:
    """(Each trial with its first command, the seconds that each hit took). Frames with no command may be left out."""
    cues, answers, delays = [], [], []
    commands = [frame for frame in frames if frame.command]
    for task, start, stop in feedback_periods(events):
        if (cue := class_of(task, classes)) and cue in classes:
            index = bisect_right(commands, start, key=lambda frame: frame.t)
            first = commands[index] if index < len(commands) and commands[index].t <= stop else None
            cues.append(cue)
            answers.append(first.command if first else None)
            if first and first.command == cue:
                delays.append(first.t - start)
    return Hits(cues, answers), delays


def trial_columns(events: Sequence[Event], frames: Sequence[Frame], classes: Sequence[str]) -> Columns:
    """With frames, a trial goes to its first command, so a replay never takes credit for the recorded result."""
    if not frames:
        return _recorded_results(events, len(classes))
    hits, delays = trial_hits(events, frames, classes)
    if not (trials := len(hits.cues)):
        return {}
    return {
        "hit_rate": hits.count / trials,
        "miss_rate": (trials - hits.count - hits.answers.count(None)) / trials,
        "timeout_rate": hits.answers.count(None) / trials,
        "luck_hit_rate": hits.by_luck / trials,
        "time_to_command_s": mean_or_none(delays),
        "command_spread_s": spread_or_none(delays),
    }


def _recorded_results(events: Sequence[Event], n_classes: int) -> Columns:
    """Another system's results do not say which class a miss went to, so luck takes them to be even."""
    spans = discarded_trials(events)
    results = [
        event.value for event in named(events, EventName.RESULT) if event.value and not is_within(event.t, spans)
    ]
    if not results:
        return {}
    rates = {f"{name}_rate": results.count(name) / len(results) for name in TrialResult}
    return {**rates, "luck_hit_rate": (rates["hit_rate"] + rates["miss_rate"]) / max(2, n_classes)}


def rest_columns(header: Header, frames: Sequence[Frame]) -> Columns:
    """In a rest run, every command of a task is a false one."""
    if header.kind != RunKind.REST or not frames:
        return {}
    false = sum(frame.command is not None and not is_rest(frame.command) for frame in frames)
    return {"false_commands_per_min": false * 60 * FRAME_RATE / len(frames)}


def _bad_channels(events: Sequence[Event], frames: Sequence[Frame]) -> list[str]:
    named = (event.value for event in events if event.name == EventName.BAD_CHANNEL and event.value)
    return list(dict.fromkeys((*named, *(name for frame in frames for name in frame.faults))))


def played_in(header: Header, events: Sequence[Event], frames: Sequence[Frame]) -> Played:
    if frames:
        actions = [(frame.t, frame.action) for frame in frames if frame.action]
    else:
        actions = [(event.t, event.value) for event in events if event.name == EventName.ACTION and event.value]
    end_s = max([event.t for event in events[-1:]] + [frame.t for frame in frames[-1:]], default=0.0)
    if paused := pauses(events):  # The built-in game stood still meanwhile.
        events = [replace(event, t=without_pauses(event.t, paused)) for event in events]
        actions = [(without_pauses(t, paused), action) for t, action in actions if not is_within(t, paused)]
        frames = [own._replace(t=without_pauses(own.t, paused)) for own in frames if not is_within(own.t, paused)]
        end_s = without_pauses(end_s, paused)
    drove = not header.details.get("other_decoder")
    return Played(events, actions, frames, end_s, drove, drill_in(header), header.classes, paradigm_in(header))


def race_account(header: Header, events: Sequence[Event], frames: Sequence[Frame]) -> Account | None:
    game = TRACK_GAMES.get(header.game or DEFAULT_GAME) if header.kind == RunKind.RACE else None
    return account_of(played_in(header, events, frames), game) if game else None


def paradigm_in(header: Header) -> str | None:
    return Fields(header.decoder or {}, header.name).child("control", {}).text("paradigm", "") or None


def drill_in(header: Header) -> tuple[str, ...]:
    """The kinds of section of a drill; none for any other run."""
    game = TRACK_GAMES.get(header.game or DEFAULT_GAME)
    kinds = str(header.details.get("drill")).split(",")
    return tuple(kind for kind in kinds if game and kind in (*game.actions, IDLE))


def _neutral_share(header: Header, frames: Sequence[Frame]) -> Columns:
    """At rest and in a continuous game. Blocked frames are left out: they are neutral whatever the decoder does."""
    if header.kind != RunKind.REST and not (header.game and GAMES[header.game].continuous):
        return {}
    levels = [frame.axes for frame in frames if frame.axes and not frame.artifact]
    return {"neutral": mean_or_none([not any(axes) for axes in levels])} if levels else {}


def journal_row(header: Header, events: Sequence[Event], frames: Sequence[Frame]) -> MetricsRow:
    discarded = discarded_trials(events)
    scores = decoder_columns(_answered_frames(header, events, frames), header.classes)
    is_race = header.kind == RunKind.RACE
    return MetricsRow(
        run=header.name,
        date=header.session.isoformat(),
        time=f"{header.start:%H:%M:%S}",
        kind=header.kind,
        simulated=header.simulated,
        decoder=header.decoder_id,
        in_training=header.details.get("in_training", False) if frames else None,
        accuracy=scores.pop("accuracy", None),
        chance=scores.pop("chance", None),
        trials=scores.pop("trials", None),
        game=(header.game or DEFAULT_GAME) if is_race else None,
        paradigm=paradigm_in(header) if is_race else None,
        occasion=Fields(dict(header.details), header.name).text("occasion", "") or None,
        drill=",".join(drill_in(header)) or None,
        figures={
            **scores,
            **({} if header.learner else trial_columns(events, frames, header.classes)),
            **GAMES[header.game or DEFAULT_GAME].figures(played_in(header, events, frames)),
            **rest_columns(header, frames),
            "discarded_trials": len(discarded),
            "pauses": len(pauses(events)),
            "gaps": count_gaps(events),
            "bad_channels": " ".join(_bad_channels(events, frames)) or None,
            **_neutral_share(header, frames),
            **(account.columns() if (account := race_account(header, events, frames)) else {}),
            **({"control": header.control_name} if header.control_name else {}),
            **({"spliced_from": header.spliced_from.name} if header.spliced_from else {}),
            **({"model_errors": failed} if (failed := sum(bool(frame.error) for frame in frames)) else {}),
        },
    )
