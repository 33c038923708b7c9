"""The options that the commands which record runs share: `record`, `calibrate`, `online`, `race` and `session`."""

import secrets
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.control.scanning import SCAN_S
from cybci.core.errors import UsageError
from cybci.core.games.keys import characters_of
from cybci.core.limits import MAX_DURATION_S, MAX_RATE
from cybci.core.recording import RunKind
from cybci.core.signal.montage import parse_input_names
from cybci.core.signal.units import parse_unit
from cybci.live.loop import RECONNECT_S
from cybci.live.recorder_settings import Display, RecorderSettings
from cybci.live.sources.source import SourceRequest
from cybci.options.common import DirOption
from cybci.options.defaults import is_standing, origin_of
from cybci.views.window.messages import WindowSettings

DisplayOption = Annotated[Display, typer.Option("--display", help="window adds the pilot's window to the terminal.")]
FullscreenOption = Annotated[bool, typer.Option("--fullscreen", help="Open the window on the whole screen.")]
MonitorOption = Annotated[int, typer.Option("--monitor", metavar="N", min=1, max=16, help="The window's monitor.")]
SeedOption = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", min=0, help="Makes the cues, the track and a simulation repeatable."),
]
RunsOption = Annotated[
    int, typer.Option("--runs", metavar="N", min=1, max=1000, help="Runs; on a terminal, Enter starts each next one.")
]
CheckOption = Annotated[bool, typer.Option("--check", help="Only run the pre-flight check.")]


class SwitchKey(StrEnum):
    """One of the operator's keys that a pilot's switch interface may send."""

    space = "space"
    enter = "enter"
    one = "1"
    two = "2"
    three = "3"
    four = "4"
    five = "5"


@dataclass(frozen=True)
class LiveOptions:
    """The options for the source of EEG, the pilot's display window, and the length of runs and breaks."""

    source: Annotated[
        str,
        typer.Option(
            "--source",
            metavar="SOURCE",
            help="gusbamp, lsl[:NAME], brainflow:BOARD, file:PATH, splice:PATH or sim[:skill=0.7,...].",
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
    monitor: MonitorOption = 1
    sound: Annotated[bool, typer.Option("--sound/--no-sound", help="The window's tones, at cues and results.")] = True
    instructions_s: Annotated[
        float,
        typer.Option("--instructions", metavar="S", min=0, max=600, help="How long the window shows them; 0 for none."),
    ] = 8
    break_s: Annotated[
        float | None,
        typer.Option("--break", metavar="S", min=0, max=3600, help="Between runs. [default: until Enter; session: 45]"),
    ] = None
    scan_s: Annotated[
        float, typer.Option("--scan", metavar="S", min=0.5, max=30, help="How long each item of the menu is lit.")
    ] = SCAN_S
    switch_key: Annotated[
        SwitchKey | None,
        typer.Option("--switch-key", metavar="KEY", help="If the pilot's switch sends space, enter or 1 to 5: which."),
    ] = None
    texts: Annotated[
        Path | None, typer.Option("--texts", metavar="FILE", help="The window's words. [default: DIR/texts.toml]")
    ] = None
    reconnect_s: Annotated[
        float, typer.Option("--reconnect", metavar="S", min=0, max=3600, help="How long to wait for a lost amplifier.")
    ] = RECONNECT_S
    seed: SeedOption = None
    fast: Annotated[bool, typer.Option("--fast", help="sim, file, splice: do not wait for the clock.")] = False
    rate: Annotated[
        float | None,
        typer.Option(
            "--rate",
            metavar="HZ",
            min=100,
            max=MAX_RATE,
            help="gusbamp, sim: the rate [default: 512]. brainflow: the rate that config= sets.",
        ),
    ] = None
    notch: Annotated[int, typer.Option("--notch", metavar="HZ", help="gusbamp: the mains frequency, 50 or 60.")] = 50
    unit: Annotated[
        str | None,
        typer.Option("--unit", metavar="UNIT", help="lsl, brainflow: V, mV, uV or nV, whatever the stream says."),
    ] = None
    outlet: Annotated[
        str | None,
        typer.Option("--outlet", metavar="NAME", help="Publish the frames on LSL, and the events as NAME-markers."),
    ] = None

    def settings(self, kind: RunKind) -> RecorderSettings:
        """Returns these options, checked and parsed, as the recorder's settings for runs of this kind."""
        return replace(self.settings_for_screens(kind), source=self._source_request())

    def _source_request(self) -> SourceRequest:
        """Returns the options for the source of EEG, parsed. Raises an error if one of them, or --outlet, is wrong."""
        if self.notch not in (50, 60):
            raise UsageError(f"--notch is {self.notch}.", "Give the mains frequency: 50 or 60.")
        if self.unit:
            parse_unit(self.unit)
        source_name, _, argument = self.source.partition(":")
        if self.outlet is not None and (not self.outlet.strip() or not self.outlet.isprintable()):
            raise UsageError(f"--outlet is {self.outlet!r}.", "Give the stream a name, as in --outlet cybci")
        if self.outlet == argument and source_name.lower() == "lsl":
            raise UsageError(f"--outlet is {self.outlet}, like the amplifier's stream.", "Give it another name.")
        return SourceRequest(
            argument=argument,
            montage=parse_input_names(self.montage) if self.montage else (),
            montage_is_standing=is_standing("montage"),
            rate=self.rate,
            notch_hz=self.notch,
            unit=self.unit,
            fast=self.fast,
        )

    def settings_for_screens(self, kind: RunKind) -> RecorderSettings:
        """Returns the recorder's settings for opening the pilot's display window and the keyboard, but no amplifier.

        The options for the source of EEG are left out, and so are not checked.
        """
        return RecorderSettings(
            kind=kind,
            source_name=self.source.partition(":")[0].lower(),
            source=SourceRequest(),
            folder=self.folder,
            seconds=self.seconds,
            display=self.display,
            window=WindowSettings(
                fullscreen=self.fullscreen,
                monitor=self.monitor,
                sound=self.sound,
                switch_characters=characters_of([self.switch_key] if self.switch_key else []),
            ),
            texts=self.texts,
            instructions_s=self.instructions_s,
            break_s=self.break_s,
            scan_s=self.scan_s,
            reconnect_s=self.reconnect_s,
            outlet=self.outlet,
            source_origin=origin_of("source"),
            seed=secrets.randbits(31) if self.seed is None else self.seed,
        )
