"""Tests a table of runs for a training effect, and decides which of its rows count."""

import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import compress
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from cybci.core.analysis.learning import without_reference
from cybci.core.analysis.metrics_row import depends_on_game
from cybci.core.analysis.statistics import BREAK_DAYS, pearson
from cybci.core.analysis.trend import Series, trend_columns
from cybci.core.averages import mean_or_none
from cybci.core.decoders.control_settings import PARADIGMS
from cybci.core.errors import CybciError, UsageError, counted, listing, suggestion
from cybci.core.limits import MAX_TEXT_BYTES
from cybci.core.types import Array, Columns
from cybci.files.tables import Table, column_key, parse_table
from cybci.files.text import decode_text, read_text
from cybci.options.common import DecimalOption, FormatOption, parse_decimal
from cybci.options.history import BreakOption
from cybci.views.console import say, warn
from cybci.views.plots import text_plot
from cybci.views.tables import print_rows

_COURSE_COLUMNS = ("game", "paradigm", "drill")


@dataclass(frozen=True, kw_only=True)
class TrendRequest:
    columns: Sequence[str]
    """Each a name, or names with commas between. Without any, race time or else accuracy."""
    by: str | None
    kind: str | None
    size: int
    """How many first and last runs or sessions are compared."""
    by_session: bool
    date_column: str | None
    day_first: bool | None
    break_days: int
    pool: bool = False
    """Whether different games, paradigms and drills may share a series."""


class Trend(NamedTuple):
    title: str
    series: Series
    row: Columns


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


def find_trends(runs: Table, request: TrendRequest) -> list[Trend]:
    """One for each group, column and course."""
    if request.kind:
        runs = _of_kind(runs, request.kind)
    names = [part for name in request.columns for part in ([name] if runs.find(name) else name.split(","))]
    values = {column: _values(runs, column) for column in map(runs.column, names or [_default_column(runs)])}
    days, sessions = _days_and_sessions(runs, request.date_column, request.day_first, request.by_session)
    simulated = [text.lower() == "true" for text in _texts(runs, "simulated")]
    trends = []
    for group, every_row in _groups(runs, request.by, days).items():
        real = [row for row in every_row if not simulated[row]]
        rows = real or every_row
        if len(rows) < len(every_row):
            warn(f"Left out {counted(len(every_row) - len(rows), 'row', simulated=True)}. --by simulated shows both.")
        _warn_of_flattery(runs, rows, list(values))
        for name, numbers in values.items():
            for course, raced in _by_course(runs, rows, name, numbers, request).items():
                raced_days = days and [days[row] for row in raced]
                series = Series.of(numbers[raced], [sessions[row] for row in raced], raced_days, request.break_days)
                label = ", ".join(filter(None, (group, course)))
                title = f"{name} of {label}" if label else name
                figures: Columns = {"group": group or course, "column": name}
                figures |= trend_columns(series, request.size, request.by_session)
                figures["missing"] = len(raced) - len(series.values)
                for other in (other for other in values if other != name):
                    figures[f"r_{other}"], figures[f"p_{other}"] = pearson(numbers[raced], values[other][raced])
                known = [row for row in raced if np.isfinite(numbers[row])]
                figures |= {"simulated": not real, "kinds": _kinds(runs, known, title), **_course_columns(runs, known)}
                figures |= _no_control_means(runs, name, raced, series, numbers, request)
                _warn_of_short_ends(figures["compare"], request, title)
                trends.append(Trend(title if real else f"{title} (simulated)", series, figures))
    if not any(trend.row["n"] for trend in trends):
        raise CybciError(f"{runs.where} has no values in {listing(values)}.", "Choose another with --column.")
    return trends


def _no_control_means(
    runs: Table, column: str, rows: list[int], series: Series, numbers: Array, request: TrendRequest
) -> Columns:
    """Returns what no control scores in the first and in the last runs, where the table has that beside the column.

    Lower thresholds make a race faster with no control too, and that must not pass for learning.
    """
    if not (twin := runs.find(f"no_control_{column_key(column)}")):
        return {}
    blind = replace(series, values=runs.numbers(twin)[rows][np.isfinite(numbers[rows])])
    first, last, _ = blind.ends(request.size, request.by_session)
    return {
        f"{side}_no_control_mean": mean_or_none(values[np.isfinite(values)])
        for side, values in (("first", first), ("last", last))
    }


def _by_course(
    runs: Table, rows: list[int], column: str, numbers: Array, request: TrendRequest
) -> dict[str | None, list[int]]:
    """The rows of each game, paradigm and drill, by its name; or all rows under None, where there is only one."""
    cells = {name: [text.casefold() for text in _texts(runs, name)] for name in _COURSE_COLUMNS}
    known = [row for row in rows if np.isfinite(numbers[row])]
    differing = [name for name, texts in cells.items() if len({texts[row] for row in known}) > 1]
    if request.pool or not depends_on_game(column_key(column)):
        return {None: rows}
    # Other people's tables, such as that of Perdikis 2018, call the setting of a day its paradigm.
    if "paradigm" in differing and not runs.find("game") and not set(cells["paradigm"]) <= {"", *PARADIGMS}:
        warn(f"{column} pools the table's paradigms, which are not cybci's. If their times differ, use --by paradigm.")
        differing.remove("paradigm")
    if not differing:
        return {None: rows}
    courses = {row: ", ".join(cells[name][row] or f"no {name}" for name in differing) for row in rows}
    names = dict.fromkeys(courses[row] for row in known)
    say(f"{column} is given for each {' and '.join(differing)}, since they cannot be compared. --pool joins them.")
    return {name: [row for row in rows if courses[row] == name] for name in names}


def _course_columns(runs: Table, rows: Sequence[int]) -> Columns:
    """The games, paradigms and drills among these rows, where the table has such a column."""
    cells = {name: _texts(runs, name) for name in _COURSE_COLUMNS if runs.find(name)}
    return {
        name: " ".join(dict.fromkeys(filter(None, (texts[row] for row in rows)))) or None
        for name, texts in cells.items()
    }


def _texts(runs: Table, name: str) -> list[str]:
    """Of a column that the table may lack."""
    column = runs.find(name)
    return runs.texts(column) if column else [""] * len(runs.rows)


def _of_kind(runs: Table, kind: str) -> Table:
    kinds = [text.casefold() for text in runs.texts(runs.column("kind"))]
    if kind.casefold() not in kinds:
        raise CybciError(f"{runs.where} has no rows of kind {kind}.", suggestion(kind, filter(None, kinds)))
    wanted = [own == kind.casefold() for own in kinds]
    return replace(runs, rows=list(compress(runs.rows, wanted)), lines=list(compress(runs.lines, wanted)))


def _values(runs: Table, column: str) -> Array:
    numbers = runs.numbers(column)
    values = without_reference(column_key(column), numbers)
    if np.isnan(values).sum() > np.isnan(numbers).sum():
        say(f"The reference run's {column} is its distance from itself, and is left out.")
    return values


def _kinds(runs: Table, rows: Sequence[int], title: str) -> str | None:
    """The kinds of run among these rows. Pooled kinds differ for other reasons than learning, so it warns of them."""
    texts = _texts(runs, "kind")
    counts = Counter(texts[row] for row in rows if texts[row])
    if len(counts) > 1:
        pooled = listing(counted(count, f"{kind} run") for kind, count in counts.items())
        warn(f"{title} pools {pooled}. A change in their mix can pass for a trend: use --by kind, or --kind.")
    return " ".join(counts) or None


def _warn_of_short_ends(compared: str | None, request: TrendRequest, title: str) -> None:
    wanted = f"{request.size}{'sessions' if request.by_session else 'runs'}"
    if compared and compared != wanted:
        warn(f"{title} has too few values for {wanted} at each end, so {compared} are compared.")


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
            if group:
                warn(f"The rows of {group} are not in order of date, and are sorted.")
            else:
                warn("The rows are not in order of date, and are sorted. If they are of several pilots, add --by.")
    return groups


def _warn_of_flattery(runs: Table, rows: Sequence[int], columns: Sequence[str]) -> None:
    finished, in_training = _texts(runs, "finished"), _texts(runs, "in_training")
    for name in columns:
        cells = runs.texts(name)
        lost = sum(cells[row].lower() == "dnf" or (name == "race_time_s" and finished[row] == "false") for row in rows)
        if lost:
            warn(f"{lost} races were not finished and have no time, so {name} looks better than the pilot did.")
    shown = _texts(runs, "commands_shown")
    if any(shown[row] == "false" for row in rows):
        warn("In some races the game did not show the pilot's commands (commands_shown), so they may be a bot's.")
    if any(in_training[row] == "true" for row in rows):
        warn("Some rows are of runs that their decoder was trained on (in_training), so their accuracy is too good.")
