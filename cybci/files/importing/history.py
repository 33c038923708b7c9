"""What a recording's file tells of its history: when it was made, and how it was treated before it was saved."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from pathlib import Path

from cybci.core.types import Json
from cybci.files.anonymising import SHIFTED_YEARS
from cybci.files.formats.foreign import Foreign

_TIME_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-.]?(\d\d)[-.]?(\d\d)[._T-](\d\d)[-.]?(\d\d)[-.]?(\d\d)(?!\d)")


def stated_history(foreign: Foreign) -> Json:
    """Returns the fields of a run's header that keep what the file says was done to its signal."""
    return {}


def start_of(path: Path, stated: datetime | None, chosen_start: date | None, notices: list[str]) -> datetime:
    """Returns a run's start: the user's choice, or else the time in the file's name, or else the `stated` one.

    `stated` is the start in the file's header. The name is preferred because it has local time, whereas a GDF header
    has UTC. With none of the three, the file's modification time is used, with a notice.
    """
    if isinstance(chosen_start, datetime):
        return chosen_start.astimezone()
    start = None
    # Any other year than a real one, or that of an anonymised data set, means that the clock was not set.
    if stated and (1970 < stated.year < 2200 or stated.year in SHIFTED_YEARS):
        start = stated
    if in_name := _TIME_IN_NAME.search(path.name):
        with suppress(ValueError):
            start = datetime(*map(int, in_name.groups())).astimezone()  # type: ignore[arg-type]
    if chosen_start:
        time_of_day = start.time() if start else time(12)
        return datetime.combine(chosen_start, time_of_day).replace(microsecond=0).astimezone()
    if start is None:
        start = datetime.fromtimestamp(path.stat().st_mtime).astimezone()
        notices.append(
            f"{path.name} has no date, so that of its last change, {start:%Y-%m-%d}, is used. --date changes that."
        )
    return start.replace(microsecond=0)
