"""Runs a day's steps one after another, on one stage."""

import io
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout, suppress
from datetime import date, datetime
from typing import NamedTuple, Protocol

from cybci.core.errors import CybciError, ExitCode, UsageError
from cybci.core.signal.faults import faulty_at_end
from cybci.core.texts import Text
from cybci.day.decoders import adoption
from cybci.day.farewell import farewell
from cybci.day.lines import CAP_PATIENCE_S, check_step, report_step
from cybci.day.state import Day
from cybci.day.steps import RUNS, DaySettings, Label, Step
from cybci.estimators import with_code
from cybci.files.layout import continued_session
from cybci.files.opening import open_run
from cybci.pilot.runs import runs_of_pilot
from cybci.views.console import say, show_error, warn
from cybci.workflows.interludes import DayKeys
from cybci.workflows.stage import Stage

_RETRY_S = 3.0
_FAREWELL_PAGES = 3


class Plan(Protocol):
    def with_pilot(self, day: Day) -> Iterator[Step]:
        """Each step is chosen when the one before it is done."""

    def afterwards(self, day: Day) -> Iterator[Step]: ...


class Connection(NamedTuple):
    """What a day must know of its source."""

    now: datetime
    simulated: bool
    has_own_clock: bool = False
    is_spliced: bool = False
    check_tasks: Callable[[Sequence[str]], None] = lambda classes: None


def day_of(settings: DaySettings, source: Connection) -> Day:
    if source.simulated and runs_of_pilot(settings.pilot, simulated=False):
        raise CybciError(
            f"The source is simulated, and {settings.pilot} is a real pilot's folder.",
            "Give the amplifier as --source, or rehearse in another folder.",
        )
    today: date = continued_session(settings.pilot, source.now) or source.now.date()
    day = Day(settings, today, simulated=source.simulated, is_spliced=source.is_spliced)
    if source.is_spliced:
        source.check_tasks(_with_adopted_decoder(day).tasks)
    return day


def _with_adopted_decoder(day: Day) -> Day:
    """Returns the day as it will be once it has taken up the decoder that it was given, if it was."""
    day = day.in_foresight()
    for step in adoption(day):
        day.took(step)
    return day


def _closing_steps(day: Day, plan: Plan, *, is_cut_short: bool) -> Iterator[Step]:
    if not is_cut_short:
        yield from plan.afterwards(day)
    if day.settings.report and (day.entries or day.foreseeing):
        yield report_step(day)


def foreseen_steps(day: Day, plan: Plan) -> list[Step]:
    day = day.in_foresight()
    for steps in (plan.with_pilot(day), _closing_steps(day, plan, is_cut_short=False)):
        for step in steps:
            day.took(step)
    return day.taken


class DayRunner:
    def __init__(
        self, stage: Stage, keys: DayKeys, run: Callable[[Sequence[str]], int], connect: Callable[[], Connection]
    ) -> None:
        self._stage = stage
        self._interludes = stage.interludes
        self._keys = keys
        self._run_line = run
        self._connect = connect
        self._told_faulty: set[str] = set()
        self._goes_on_as_it_is = False

    def run(self, settings: DaySettings, plan: Plan) -> int:
        """Returns the exit status."""
        source = self._connected()
        self._interludes.simulated = source.simulated
        self._interludes.show(Text("day.title"), (), 0)
        self._stage.clock = source.now if source.has_own_clock else None
        self._day = day = day_of(settings, source)
        if day.decoder:
            with_code(day.decoder, settings.trust)  # It is refused now, and not when the pilot has rested.
        self._announce(foreseen_steps(day, plan))
        status = self._run_with_pilot(plan)
        if status in (ExitCode.INTERRUPTED, ExitCode.USAGE):
            return status
        self._stage.let_go_of_amplifier()
        lines = farewell(day)
        self._interludes.end_with(Text("day.over"), lines, _FAREWELL_PAGES * settings.reading_s)
        for step in _closing_steps(day, plan, is_cut_short=self._keys.ends or status != ExitCode.SUCCESS):
            if (own := self._run(step)) == ExitCode.INTERRUPTED:
                return own
            status = status or (ExitCode.SUCCESS if step.is_optional else own)
        say("\n".join(("", "For the simulated pilot:" if day.simulated else "For the pilot:", *lines)))
        if self._interludes.window:
            self._keys.ends = self._keys.skips = False
            self._interludes.wait()
        return status

    def _connected(self) -> Connection:
        """With a window, it waits for the carer to switch the amplifier on."""
        deadline = time.monotonic() + CAP_PATIENCE_S
        told = ""
        while True:
            try:
                return self._connect()
            except CybciError as error:
                if isinstance(error, UsageError) or not self._interludes.window or time.monotonic() > deadline:
                    raise
                if self._keys.ends or self._keys.skips:
                    raise
                if told != (told := error.message):
                    show_error(error)
                self._interludes.show(Text("check.title"), [Text("mend.amplifier")], _RETRY_S)
                time.sleep(_RETRY_S)

    def _announce(self, steps: Sequence[Step]) -> None:
        day = self._day
        carries_on = " It carries on from the runs that are there." if day.runs else ""
        say(
            f"The plan for {day.today}, in at most {day.settings.minutes:g} minutes. Results may change it.{carries_on}"
        )
        for number, step in enumerate(steps, 1):
            say(f"{number:3}. {step.label:<12} {' '.join(step.reason.split())}")
        counts = Counter(Text(f"run.{step.label}") for step in steps if step.label in RUNS)
        lines = [Text("day.step", run=run, count=count) if count > 1 else run for run, count in counts.items()]
        minutes = Text("day.minutes", minutes=f"{day.settings.minutes:g}")
        self._interludes.show(
            Text("day.title"), [*lines, minutes], day.settings.reading_s if self._interludes.window else 0
        )

    def _run_with_pilot(self, plan: Plan) -> int:
        status = ExitCode.SUCCESS.value
        for step in plan.with_pilot(self._day):
            if step.label in RUNS and self._has_new_fault() and (own := self._check_cap()):
                return own
            if step.label == Label.CHECK:
                own = self._check_cap()
            elif (own := self._run(step)) == ExitCode.FAILURE and step.label in RUNS:
                own = self._try_again(step)
            if own in (ExitCode.INTERRUPTED, ExitCode.USAGE) or (own and step.label in (Label.CHECK, *RUNS)):
                return own
            status = status or (ExitCode.SUCCESS if step.is_optional else own)
            if self._keys.ends:
                say("The day ends here. The same command carries on with it.")
                break
        return status

    def _has_new_fault(self) -> bool:
        """Whether the last run ended with a faulty electrode that the carer has not been told of."""
        if not (self._day.runs and self._day.has_taken(*RUNS)):
            return False
        with suppress(CybciError, OSError):
            faulty = faulty_at_end(open_run(self._day.runs[-1].entry.path).recording.events)
            told, self._told_faulty = self._told_faulty, faulty
            return bool(faulty - told) and not self._goes_on_as_it_is
        return False

    def _check_cap(self) -> int:
        """The pilot's minutes do not pass meanwhile."""
        day = self._day
        spent_s = max(day.spent_s, day.elapsed_s())
        status = self._run(check_step(day))
        if status == ExitCode.FAILURE and self._keys.goes_on:
            warn("The day goes on with the cap as it is.")
            self._goes_on_as_it_is = True
            status = ExitCode.SUCCESS
        self._keys.goes_on = False
        if self._interludes.paced:
            began = time.monotonic() - spent_s
            day.elapsed_s = lambda: time.monotonic() - began
        return status

    def _try_again(self, step: Step) -> int:
        """Once, when the amplifier is back and the cap is good, and if the time allows."""
        self._stage.let_go_of_amplifier()
        self._connected()
        if status := self._check_cap():
            return status
        if self._keys.ends or self._day.free_s < self._day.cost_s(step.label, step.seconds):
            return ExitCode.SUCCESS
        if step in self._day.unrecorded:
            self._day.unrecorded.remove(step)
        return self._run(step)

    def _run(self, step: Step) -> int:
        """Only the paths of new files go to stdout."""
        day, stage = self._day, self._stage
        if stage.clock and day.next_start:
            stage.clock = max(stage.clock, day.next_start)
        say(f"\n$ {step.line}")
        unseen = io.StringIO()
        output = {Label.CHECK: unseen, Label.USE: unseen, Label.THRESHOLDS: unseen, Label.SCREEN: sys.stderr}
        with redirect_stdout(output.get(step.label, sys.stdout)):
            status = self._run_line(step.words)
        day.took(step)
        if step.label in (Label.CHECK, *RUNS):
            self._keys.skips = False
            if not self._interludes.is_showing:
                self._interludes.show(Text("break.title"), (), 0, is_break=step.label != Label.CHECK)
        return status
