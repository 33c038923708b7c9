"""Lets a command line go as far as the checks of its options, and no further."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto


class Check(Enum):
    """How much of a command line is checked."""

    OPTIONS = auto()
    OPTIONS_AND_DESKTOP = auto()
    """Also whether this desktop lets a game's keys be tapped."""


class OptionsAreGood(SystemExit):
    """Ends a command that was only to be checked, with success."""


_CHECK: ContextVar[Check | None] = ContextVar("what a command is checked for", default=None)


@contextmanager
def only_checking(check: Check) -> Iterator[None]:
    """Makes every command within it stop once this check is done."""
    token = _CHECK.set(check)
    try:
        yield
    finally:
        _CHECK.reset(token)


def check_in_force() -> Check | None:
    """Returns what the running command is checked for, or None if it runs in earnest."""
    return _CHECK.get()


def stop_if_only_checking() -> None:
    """Marks the place where a command has checked its options, and has yet to open or write anything."""
    if _CHECK.get():
        raise OptionsAreGood
