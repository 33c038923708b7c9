"""What `record`, `calibrate`, `online` and `race` share: their options, and the steps around the live loop."""

import secrets
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.channels import is_electrode
from cybci.core.control.cues import Task
from cybci.core.control.status import Screen
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError, ExitCode, UsageError
from cybci.core.limits import MAX_DURATION_S, MAX_RATE, check_signal_size
from cybci.core.recording import Header, Recording
from cybci.core.signal.faults import fault_notices
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.signal.montage import parse_montage
from cybci.core.simulation.mind import Briefing
from cybci.files.layout import session_folder
from cybci.files.opening import open_run
from cybci.live.interrupts import REASONS, stop_requests
from cybci.live.preflight import Check, disk_check, signal_checks
from cybci.live.session import Recorded, record_run
from cybci.live.sources import open_source
from cybci.live.sources.source import Source, SourceRequest
from cybci.options.common import DirOption
from cybci.options.control import ControlOptions
from cybci.views.console import say, warn, warn_all
from cybci.workflows.runs import find_runs


class Display(StrEnum):
    terminal = "terminal"
    window = "window"
    none = "none"


DecoderOption = Annotated[Path, typer.Option("--decoder", metavar="FILE", help="The decoder.", show_default=False)]
DisplayOption = Annotated[Display, typer.Option("--display", help="window adds the pilot's window to the terminal.")]
FullscreenOption = Annotated[bool, typer.Option("--fullscreen", help="Open the window on the whole screen.")]
SeedOption = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", min=0, help="Makes the cues, the track and a simulation repeatable."),
]
TrialsOption = Annotated[
    int, typer.Option("--trials", metavar="N", min=1, max=1000, help="Trials of each class in a run.")
]
RunsOption = Annotated[
    int, typer.Option("--runs", metavar="N", min=1, max=1000, help="Runs; on a terminal, Enter starts each next one.")
]
CheckOption = Annotated[bool, typer.Option("--check", help="Only run the pre-flight check.")]


@dataclass(frozen=True)
class LiveOptions:
    source: Annotated[
        str,
        typer.Option(
            "--source",
            metavar="SOURCE",
            help="gusbamp, lsl[:NAME], brainflow:BOARD, file:PATH or sim[:skill=0.7,...].",
            show_default=False,
        ),
    ]
    folder: DirOption = Path()
    montage: Annotated[
        str | None,
        typer.Option("--montage", metavar="LIST", help="Names for the inputs, in order; or gtec16, whi or tweakers."),
    ] = None
    seconds: Annotated[
        float | None,
        typer.Option("--seconds", metavar="S", min=0.1, max=MAX_DURATION_S, help="End each run after this long."),
    ] = None
    display: DisplayOption = Display.terminal
    fullscreen: FullscreenOption = False
    seed: SeedOption = None
    fast: Annotated[bool, typer.Option("--fast", help="sim, file: do not wait for the clock.")] = False
    rate: Annotated[
        float | None,
        typer.Option("--rate", metavar="HZ", min=100, max=MAX_RATE, help="gusbamp, sim: the rate. [default: 512]"),
    ] = None
    notch: Annotated[int, typer.Option("--notch", metavar="HZ", help="gusbamp: the mains frequency, 50 or 60.")] = 50
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="lsl: V, mV, uV or nV, whatever the stream says.")
    ] = None


@dataclass
class Session:
    """An open source, and the screens for its runs."""

    options: LiveOptions
    source: Source
    kind: str
    resources: ExitStack
    classes: tuple[str, ...] = ()
    game: str | None = None
    decoder: Decoder | None = None
    seed: int = field(default_factory=lambda: secrets.randbits(31))

    def header(self, run: int = 0) -> Header:
        source = self.source
        return Header(
            name=source.description,
            kind=self.kind,
            start=source.now(),
            rate=source.rate,
            channels=source.channels,
            classes=self.classes,
            game=self.game,
            simulated=source.simulated,
            decoder=self.decoder.to_json() if self.decoder else None,
            # With one seed for a whole script, an online run must not repeat the noise that trained its decoder.
            details={"source": source.description, "seed": zlib.crc32(f"{self.seed} {self.kind} {run}".encode())},
        )

    def use_decoder(self, decoder: Decoder, path: Path, control: ControlOptions) -> None:
        baseline = self._todays_baseline(decoder) if decoder.model.wants_baseline and not control.baseline else None
        self.decoder, self.classes = control.decoder_for(decoder, self.header(), str(path), baseline), decoder.classes
        if not self.decoder.gates:
            warn("The artifact gate is off, so blinks can send commands. The race rules require a gate.")
        if decoder.simulated and not self.source.simulated:
            warn(f"{path} was trained on a simulated pilot, and cannot decode a real one.")
        if decoder.training.get("held_out", {}).get("above_chance") is False:
            warn(f"{path} was no better than chance when it was trained.")

    def _todays_baseline(self, decoder: Decoder) -> Recording | None:
        today = session_folder(self.options.folder, self.source.now().date())
        for entry in reversed(find_runs([today], ("rest",)).entries if today.is_dir() else []):
            rest = open_run(entry.path).recording
            if (
                rest.duration_s >= 5
                and rest.header.simulated == self.source.simulated
                and set(decoder.channels) <= set(rest.header.channels)
            ):
                say(f"Today's rest baseline is {entry.path.stem}.")
                return rest
        warn(
            "There is no rest baseline from today, so the scaling of the calibration is used. "
            "Record one with: cybci record"
        )
        return None

    def preflight(self, expected_s: float, others: Iterable[Check] = (), *, only: bool = False) -> None:
        """Stops the command if a check fails, or if the check was all that was asked for."""
        source, decoder = self.source, self.decoder
        checks = (
            [Check("decoder", "ok", f"{source.description} has the channels of {decoder.id}, at {source.rate:g} Hz.")]
            if decoder
            else []
        )
        checks += signal_checks(source, decoder.inputs if decoder else ())
        checks += [
            disk_check(self.options.folder, len(source.channels), source.rate, self.options.seconds or expected_s),
            *others,
        ]
        for check in checks:
            if only or source.is_amplifier or check.verdict != "ok":
                say(f"pre-flight  {check.name:<9} {check.verdict:<8} {check.detail}")
        if failed := [check.name for check in checks if check.verdict == "failed"]:
            raise CybciError(
                f"The pre-flight check failed: {', '.join(failed)}. Nothing was recorded.",
                "Mend that, and start again.",
            )
        if only:
            raise typer.Exit

    def record(self, task_for: Callable[[int], Task], runs: int = 1, *, seconds: float | None = None) -> None:
        """Record runs, each with the task for its seed, and print their paths."""
        window = None
        if self.options.display is Display.window:
            from cybci.views.window.client import Window

            window = self.resources.enter_context(Window(fullscreen=self.options.fullscreen))
        for run in range(runs):
            if run and self.source.paced and sys.stdin.isatty():
                say(f"Let the pilot rest. Enter starts run {run + 1} of {runs}.")
                if not sys.stdin.readline():
                    raise typer.Exit(ExitCode.INTERRUPTED)
            header = self.header(run)
            task = task_for(header.details["seed"])
            screens: list[AbstractContextManager[Screen]] = [nullcontext(window)] if window else []
            if self.options.display is not Display.none:
                from cybci.views.operator import TerminalScreen, run_lines

                screens.append(TerminalScreen(run_lines))
            with stop_requests() as stop_reason:
                limit = self.options.seconds or seconds
                recorded = record_run(
                    self.options.folder,
                    header,
                    self.source,
                    task,
                    decoder=self.decoder,
                    screens=screens,
                    seconds=limit,
                    stop_reason=stop_reason,
                )
                _report(recorded, task, header)
            if recorded.ending.error:
                raise CybciError(
                    recorded.ending.error.message,
                    f"{recorded.ending.error.hint} What came before is in {recorded.path}.",
                )
            if recorded.ending.reason in REASONS.values():
                raise typer.Exit(ExitCode.INTERRUPTED)


def _report(recorded: Recorded, task: Task, header: Header) -> None:
    reason = recorded.ending.reason
    ending = "" if reason in ("finished", "time-limit") else f" (ended early: {reason})"
    kind = f"Simulated {header.kind}" if header.simulated else header.kind.capitalize()
    say(f"{kind} run of {recorded.duration_s:.1f} s{ending}. {task.summary()}".strip())
    if recorded.gaps:
        warn(f"The signal broke {recorded.gaps} time{'s' * (recorded.gaps > 1)}; each gap is marked in the journal.")
    warn_all(f"{notice} Check the cap." for notice in fault_notices(recorded.faulty_frames, recorded.path.stem))
    if recorded.effective_rate and recorded.duration_s > 10 and abs(recorded.effective_rate / header.rate - 1) > 0.02:
        warn(f"Samples arrived at {recorded.effective_rate:.1f} Hz, and not the nominal {header.rate:g} Hz.")
    with suppress(OSError):  # The run is safe, and the next one must not depend on who reads this.
        print(recorded.path, flush=True)


@contextmanager
def open_session(
    options: LiveOptions, kind: str, *, decoder: Decoder | None = None, briefing: Briefing | None = None
) -> Iterator[Session]:
    if options.notch not in (50, 60):
        raise UsageError(f"--notch is {options.notch}.", "Give the mains frequency: 50 or 60.")
    name, _, argument = options.source.partition(":")
    request = SourceRequest(
        argument=argument,
        montage=parse_montage(options.montage) if options.montage else (),
        rate=options.rate,
        notch_hz=options.notch,
        unit=options.unit,
        fast=options.fast,
        briefing=briefing or Briefing(),
    )
    if decoder:
        request = replace(
            request,
            calibrated_on=tuple(name for name in decoder.montage if is_electrode(name) or name in decoder.inputs),
            calibrated_rate=decoder.rate,
        )
    with ExitStack() as resources:
        source = resources.enter_context(closing(open_source(name.lower(), request)))
        check_signal_size(source.description, channels=len(source.channels), rate=source.rate)
        if source.rate < FRAME_RATE:
            raise CybciError(
                f"{source.description} has a rate of {source.rate:g} Hz, too low for EEG.", "Choose another source."
            )
        warn_all(source.notices)
        session = Session(options, source, kind, resources)
        session.seed = session.seed if options.seed is None else options.seed
        yield session
