"""What the folder says of today: the runs that it holds, the time that is left, and the decoder in use."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from cybci.core.analysis.recalibration import Advice
from cybci.core.control.teaching import lessons_for
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError
from cybci.core.recording import CUED_KINDS
from cybci.core.tasks import DEFAULT_CLASSES, is_rest, tasks_in
from cybci.day.steps import RUNS, DaySettings, Label, Step, label_of
from cybci.files.decoders import load_decoder
from cybci.files.journal import read_ending
from cybci.files.layout import session_folder
from cybci.files.opening import open_run
from cybci.files.runs import journal_of
from cybci.files.uses import Use, current_use
from cybci.pilot.advice import advice_since
from cybci.pilot.runs import RunEntry, find_runs, runs_of_pilot
from cybci.workflows.interludes import lesson_seconds

_FINISHED = ("finished", "time-limit", "source-ended")
_CHECK_S = 30.0


class TodaysRun(NamedTuple):
    entry: RunEntry
    label: Label
    seconds: float
    is_finished: bool


class Day:
    """A plan asks this, and keeps no count of its own. So a day that was stopped carries on from its runs alone."""

    def __init__(self, settings: DaySettings, today: date, *, simulated: bool, is_spliced: bool = False) -> None:
        self.settings = settings
        self.today = today
        self.simulated = simulated
        self.is_spliced = is_spliced
        self.foreseeing = False
        self.earlier = [
            entry for entry in runs_of_pilot(settings.pilot, simulated=simulated) if entry.header.session < today
        ]
        self.taken: list[Step] = []
        """Since this command began."""
        self.unrecorded: list[Step] = []
        """Those of them that left no finished run: they were foreseen, or skipped."""
        self.elapsed_s: Callable[[], float] = lambda: 0.0
        """By the clock, where pauses and longer breaks have taken more than was booked."""
        self.use: Use | None = None
        self.decoder: Decoder | None = None
        """That of `use`; None also where it is only foreseen."""
        self.todays: list[RunEntry] = []
        self.runs: list[TodaysRun] = []
        """Those of them that were recorded here."""
        self._advice: dict[object, Advice | None] = {}
        self._look()

    def _look(self, *, is_decoder_rewritten: bool = False) -> None:
        use = current_use(self.settings.pilot)
        if use != self.use or is_decoder_rewritten:
            self.use, self.decoder = use, load_decoder(use.path) if use else None
        if self.decoder and self.decoder.simulated and not self.simulated:
            self.use = self.decoder = None
        entries = find_runs([self.folder]).entries if self.folder.is_dir() else []
        self.todays = [entry for entry in entries if entry.header.simulated == self.simulated]
        self.runs = []
        for entry in (own for own in self.todays if not own.header.imported):
            with suppress(CybciError, OSError):  # The report names it.
                end = read_ending(journal_of(entry.path) or entry.path)[1]
                seconds = end.t if end else open_run(entry.path).recording.duration_s
                is_finished = end is not None and end.reason in _FINISHED
                self.runs.append(TodaysRun(entry, label_of(entry.header, self.tasks), seconds, is_finished))

    def in_foresight(self) -> "Day":
        """A copy in which no step is run, and each counts as if it had gone as the pilot's history suggests."""
        day = copy(self)
        day.foreseeing, day.taken, day.unrecorded = True, [], []
        return day

    def took(self, step: Step) -> None:
        self.taken.append(step)
        before = sum(run.is_finished for run in self.runs)
        if not self.foreseeing:
            self._look(is_decoder_rewritten=step.label == Label.THRESHOLDS)
        elif step.decoder:
            self.decoder = load_decoder(step.decoder) if step.decoder.exists() else None
            self.use = Use(datetime.max, self.decoder.id if self.decoder else "", step.decoder, "", None)
        if step.label in RUNS and sum(run.is_finished for run in self.runs) == before:
            self.unrecorded.append(step)

    @property
    def folder(self) -> Path:
        return session_folder(self.settings.pilot, self.today)

    @property
    def entries(self) -> list[RunEntry]:
        return [*self.earlier, *self.todays]

    @property
    def tasks(self) -> tuple[str, ...]:
        """Those that a calibration cues."""
        if self.settings.classes or not self.decoder:
            return self.settings.classes or DEFAULT_CLASSES
        tasks = tuple(task for name in self.decoder.classes for task in tasks_in(name))
        return tasks if len(tasks) == len(self.decoder.classes) else tuple(task for task in tasks if not is_rest(task))

    def finished(self, *labels: Label) -> list[RunEntry]:
        return [run.entry for run in self.runs if run.is_finished and run.label in labels]

    @property
    def cued_runs(self) -> list[RunEntry]:
        """Those of today by which the decoder is judged."""
        imported = [entry for entry in self.todays if entry.header.imported and entry.header.kind in CUED_KINDS]
        return self.finished(Label.ONLINE) or imported

    def count(self, *labels: Label) -> int:
        """The steps of these kinds that are behind us, whether recorded, skipped or foreseen."""
        return len(self.finished(*labels)) + sum(step.label in labels for step in self.unrecorded)

    def attempts(self, label: Label) -> int:
        foreseen = self.unrecorded if self.foreseeing else []
        return sum(run.label == label for run in self.runs) + sum(step.label == label for step in foreseen)

    def has_taken(self, *labels: Label) -> bool:
        return any(step.label in labels for step in self.taken)

    def advice_on(self, entries: Sequence[RunEntry]) -> Advice | None:
        """That of recalib-check, on the latest session among these runs."""
        if not (self.use and self.decoder and entries):
            return None
        if (key := (self.use, entries[-1].path)) not in self._advice:
            self._advice[key] = advice_since(self.settings.pilot, entries, self.use, self.settings.trust)
        return self._advice[key]

    def cost_s(self, label: Label, seconds: float) -> float:
        """A run, with its instructions or its break."""
        settings = self.settings
        return seconds + (settings.reading_s if label == Label.REST else max(settings.break_s, 2 * settings.reading_s))

    def lessons_s(self, tasks: tuple[str, ...]) -> float:
        known = {name for entry in self.earlier if entry.header.kind in CUED_KINDS for name in entry.header.classes}
        return lesson_seconds(len(lessons_for(tasks, known)), self.settings.reading_s)

    @property
    def spent_s(self) -> float:
        """As the runs say."""
        return _CHECK_S + sum(self.cost_s(run.label, run.seconds) for run in self.runs)

    @property
    def free_s(self) -> float:
        return 60 * self.settings.minutes - max(self.spent_s + self._foreseen_s, self.elapsed_s())

    @property
    def left_s(self) -> float:
        """A finished run counts for the longest that it could have lasted, so that the morning's plan holds all day."""
        longest = self.settings.seconds_of
        saved_s = sum(max(0.0, longest(run.label) - run.seconds) for run in self.runs if run.is_finished)
        booked_s = self.spent_s + saved_s + self._foreseen_s + self.lessons_s(self.tasks)
        return min(self.free_s, 60 * self.settings.minutes - booked_s)

    @property
    def _foreseen_s(self) -> float:
        return sum(self.cost_s(step.label, step.seconds) for step in self.unrecorded if self.foreseeing)

    def fits(self, *labels: Label) -> bool:
        return sum(self.cost_s(label, self.settings.seconds_of(label)) for label in labels) <= self.left_s

    @property
    def next_start(self) -> datetime | None:
        """After the latest run and its break."""
        ends = [run.entry.header.start + timedelta(seconds=self.cost_s(run.label, run.seconds)) for run in self.runs]
        return max(ends, default=None)
