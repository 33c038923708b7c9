"""The steps around the live loop: opening the source, the pre-flight check, and one run after another."""

import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path

from cybci.core.channels import is_electrode
from cybci.core.control.cues import Task
from cybci.core.control.status import Screen
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError, counted
from cybci.core.limits import check_signal_size
from cybci.core.recording import Header, Recording
from cybci.core.signal.faults import fault_notices
from cybci.core.signal.frames import FRAME_RATE
from cybci.files.layout import session_folder
from cybci.files.opening import open_run
from cybci.live.interrupts import REASONS, stop_requests
from cybci.live.preflight import Check, disk_check, signal_checks
from cybci.live.session import Recorded, record_run
from cybci.live.sources import open_source
from cybci.live.sources.source import Source, SourceRequest
from cybci.views.console import say, warn, warn_all
from cybci.workflows.control import ControlOverrides
from cybci.workflows.runs import find_runs


class Display(StrEnum):
    terminal = "terminal"
    window = "window"
    none = "none"


@dataclass(frozen=True, kw_only=True)
class SessionSettings:
    kind: str
    folder: Path
    seconds: float | None
    """The longest that a run may last."""
    display: Display
    fullscreen: bool
    seed: int


@dataclass
class Session:
    """An open source, and the screens for its runs."""

    settings: SessionSettings
    source: Source
    resources: ExitStack
    classes: tuple[str, ...] = ()
    game: str | None = None
    decoder: Decoder | None = None

    def header(self, run: int = 0) -> Header:
        source = self.source
        return Header(
            name=source.description,
            kind=self.settings.kind,
            start=source.now(),
            rate=source.rate,
            channels=source.channels,
            classes=self.classes,
            game=self.game,
            simulated=source.simulated,
            decoder=self.decoder.to_json() if self.decoder else None,
            # With one seed for a whole script, an online run must not repeat the noise that trained its decoder.
            details={
                "source": source.description,
                "seed": zlib.crc32(f"{self.settings.seed} {self.settings.kind} {run}".encode()),
            },
        )

    def use_decoder(self, decoder: Decoder, path: Path, control: ControlOverrides) -> None:
        if decoder.model.wants_baseline and not control.baseline:
            control = replace(control, baseline=self._todays_baseline(decoder))
        self.decoder = control.decoder_for(decoder, self.header(), str(path))
        self.classes = decoder.classes
        if not self.decoder.gates:
            warn("The artifact gate is off, so blinks can send commands. The race rules require a gate.")
        if decoder.training.get("held_out", {}).get("above_chance") is False:
            warn(f"{path} was no better than chance when it was trained.")

    def _todays_baseline(self, decoder: Decoder) -> Recording | None:
        today = session_folder(self.settings.folder, self.source.now().date())
        for entry in reversed(find_runs([today], ("rest",), every=True).entries if today.is_dir() else []):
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

    def preflight(self, expected_s: float, others: Iterable[Check] = (), *, show_all: bool = False) -> None:
        """Raises an error if a check fails."""
        source, decoder = self.source, self.decoder
        checks = (
            [Check("decoder", "ok", f"{source.description} has the channels of {decoder.id}, at {source.rate:g} Hz.")]
            if decoder
            else []
        )
        checks += signal_checks(source, decoder.inputs if decoder else ())
        checks += [
            disk_check(self.settings.folder, len(source.channels), source.rate, self.settings.seconds or expected_s),
            *others,
        ]
        for check in checks:
            if show_all or source.is_amplifier or check.verdict != "ok":
                say(f"pre-flight  {check.name:<9} {check.verdict:<8} {check.detail}")
        if failed := [check.name for check in checks if check.verdict == "failed"]:
            raise CybciError(
                f"The pre-flight check failed: {', '.join(failed)}. Nothing was recorded.",
                "Mend that, and start again.",
            )

    def record(self, task_for: Callable[[int], Task], runs: int = 1, *, seconds: float | None = None) -> None:
        """Record runs, each with the task for its seed, and print their paths."""
        window = None
        if self.settings.display is Display.window:
            from cybci.views.window.client import Window

            window = self.resources.enter_context(Window(fullscreen=self.settings.fullscreen))
        for run in range(runs):
            if run and self.source.paced and sys.stdin.isatty():
                say(f"Let the pilot rest. Enter starts run {run + 1} of {runs}.")
                if not sys.stdin.readline():
                    raise KeyboardInterrupt
            header = self.header(run)
            task = task_for(header.details["seed"])
            screens: list[AbstractContextManager[Screen]] = [nullcontext(window)] if window else []
            if self.settings.display is not Display.none:
                from cybci.views.operator import TerminalScreen, run_lines

                screens.append(TerminalScreen(run_lines))
            with stop_requests() as stop_reason:
                limit = self.settings.seconds or seconds
                recorded = record_run(
                    self.settings.folder,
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
                raise KeyboardInterrupt


def _report(recorded: Recorded, task: Task, header: Header) -> None:
    reason = recorded.ending.reason
    ending = "" if reason in ("finished", "time-limit") else f" (ended early: {reason})"
    kind = f"Simulated {header.kind}" if header.simulated else header.kind.capitalize()
    say(f"{kind} run of {recorded.duration_s:.1f} s{ending}. {task.summary()}".strip())
    if recorded.gaps:
        warn(f"The signal broke {counted(recorded.gaps, 'time')}; each gap is marked in the journal.")
    warn_all(f"{notice} Check the cap." for notice in fault_notices(recorded.faulty_frames, recorded.path.stem))
    if recorded.effective_rate and recorded.duration_s > 10 and abs(recorded.effective_rate / header.rate - 1) > 0.02:
        warn(f"Samples arrived at {recorded.effective_rate:.1f} Hz, and not the nominal {header.rate:g} Hz.")
    with suppress(OSError):  # The run is safe, and the next one must not depend on who reads this.
        print(recorded.path, flush=True)


@contextmanager
def open_session(
    source_name: str, request: SourceRequest, settings: SessionSettings, decoder: Decoder | None
) -> Iterator[Session]:
    """A source that can take any channels and rate takes those of `decoder`."""
    if decoder:
        channels = tuple(name for name in decoder.montage if is_electrode(name) or name in decoder.inputs)
        request = replace(request, calibrated_on=channels, calibrated_rate=decoder.rate)
    with ExitStack() as resources:
        source = resources.enter_context(closing(open_source(source_name, request)))
        check_signal_size(source.description, channels=len(source.channels), rate=source.rate)
        if source.rate < FRAME_RATE:
            raise CybciError(
                f"{source.description} has a rate of {source.rate:g} Hz, too low for EEG.", "Choose another source."
            )
        warn_all(source.notices)
        yield Session(settings, source, resources)
