"""Messages for the operator's eye. All of it goes to stderr, and none of it is markup."""

import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

from cybci.core.errors import CybciError, ExitCode, Notice

if TYPE_CHECKING:
    from rich.console import Console

_Item = TypeVar("_Item")
_AS_NOTICES = ContextVar("warnings are notices", default=False)
_EXPLAIN: ContextVar[Callable[[str], list[str]] | None] = ContextVar("more on an error", default=None)
_SHOWN_ERRORS: ContextVar[list[CybciError] | None] = ContextVar("errors that were shown", default=None)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Text from a user's file, with no way to steer the terminal."""
    return _CONTROL.sub("?", text)


@contextmanager
def as_notices() -> Iterator[None]:
    """For the Python API: warnings become `Notice`s, and nothing else is shown."""
    token = _AS_NOTICES.set(True)
    try:
        yield
    finally:
        _AS_NOTICES.reset(token)


def say(text: str = "") -> None:
    if _AS_NOTICES.get():
        return
    with suppress(OSError):  # A closed terminal must not end a recording.
        print(printable(text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    if _AS_NOTICES.get():
        warnings.warn(text, Notice, stacklevel=2)
    say(f"warning: {text}")


def warn_all(notices: Iterable[str]) -> None:
    for notice in dict.fromkeys(notices):
        warn(notice)


@contextmanager
def explaining_errors(explain: Callable[[str], list[str]]) -> Iterator[None]:
    """Each error that is shown also gets the lines that `explain` has for its message."""
    token = _EXPLAIN.set(explain)
    try:
        yield
    finally:
        _EXPLAIN.reset(token)


@contextmanager
def noting_errors() -> Iterator[list[CybciError]]:
    """Gives a list that gains each error which is shown meanwhile."""
    errors: list[CybciError] = []
    token = _SHOWN_ERRORS.set(errors)
    try:
        yield errors
    finally:
        _SHOWN_ERRORS.reset(token)


def show_error(error: CybciError) -> None:
    if (noted := _SHOWN_ERRORS.get()) is not None:
        noted.append(error)
    explain = _EXPLAIN.get()
    lines = [f"error: {error.message}", *(explain(error.message) if explain else ()), error.hint]
    say("\n       ".join(filter(None, lines)))


def exit_after(errors: Sequence[CybciError], *, attention: bool = False) -> None:
    """Shows the errors that a command has worked around, and ends it with status 3 for `attention`, or 1 for those."""
    for error in errors:
        show_error(error)
    if attention or errors:
        raise SystemExit(ExitCode.ATTENTION if attention else ExitCode.FAILURE)


def rich_console(*, stderr: bool = True) -> "Console":
    """A rich console that takes strings literally."""
    from rich.console import Console

    plain = bool(os.environ.get("NO_COLOR"))
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, color_system=None if plain else "auto")


def progress(items: Iterable[_Item], label: str, total: int) -> Iterator[_Item]:
    """The same items, with a bar on a terminal. Logs and cron see nothing."""
    if total < 2 or _AS_NOTICES.get() or not sys.stderr.isatty():
        yield from items
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    columns = TextColumn(label, markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(*columns, console=rich_console(), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        yield from bar.track(items, total=total)
