"""What a recording's file tells of its history: when it was made, and how it was treated before it was saved."""

import re
from collections import Counter
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from cybci.core.channels import is_eeg
from cybci.core.history import DAY_GUESS_KEY, PREFILTER_KEY, DayGuess, Prefilter
from cybci.core.types import Json
from cybci.files.anonymising import SHIFTED_YEARS
from cybci.files.formats.foreign import Foreign
from cybci.files.importing.named_dates import NamedDate, date_in

_FOLDERS_SEARCHED = 3
_DATED_BY_ITS_COPYING = re.compile(r"back-?up|copy|download|export|archive|snapshot|takeout", re.IGNORECASE)
"""The pattern of the name of a folder whose date is that of a copy, and not of the recordings in it."""
_NOON = time(12)


class Start(NamedTuple):
    """When a recording began, what that was guessed from if it is a guess, and what the user is told of it."""

    moment: datetime
    guess: DayGuess | None = None
    notice: str = ""


def history_details(foreign: Foreign, start: Start) -> Json:
    """Returns the fields of a run's header that keep the filters which its file states, and that its day is a guess."""
    details: Json = {}
    of_eeg = Counter(prefilter for label, prefilter in foreign.prefilters.items() if is_eeg(label))
    for prefilter, _ in of_eeg.most_common(1):
        if prefilter != Prefilter():
            details[PREFILTER_KEY] = prefilter._asdict()
    if start.guess:
        details[DAY_GUESS_KEY] = start.guess.value
    return details


def start_of(path: Path, stated: datetime | None, chosen_start: date | None, notices: list[str]) -> Start:
    """Returns a run's start: the user's choice, or else the one that its file gives. `stated` is the header's.

    A chosen day without a time keeps the recording's time of day.
    """
    if isinstance(chosen_start, datetime):
        return Start(chosen_start.astimezone())
    start = _start_by_file(path, stated)
    if chosen_start:
        time_of_day = _NOON if start.guess is DayGuess.LAST_CHANGE else start.moment.time()
        return Start(datetime.combine(chosen_start, time_of_day).replace(microsecond=0).astimezone())
    if start.notice:
        notices.append(f"{start.notice} --date changes that.")
    return start._replace(moment=start.moment.replace(microsecond=0))


def _start_by_file(path: Path, stated: datetime | None) -> Start:
    """Returns a recording's start, from the first of these that it has.

    1. A date and a time to the second in the file's name. That is local time, whereas a GDF header has UTC.
    2. The `stated` start in its header.
    3. A date in the name of the file, or else of the nearest folder.
    4. A header's midnight of 1 January, which is what a clock that was not set gives.
    5. The file's last change.
    """
    shown = Path(*path.parts[-2:])
    path = path.parent.resolve() / path.name
    changed = datetime.fromtimestamp(path.stat().st_mtime).astimezone()
    depth, named = _nearest_date(path)
    if named and named.has_seconds and depth == 0:
        return Start(_moment_of(named, changed))
    # Any other year than a real one, or that of an anonymised data set, means that the clock was not set.
    if stated and not (1970 < stated.year < 2200 or stated.year in SHIFTED_YEARS):
        stated = None
    if stated and (stated.month, stated.day, stated.time()) != (1, 1, time()):
        # A program that converts a recording may put the day of the conversion into the header.
        if named and depth <= 1 and named.day < stated.date() - timedelta(days=1):
            notice = f"{shown} is named after {named.day}, but the day in its header, {stated:%Y-%m-%d}, is used."
            return Start(stated, notice=notice)
        return Start(stated)
    if named and depth == 0:
        return Start(_moment_of(named, changed))
    if named:
        notice = f"{Path(*path.parts[-depth - 1 :])} has no date, so that of its folder's name, {named.day}, is used."
        return Start(_moment_of(named, changed), DayGuess.OUTER_FOLDER if depth > 1 else None, notice)
    if stated:
        return Start(stated, DayGuess.UNSET_CLOCK)
    notice = f"{shown} has no date, so that of its last change, {changed:%Y-%m-%d}, is used."
    return Start(changed, DayGuess.LAST_CHANGE, notice)


def _nearest_date(path: Path) -> tuple[int, NamedDate | None]:
    """Returns how many folders above a file the nearest name with a date lies (0 for its own name), and that date."""
    for depth, place in enumerate([path, *path.parents[:_FOLDERS_SEARCHED]]):
        named = date_in(place.name)
        if depth and named and _DATED_BY_ITS_COPYING.search(place.name):
            break
        nested = "-".join(place.parts[-3:])  # Folders may spell a date together, as in 2024/05/03.
        if not named and re.fullmatch(r"\d{4}-\d\d-\d\d", nested):
            named = date_in(nested)
        if named:
            return depth, named
    return 0, None


def _moment_of(named: NamedDate, changed: datetime) -> datetime:
    """Returns the moment in a name. Without a time, that is the file's last change if on that day, and else noon."""
    if named.time_of_day is None and changed.date() == named.day:
        return changed
    return datetime.combine(named.day, named.time_of_day or _NOON).astimezone()
