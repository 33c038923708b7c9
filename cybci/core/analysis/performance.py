"""The figures that a journal alone gives: of the decoder, of cued trials, and of a race."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from cybci.core.analysis.scores import Confusion, chance_level, mean_or_none
from cybci.core.control.pipeline import starts_feedback
from cybci.core.games import DEFAULT_GAME, GAMES
from cybci.core.games.rules import IDLE
from cybci.core.recording import Event, Frame, Header, count_gaps
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import is_rest

Columns = dict[str, Any]
RECORDED_OUTCOMES = ("finished", "distance_m")


def decoder_columns(frames: Sequence[Frame], classes: Sequence[str]) -> Columns:
    if not frames:
        return {}
    scored = [frame for frame in frames if frame.label in classes and not frame.artifact]
    labels = np.array([classes.index(frame.label or "") for frame in scored], dtype=np.int64)
    posteriors = np.reshape([frame.p for frame in scored], (len(scored), len(classes)))
    rejected = np.array([frame.rejected for frame in scored], dtype=bool)
    confusion, trials = Confusion.of(labels, posteriors), _scored_trials(frames, classes)
    shares = confusion.answer_shares
    return {
        "accuracy": confusion.accuracy,
        "chance": chance_level(trials, len(classes)) if trials else None,
        "accuracy_accepted": Confusion.of(labels[~rejected], posteriors[~rejected]).accuracy,
        "rejection": mean_or_none(rejected),
        "artifact": mean_or_none([frame.artifact for frame in frames]),
        "bias": confusion.bias,
        "bias_class": classes[int(shares.argmax())] if shares is not None and confusion.bias else None,
        **{f"f_{name}": score for name, score in zip(classes, confusion.f_scores, strict=True)},
        "trials": trials,
        "frames": len(scored),
    }


def _scored_trials(frames: Sequence[Frame], classes: Sequence[str]) -> int:
    count, previous, counted = 0, None, False
    for frame in frames:
        counted, previous = counted and frame.label == previous, frame.label
        if frame.label in classes and not frame.artifact and not counted:
            count, counted = count + 1, True
    return count


def _feedback_periods(events: Sequence[Event]) -> Iterator[tuple[str, float, float]]:
    """(cue, start, stop) of each trial that came to an end."""
    cue, start = None, None
    for event in events:
        cue = event.value if event.name == "cue" else cue
        if event.name == "cue" and event.duration and cue:
            yield cue, event.t, event.t + event.duration
            cue = None
        elif starts_feedback(event):
            start = event.t
        elif event.name in ("result", "fixation"):
            if event.name == "result" and cue and start is not None:
                yield cue, start, event.t
            cue = start = None


def trial_columns(events: Sequence[Event], frames: Sequence[Frame], classes: Sequence[str]) -> Columns:
    """With frames, a trial goes to its first command, so a replay never takes credit for the recorded result."""
    results: list[str] = []
    delays = []
    commands = [frame for frame in frames if frame.command]
    for cue, start, stop in _feedback_periods(events) if frames else ():
        if cue in classes:
            index = bisect_right(commands, start, key=lambda frame: frame.t)
            first = commands[index] if index < len(commands) and commands[index].t <= stop else None
            results.append("timeout" if first is None else "hit" if first.command == cue else "miss")
            delays += [first.t - start] if first and first.command == cue else []
    if not frames:
        results = [event.value for event in events if event.name == "result" and event.value]
    if not results:
        return {}
    rates = {f"{name}_rate": results.count(name) / len(results) for name in ("hit", "miss", "timeout")}
    return {**rates, "time_to_command_s": mean_or_none(delays)}


@dataclass
class Crossing:
    """One section of a race. `seconds` leaves out pauses."""

    kind: str
    start: float
    stop: float = inf
    paused_s: float = 0.0
    crossed: bool = True

    @property
    def seconds(self) -> float:
        return self.stop - self.start - self.paused_s


def last_race(events: Sequence[Event]) -> Sequence[Event]:
    """The events of the last race that came to its end, or else of the last that began: a game may restart."""
    starts = [index for index, event in enumerate(events) if event.name == "race_start"] or [0]
    races = [events[first:last] for first, last in zip(starts, [*starts[1:], None], strict=True)]
    ended = [
        race for race in races if any(event.name == "race_finish" and event.value != "abandoned" for event in race)
    ]
    return (ended or races)[-1]


def crossings(events: Sequence[Event]) -> list[Crossing]:
    found: list[Crossing] = []
    for event in events:
        if event.name in ("section", "section_end", "race_finish") and found and found[-1].stop > event.t:
            found[-1].stop = event.t
            found[-1].crossed = not event.details.get("unfinished") and (
                event.name != "race_finish" or event.value == "finished"
            )
        if event.name != "section" or not event.value:
            continue
        if event.details.get("resumed") and found:
            found[-1].paused_s += event.t - found[-1].stop
        else:
            found.append(Crossing(event.value, event.t - (event.details.get("late_s") or 0)))
        found[-1].stop = event.t + event.duration if event.duration else inf
        found[-1].crossed = bool(event.duration) and not event.details.get("unfinished")
    return found


def race_columns(events: Sequence[Event], actions: Sequence[tuple[float, str]], game: str) -> Columns:
    """`actions` are (t, action) in time order. An action section that was entered counts, even if it was never left."""
    events = last_race(events)
    right: dict[str, list[bool]] = defaultdict(list)
    seconds: dict[str, list[float]] = defaultdict(list)
    for crossing in crossings(events):
        first, last = (bisect_left(actions, edge, key=lambda sent: sent[0]) for edge in (crossing.start, crossing.stop))
        sent = [action for _, action in actions[first:last]]
        if crossing.kind != IDLE or crossing.crossed or sent:
            right[crossing.kind].append(not sent if crossing.kind == IDLE else crossing.kind in sent)
        seconds[crossing.kind] += [crossing.seconds] * crossing.crossed
    finish = next((event for event in reversed(events) if event.name == "race_finish"), None)
    if not right and finish is None:
        return {}
    kinds = GAMES[game].actions
    return {
        "finished": None if finish is None else finish.value == "finished",
        **{key: finish and finish.details.get(key) for key in ("race_time_s", "distance_m")},
        "sections": sum(map(len, seconds.values())),
        "command_accuracy": mean_or_none([float(np.mean(right[kind])) for kind in kinds if right[kind]]),
        **{f"{kind}_accuracy": mean_or_none(right[kind]) for kind in (IDLE, *kinds)},
        **{f"{kind}_time_s": mean_or_none(seconds[kind]) for kind in (*kinds, IDLE)},
    }


def rest_columns(header: Header, frames: Sequence[Frame]) -> Columns:
    """In a rest run, every command of a task is a false one."""
    if header.kind != "rest" or not frames:
        return {}
    false = sum(frame.command is not None and not is_rest(frame.command) for frame in frames)
    return {"false_commands_per_min": false * 60 * FRAME_RATE / len(frames)}


def _bad_channels(events: Sequence[Event], frames: Sequence[Frame]) -> list[str]:
    named = (event.value for event in events if event.name == "bad_channel" and event.value)
    return list(dict.fromkeys((*named, *(name for frame in frames for name in frame.faults))))


def journal_columns(header: Header, events: Sequence[Event], frames: Sequence[Frame]) -> Columns:
    if frames:
        actions = [(frame.t, frame.action) for frame in frames if frame.action]
    else:
        actions = [(event.t, event.value) for event in events if event.name == "action" and event.value]
    race = race_columns(events, actions, header.game or DEFAULT_GAME)
    if header.details.get("other_decoder"):  # The racer was driven by the run's own decoder, and not by this one.
        race = {
            key: None if key in RECORDED_OUTCOMES or key.endswith("_time_s") else value for key, value in race.items()
        }
    return {
        "run": header.name,
        "date": header.start.date().isoformat(),
        "time": f"{header.start:%H:%M:%S}",
        "kind": header.kind,
        "simulated": header.simulated,
        "decoder": (header.decoder or {}).get("id"),
        "in_training": header.details.get("in_training", False) if frames else None,
        **decoder_columns(frames, header.classes),
        **trial_columns(events, frames, header.classes),
        **race,
        **rest_columns(header, frames),
        "gaps": count_gaps(events),
        "bad_channels": " ".join(_bad_channels(events, frames)) or None,
    }
