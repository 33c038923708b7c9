"""A team's own plan: its steps in their order, as far as the time and the decoder allow."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cybci.core.control.cues import LEAD_IN_S, open_loop_s
from cybci.core.control.timing import TrialTiming
from cybci.core.feedback.progress import MOST_RUNS
from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.builtin import ARENA_WAIT_S
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.parsing import parse_classes
from cybci.core.tasks import tasks_of
from cybci.day import cued, decoders
from cybci.day.facts import Facts, Outcome
from cybci.day.lines import live_step, minutes_within, train_step
from cybci.day.settings import AROUND_RACE_S
from cybci.day.steps import RUNS, Label, Step

COMMANDS = ("record", "calibrate", "train", "online", "race")


class WrittenStep(NamedTuple):
    """One step of a team's own plan, as its file gives it."""

    command: str
    options: Mapping[str, str | bool]
    """As they would be typed."""
    why: str

    @property
    def label(self) -> Label:
        """That of the runs which it leaves."""
        if "warm-up" in self.options:
            return Label.WARM_UP
        if self.options.get("occasion") == Label.REHEARSAL:
            return Label.REHEARSAL
        if "sections" in self.options:
            return Label.DRILL
        return {"record": Label.REST, "calibrate": Label.CALIBRATION}.get(self.command) or Label(self.command)

    def number(self, name: str, default: float) -> float:
        return float(self.options.get(name, default))


def rules_of(plan: Sequence[WrittenStep]) -> list[Callable[[Facts], Step | None]]:
    """Returns the rules that choose this plan's next step, in their order."""

    def adoption(facts: Facts) -> Step | None:
        """Takes a decoder that the plan has trained, if the pilot needs one. Otherwise it is a challenger."""
        reason = decoders.why_not_practise(facts)
        has_trained = any(written.command == "train" for written in plan)
        return decoders.adoption(facts, reason) if reason and has_trained else None

    def next_written_step(facts: Facts) -> Step | None:
        reasons: list[str] = []
        for step in _steps_to_come(facts, plan):
            if isinstance(step, Step):
                return replace(step, passed_over=tuple(reasons))
            reasons.append(step)
        return None

    return [decoders.list_decoder, adoption, cued.weigh_challenger, cued.refit_thresholds, next_written_step]


def left_out(facts: Facts, plan: Sequence[WrittenStep]) -> tuple[str, ...]:
    """Returns why the steps that are still to come cannot be taken."""
    return tuple(step for step in _steps_to_come(facts, plan) if isinstance(step, str))


def _steps_to_come(facts: Facts, plan: Sequence[WrittenStep]) -> Iterator[Step | str]:
    """Yields each step that is not yet behind us, or in its place the reason to leave it out."""
    recorded: Counter[tuple[Label, frozenset[str]]] = Counter(
        (Label.CALIBRATION if run.label == Label.SCREENING else run.label, run.tasks)
        for run in facts.runs
        if run.is_finished and not (run.is_new or run.is_imported)
    )
    first = _first_position_to_come(facts)
    for position, written in enumerate(plan):
        kind = written.label, _tasks_of_step(facts, written)
        wanted = round(written.number("runs", 1))
        runs = wanted - min(wanted, recorded[kind])
        recorded[kind] -= wanted - runs
        is_trained = written.command == "train" and decoders.new_decoders(facts)
        if position < first or not runs or is_trained:
            continue
        step = _why_not(facts, written) or step_for(facts, written, runs) or "There is no time for it."
        if isinstance(step, Step):
            yield replace(step, position=position)
        else:
            yield f"Step {position + 1} of the plan, {written.command}, is left out. {step}"


def _first_position_to_come(facts: Facts) -> int:
    """Returns the place after the last step that was taken. A run that failed gets another try."""
    for attempt in reversed(facts.attempts):
        if attempt.step.position is not None:
            is_retried = attempt.outcome == Outcome.FAILED and attempt.step.label in RUNS
            return attempt.step.position if is_retried else attempt.step.position + 1
    return 0


def _tasks_of_step(facts: Facts, written: WrittenStep) -> frozenset[str]:
    if written.label == Label.REST:
        return frozenset()
    return tasks_of(parse_classes(str(written.options["classes"])) if "classes" in written.options else facts.tasks)


def _why_not(facts: Facts, written: WrittenStep) -> str:
    """Returns why the pilot or the decoder is not ready for this step, or nothing if they are."""
    if written.command == "train":
        return "" if facts.cued_runs else "There is no cued run of these tasks to learn from."
    if written.command not in ("online", "race"):
        return ""
    if reason := decoders.why_no_decoder(facts):
        return reason
    if decoders.has_failed(facts) and (written.command == "race" or (facts.decoder and facts.decoder.was_at_chance)):
        return "The decoder's trials have been no better than chance."
    if written.command == "race" and cued.online_runs(facts) and not cued.shows_skill(facts):
        return f"Today's trials are {facts.skill.text}." if facts.skill else "No cued trial was answered today."
    return ""


def step_for(facts: Facts, written: WrittenStep, runs: int) -> Step | None:
    """Returns a written step as a command line of at most so many runs, or None if there is no time for one."""
    if written.command == "train":
        return train_step(facts, Label.TRAIN, written.options, written.why)
    settings, label, options = facts.settings, written.label, dict[str, object](written.options)
    seconds = settings.capped_s(written.number("seconds", _usual_seconds(facts, written)))
    run_s, watch_s = settings.cost_s(label, seconds), written.number("watch", 0)
    room_s = facts.remaining_s - settings.cost_s(label, watch_s)
    if written.command == "calibrate":
        room_s -= facts.lessons_s(facts.tasks)
    if room_s < seconds:
        return None
    runs = min(runs, 1 + int((room_s - seconds) // run_s))
    if written.command == "calibrate" and "game" not in options:
        longest_s = min(room_s, MOST_RUNS * run_s * runs) + watch_s
        options = {"classes": ",".join(facts.tasks), **options, "break": settings.break_s}
        options["minutes"] = min(written.number("minutes", 600), minutes_within(longest_s))
        options.setdefault("seconds", settings.run_s)
    else:
        options["seconds"] = seconds
    if "runs" in options or written.command == "online":
        options |= {"runs": runs, "break": settings.break_s}
    if written.command == "race":
        options.setdefault("game", settings.game)
        options["limit"] = _limit_s(facts, written)
    return live_step(facts, label, written.command, options, written.why, seconds + (runs - 1) * run_s)


def _limit_s(facts: Facts, written: WrittenStep) -> float:
    """Returns a step's time limit. The day's is only for practice on a built-in track."""
    game = str(written.options.get("game") or written.options.get("rules") or facts.game)
    takes_limit = written.label in (Label.RACE, Label.DRILL) and game.lower() in TRACK_GAMES
    return written.number("limit", facts.settings.limit_s if takes_limit else LIMIT_S)


def _usual_seconds(facts: Facts, written: WrittenStep) -> float:
    timing = TrialTiming(trials=round(written.number("trials", TrialTiming().trials)))
    if written.command == "record" or written.label == Label.WARM_UP:
        return facts.settings.seconds_of(written.label)
    if written.command == "race" or "game" in written.options:
        wait_s = ARENA_WAIT_S[1] if "crowd" in written.options else 0
        return _limit_s(facts, written) + AROUND_RACE_S + wait_s
    if written.command == "calibrate":
        return open_loop_s(facts.tasks, timing)
    return LEAD_IN_S + (len(facts.tasks) * timing.trials + written.number("rest-trials", 0)) * timing.longest_s
