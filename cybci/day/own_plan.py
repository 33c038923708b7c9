"""A team's own plan: its steps in their order, as far as the time and the decoder allow."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cybci.core.control.cues import LEAD_IN_S, open_loop_s
from cybci.core.control.timing import TrialTiming
from cybci.core.feedback.progress import MOST_RUNS
from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.builtin import ARENA_WAIT_S
from cybci.core.games.track.rules import LIMIT_S
from cybci.day.control import shows_control, todays_runs
from cybci.day.decoders import adoption, challenger, days_to_learn_from, todays_file
from cybci.day.lines import check_step, live_step, train_step, use_step, weighing_step
from cybci.day.races import game_of
from cybci.day.state import Day
from cybci.day.steps import AROUND_RACE_S, Label, Step
from cybci.day.thresholds import refit
from cybci.files.decoders import load_decoder
from cybci.views.console import warn

COMMANDS = ("record", "calibrate", "train", "online", "race")


class WrittenStep(NamedTuple):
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


@dataclass(frozen=True)
class OwnPlan:
    steps: Sequence[WrittenStep]

    def with_pilot(self, day: Day) -> Iterator[Step]:
        yield from adoption(day)
        yield check_step(day)
        done = Counter(run.label for run in day.runs if run.is_finished)
        for written in self.steps:
            runs = round(written.number("runs", 1))
            recorded = min(runs, done[written.label])
            done[written.label] -= recorded
            if written.command == "train":
                yield from _training(day, written)
            elif recorded < runs and (step := _run_step(day, written, runs - recorded)):
                yield step
                if written.label == Label.ONLINE and (rival := challenger(day)):
                    yield weighing_step(day, rival[0])
            if written.label == Label.ONLINE:
                yield from refit(day)

    def afterwards(self, day: Day) -> Iterator[Step]:
        return iter(())


def _training(day: Day, written: WrittenStep) -> Iterator[Step]:
    """The first decoder is taken if it beats chance. A later one is a challenger."""
    if not (path := todays_file(day)).exists():
        yield train_step(day, days_to_learn_from(day), path, written.options, written.why)
    if day.use is None and (not load_decoder(path).record.at_chance if path.exists() else day.foreseeing):
        yield use_step(day, path, "The first decoder.", "Only if it beats chance on trials that it has not seen.")


def _run_step(day: Day, written: WrittenStep, runs: int) -> Step | None:
    label, options = written.label, dict[str, object](written.options)
    seconds = min(written.number("seconds", _usual_seconds(day, written)), day.settings.run_s or 1e9)
    room_s = day.free_s - day.cost_s(label, written.number("watch", 0))
    if written.command == "calibrate":
        room_s -= day.lessons_s(day.tasks)
    if problem := _why_not(day, written) or ("there is no time for it" if room_s < seconds else ""):
        if not day.foreseeing:
            warn(f"A {written.command} step of the plan is left out: {problem}.")
        return None
    runs = min(runs, 1 + int((room_s - seconds) // day.cost_s(label, seconds)))
    if written.command == "calibrate" and "game" not in options:
        limit_s = min(room_s, MOST_RUNS * day.cost_s(label, seconds) * runs) + written.number("watch", 0)
        options = {"classes": ",".join(day.tasks), **options, "break": day.settings.break_s}
        options["minutes"] = max(0.5, min(written.number("minutes", 600), limit_s // 6 / 10))
        options.setdefault("seconds", day.settings.run_s)
    else:
        options["seconds"] = seconds
    if "runs" in options or written.command == "online":
        options |= {"runs": runs, "break": day.settings.break_s}
    if written.command == "race" and day.settings.game:
        options.setdefault("game", day.settings.game)
    if written.command == "race":
        options["limit"] = _limit_s(day, written)
    return live_step(
        day, label, written.command, options, written.why, seconds + (runs - 1) * day.cost_s(label, seconds)
    )


def _limit_s(day: Day, written: WrittenStep) -> float:
    """Returns a step's time limit. The day's is only for practice on a built-in track."""
    game = str(written.options.get("game") or written.options.get("rules") or game_of(day))
    takes_limit = written.label in (Label.RACE, Label.DRILL) and game.lower() in TRACK_GAMES
    return written.number("limit", day.settings.limit_s if takes_limit else LIMIT_S)


def _usual_seconds(day: Day, written: WrittenStep) -> float:
    timing = TrialTiming(trials=round(written.number("trials", TrialTiming().trials)))
    if written.command == "record" or written.label == Label.WARM_UP:
        return day.settings.seconds_of(written.label)
    if written.command == "race" or "game" in written.options:
        wait_s = ARENA_WAIT_S[1] if "crowd" in written.options else 0
        return _limit_s(day, written) + AROUND_RACE_S + wait_s
    if written.command == "calibrate":
        return open_loop_s(day.tasks, timing)
    return LEAD_IN_S + (len(day.tasks) * timing.trials + written.number("rest-trials", 0)) * timing.longest_s


def _why_not(day: Day, written: WrittenStep) -> str:
    if written.command not in ("online", "race"):
        return ""
    if day.use is None or (day.decoder and day.decoder.record.at_chance):
        return "there is no decoder that beats chance"
    is_unproven = written.command == "race" and todays_runs(day) and not shows_control(day)
    return "today's cued runs do not show control" if is_unproven else ""
