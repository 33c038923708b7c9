"""The options of `record`, `calibrate`, `online` and `race`."""

import secrets
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import UsageError
from cybci.core.limits import MAX_DURATION_S, MAX_RATE
from cybci.core.signal.montage import parse_montage
from cybci.core.simulation.mind import Briefing
from cybci.live.sources.source import SourceRequest
from cybci.options.common import DirOption
from cybci.workflows.recording import Display, Session, SessionSettings, open_session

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

    def session(
        self, kind: str, *, decoder: Decoder | None = None, briefing: Briefing | None = None
    ) -> AbstractContextManager[Session]:
        if self.notch not in (50, 60):
            raise UsageError(f"--notch is {self.notch}.", "Give the mains frequency: 50 or 60.")
        name, _, argument = self.source.partition(":")
        request = SourceRequest(
            argument=argument,
            montage=parse_montage(self.montage) if self.montage else (),
            rate=self.rate,
            notch_hz=self.notch,
            unit=self.unit,
            fast=self.fast,
            briefing=briefing or Briefing(),
        )
        settings = SessionSettings(
            kind=kind,
            folder=self.folder,
            seconds=self.seconds,
            display=self.display,
            fullscreen=self.fullscreen,
            seed=secrets.randbits(31) if self.seed is None else self.seed,
        )
        return open_session(name.lower(), request, settings, decoder)
