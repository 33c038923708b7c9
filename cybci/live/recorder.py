"""Records a cybci command's runs: opens the EEG source, checks it before the first run, and gives breaks between runs.

A command calls `open_recorder`, and then the recorder's `use_decoder` if it has a decoder, `preflight` and `record`.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from cybci.core.channels import is_electrode
from cybci.core.control.protocol import RunProtocol
from cybci.core.control.scene import Scene
from cybci.core.control.status import Screen
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.control.teaching import teaching_scenes
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError
from cybci.core.feedback.learner import Learner
from cybci.core.games.track.rules import SHORT
from cybci.core.labels import drill_in
from cybci.core.limits import check_signal_size
from cybci.core.recording import CUED_KINDS, Header, Recording, RunKind, SplicedFrom
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.signal.gates.muscles import MuscleGate
from cybci.core.skill import Skill
from cybci.core.texts import Text
from cybci.core.training.labelling import session_baseline
from cybci.core.types import Json
from cybci.files.layout import session_folder
from cybci.live.awake import kept_awake
from cybci.live.break_screens import BreakScreens
from cybci.live.controls import Controls
from cybci.live.interrupts import REASONS, stop_requests
from cybci.live.links.keys import KeysLink
from cybci.live.loop import Surroundings
from cybci.live.outlet import Outlet
from cybci.live.preflight import PreflightCheck
from cybci.live.preflight_steps import run_preflight
from cybci.live.record_run import record_run
from cybci.live.recorder_settings import Display, RecorderSettings
from cybci.live.run_controls import RunControls, switch_notice
from cybci.live.run_result import show_result
from cybci.live.run_summary import show_run_summary
from cybci.live.sources.source import Source
from cybci.live.stage import current_stage, open_break_screens, source_for
from cybci.live.wishes import StepStopped
from cybci.only_checking import stop_if_only_checking
from cybci.pilot.current import current_if_readable
from cybci.pilot.lessons import taught_classes
from cybci.pilot.overrides import ControlOverrides
from cybci.pilot.runs import find_runs, open_runs, runs_of_pilot
from cybci.pilot.study import warn_if_study
from cybci.pilot.today import session_date
from cybci.views.console import say, warn


class PlannedRun(NamedTuple):
    """A run that a command asks the recorder to record."""

    protocol_for: Callable[[int], RunProtocol]
    """A function that makes the run's protocol, such as cued trials or a race, from the run's seed."""
    seconds: float | None = None
    """The longest that the run may last, in seconds. `--seconds` overrides this, except for a rest run."""
    is_rest: bool = False
    """Whether this is a rest run among runs of another kind, as at the end of `calibrate --watch`."""


@dataclass
class Recorder:
    """An open source of EEG, with all that its runs share: the decoder, the game and the screens."""

    settings: RecorderSettings
    source: Source
    resources: ExitStack
    """The stack that closes the source, the window and any link to a game when the recorder closes."""
    classes: tuple[str, ...] = ()
    game: str | None = None
    decoder: Decoder | None = None
    decoder_path: Path = Path()
    learner: Learner | None = None
    """The model that is refitted during a calibration with feedback, and that drives the pilot's feedback."""
    outlet: Outlet | None = None
    keys_link: KeysLink | None = None
    """The link that sends key presses to another program, if the game is played that way."""
    details: Json = field(default_factory=dict)
    """Further entries for the `details` in the header of each run."""
    skill: Skill | None = None
    """The verdict on skill (above-chance decoding) in today's trials, as of the last run that a model decoded."""

    def header(self, run: int = 0) -> Header:
        """Returns the header of a run that starts now.

        `run` counts this command's runs from 0, and sets the random seed.
        """
        source = self.source
        start = source.now()
        # The seed depends on the kind of run. Otherwise a script with one --seed would give a simulated online run
        # the very noise on which its decoder was trained.
        seed = zlib.crc32(f"{self.settings.seed} {self.settings.kind} {run}".encode())
        details: Json = {"source": source.description, "seed": seed, **self.details}
        if source.filters:
            details["filters"] = source.filters
        if source.sent_settings:
            details["sent_settings"] = list(source.sent_settings)
        original = source.spliced_run
        if original:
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
        """Sets the decoder of the coming runs, with `control` as its integrator, thresholds and paradigm.

        `path` is the file from which `decoder` was loaded. The operator is warned of any weakness of the decoder, such
        as an artifact gate that is off.
        """
        if decoder.model.wants_baseline and not overrides.baseline:
            overrides = replace(overrides, baseline=self._todays_baseline(decoder))
        self.decoder = overrides.decoder_for_live_run(decoder, control, self.header(), str(path))
        self.classes = decoder.classes
        self.decoder_path = path
        if not self.decoder.gates:
            warn("The artifact gate is off, so blinks can send commands. Race rules usually forbid that.")
        elif all(gate.kind == MuscleGate.kind for gate in self.decoder.gates):
            warn("The gate for the eyes is off, so blinks can send commands. Race rules usually forbid that.")
        doubt = decoder.record.doubt_about(path)
        if doubt:
            warn(doubt)
        original = self.source.spliced_run
        if original and decoder.has_learnt_from(original):
            self.details["in_training"] = True
            warn(
                f"{path} learnt from {original.header.name}, which this pilot is cut from, so every figure will be "
                "too good. Splice a run that it has not seen."
            )

    def _todays_baseline(self, decoder: Decoder) -> Recording | None:
        """Returns the rest run of today that serves as this decoder's baseline, or warns that there is none."""
        today = session_folder(self.settings.folder, self.header().session)
        rests = find_runs([today], (RunKind.REST,), every=True).entries if today.is_dir() else []
        baseline = session_baseline(self.header(), [rest.recording for rest in open_runs(rests)], decoder.channels)
        if baseline:
            say(f"Today's rest baseline is {baseline.header.name}.")
        else:
            warn("There is no rest baseline from today, so the calibration's is used. Record one with: cybci record")
        return baseline

    def preflight(self, expected_s: float, others: Iterable[PreflightCheck] = (), *, show_all: bool = False) -> None:
        """Checks the decoder, the signal and the computer before recording, and raises an error if a check fails.

        `run_preflight` explains the arguments.
        """
        run_preflight(
            self.settings,
            self.source,
            self.header(),
            decoder=self.decoder,
            decoder_path=self.decoder_path,
            expected_s=expected_s,
            others=others,
            show_all=show_all,
        )

    def open_break_screens(self, *, silent: bool = False) -> BreakScreens:
        """Returns the screens that are shown between runs: those of an enclosing `cybci session`, or else new ones.

        `silent` turns the sound off if a new pilot's window is opened.
        """
        stage = current_stage()
        if stage:
            break_screens = stage.break_screens
        else:
            break_screens = open_break_screens(self.settings, self.resources, silent=silent)
        break_screens.simulated = self.source.simulated
        break_screens.controls.paced = self.source.paced
        break_screens.controls.is_competition = self.details.get("occasion") == "competition"
        return break_screens

    def record(self, plan: Iterable[PlannedRun]) -> list[Path]:
        """Records the planned runs with breaks between them, and returns their paths, which it also prints.

        `plan` may be a generator that decides after each run whether there is another.
        """
        break_screens = self.open_break_screens()
        paths = []
        for index, planned in enumerate(plan):
            protocol = planned.protocol_for(self.header(index).details["seed"])
            total = len(plan) if isinstance(plan, Sized) else None
            starts_with_lessons = index == 0 and self.settings.kind in CUED_KINDS and break_screens.shows_lessons
            break_screens.lead_into_run(
                position=f"run {index + 1} of {total}" if total else f"run {index + 1}",
                lessons=self._lessons() if starts_with_lessons else (),
                instructions=Scene(
                    "message",
                    caption=Text("break.next", run=self._title(planned, index, total)),
                    lines=protocol.instructions(),
                    notice=switch_notice(break_screens.controls, protocol),
                ),
            )
            header = self.header(index)
            seconds = self.settings.seconds or planned.seconds
            if planned.is_rest:
                header = replace(header, kind=RunKind.REST, classes=(), game=None)
                seconds = planned.seconds
            elif self.learner:
                header = replace(header, details={**header.details, "learner": self.learner.decoder.to_json()})
            paths.append(self._record_run(header, protocol, seconds, break_screens))
        if not break_screens.controls.is_day:
            break_screens.finish()
        return paths

    def _title(self, planned: PlannedRun, index: int, total: int | None) -> str:
        """Returns the run's name for the pilot, with its number unless it is a rest run or the only run."""
        if "warm_up" in self.details:
            name = Text("run.warm-up")
        elif planned.is_rest:
            name = Text("run.rest")
        elif SHORT in drill_in(self.header()):
            name = Text("run.short")
        elif "drill" in self.details:
            name = Text("run.drill")
        else:
            name = Text(f"run.{self.settings.kind}")
        if total == 1 or planned.is_rest:
            return name
        return Text("run.one-of" if total else "run.numbered", run=name, number=index + 1, total=total)

    def _lessons(self) -> list[Scene]:
        """Returns the screens that teach the mental tasks with which this pilot has never been cued."""
        cued = runs_of_pilot(self.settings.folder, CUED_KINDS, simulated=self.source.simulated)
        return teaching_scenes(self.classes, taught_classes(cued, self.classes))

    def _record_run(
        self, header: Header, protocol: RunProtocol, seconds: float | None, break_screens: BreakScreens
    ) -> Path:
        """Records one run, shows its result, starts the break after it, and returns the run's path.

        The run is saved before any exception is raised for an error, an interruption, or a wish to stop.
        """
        learner = self.learner if header.learner else None
        screens: list[AbstractContextManager[Screen]] = []
        if self.settings.display is not Display.none:
            from cybci.views.operator import TerminalScreen, run_lines

            screens.append(TerminalScreen(run_lines))
        controls = break_screens.controls
        run_controls = RunControls(controls, protocol, header.kind)
        if controls.window:
            controls.window.report_loss_again()
        with stop_requests() as stop_reason, _ignoring_tapped_keys(self.keys_link, controls):
            around = Surroundings(
                screens=[run_controls],
                listeners=[listener for listener in (learner, self.outlet) if listener],
                requests=[run_controls.requests],
                stop_reason=lambda: stop_reason() or ("stopped" if controls.wishes.stops_run else None),
                reconnect_s=self.settings.reconnect_s,
            )
            recorded = record_run(
                self.settings.folder,
                header,
                self.source,
                protocol,
                decoder=learner.decoder if learner else self.decoder,
                screens=screens,
                seconds=seconds,
                around=around,
            )
            show_run_summary(recorded, protocol, header)
        error = recorded.ending.error
        if error:
            raise CybciError(error.message, f"{error.hint} What came before is in {recorded.path}.")
        if recorded.ending.reason in REASONS.values():
            raise KeyboardInterrupt
        self.skill = show_result(self.settings.folder, header, protocol, self.decoder, break_screens) or self.skill
        if controls.wishes.stops_run:
            raise StepStopped
        return recorded.path


@contextmanager
def _ignoring_tapped_keys(keys_link: KeysLink | None, controls: Controls) -> Iterator[None]:
    """Keeps the key presses that cybci sends to a game from being mistaken for the operator's or the switch's.

    The game's key presses reach cybci's own terminal or window whenever that has the focus.
    """
    if keys_link:
        controls.ignore_keys(keys_link.characters)
    try:
        yield
    finally:
        if keys_link:
            keys_link.finish_taps()
            controls.ignore_keys(frozenset())


@contextmanager
def open_recorder(
    settings: RecorderSettings, decoder: Decoder | None = None, task_mapping: TaskMapping | None = None
) -> Iterator[Recorder]:
    """Opens the EEG source, and yields a recorder for its runs.

    A command that is run only to check its options ends here, before the source is opened.

    A source that can give any channels and rate gives those of `decoder`, or else of the pilot's current decoder.
    `task_mapping` tells a simulated pilot which task sends each of the game's actions.
    """
    settings = settings.with_words()
    stop_if_only_checking()
    warn_if_study(settings.folder)
    request = replace(settings.source, task_mapping=task_mapping or TaskMapping())
    to_match = decoder or _current_decoder_for_source(settings)
    if to_match:
        channels = tuple(name for name in to_match.montage if is_electrode(name) or name in to_match.inputs)
        request = replace(request, calibrated_on=channels, calibrated_rate=to_match.rate)
    with ExitStack() as resources:
        source = source_for(settings.source_name, request, resources)
        check_signal_size(source.description, channels=len(source.channels), rate=source.rate)
        if source.rate < FRAME_RATE:
            raise CybciError(
                f"{source.description} has a rate of {source.rate:g} Hz, too low for EEG.", "Choose another source."
            )
        resources.enter_context(kept_awake(paced=source.paced))
        recorder = Recorder(settings, source, resources)
        if settings.outlet:  # It opens before the pre-flight check, so that readers have time to find it.
            outlet = Outlet(settings.outlet, decoder.classes if decoder else None, simulated=source.simulated)
            recorder.outlet = resources.enter_context(closing(outlet))
        yield recorder


def _current_decoder_for_source(settings: RecorderSettings) -> Decoder | None:
    """Returns the pilot's current decoder, or None if there is none that suits the EEG source.

    A decoder that was trained on simulated EEG suits only the source `sim`, and any other decoder suits every source
    but `sim`.
    """
    current = current_if_readable(settings.folder)
    is_simulator = settings.source_name == "sim"
    if current and current.decoder.simulated == is_simulator:
        return current.decoder
    return None
