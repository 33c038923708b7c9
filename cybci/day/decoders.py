"""The steps that make a decoder, and those that may change it. A pilot learns best with one that stays."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path

from cybci.core.control.cues import open_loop_s
from cybci.core.control.timing import TrialTiming
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError
from cybci.core.feedback.progress import MOST_RUNS, RUN_TRIALS
from cybci.core.recording import CUED_KINDS, RunKind
from cybci.core.tasks import is_rest, tasks_in
from cybci.day.control import has_failed
from cybci.day.lines import can_retrain, live_step, train_step, use_step
from cybci.day.state import Day
from cybci.day.steps import SCREENED_TASKS, Label, Step, label_of, words_of
from cybci.files.decoders import load_decoder
from cybci.files.layout import session_folder
from cybci.files.uses import decoders_folder, read_uses
from cybci.pilot.advice import usual_decoder
from cybci.pilot.challenging import later_cued_runs
from cybci.pilot.runs import RunEntry
from cybci.workflows.ways_in import OTHER_TASKS

_MOST_LEARNT_RUNS = 12
"""The latest are used, so that a long history takes no longer."""
_RUNS_TO_PROVE_ITSELF = 3
_ENOUGH_CALIBRATION_RUNS = 2
_LEAST_CALIBRATION_S = 90
_WATCH_S = 60
_SCREENING_TRIALS, _SCREENING_RUNS = 4, 4


def todays_file(day: Day, suffix: str = "") -> Path:
    return decoders_folder(day.settings.pilot) / f"{day.today}{suffix}.json"


def _loaded(path: Path | None) -> Decoder | None:
    with suppress(CybciError, OSError):
        return load_decoder(path) if path else None
    return None


def _tasks_of(classes: tuple[str, ...]) -> set[str]:
    return {task for name in classes for task in tasks_in(name) if not is_rest(task)}


def adoption(day: Day) -> Iterator[Step]:
    """For a folder that was kept with the single commands."""
    if day.use or (path := day.settings.decoder or usual_decoder(day.settings.pilot, day.entries)) is None:
        return
    decoder = _loaded(path)
    suits_pilot = decoder and (decoder.simulated == day.simulated or day.is_spliced)  # Spliced EEG is a real person's.
    if decoder and suits_pilot and not decoder.record.at_chance:
        yield use_step(day, path, "It was in use already.", "The folder has a decoder, but no current one.")


def lacks_decoder(day: Day) -> str:
    """Why the pilot must not practise with the current decoder; empty if they may."""
    if day.use is None:
        return "The pilot has no decoder yet."
    if day.decoder and _tasks_of(day.decoder.classes) != _tasks_of(day.tasks):
        return "The decoder is for other tasks."
    if day.decoder and day.runs and not set(day.decoder.channels) <= set(day.runs[-1].entry.header.channels):
        return "The decoder reads electrodes that the cap does not have."
    return "The decoder has given the pilot no more than luck." if can_retrain(day) and has_failed(day) else ""


def challenger(day: Day) -> tuple[Path, Decoder] | None:
    """The latest that an earlier day trained, if it is newer than the current one and has never been in use."""
    pilot, current = day.settings.pilot, day.decoder
    paths = sorted(path for path in decoders_folder(pilot).glob("????-??-??.json") if path.stem < str(day.today))
    if not (current and paths) or paths[-1] in [use.path for use in read_uses(pilot)]:
        return None
    rival = _loaded(paths[-1])
    if not rival or not rival.calibrated_at or (rival.classes, rival.simulated) != (current.classes, day.simulated):
        return None
    return (paths[-1], rival) if not current.calibrated_at or rival.calibrated_at > current.calibrated_at else None


def was_advised(day: Day) -> bool:
    """Whether recalib-check's advice on the last session still waits for an answer."""
    if not (day.use and day.decoder and day.earlier and can_retrain(day)):
        return False
    answered_at = rival[1].calibrated_at if (rival := challenger(day)) else None
    if answered_at and answered_at.date() >= day.earlier[-1].header.session:
        return False
    return bool((advice := day.advice_on(day.earlier)) and advice.recalibrate)


def is_advised(day: Day) -> bool:
    """The same for today's cued runs."""
    return bool(can_retrain(day) and (advice := day.advice_on(day.cued_runs)) and advice.recalibrate)


def suspects_cap(day: Day) -> bool:
    """On a second such day in a row, the leads have been looked at, and the pilot calibrates."""

    def warns(entries: list[RunEntry]) -> bool:
        return bool((advice := day.advice_on(entries)) and advice.warns_of("cap"))

    return warns(day.cued_runs) and not warns(day.earlier)


def days_to_learn_from(day: Day, since: date = date.min) -> list[Path]:
    """Today, and the latest days whose cued runs have today's tasks and channels."""
    channels = set(day.runs[-1].entry.header.eeg_channels) if day.runs else set()
    days = [day.today]
    cued = [entry.header for entry in day.entries if entry.header.kind in CUED_KINDS and entry.header.channels]
    for header in reversed(cued[-_MOST_LEARNT_RUNS:]):
        if (
            header.session >= since
            and channels <= set(header.channels)
            and _tasks_of(day.tasks) <= _tasks_of(header.classes)
        ):
            days.append(header.session)
    return [session_folder(day.settings.pilot, own) for own in sorted(set(days))]


def calibration(day: Day, reason: str, *, with_history: bool, is_first: bool = False) -> Iterator[Step]:
    """With feedback. It leaves time for a cued run, unless that would leave it too short."""
    if day.has_taken(Label.CALIBRATION) or todays_file(day).exists():
        return
    if day.count(Label.CALIBRATION) >= _ENOUGH_CALIBRATION_RUNS:
        return
    run_s = day.cost_s(
        Label.CALIBRATION, min(open_loop_s(day.tasks, TrialTiming(trials=RUN_TRIALS)), day.settings.run_s or 1e9)
    )
    enough_s = _ENOUGH_CALIBRATION_RUNS * run_s
    seconds = day.left_s
    watch_s = 0
    if seconds - (cued_s := day.cost_s(Label.ONLINE, day.settings.seconds_of(Label.ONLINE))) >= enough_s:
        seconds -= cued_s
        watch_s = _WATCH_S if is_first and seconds - day.cost_s(Label.CALIBRATION, _WATCH_S) >= enough_s else 0
    seconds = min(seconds, MOST_RUNS * run_s + watch_s) - day.cost_s(Label.CALIBRATION, 0) * (2 if watch_s else 1)
    if seconds < min(_LEAST_CALIBRATION_S, day.settings.run_s or 1e9):
        return
    options = {
        "feedback": True,
        "classes": ",".join(day.tasks),
        "history" if with_history else "no-history": True,
        "watch": watch_s,
        "minutes": max(0.5, seconds // 6 / 10),
        "break": day.settings.break_s,
        "seconds": day.settings.run_s,
    }
    yield live_step(day, Label.CALIBRATION, "calibrate", options, reason, min(seconds, enough_s + watch_s))


def failed_calibration_days(day: Day) -> int:
    """The earlier ones with these tasks, since the current decoder came."""
    after = day.decoder and day.decoder.calibrated_at
    headers = (
        entry.header for entry in day.earlier if entry.header.kind == RunKind.CALIBRATION and not entry.header.imported
    )
    return len(
        {
            own.session
            for own in headers
            if _tasks_of(own.classes) == _tasks_of(day.tasks) and (not after or own.start > after)
        }
    )


def was_screened(day: Day) -> bool:
    return any(label_of(entry.header, day.tasks) == Label.SCREENING for entry in day.earlier)


def new_decoder(day: Day, reason: str, since: date = date.min) -> Iterator[Step]:
    """Calibrates and trains. For a pilot at chance, the second day also tries one task, and the third other tasks."""
    failures = failed_calibration_days(day) if lacks_decoder(day) else 0
    if failures >= 2 and not was_screened(day) and len(day.tasks) + 1 < SCREENED_TASKS:
        yield from _screening(day)
    else:
        yield from calibration(day, reason, with_history=since == date.min, is_first=True)
    has_trials = day.finished(Label.CALIBRATION, Label.SCREENING) or (day.foreseeing and day.count(Label.CALIBRATION))
    if not has_trials:
        return
    days = days_to_learn_from(day, since)
    if not (path := todays_file(day)).exists():
        yield train_step(day, days, path, {}, "In a break, a decoder learns from these trials.")
    decoder = _loaded(path)
    if (decoder and not decoder.record.at_chance) or (day.foreseeing and not decoder and not failures):
        why = reason if day.use else "The first decoder."
        yield from _taken_unless_dropped(day, path, why, "Only if it beats chance on trials that it has not seen.")
    elif failures and len(_tasks_of(day.tasks)) > 1:
        if not (path := todays_file(day, "-one-task")).exists():
            why = "If the tasks cannot be told apart, they may still differ from rest."
            yield train_step(day, days, path, {"one-task": True}, why)._replace(is_optional=True)
        record = decoder.record if (decoder := _loaded(path)) else None
        control = record.control if record and not record.at_chance else None
        if control and control.above_luck and control.sustained_rest_s:
            yield from _taken_unless_dropped(
                day, path, "The tasks were at chance, and one task is not.", "It beats luck."
            )


def _taken_unless_dropped(day: Day, path: Path, why: str, reason: str) -> Iterator[Step]:
    if path not in [use.path for use in read_uses(day.settings.pilot)]:
        yield use_step(day, path, why, reason)


def _screening(day: Day) -> Iterator[Step]:
    tasks = tuple(dict.fromkeys((*(task for task in day.tasks if not is_rest(task)), *OTHER_TASKS)))[:SCREENED_TASKS]
    seconds = day.left_s - day.lessons_s(tasks) - day.cost_s(Label.SCREENING, 0)
    runs = _SCREENING_RUNS - day.count(Label.SCREENING)
    if runs > 0 and seconds >= 2 * _LEAST_CALIBRATION_S:
        options = {
            "no-feedback": True,
            "classes": ",".join(tasks),
            "trials": _SCREENING_TRIALS,
            "runs": runs,
            "minutes": seconds // 6 / 10,
            "break": day.settings.break_s,
            "seconds": day.settings.run_s,
        }
        reason = "Two days at chance: many pilots do better with other tasks."
        yield live_step(day, Label.SCREENING, "calibrate", options, reason, seconds)
    if day.finished(Label.SCREENING) or (day.foreseeing and day.count(Label.SCREENING)):
        words = ("screen", str(day.folder), *words_of({"classes": ",".join(tasks), "size": 2, "format": "table"}))
        yield Step(Label.SCREEN, words, "If a pair beats chance, make it the classes in cybci.toml.", is_optional=True)


def next_challenger(day: Day) -> Iterator[Step]:
    """It is trained when the pilot has gone, and is scored on the days that follow."""
    if not day.decoder or not can_retrain(day) or todays_file(day).exists() or lacks_decoder(day) or suspects_cap(day):
        return
    foreseen = [step.label for step in day.unrecorded if day.foreseeing]
    latest = rival[1] if (rival := challenger(day)) else day.decoder
    later_runs = len(later_cued_runs(day.entries, latest, day.use)) + foreseen.count(Label.ONLINE)
    if (advice := day.advice_on(day.cued_runs)) and (advice.recalibrate or advice.warns_of("cap")):
        days, reason = [day.folder], "The patterns have moved, so a challenger learns from today alone."
    elif day.finished(Label.CALIBRATION) or later_runs >= _RUNS_TO_PROVE_ITSELF:
        days, reason = days_to_learn_from(day), "A challenger learns from the latest cued runs."
    else:
        return
    step = train_step(
        day, days, todays_file(day), {"classes": ",".join(day.decoder.classes)}, f"{reason} Later days will test it."
    )
    yield step._replace(is_optional=True)
