from pathlib import Path
from typing import Annotated

import typer

from cybci.options.common import FormatOption
from cybci.options.reading import ReadingOptions
from cybci.views.console import exit_after
from cybci.views.tables import print_records
from cybci.workflows.describing import describe_files


def command(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Runs, recordings, logs, decoders, feature files or folders.", show_default=False
        ),
    ],
    reading: ReadingOptions,
    style: FormatOption = None,
) -> None:
    """Describe recordings and decoders.

    A foreign file's events are listed under the names that `import --events` takes.

    \b
    Example:
      cybci info S001R06.edf decoder.json
    """
    rows, errors = describe_files(files, reading.import_options())
    if rows or not errors:
        print_records(rows, style)
    exit_after(errors)
