"""Lets a command stop after checking its options, so that `cybci session` can test its planned commands in advance."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto


class CheckScope(Enum):
    """How much is checked when a cybci command is only being validated (a dry run)."""

    OPTIONS = auto()
    """Only the command's options are checked."""
    OPTIONS_AND_DESKTOP = auto()
    """The command's options are checked, and so is whether this desktop lets cybci send key presses to a game."""


class OptionsAreGood(SystemExit):
    """The exception that ends a command's dry run with success, once its options have passed their checks."""


_CHECK: ContextVar[CheckScope | None] = ContextVar("what a command is checked for", default=None)


@contextmanager
def only_checking(scope: CheckScope) -> Iterator[None]:
    """A context in which every cybci command is a dry run, which stops once the checks in `scope` are done."""
    token = _CHECK.set(scope)
    try:
        yield
    finally:
        _CHECK.reset(token)


def check_in_force() -> CheckScope | None:
    """Returns how much the running command should check if it is a dry run, or None if it is really being run."""
    return _CHECK.get()


def stop_if_only_checking() -> None:
    """Ends the running command with success if it is a dry run, whose only purpose is to check its options.

    A command calls this when it has checked its options, and before it opens or writes anything.
    """
    if _CHECK.get():
        raise OptionsAreGood
