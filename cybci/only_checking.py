"""Lets a command run only as far as the checks of its options, so that `session` can test its steps in advance."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto


class CheckScope(Enum):
    """How much is checked of a command that is not really run."""

    OPTIONS = auto()
    """Only the command's options are checked."""
    OPTIONS_AND_DESKTOP = auto()
    """The options are checked, and so is whether this desktop lets cybci tap a game's keys."""


class OptionsAreGood(SystemExit):
    """The exception that ends a command with success, once the checks that it was run for have passed."""


_CHECK: ContextVar[CheckScope | None] = ContextVar("what a command is checked for", default=None)


@contextmanager
def only_checking(scope: CheckScope) -> Iterator[None]:
    """Makes every command that runs within it stop as soon as the checks in this scope are done."""
    token = _CHECK.set(scope)
    try:
        yield
    finally:
        _CHECK.reset(token)


def check_in_force() -> CheckScope | None:
    """Returns what the running command is being checked for, or None if it is really being run."""
    return _CHECK.get()


def stop_if_only_checking() -> None:
    """Ends the running command with success if it is only being checked.

    A command calls this when it has checked its options, and before it opens or writes anything.
    """
    if _CHECK.get():
        raise OptionsAreGood
