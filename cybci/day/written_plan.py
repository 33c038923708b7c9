"""Follows a team's written plan for a session (`--plan`), step by step.

A step is left out if there is no time for it, or if the pilot or the decoder is not ready for it.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cybci.core.control.cues import LEAD_IN_S, longest_calibration_run_s
from cybci.core.control.timing import TrialTiming
from cybci.core.feedback.progress import MOST_RUNS
from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.builtin import ARENA_WAIT_S
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.parsing import parse_classes
from cybci.core.tasks import tasks_of
from cybci.day import cued, decoders, races
from cybci.day.command_lines import live_step, minutes_within, train_step
from cybci.day.facts import Facts, Outcome
from cybci.day.settings import AROUND_RACE_S, LONGEST_DAY_MINUTES
from cybci.day.steps import RACES, RUNS, Step, StepLabel

COMMANDS = ("record", "calibrate", "train", "online", "race")
"""The commands that a step of a written plan may run."""


class WrittenStep(NamedTuple):
    """One step of a team's written plan, as the plan's file gives it."""

    command: str
    options: Mapping[str, str | bool]
    """The step's options by their flags without the dashes. Each value is text as typed, or a switch."""
    why: str
    """The team's reason for the step, which is shown and logged with it."""

    @property
    def label(self) -> StepLabel:
        """The kind of step that this is, as its command and options imply."""
        if "warm-up" in self.options:
            return StepLabel.WARM_UP
        if self.options.get("occasion") == StepLabel.REHEARSAL:
            return StepLabel.REHEARSAL
        if "short" in self.options:
            return StepLabel.SHORT
        if "sections" in self.options:
            return StepLabel.DRILL
        if self.command == "record":
            return StepLabel.REST
        if self.command == "calibrate":
            return StepLabel.CALIBRATION
        return StepLabel(self.command)

    def number(self, name: str, default: float) -> float:
        """Returns the value of the option `name` as a number, or `default` if the step does not give it."""
        return float(self.options.get(name, default))


def rules_of(plan: Sequence[WrittenStep]) -> list[Callable[[Facts], Step | None]]:
    """Returns the rules that choose the next step under this written plan. The first that gives a step decides."""

    def adoption(facts: Facts) -> Step | None:
        """Returns a step that puts a decoder trained by the written plan into use, if the pilot has none that works."""
        reason = decoders.why_new_decoder_is_needed(facts)
        plan_trains = any(written.command == "train" for written in plan)
        if not (reason and plan_trains):
            return None
        return decoders.adoption(facts, reason)

    def next_written_step(facts: Facts) -> Step | None:
        """Returns the plan's next step that can be taken, with the reasons for leaving out any before it."""
        reasons: list[str] = []
        for step in _steps_to_come(facts, plan):
            if isinstance(step, Step):
                return replace(step, passed_over=tuple(reasons))
            reasons.append(step)
        return None

    return [
        decoders.list_current_decoder,
        adoption,
        cued.weigh_challenger,
        cued.refit_thresholds,
        races.easier_game,
        next_written_step,
    ]


def left_out(facts: Facts, plan: Sequence[WrittenStep]) -> tuple[str, ...]:
    """Returns a sentence for each remaining step of the plan that cannot be taken, which says why."""
    return tuple(step for step in _steps_to_come(facts, plan) if isinstance(step, str))


def _steps_to_come(facts: Facts, plan: Sequence[WrittenStep]) -> Iterator[Step | str]:
    """Yields each step of the plan that is still to be done, or in its place a sentence on why it is left out.

    Runs that today's folder held when this call of `cybci session` began count as the plan's first steps of the same
    kind and tasks, already done. So an interrupted plan carries on where it stopped.
    """
    unmatched_runs = _runs_from_earlier_calls(facts)
    first_position = _first_position_to_come(facts)
    for position, written in enumerate(plan):
        kind = written.label, _tasks_of_step(facts, written)
        runs_wanted = round(written.number("runs", 1))
        runs_done = min(runs_wanted, unmatched_runs[kind])
        unmatched_runs[kind] -= runs_done
        runs_left = runs_wanted - runs_done
        is_trained = written.command == "train" and decoders.new_decoders(facts)
        if position < first_position or not runs_left or is_trained:
            continue
        obstacle = _why_not_ready(facts, written)
        step = None if obstacle else step_for(facts, written, runs_left)
        if step:
            yield replace(step, position=position)
        else:
            reason = obstacle or "There is no time for it."
            yield f"Step {position + 1} of the plan, {written.command}, is left out. {reason}"


def _runs_from_earlier_calls(facts: Facts) -> Counter[tuple[StepLabel, frozenset[str]]]:
    """Returns the number of today's finished runs from before this call of `cybci session`, by kind and tasks."""
    counts: Counter[tuple[StepLabel, frozenset[str]]] = Counter()
    for run in facts.runs:
        if run.is_finished and not (run.is_new or run.is_imported):
            # A written plan has no label for a screening: it is a `calibrate` step with more tasks.
            label = StepLabel.CALIBRATION if run.label == StepLabel.SCREENING else run.label
            counts[label, run.tasks] += 1
    return counts


def _first_position_to_come(facts: Facts) -> int:
    """Returns the index at which a written plan goes on: after the last step taken, or at it if its run failed."""
    for attempt in reversed(facts.attempts):
        if attempt.step.position is not None:
            if attempt.outcome == Outcome.FAILED and attempt.step.label in RUNS:
                return attempt.step.position
            return attempt.step.position + 1
    return 0


def _tasks_of_step(facts: Facts, written: WrittenStep) -> frozenset[str]:
    """Returns the tasks that the runs of this step are set up for, which is none for a rest run."""
    if written.label == StepLabel.REST:
        return frozenset()
    if "classes" in written.options:
        return tasks_of(parse_classes(str(written.options["classes"])))
    return tasks_of(facts.tasks)


def _why_not_ready(facts: Facts, written: WrittenStep) -> str:
    """Returns a sentence on why the pilot or the decoder is not ready for this step, or "" if both are."""
    if written.command == "train" and not facts.cued_runs:
        return "There is no cued run of these tasks to learn from."
    if written.command not in ("online", "race"):
        return ""
    if written.label == StepLabel.SHORT and decoders.decoder_to_play(facts):
        return ""
    if reason := decoders.why_no_decoder(facts):
        return reason
    is_race = written.command == "race"
    was_at_chance = facts.decoder is not None and facts.decoder.was_at_chance
    if decoders.decoder_has_failed(facts) and (is_race or was_at_chance):
        return "The decoder's trials have been no better than chance."
    if is_race and cued.online_runs(facts) and not cued.shows_skill(facts):
        if facts.skill:
            return f"Today's trials are {facts.skill.text}."
        return "No cued trial was answered today."
    return ""


def step_for(facts: Facts, written: WrittenStep, runs: int) -> Step | None:
    """Turns a step of a written plan into a runnable step of at most `runs` runs, or returns None if no run fits in."""
    if written.command == "train":
        return train_step(facts, StepLabel.TRAIN, written.options, written.why)
    settings, label = facts.settings, written.label
    if label == StepLabel.SHORT:
        facts = replace(facts, decoder=decoders.decoder_to_play(facts))
    options: dict[str, object] = dict(written.options)
    seconds = settings.capped_s(written.number("seconds", _usual_seconds(facts, written)))
    run_with_break_s = settings.cost_s(label, seconds)
    watch_s = written.number("watch", 0)
    available_s = facts.remaining_s - settings.cost_s(label, watch_s)
    if written.command == "calibrate":
        available_s -= facts.lessons_s(facts.tasks)
    if available_s < seconds:
        return None
    runs = min(runs, 1 + int((available_s - seconds) // run_with_break_s))
    if written.command == "calibrate" and "game" not in options:
        longest_s = min(available_s, MOST_RUNS * run_with_break_s * runs) + watch_s
        options = {"classes": ",".join(facts.tasks), **options, "break": settings.break_s}
        options["minutes"] = min(written.number("minutes", LONGEST_DAY_MINUTES), minutes_within(longest_s))
        options.setdefault("seconds", settings.run_limit_s)
    else:
        options["seconds"] = seconds
    if "runs" in options or written.command == "online":
        options |= {"runs": runs, "break": settings.break_s}
    if written.command == "race":
        options.setdefault("game", settings.game)
        options["limit"] = _limit_s(facts, written)
    return live_step(facts, label, written.command, options, written.why, seconds + (runs - 1) * run_with_break_s)


def _limit_s(facts: Facts, written: WrittenStep) -> float:
    """Returns the time limit in seconds of the race in this step.

    Unless the step gives its own, practice on a built-in track has the `--limit` of `cybci session`, and any other race
    has the competition's.
    """
    game = str(written.options.get("game") or written.options.get("rules") or facts.game)
    is_practice_on_track = (
        written.label != StepLabel.REHEARSAL and written.label in RACES and game.lower() in TRACK_GAMES
    )
    default_s = facts.settings.limit_s if is_practice_on_track else LIMIT_S
    return written.number("limit", default_s)


def _usual_seconds(facts: Facts, written: WrittenStep) -> float:
    """Returns the longest that one run of this step can last, in seconds, if the step does not give `seconds`."""
    timing = TrialTiming(trials=round(written.number("trials", TrialTiming().trials)))
    if written.command == "record" or written.label == StepLabel.WARM_UP:
        return facts.settings.longest_run_s(written.label)
    if written.command == "race" or "game" in written.options:
        wait_s = ARENA_WAIT_S[1] if "crowd" in written.options else 0
        return _limit_s(facts, written) + AROUND_RACE_S + wait_s
    if written.command == "calibrate":
        return longest_calibration_run_s(facts.tasks, timing)
    return LEAD_IN_S + (len(facts.tasks) * timing.trials + written.number("rest-trials", 0)) * timing.longest_s
