import re
import sys
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from cybci.core.analysis.statistics import BREAK_DAYS, pearson
from cybci.core.analysis.trend import Series, trend_columns
from cybci.core.errors import CybciError, UsageError, listing
from cybci.core.limits import MAX_TEXT_BYTES
from cybci.core.types import Json
from cybci.files.tables import Table, parse_table
from cybci.files.text import decode_text, read_text
from cybci.options.common import DecimalOption, FormatOption, parse_decimal
from cybci.views.console import say, warn
from cybci.views.plots import text_plot
from cybci.views.tables import print_rows

BreakOption = Annotated[
    int, typer.Option("--break-days", metavar="N", min=1, help="A break this long starts a new training period.")
]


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

    \b
    Example:
      cybci metrics . | cybci trend --column race_time_s
      cybci trend races.csv --column race_time_s --by pilot --compare 4sessions
    """
    if not (ends := re.fullmatch(r"([1-9]\d*)\s*(session|run|race)s?", compare.strip().lower())):
        raise UsageError(f"--compare is '{compare}'.", "Write it as 4sessions or 15runs.")
    runs, size, by_session = _read(table, parse_decimal(decimal)), int(ends[1]), ends[2] == "session"
    names = [part for name in column or () for part in ([name] if runs.find(name) else name.split(","))]
    values = {runs.column(name): runs.numbers(runs.column(name)) for name in names or [_default_column(runs)]}
    days, sessions = _days_and_sessions(runs, date_column, day_first, by_session)
    simulated = "true" in map(str.lower, runs.texts(flag)) if (flag := runs.find("simulated")) else False
    _warn_of_flattery(runs, list(values))
    rows = []
    for group, members in _groups(runs, by, days).items():
        for name, numbers in values.items():
            series = Series.of(
                numbers[members],
                [sessions[row] for row in members],
                days and [days[row] for row in members],
                break_days,
            )
            row: Json = {
                "group": group,
                "column": name,
                **trend_columns(series, size, by_session),
                "missing": len(members) - len(series.values),
            }
            for other in values.keys() - {name}:
                row[f"r_{other}"], row[f"p_{other}"] = pearson(numbers[members], values[other][members])
            rows.append(row | {"simulated": simulated})
            title = f"{name}{f' of {group}' if group else ''}{' (simulated)' * simulated}"
            if row["compare"] and not row["compare"].startswith(f"{size}{ends[2][0]}"):
                warn(f"{title} has too few values for {compare} at each end, so {row['compare']} are compared.")
            if plot and series.fit is not None:
                line = np.polyval(series.fit, series.index[[0, -1]])
                say(f"{title}\n{text_plot(series.index, series.values, line=line, label='run')}")
    if not any(row["n"] for row in rows):
        raise CybciError(f"{runs.where} has no values in {listing(values)}.", "Choose another with --column.")
    print_rows(rows, style)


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


def _default_column(runs: Table) -> str:
    for name in filter(None, map(runs.find, ("race_time_s", "accuracy"))):
        if any(runs.texts(name)):
            return name
    raise UsageError(
        f"{runs.where} has no race times or accuracies.", f"Choose with --column among: {listing(runs.names)}."
    )


def _days_and_sessions(
    runs: Table, named: str | None, day_first: bool | None, needed: bool
) -> tuple[list[date] | None, Sequence[object]]:
    """A row with no date has that of the row above, as in a spreadsheet with merged cells."""
    if column := runs.column(named) if named else runs.find("date", "session_date", "datum", "start"):
        found = runs.dates(column, day_first)
        if first := next(filter(None, found), None):
            days = [first := day or first for day in found]
            return days, days
    if column := runs.find("session", "session_id", "day", "day_id"):
        return None, runs.texts(column)
    if needed:
        raise UsageError(
            f"{runs.where} has no date or session column.", "Name one with --date-column, or use --compare 15runs."
        )
    return None, range(len(runs.rows))


def _groups(runs: Table, by: str | None, days: list[date] | None) -> dict[str | None, list[int]]:
    """Each group's rows in time order. Names that differ only in letter case are one group."""
    groups: dict[str | None, list[int]] = {}
    spelling: dict[str, str] = {}
    for row, name in enumerate(runs.texts(runs.column(by)) if by else [""] * len(runs.rows)):
        groups.setdefault(spelling.setdefault(name.casefold(), name) or None, []).append(row)
    for group, members in groups.items():
        if days and (ordered := sorted(members, key=days.__getitem__)) != members:
            newest_first = sorted(members, key=days.__getitem__, reverse=True) == members
            groups[group] = members[::-1] if newest_first else ordered
            warn(
                f"The rows{f' of {group}' if group else ''} are not in order of date, and are sorted."
                + " If they are of several pilots, add --by." * (not by)
            )
    return groups


def _warn_of_flattery(runs: Table, columns: list[str]) -> None:
    for name in columns:
        lost = sum(cell.lower() == "dnf" for cell in runs.texts(name))
        if name == "race_time_s" and (flag := runs.find("finished")):
            lost += runs.texts(flag).count("false")
        if lost:
            warn(f"{lost} races were not finished and have no time, so {name} looks better than the pilot did.")
    if (flag := runs.find("in_training")) and "true" in runs.texts(flag):
        warn("Some rows are of runs that their decoder was trained on (in_training), so their accuracy is too good.")
