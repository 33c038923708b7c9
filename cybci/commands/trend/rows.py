"""Chooses which rows of a table make up each series that `cybci trend` tests, and puts them in time order.

A row is one run, and is given by its index in the table. A "condition" is one combination of game, paradigm and drill.
Race times from different conditions cannot be compared, so each condition gets a series of its own.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import compress
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.metrics_row import depends_on_game
from cybci.core.decoders.control_settings import PARADIGMS
from cybci.core.errors import CybciError, UsageError, counted, suggestion
from cybci.core.types import Array
from cybci.files.tables import Table, column_key
from cybci.views.console import say, warn

CONDITION_COLUMNS = ("game", "paradigm", "drill")
_DATE_COLUMNS = ("date", "session_date", "datum", "start")
_SESSION_COLUMNS = ("session", "session_id", "day", "day_id")


def rows_of_kind(runs: Table, kind: str) -> Table:
    """Returns the table with only the runs of this kind, and raises an error if it has none."""
    kinds = [text.casefold() for text in runs.texts(runs.column("kind"))]
    if kind.casefold() not in kinds:
        raise CybciError(f"{runs.where} has no rows of kind {kind}.", suggestion(kind, filter(None, kinds)))
    is_wanted = [row_kind == kind.casefold() for row_kind in kinds]
    return replace(runs, rows=list(compress(runs.rows, is_wanted)), lines=list(compress(runs.lines, is_wanted)))


class RunCalendar(NamedTuple):
    """When the run in each row of a table took place."""

    days: list[date] | None
    """The date of each row, or None if the table has no dates."""
    sessions: Sequence[object]
    """A label for each row, which is equal for the rows of one session."""


def calendar_of(runs: Table, date_column: str | None, day_first: bool | None, *, needs_sessions: bool) -> RunCalendar:
    """Returns each row's date and session.

    A session is a date, or failing dates, a value in a column such as `session`. A table with neither is an error if
    `needs_sessions`. Otherwise each of its rows counts as a session.
    """
    column = runs.column(date_column) if date_column else runs.find(*_DATE_COLUMNS)
    days = _filled_down(runs.dates(column, day_first)) if column else None
    if days:
        return RunCalendar(days=days, sessions=days)
    session_column = runs.find(*_SESSION_COLUMNS)
    if session_column:
        return RunCalendar(days=None, sessions=runs.texts(session_column))
    if needs_sessions:
        raise UsageError(
            f"{runs.where} has no date or session column.", "Name one with --date-column, or use --compare 15runs."
        )
    return RunCalendar(days=None, sessions=range(len(runs.rows)))


def _filled_down(dates: Sequence[date | None]) -> list[date] | None:
    """Returns the dates with each missing one filled from the row above, or None if all are missing.

    A spreadsheet's merged cells leave such blanks. Blanks at the top take the first date.
    """
    latest = next(filter(None, dates), None)
    if latest is None:
        return None
    days = []
    for day in dates:
        latest = day or latest
        days.append(latest)
    return days


def rows_by_group(runs: Table, by: str | None, days: list[date] | None) -> dict[str | None, list[int]]:
    """Returns the indices of the rows that have each value in column `by`, in time order.

    Values that differ only in letter case are one group. Rows with no value, or all rows without `by`, are under None.
    """
    names = runs.texts(runs.column(by)) if by else [""] * len(runs.rows)
    groups: dict[str | None, list[int]] = {}
    first_spellings: dict[str, str] = {}
    for row, name in enumerate(names):
        spelling = first_spellings.setdefault(name.casefold(), name)
        groups.setdefault(spelling or None, []).append(row)
    if not days:
        return groups
    return {group: _in_time_order(rows, days, group) for group, rows in groups.items()}


def _in_time_order(rows: list[int], days: list[date], group: str | None) -> list[int]:
    """Returns one group's rows in order of date, and warns if they were not in that order."""
    oldest_first = sorted(rows, key=lambda row: days[row])
    if rows == oldest_first:
        return rows
    if group:
        warn(f"The rows of {group} are not in order of date, and are sorted.")
    else:
        warn("The rows are not in order of date, and are sorted. If they are of several pilots, add --by.")
    newest_first = sorted(rows, key=lambda row: days[row], reverse=True)
    if rows == newest_first:  # The runs within each day are then taken to be in reverse order too.
        return rows[::-1]
    return oldest_first


def rows_without_simulated(rows: list[int], is_simulated: Sequence[bool]) -> list[int]:
    """Returns these rows without the simulated runs, and warns of any left out.

    If all are simulated, all are returned.
    """
    real_rows = [row for row in rows if not is_simulated[row]]
    if not real_rows:
        return rows
    left_out = len(rows) - len(real_rows)
    if left_out:
        warn(f"Left out {counted(left_out, 'row', simulated=True)}. --by simulated shows both.")
    return real_rows


def rows_by_condition(runs: Table, rows: list[int], column: str, values: Array) -> dict[str | None, list[int]]:
    """Splits these rows by condition (game, paradigm and drill), and returns each condition's rows by its name.

    All rows are returned under None if the tested `column` does not depend on the game, or if they share one condition.
    `values` are that column's numbers, of shape (n_rows,). A condition is left out if none of its rows has a number.
    """
    if not depends_on_game(column_key(column)):
        return {None: rows}
    cells = {name: [text.casefold() for text in cells_or_blanks(runs, name)] for name in CONDITION_COLUMNS}
    valued_rows = rows_with_values(rows, values)
    differing = [name for name, texts in cells.items() if len({texts[row] for row in valued_rows}) > 1]
    # Other people's tables, such as that of Perdikis 2018, use the word "paradigm" for the setting of a day.
    has_foreign_paradigms = not runs.find("game") and not set(cells["paradigm"]) <= {"", *PARADIGMS}
    if "paradigm" in differing and has_foreign_paradigms:
        warn(f"{column} pools the table's paradigms, which are not cybci's. If their times differ, use --by paradigm.")
        differing.remove("paradigm")
    if not differing:
        return {None: rows}
    condition_by_row = {row: ", ".join(cells[name][row] or f"no {name}" for name in differing) for row in rows}
    conditions = dict.fromkeys(condition_by_row[row] for row in valued_rows)
    say(f"{column} is given for each {' and '.join(differing)}, since they cannot be compared. --pool joins them.")
    return {condition: [row for row in rows if condition_by_row[row] == condition] for condition in conditions}


def rows_with_values(rows: list[int], values: Array) -> list[int]:
    """Returns those of these rows that have a finite number in `values`, which has one for each row of the table."""
    return [row for row in rows if np.isfinite(values[row])]


def warn_of_too_good_rows(runs: Table, rows: Sequence[int], columns: Sequence[str]) -> None:
    """Warns of rows that make the pilot look too good.

    They are unfinished races, which have no time; races whose racer may be a computer opponent; and runs that their own
    decoder was trained on.
    """
    finished = cells_or_blanks(runs, "finished")
    for name in columns:
        cells = runs.texts(name)
        unfinished = sum(
            cells[row].lower() == "dnf" or (name == "race_time_s" and finished[row] == "false") for row in rows
        )
        if unfinished:
            warn(f"{unfinished} races were not finished and have no time, so {name} looks better than the pilot did.")
    commands_shown = cells_or_blanks(runs, "commands_shown")
    if any(commands_shown[row] == "false" for row in rows):
        warn("In some races the game did not show the pilot's commands (commands_shown), so they may be a bot's.")
    in_training = cells_or_blanks(runs, "in_training")
    if any(in_training[row] == "true" for row in rows):
        warn("Some rows are of runs that their decoder was trained on (in_training), so their accuracy is too good.")


def cells_or_blanks(runs: Table, name: str) -> list[str]:
    """Returns the text in each row of the named column, or an empty text for each row if there is no such column."""
    column = runs.find(name)
    return runs.texts(column) if column else [""] * len(runs.rows)
