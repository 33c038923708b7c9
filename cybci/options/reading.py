"""The options for reading a file that another program wrote, which `import` and `info` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import UsageError
from cybci.core.limits import MAX_RATE
from cybci.core.signal.montage import parse_input_names
from cybci.core.signal.units import parse_unit
from cybci.files.importing import ImportOptions
from cybci.options.common import DecimalOption, parse_decimal
from cybci.options.defaults import is_standing


@dataclass(frozen=True)
class ReadingOptions:
    """The options that supply or correct what a recording's file says about its channels, units, rate and events."""

    montage: Annotated[
        str | None,
        typer.Option("--montage", metavar="LIST", help="Names for the channels, in order; or gtec16, whi or tweakers."),
    ] = None
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="V, mV, uV or nV, whatever the file says.")
    ] = None
    rate: Annotated[
        float | None,
        typer.Option(
            "--rate", metavar="HZ", min=1, max=MAX_RATE, help="The rate of a text or XDF file, or a classifier."
        ),
    ] = None
    stream: Annotated[str | None, typer.Option("--stream", metavar="NAME", help="XDF: the stream of samples.")] = None
    bits: Annotated[
        int | None, typer.Option("--bits", metavar="16|32", help="Neuroscan CNT: a sample's width. [default: found]")
    ] = None
    decimal: DecimalOption = None
    events_file: Annotated[
        Path | None,
        typer.Option("--events-file", metavar="FILE", help="The recording's events. [default: found beside it]"),
    ] = None
    partial: Annotated[bool, typer.Option("--partial", help="Read a file that is shorter than its header says.")] = (
        False
    )

    def import_options(self) -> ImportOptions:
        """Returns these options, checked and parsed, in the form that the readers of other programs' EEG files take."""
        if self.unit:
            parse_unit(self.unit)
        if self.bits not in (None, 16, 32):
            raise UsageError(f"--bits is {self.bits}.", "Choose from: 16, 32.")
        return ImportOptions(
            montage=parse_input_names(self.montage) if self.montage else (),
            montage_is_standing=is_standing("montage"),
            unit=self.unit,
            rate=self.rate,
            rate_is_standing=is_standing("rate"),
            stream=self.stream,
            bits=self.bits,
            events_file=self.events_file,
            decimal=parse_decimal(self.decimal),
            partial=self.partial,
        )
