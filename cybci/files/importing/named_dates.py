"""The dates that the names of files and folders hold, such as `2024-05-03--10-40-29_P01` or `ses-20240503`."""

import re
from contextlib import suppress
from datetime import date, time, timedelta
from typing import NamedTuple

from cybci.files.cells import CellError, read_dates

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_MONTH_NAME = (
    r"(?<![a-z])(?P<month>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|"
    r"sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
_TIME = (
    r"(?:(?:[-._ t]{1,3}|(?=\d{6}(?!\d)))(?P<hour>[01]\d|2[0-3])[-._:h]?(?P<minute>[0-5]\d)"
    r"(?:[-._:m]?(?P<second>[0-5]\d))?)?(?!\d)"
)
_SPELLINGS = [
    re.compile(rf"(?<!\d){spelling}{_TIME}")
    for spelling in (
        rf"{_YEAR}(?P<mark>[-._ ])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        rf"{_YEAR}(?P<mark>)(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_YEAR}(?P<mark>[-._ ]?){_MONTH_NAME}(?P=mark)(?P<day>\d\d?)",
        rf"(?<![a-z])(?P<day>\d\d?)(?P<mark>[-._ ]?){_MONTH_NAME}(?P=mark){_YEAR}",
        rf"{_MONTH_NAME}(?P<mark>[-._ ]?)(?P<day>\d\d?),?[-._ ]{_YEAR}",
        rf"(?<![a-z])(?P<day>\d\d?)(?P<mark>[-._])(?P<month>\d\d?)(?P=mark)(?P<last>){_YEAR}",
    )
]
"""The patterns of a date with an optional time of day. In the last, day and month may be either way round."""
_BEFORE_A_BIRTHDAY = re.compile(r"(dob|born|birth[a-z]*)[-_ ]?$")
_BEFORE_AN_ID = re.compile(r"(?<![a-z])([a-z]{1,2}|[a-f]+|(id|sn|serial|sub|subj|subject|patient|participant)[-_ ]?)$")
"""The pattern of what shows eight digits to be the number of a person or a device, or a part of a hash."""
_EARLIEST_DAY = date(1990, 1, 1)


class NamedDate(NamedTuple):
    """The day in a name, with the time of day if the name has one."""

    day: date
    time_of_day: time | None
    has_seconds: bool


def date_in(name: str) -> NamedDate | None:
    """Returns the first date in a file's or a folder's name that may be a recording's, or None if there is none.

    A date such as 03-05-2024, whose day and month could be either way round, is not used.
    """
    text = name.lower()
    matches = (match for spelling in _SPELLINGS for match in spelling.finditer(text))
    for match in sorted(matches, key=lambda match: (not match["second"], match.start())):
        day = _day_of(match)
        if day and (match["second"] or _may_be_a_recordings_day(day, match)):
            time_of_day = None
            if match["hour"]:
                time_of_day = time(int(match["hour"]), int(match["minute"]), int(match["second"] or 0))
            return NamedDate(day, time_of_day, has_seconds=bool(match["second"]))
    return None


def _day_of(match: re.Match[str]) -> date | None:
    year, month, day = match["year"], match["month"], match["day"]
    if month.isalpha():
        text = f"{day} {month} {year}"
    elif "last" in match.groupdict():
        text = match["mark"].replace("_", "-").join((day, month, year))
    else:
        text = f"{year}-{month}-{day}"
    with suppress(CellError):
        return read_dates([text], day_first=None)[0]
    return None


def _may_be_a_recordings_day(day: date, match: re.Match[str]) -> bool:
    """Returns whether a day that a name spells is plausible, and is neither a birthday nor a part of an identifier."""
    before, after = match.string[: match.start()], match.string[match.end() :]
    is_bare_number = not match["mark"] and match["month"].isdigit()
    is_identifier = is_bare_number and (_BEFORE_AN_ID.search(before) or re.match(r"[a-f]+\d", after))
    is_plausible = _EARLIEST_DAY <= day <= date.today() + timedelta(days=1)
    return is_plausible and not is_identifier and not _BEFORE_A_BIRTHDAY.search(before)
