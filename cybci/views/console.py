"""Messages for the operator's eye. All of it goes to stderr, and none of it is markup."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from cybci.core.errors import CybciError

if TYPE_CHECKING:
    from rich.console import Console

_Item = TypeVar("_Item")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Text from a user's file, with no way to steer the terminal."""
    return _CONTROL.sub("?", text)


def say(text: str = "") -> None:
    with suppress(OSError):  # A closed terminal must not end a recording.
        print(printable(text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"warning: {text}")


def warn_all(notices: Iterable[str]) -> None:
    for notice in dict.fromkeys(notices):
        warn(notice)


def show_error(error: CybciError) -> None:
    say(f"error: {error.message}" + (f"\n       {error.hint}" if error.hint else ""))


def rich_console(*, stderr: bool = True) -> "Console":
    """A rich console that takes strings literally."""
    from rich.console import Console

    plain = bool(os.environ.get("NO_COLOR"))
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, color_system=None if plain else "auto")


def progress(items: Iterable[_Item], label: str, total: int) -> Iterator[_Item]:
    """The same items, with a bar on a terminal. Logs and cron see nothing."""
    if total < 2 or not sys.stderr.isatty():
        yield from items
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    columns = TextColumn(label, markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(*columns, console=rich_console(), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        yield from bar.track(items, total=total)
