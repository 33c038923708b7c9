"""The individual options and arguments that several commands share, and parsers for decimal marks and dates."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import UsageError
from cybci.files.cells import CellError, read_dates
from cybci.views.tables import Format

RunsArgument = Annotated[
    list[Path], typer.Argument(metavar="RUN...", help="Run files, or folders to search.", show_default=False)
]
FormatOption = Annotated[
    Format | None,
    typer.Option("--format", case_sensitive=False, help="A table on a terminal and TSV in a pipe, unless given."),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]
DirOption = Annotated[Path, typer.Option("--dir", metavar="DIR", help="The pilot's folder.")]
DecoderOption = Annotated[
    Path | None, typer.Option("--decoder", metavar="FILE", help="[default: the current one; see cybci use]")
]
TrustOption = Annotated[
    list[str] | None,
    typer.Option("--trust", metavar="MODULE", help="Let the decoder run this module's code. Repeat it for more."),
]
TracksOption = Annotated[
    int, typer.Option("--tracks", metavar="N", min=4, max=10_000, help="Tracks behind each prediction.")
]
DecimalOption = Annotated[
    str | None, typer.Option("--decimal", metavar=".|,", help="A table's decimal mark. [default: found]")
]


def parse_decimal(text: str | None) -> str | None:
    """Returns the decimal mark that `--decimal` names, which is "." or ",", or None if the option was not given."""
    mark = {"point": ".", "dot": ".", "comma": ","}.get(text or "", text)
    if mark not in (None, ".", ","):
        raise UsageError(f"--decimal is '{text}'.", "Give . or ,")
    return mark


def parse_moment(text: str, flag: str) -> date:
    """Returns the date in `text`, as a `datetime` if it has a time of day. `flag` names the option in an error."""
    try:
        has_time_of_day = ":" in text
        moment = datetime.fromisoformat(text) if has_time_of_day else read_dates([text], None)[0]
    except (ValueError, CellError):
        moment = None
    if moment is None or not 1970 < moment.year < 2200:
        raise UsageError(
            f"{flag} is '{text}', which is no date or could be more than one.",
            "Write it as 2026-12-20, or 2026-12-20T10:30.",
        )
    return moment
