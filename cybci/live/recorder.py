"""The steps around the live loop: opening the source, the pre-flight check, and one run after another."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from cybci.core.channels import is_electrode
from cybci.core.control.scene import Scene
from cybci.core.control.status import Screen
from cybci.core.control.task import Task
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.control.teaching import lessons_for
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError, counted, listing
from cybci.core.feedback.learner import Learner
from cybci.core.limits import check_signal_size
from cybci.core.recording import CUED_KINDS, Event, EventName, Header, Recording, RunKind, SplicedFrom, named
from cybci.core.signal.faults import fault_notices
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.signal.gates.muscles import MuscleGate
from cybci.core.skill import Skill
from cybci.core.texts import Text
from cybci.core.training.labelling import session_baseline
from cybci.core.types import Json
from cybci.files.layout import session_folder
from cybci.files.texts import words_for
from cybci.live.awake import kept_awake, sleep_checks
from cybci.live.break_screens import BreakScreens, DayKeys, StepStopped
from cybci.live.interrupts import REASONS, stop_requests
from cybci.live.keyboard import Keyboard
from cybci.live.links.keys import KeysLink
from cybci.live.loop import Surroundings
from cybci.live.outlet import Outlet
from cybci.live.preflight import Check, disk_check, signal_checks, source_check
from cybci.live.readiness import readiness, show_check
from cybci.live.record_run import Recorded, record_run
from cybci.live.signal_check import SignalCheck
from cybci.live.sources.source import Source, SourceRequest
from cybci.live.stage import held_stage, open_window, source_for
from cybci.only_checking import stop_if_only_checking
from cybci.pilot.current import current_if_readable
from cybci.pilot.frames import warn_of_model_errors
from cybci.pilot.overrides import ControlOverrides
from cybci.pilot.runs import find_runs, open_runs, runs_of_pilot
from cybci.pilot.skill import skill_after_run
from cybci.pilot.today import session_date
from cybci.views.console import say, warn, warn_all
from cybci.views.window.messages import WindowSettings


class Display(StrEnum):
    terminal = "terminal"
    window = "window"
    none = "none"


@dataclass(frozen=True, kw_only=True)
class RecorderSettings:
    kind: RunKind
    source_name: str
    """The kind of source, such as `gusbamp` or `sim`."""
    source: SourceRequest
    folder: Path
    seconds: float | None
    """The longest that a run may last."""
    display: Display
    window: WindowSettings
    texts: Path | None
    """The file of a team's own words for the window. None takes the one in the pilot's folder, if there is one."""
    instructions_s: float
    break_s: float | None
    reconnect_s: float
    seed: int
    outlet: str | None = None
    source_origin: str | None = None
    """The setting that chose the source, where the operator did not type it."""

    def with_words(self) -> "RecorderSettings":
        """Returns these settings with the team's own words for the window, read from their file."""
        return replace(self, window=self.window._replace(words=words_for(self.folder, self.texts)))


class PlannedRun(NamedTuple):
    task_for: Callable[[int], Task]
    """From the run's seed."""
    seconds: float | None = None
    """The longest that it lasts, unless the operator gives that."""
    is_rest: bool = False
    """Whether it is a rest run of that length, in a session of another kind."""


@dataclass
class Recorder:
    """An open source, and the screens for its runs."""

    settings: RecorderSettings
    source: Source
    resources: ExitStack
    classes: tuple[str, ...] = ()
    game: str | None = None
    decoder: Decoder | None = None
    decoder_path: Path = Path()
    learner: Learner | None = None
    outlet: Outlet | None = None
    tapping: KeysLink | None = None
    details: Json = field(default_factory=dict)
    """For the header of each run."""
    skill: Skill | None = None
    """The verdict on the day's trials, as of the last run that a model answered."""

    def header(self, run: int = 0) -> Header:
        source = self.source
        start = source.now()
        # With one seed for a whole script, an online run must not repeat the noise that trained its decoder.
        seed = zlib.crc32(f"{self.settings.seed} {self.settings.kind} {run}".encode())
        details: Json = {"source": source.description, "seed": seed, **self.details}
        if source.filters:
            details["filters"] = source.filters
        if original := source.spliced_run:
            origin = SplicedFrom(original.header.name, original.header.session.isoformat(), original.fingerprint)
            details["spliced_from"] = origin._asdict()
        day = session_date(self.settings.folder, start)
        if day != start.date():
            details["session"] = day.isoformat()
        return Header(
            name=source.description,
            kind=self.settings.kind,
            start=start,
            rate=source.rate,
            channels=source.channels,
            classes=self.classes,
            game=self.game,
            simulated=source.simulated,
            units=source.inputs.units,
            types=source.inputs.types,
            decoder=self.decoder.to_json() if self.decoder else None,
            details=details,
        )

    def use_decoder(self, decoder: Decoder, path: Path, overrides: ControlOverrides, control: ControlSettings) -> None:
        """Makes the decoder from `path` decode the runs, under these control settings, and warns of its weaknesses."""
        if decoder.model.wants_baseline and not overrides.baseline:
            overrides = replace(overrides, baseline=self._todays_baseline(decoder))
        self.decoder = overrides.decoder_for_live_run(decoder, control, self.header(), str(path))
        self.classes = decoder.classes
        self.decoder_path = path
        if not self.decoder.gates:
            warn("The artifact gate is off, so blinks can send commands. Race rules usually forbid that.")
        elif all(gate.kind == MuscleGate.kind for gate in self.decoder.gates):
            warn("The gate for the eyes is off, so blinks can send commands. Race rules usually forbid that.")
        if doubt := decoder.record.doubt_about(path):
            warn(doubt)
        if (original := self.source.spliced_run) and decoder.has_learnt_from(original):
            self.details["in_training"] = True
            warn(
                f"{path} learnt from {original.header.name}, which this pilot is cut from, so every figure will be "
                "too good. Splice a run that it has not seen."
            )

    def _todays_baseline(self, decoder: Decoder) -> Recording | None:
        today = session_folder(self.settings.folder, self.header().session)
        rests = find_runs([today], (RunKind.REST,), every=True).entries if today.is_dir() else []
        baseline = session_baseline(self.header(), [rest.recording for rest in open_runs(rests)], decoder.channels)
        if baseline:
            say(f"Today's rest baseline is {baseline.header.name}.")
        else:
            warn("There is no rest baseline from today, so the calibration's is used. Record one with: cybci record")
        return baseline

    def preflight(self, expected_s: float, others: Iterable[Check] = (), *, show_all: bool = False) -> None:
        """Raises an error if a check fails."""
        source, decoder = self.source, self.decoder
        source.check_tasks(self.classes)
        checks = (
            [Check("decoder", "ok", f"{source.description} has the channels of {decoder.id}, at {source.rate:g} Hz.")]
            if decoder
            else []
        )
        if decoder:  # A race is recorded even so, since its signals cannot be had again.
            checks += [Check("model", "failed" if show_all else "warning", text) for text in decoder.model.problems()]
        if show_all:
            checks.append(source_check(source, self.settings.source_origin))
        checks += signal_checks(source, decoder.inputs if decoder else ())
        if show_all and decoder and all(check.verdict != "failed" for check in checks):
            checks += self._readiness(decoder)
        checks += [
            disk_check(
                session_folder(self.settings.folder, self.header().session),
                len(source.channels),
                source.rate,
                self.settings.seconds or expected_s,
            ),
            *sleep_checks(again=show_all),
            *others,
        ]
        for check in checks:
            if show_all or source.is_amplifier or check.verdict != "ok":
                show_check(check)
        if failed := [check.name for check in checks if check.verdict == "failed"]:
            raise CybciError(
                f"The pre-flight check failed: {', '.join(failed)}. Nothing was recorded.",
                "Mend that, and start again.",
            )

    def _readiness(self, decoder: Decoder) -> list[Check]:
        check = SignalCheck(self.source, self.header(), "", decoder.wiring)
        seconds = max(min(self.settings.seconds or check.needs_s, check.needs_s), 1.0)
        self.source.paced &= self.source.is_amplifier  # Nobody need wait for a file or a simulation.
        say(f"Listening to the resting pilot for {seconds:g} s...")
        check.run(Surroundings(reconnect_s=0), seconds)
        return readiness(decoder, self.decoder_path, self.settings.folder, check.judged(every_gap=True))

    def open_break_screens(self, *, silent: bool = False) -> BreakScreens:
        """The day's, or else this command's own."""
        stage = held_stage()
        break_screens = (
            stage.break_screens if stage else open_break_screens(self.settings, self.resources, silent=silent)
        )
        break_screens.simulated, break_screens.paced = self.source.simulated, self.source.paced
        return break_screens

    def _lessons(self) -> list[Scene]:
        cued = runs_of_pilot(self.settings.folder, CUED_KINDS, simulated=self.source.simulated)
        return lessons_for(self.classes, {name for entry in cued for name in entry.header.classes})

    def _title(self, planned: PlannedRun, number: int, total: int | None) -> str:
        kind = "rest" if planned.is_rest else "drill" if "drill" in self.details else self.settings.kind
        kind = "warm-up" if "warm_up" in self.details else kind
        if total == 1 or planned.is_rest:
            return Text(f"run.{kind}")
        return Text("run.one-of" if total else "run.numbered", run=Text(f"run.{kind}"), number=number + 1, total=total)

    def record(self, plan: Iterable[PlannedRun]) -> list[Path]:
        """Records the runs, with a break between each two, and prints their paths. A plan may grow as they go."""
        break_screens = self.open_break_screens()
        paths = []
        for number, planned in enumerate(plan):
            task = planned.task_for(self.header(number).details["seed"])
            is_first_cued = number == 0 and self.settings.kind in CUED_KINDS
            total = len(plan) if isinstance(plan, Sized) else None
            break_screens.before(
                self._title(planned, number, total),
                f"run {number + 1} of {total}" if total else f"run {number + 1}",
                self._lessons() if is_first_cued and break_screens.teaches else (),
                task.instructions(),
            )
            header = self.header(number)
            seconds = self.settings.seconds or planned.seconds
            if planned.is_rest:
                header = replace(header, kind=RunKind.REST, classes=(), game=None)
                seconds = planned.seconds
            elif self.learner:
                header = replace(header, details={**header.details, "learner": self.learner.decoder.to_json()})
            paths.append(self._record_one(header, task, seconds, break_screens))
        if not break_screens.day:
            break_screens.finish()
        return paths

    def _record_one(self, header: Header, task: Task, seconds: float | None, break_screens: BreakScreens) -> Path:
        learner = self.learner if header.learner else None
        screens: list[AbstractContextManager[Screen]] = []
        if self.settings.display is not Display.none:
            from cybci.views.operator import TerminalScreen, run_lines

            screens.append(TerminalScreen(run_lines))
        keys = ""
        if "operator" in task.pauses_for and (break_screens.keyboard.is_there or break_screens.window):
            keys = "Space pauses; D discards the last trial; " if header.kind in CUED_KINDS else "Space pauses; "
        if break_screens.day:
            keys += "S skips; Q ends the day; "
        if self.tapping:
            keys = _without_tapped(keys, self.tapping.characters)
        if break_screens.window:
            break_screens.window.retell()
        with stop_requests() as stop_reason, _deaf_to(self.tapping, break_screens):
            around = Surroundings(
                screens=[break_screens.window] if break_screens.window else [],
                listeners=[listener for listener in (learner, self.outlet) if listener],
                requests=[break_screens.requests],
                stop_reason=lambda: stop_reason() or break_screens.stop_reason(),
                reconnect_s=self.settings.reconnect_s,
            )
            recorded = record_run(
                self.settings.folder,
                header,
                self.source,
                task,
                decoder=learner.decoder if learner else self.decoder,
                screens=screens,
                seconds=seconds,
                around=around,
                keys=keys,
            )
            _report(recorded, task, header)
        if error := recorded.ending.error:
            raise CybciError(error.message, f"{error.hint} What came before is in {recorded.path}.")
        if recorded.ending.reason in REASONS.values():
            raise KeyboardInterrupt
        result = task.result()
        if skill := skill_after_run(self.settings.folder, header, self.decoder):
            self.skill = skill
            trials = "calibration trials" if learner else "trials"
            say(f"Today's {trials} so far are {skill.text}.")
            result += skill.pilot_lines(of_calibration=learner is not None)
        break_screens.after(result, was_work=header.kind != RunKind.REST)
        if header.kind == RunKind.RACE and result[1:]:
            say(" / ".join(result[1:]))
        if break_screens.stop_reason():
            raise StepStopped
        return recorded.path


@contextmanager
def _deaf_to(tapping: KeysLink | None, break_screens: BreakScreens) -> Iterator[None]:
    """The keys that a run taps are not the operator's, though cybci's own terminal or window may have the focus."""
    if tapping:
        break_screens.ignore_keys(tapping.characters)
    try:
        yield
    finally:
        if tapping:
            tapping.finish_taps()
            break_screens.ignore_keys(frozenset())


def _without_tapped(hints: str, tapped: frozenset[str]) -> str:
    """P pauses as well as Space."""
    hints = hints.replace("Space", "P") if " " in tapped else hints
    return "".join(f"{hint}; " for hint in hints.split("; ") if hint and hint.split()[0].lower() not in tapped)


def _report(recorded: Recorded, task: Task, header: Header) -> None:
    reason = recorded.ending.reason
    ending = "" if reason in ("finished", "time-limit") else f" (ended early: {reason})"
    kind = f"Simulated {header.kind}" if header.simulated else header.kind.capitalize()
    say(f"{kind} run of {recorded.duration_s:.1f} s{ending}. {task.summary()}".strip())
    if recorded.gaps:
        warn(f"The signal broke {counted(recorded.gaps, 'time')}; each gap is marked in the journal.")
    warn_all(f"{notice} Check the cap." for notice in fault_notices(recorded.faulty_frames, recorded.path.stem))
    warn_of_model_errors(recorded.model_errors, recorded.path.stem)
    warn_all(_event_notices(recorded.events, header))
    if recorded.effective_rate and recorded.duration_s > 10 and abs(recorded.effective_rate / header.rate - 1) > 0.02:
        warn(f"Samples arrived at {recorded.effective_rate:.1f} Hz, and not the nominal {header.rate:g} Hz.")
    with suppress(OSError):  # The run is safe, and the next one must not depend on who reads this.
        print(recorded.path, flush=True)


def _event_notices(events: Sequence[Event], header: Header) -> Iterator[str]:
    clipped = [event.value for event in named(events, EventName.CLIPPED) if event.value in header.electrodes]
    if clipped:
        yield (
            f"{listing(dict.fromkeys(clipped))} went over 262 mV from where the run began, and that part is clipped. "
            "Check those electrodes, and --unit."
        )
    if losses := sum(event.name == EventName.GAME_LINK and event.value == "down" for event in events):
        yield f"The link to the game was down {counted(losses, 'time')}, and what was sent meanwhile is lost."
    for event in events:
        if event.name == EventName.WINDOW and event.value == "lost":
            yield "The pilot's window closed during the run. No cue counts that it did not show."
        elif event.name == EventName.COMMANDS_NOT_SHOWN:
            yield (
                f"The game did not show our commands for player {event.value}, so this may be a bot's or another "
                "player's race. Check --player, and the game's own settings."
            )


def open_break_screens(
    settings: RecorderSettings, resources: ExitStack, day: DayKeys | None = None, *, silent: bool = False
) -> BreakScreens:
    window = None
    if settings.display is Display.window:
        window = resources.enter_context(
            open_window(settings.window._replace(sound=settings.window.sound and not silent))
        )
    break_screens = BreakScreens(
        window, resources.enter_context(Keyboard()), settings.instructions_s, settings.break_s, day
    )
    resources.callback(break_screens.clear)
    return break_screens


@contextmanager
def open_recorder(
    settings: RecorderSettings, decoder: Decoder | None = None, task_mapping: TaskMapping | None = None
) -> Iterator[Recorder]:
    """Opens the source, and gives a recorder for its runs. A command that is only being checked ends here.

    A source that can take any channels and rate takes those of `decoder`, or else of the pilot's current decoder.
    """
    settings = settings.with_words()
    stop_if_only_checking()
    source_name = settings.source_name
    request = replace(settings.source, task_mapping=task_mapping or TaskMapping())
    current = None if decoder else current_if_readable(settings.folder)
    like = current.decoder if current else decoder
    if like and (decoder or like.simulated == (source_name == "sim")):
        channels = tuple(name for name in like.montage if is_electrode(name) or name in like.inputs)
        request = replace(request, calibrated_on=channels, calibrated_rate=like.rate)
    with ExitStack() as resources:
        source = source_for(source_name, request, resources)
        check_signal_size(source.description, channels=len(source.channels), rate=source.rate)
        if source.rate < FRAME_RATE:
            raise CybciError(
                f"{source.description} has a rate of {source.rate:g} Hz, too low for EEG.", "Choose another source."
            )
        resources.enter_context(kept_awake(paced=source.paced))
        recorder = Recorder(settings, source, resources)
        if settings.outlet:  # Before the pre-flight check, so that readers have time to find it.
            outlet = Outlet(settings.outlet, decoder.classes if decoder else None, simulated=source.simulated)
            recorder.outlet = resources.enter_context(closing(outlet))
        yield recorder
