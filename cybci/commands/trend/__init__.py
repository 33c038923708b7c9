"""`cybci trend`: tests a table of runs for a training effect.

This module reads the table, and tests and prints each series, which is one metric's values over successive runs.
`rows.py` chooses the rows that make up a series. The statistics are in `cybci.core.analysis.trend`.
"""

import re
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from cybci.commands.trend.rows import (
    CONDITION_COLUMNS,
    RunCalendar,
    calendar_of,
    cells_or_blanks,
    rows_by_condition,
    rows_by_group,
    rows_of_kind,
    rows_with_values,
    rows_without_simulated,
    warn_of_too_good_rows,
)
from cybci.core.analysis.learning import without_reference
from cybci.core.analysis.statistics import BREAK_DAYS, pearson
from cybci.core.analysis.trend import Series, trend_columns
from cybci.core.averages import mean_or_none
from cybci.core.errors import CybciError, UsageError, counted, listing
from cybci.core.limits import MAX_TEXT_BYTES
from cybci.core.types import Array, Columns
from cybci.files.tables import Table, column_key, parse_table
from cybci.files.text import decode_text, read_text
from cybci.options.common import DecimalOption, FormatOption, parse_decimal
from cybci.options.history import BreakOption
from cybci.views.console import say, warn
from cybci.views.plots import text_plot
from cybci.views.tables import print_rows

_COMPARE_PATTERN = re.compile(r"(?P<size>[1-9]\d*)\s*(?P<unit>session|run|race)s?")


def command(
    table: Annotated[
        Path | None,
        typer.Argument(metavar="[TABLE|-]", help="A CSV, TSV or JSON table with a row for each run. [default: stdin]"),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="NAME",
            help="The column to test. Repeat it to test and correlate several. [default: race_time_s, or accuracy]",
        ),
    ] = None,
    by: Annotated[
        str | None, typer.Option("--by", metavar="NAME", help="Give a separate result for each value of this column.")
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option("--kind", metavar="KIND", help="Use only the rows of this kind, such as online or race."),
    ] = None,
    pool: Annotated[
        bool, typer.Option("--pool", help="Join different games, paradigms and drills in one series.")
    ] = False,
    compare: Annotated[
        str,
        typer.Option(
            "--compare",
            metavar="4sessions|15runs",
            help="How many of the first and of the last runs, or sessions, to compare.",
        ),
    ] = "15runs",
    date_column: Annotated[
        str | None,
        typer.Option("--date-column", metavar="NAME", help="The column that holds the dates. [default: date]"),
    ] = None,
    day_first: Annotated[
        bool | None,
        typer.Option(
            "--day-first/--month-first",
            help="How to read dates such as 01/02/2024. [default: detected]",
            show_default=False,
        ),
    ] = None,
    decimal: DecimalOption = None,
    break_days: BreakOption = BREAK_DAYS,
    plot: Annotated[bool, typer.Option("--plot/--no-plot", help="Draw each series on stderr.")] = True,
    style: FormatOption = None,
) -> None:
    """Test a table of runs for a training effect.

    It gives Pearson's r against the run index, and compares the first runs with the last by a rank-sum test. If long
    breaks divide the runs into periods, it adds Kruskal-Wallis and Tukey-Kramer tests on the first and last runs of
    each period. All runs of one date count as one session.

    Simulated rows are left out if there are real ones, and so is the reference run's wcDist of zero. Times are tested
    separately for each game, paradigm and drill.

    \b
    Example:
      cybci metrics . | cybci trend --column race_time_s
      cybci trend races.csv --column race_time_s --by pilot --compare 4sessions
    """
    ends = _COMPARE_PATTERN.fullmatch(compare.strip().lower())
    if ends is None:
        raise UsageError(f"--compare is '{compare}'.", "Write it as 4sessions or 15runs.")
    comparison = _Comparison(size=int(ends["size"]), by_session=ends["unit"] == "session", break_days=break_days)
    runs = _read_table(table, parse_decimal(decimal))
    if kind:
        runs = rows_of_kind(runs, kind)
    values = {name: _column_values(runs, name) for name in _columns_to_test(runs, column or ())}
    calendar = calendar_of(runs, date_column, day_first, needs_sessions=comparison.by_session)

    trends = _TrendFinder(runs, values, calendar, comparison).trends(by=by, pool=pool)
    if not any(trend.row["n"] for trend in trends):
        raise CybciError(f"{runs.where} has no values in {listing(values)}.", "Choose another with --column.")
    if plot:
        for trend in trends:
            _plot(trend)
    print_rows([trend.row for trend in trends], style)


class _Comparison(NamedTuple):
    """How many runs at the start and at the end of a pilot's series are compared, to test for a training effect."""

    size: int
    """The number of runs, or of sessions, at each end of a series, when its start is compared with its end."""
    by_session: bool
    """Whether the start and the end of a series are each `size` sessions long, and not `size` runs."""
    break_days: int
    """The number of days without a run that starts a new training period.

    Each period's first and last runs are compared too.
    """


class _Trend(NamedTuple):
    """One metric's values over successive runs, with a title and the statistics of the test for a training effect."""

    title: str
    series: Series
    row: Columns


@dataclass(frozen=True)
class _TrendFinder:
    """Splits a table of runs into series of one metric over time, and tests each for a training effect.

    The methods take rows as their indices in the table.
    """

    runs: Table
    values: Mapping[str, Array]
    """The columns to test by name, each of shape (n_rows,), with NaN where a row has no value."""
    calendar: RunCalendar
    comparison: _Comparison

    def trends(self, *, by: str | None, pool: bool) -> list[_Trend]:
        """Tests each chosen column for a training effect, separately for each value in column `by`.

        Unless `pool` is set, race results are also tested separately for each condition: game, paradigm and drill.
        """
        is_simulated = [text.lower() == "true" for text in cells_or_blanks(self.runs, "simulated")]
        trends = []
        for group, group_rows in rows_by_group(self.runs, by, self.calendar.days).items():
            rows = rows_without_simulated(group_rows, is_simulated)
            simulated = all(is_simulated[row] for row in rows)
            warn_of_too_good_rows(self.runs, rows, list(self.values))
            for column, values in self.values.items():
                conditions = {None: rows} if pool else rows_by_condition(self.runs, rows, column, values)
                for condition, series_rows in conditions.items():
                    trends.append(self._trend(column, series_rows, group, condition, simulated=simulated))
        return trends

    def _trend(
        self, column: str, rows: list[int], group: str | None, condition: str | None, *, simulated: bool
    ) -> _Trend:
        """Tests one column's values in these rows, which are in time order, for a training effect."""
        values = self.values[column][rows]
        sessions = [self.calendar.sessions[row] for row in rows]
        days = [self.calendar.days[row] for row in rows] if self.calendar.days else None
        series = Series.of(values, sessions, days, self.comparison.break_days)
        label = ", ".join(filter(None, (group, condition)))
        title = f"{column} of {label}" if label else column

        figures: Columns = {"group": group or condition, "column": column}
        figures |= trend_columns(series, self.comparison.size, self.comparison.by_session)
        figures["missing"] = len(rows) - len(series.values)
        for other, other_values in self.values.items():
            if other != column:
                figures[f"r_{other}"], figures[f"p_{other}"] = pearson(values, other_values[rows])
        valued_rows = rows_with_values(rows, self.values[column])
        figures["simulated"] = simulated
        figures["kinds"] = _run_kinds(self.runs, valued_rows, title)
        figures |= _condition_columns(self.runs, valued_rows)
        figures |= self._no_control_means(column, rows, series)
        _warn_of_short_ends(figures["compare"], self.comparison, title)
        if simulated:
            title += " (simulated)"
        return _Trend(title, series, figures)

    def _no_control_means(self, column: str, rows: list[int], series: Series) -> Columns:
        """Returns the mean no-control baseline of a series' first runs and of its last, if the table has that baseline.

        The no-control baseline is the result that a race's commands would get if they bore no relation to the track.
        Lower thresholds make even such a race faster, and that must not pass for learning.
        """
        baseline_column = self.runs.find(f"no_control_{column_key(column)}")
        if not baseline_column:
            return {}
        has_value = np.isfinite(self.values[column][rows])
        baseline = replace(series, values=self.runs.numbers(baseline_column)[rows][has_value])
        first, last, _ = baseline.ends(self.comparison.size, self.comparison.by_session)
        return {
            f"{side}_no_control_mean": mean_or_none(values[np.isfinite(values)])
            for side, values in (("first", first), ("last", last))
        }


def _read_table(path: Path | None, decimal: str | None) -> Table:
    """Reads the table in this file, or from stdin if the path is None or `-`."""
    if path and path.is_dir():
        raise UsageError(
            f"{path} is a folder, and trend reads a table.", f"Pipe one in: cybci metrics {path} | cybci trend"
        )
    if path and path != Path("-"):
        return parse_table(read_text(path), str(path), decimal=decimal)
    if sys.stdin.isatty():
        raise UsageError("No table was given.", "Name one, or pipe one in: cybci metrics . | cybci trend")
    return parse_table(decode_text(sys.stdin.buffer.read(MAX_TEXT_BYTES + 1), "stdin"), "stdin", decimal=decimal)


def _columns_to_test(runs: Table, requested: Sequence[str]) -> Iterator[str]:
    """Yields the table's name for each column that --column asks for, or for the default column if it asks for none.

    A value of --column may list several names with commas between them, unless it is itself the name of a column.
    """
    names = []
    for text in requested:
        if runs.find(text):
            names.append(text)
        else:
            names += text.split(",")
    for name in names or [_default_column(runs)]:
        yield runs.column(name)


def _default_column(runs: Table) -> str:
    """Returns the column of race times, or that of accuracies if the table holds no race time."""
    for name in ("race_time_s", "accuracy"):
        column = runs.find(name)
        if column and any(runs.texts(column)):
            return column
    raise UsageError(
        f"{runs.where} has no race times or accuracies.", f"Choose with --column among: {listing(runs.names)}."
    )


def _column_values(runs: Table, column: str) -> Array:
    """Returns a column's numbers, with NaN for each empty cell.

    A `wc_` column holds each run's distance from a reference run. The reference run's own 0 becomes NaN too, since it
    is no measurement.
    """
    numbers = runs.numbers(column)
    values = without_reference(column_key(column), numbers)
    if np.isnan(values).sum() > np.isnan(numbers).sum():
        say(f"The reference run's {column} is its distance from itself, and is left out.")
    return values


def _condition_columns(runs: Table, rows: Sequence[int]) -> Columns:
    """Returns the distinct values that these rows have in the table's game, paradigm and drill columns, if present."""
    columns: Columns = {}
    for name in CONDITION_COLUMNS:
        if runs.find(name):
            cells = cells_or_blanks(runs, name)
            distinct = dict.fromkeys(cells[row] for row in rows if cells[row])
            columns[name] = " ".join(distinct) or None
    return columns


def _run_kinds(runs: Table, rows: Sequence[int], title: str) -> str | None:
    """Returns the kinds of run among these rows, with spaces between them, and warns if there are several.

    Kinds of run differ for other reasons than learning, so a change in their mix can look like a trend.
    """
    kinds = cells_or_blanks(runs, "kind")
    counts = Counter(kinds[row] for row in rows if kinds[row])
    if len(counts) > 1:
        pooled = listing(counted(count, f"{kind} run") for kind, count in counts.items())
        warn(f"{title} pools {pooled}. A change in their mix can pass for a trend: use --by kind, or --kind.")
    return " ".join(counts) or None


def _warn_of_short_ends(compared: str | None, comparison: _Comparison, title: str) -> None:
    """Warns if a series had too few runs to compare as many first and last runs as --compare asked for.

    `compared` is the size that was used at each end, such as "6runs".
    """
    unit = "sessions" if comparison.by_session else "runs"
    wanted = f"{comparison.size}{unit}"
    if compared and compared != wanted:
        warn(f"{title} has too few values for {wanted} at each end, so {compared} are compared.")


def _plot(trend: _Trend) -> None:
    """Draws a metric's values over runs, and their least-squares line, as text on stderr, if there are enough."""
    series = trend.series
    if series.fit is not None:
        line = np.polyval(series.fit, series.index[[0, -1]])
        say(f"{trend.title}\n{text_plot(series.index, series.values, line=line, label='run')}")
