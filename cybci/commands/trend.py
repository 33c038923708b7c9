import re
import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from cybci.core.analysis.statistics import BREAK_DAYS
from cybci.core.errors import UsageError
from cybci.core.limits import MAX_TEXT_BYTES
from cybci.files.tables import Table, parse_table
from cybci.files.text import decode_text, read_text
from cybci.options.common import DecimalOption, FormatOption, parse_decimal
from cybci.options.history import BreakOption
from cybci.views.console import say
from cybci.views.plots import text_plot
from cybci.views.tables import print_rows
from cybci.workflows.trends import TrendRequest, find_trends


def command(
    table: Annotated[
        Path | None,
        typer.Argument(metavar="[TABLE|-]", help="CSV, TSV or JSON with a row for each run. [default: stdin]"),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="NAME", help="Repeat it to correlate columns too. [default: race_time_s, or accuracy]"
        ),
    ] = None,
    by: Annotated[
        str | None, typer.Option("--by", metavar="NAME", help="One result for each value of this column.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option("--kind", metavar="KIND", help="Only the rows of this kind, such as online or race.")
    ] = None,
    pool: Annotated[
        bool, typer.Option("--pool", help="Join different games, paradigms and drills in one series.")
    ] = False,
    compare: Annotated[
        str, typer.Option("--compare", metavar="4sessions|15runs", help="How many first and last to compare.")
    ] = "15runs",
    date_column: Annotated[str | None, typer.Option("--date-column", metavar="NAME", help="[default: date]")] = None,
    day_first: Annotated[
        bool | None,
        typer.Option(
            "--day-first/--month-first", help="For dates such as 01/02/2024. [default: found]", show_default=False
        ),
    ] = None,
    decimal: DecimalOption = None,
    break_days: BreakOption = BREAK_DAYS,
    plot: Annotated[bool, typer.Option("--plot/--no-plot", help="Draw each series on stderr.")] = True,
    style: FormatOption = None,
) -> None:
    """Test a table of runs for a training effect.

    It gives Pearson's r against the run index, and the first against the last runs by rank-sum. Across long breaks it
    adds Kruskal-Wallis and Tukey-Kramer on the first and last runs of each period. A session is a date.
    Simulated rows among real ones are left out, as is the reference run's wcDist of zero. Each game, paradigm and
    drill gets its own row of times.

    \b
    Example:
      cybci metrics . | cybci trend --column race_time_s
      cybci trend races.csv --column race_time_s --by pilot --compare 4sessions
    """
    if not (ends := re.fullmatch(r"([1-9]\d*)\s*(session|run|race)s?", compare.strip().lower())):
        raise UsageError(f"--compare is '{compare}'.", "Write it as 4sessions or 15runs.")
    request = TrendRequest(
        columns=column or (),
        by=by,
        kind=kind,
        size=int(ends[1]),
        by_session=ends[2] == "session",
        date_column=date_column,
        day_first=day_first,
        break_days=break_days,
        pool=pool,
    )
    trends = find_trends(_read(table, parse_decimal(decimal)), request)
    for trend in trends if plot else ():
        series = trend.series
        if series.fit is not None:
            line = np.polyval(series.fit, series.index[[0, -1]])
            say(f"{trend.title}\n{text_plot(series.index, series.values, line=line, label='run')}")
    print_rows([trend.row for trend in trends], style)


def _read(path: Path | None, decimal: str | None) -> Table:
    if path and path.is_dir():
        raise UsageError(
            f"{path} is a folder, and trend reads a table.", f"Pipe one in: cybci metrics {path} | cybci trend"
        )
    if path and path != Path("-"):
        return parse_table(read_text(path), str(path), decimal=decimal)
    if sys.stdin.isatty():
        raise UsageError("No table was given.", "Name one, or pipe one in: cybci metrics . | cybci trend")
    return parse_table(decode_text(sys.stdin.buffer.read(MAX_TEXT_BYTES + 1), "stdin"), "stdin", decimal=decimal)
