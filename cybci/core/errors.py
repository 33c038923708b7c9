"""The errors that a user sees, the exit statuses that scripts see, and helpers for writing error messages."""

from collections.abc import Iterable
from enum import IntEnum


class ExitCode(IntEnum):
    """The exit status of a cybci command."""

    SUCCESS = 0
    FAILURE = 1
    USAGE = 2
    ATTENTION = 3
    """The command worked, but its result needs attention, as when recalibration is advised or a replay differs."""
    INTERRUPTED = 130


class CybciError(Exception):
    """A fault that the user can mend: `message` names the cause and `hint` the next step."""

    exit_code = ExitCode.FAILURE

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message, hint)
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.message} {self.hint}".strip()


class UsageError(CybciError):
    """A mistake in the command line, or in a setting that stands for one of its options."""

    exit_code = ExitCode.USAGE


class Notice(UserWarning):
    """A warning that cybci had to guess or repair something in its input. The command line prints these warnings."""


def unreadable(path: object, error: OSError) -> CybciError:
    """Returns the error to raise when the operating system cannot read the file at `path`."""
    return CybciError(f"{path} cannot be read: {error.strerror}.")


def cause_of(error: BaseException) -> str:
    """Returns an exception's type and message as one short sentence, to report a failure in another package's code."""
    text = " ".join(str(error).split())
    return f"{type(error).__name__}: {text[:300]}".removesuffix(": ").rstrip(".") + "."


def listing(names: Iterable[object], *, most: int = 20) -> str:
    """Returns the names joined by commas for a message, cut short after `most` of them, or "none" if there are none."""
    items = [str(name) for name in names]
    if not items:
        return "none"
    shown = ", ".join(items[:most])
    if len(items) > most:
        return f"{shown} and {len(items) - most} more"
    return shown


def counted(count: int, noun: str, *, simulated: bool = False) -> str:
    """Returns a count with its noun in the singular or plural, as in `1 run`, `3 runs` or `3 simulated runs`."""
    phrase = f"{count} simulated {noun}" if simulated else f"{count} {noun}"
    return phrase if count == 1 else f"{phrase}s"


def suggestion(name: str, known: Iterable[str]) -> str:
    """Returns a hint for a misspelt name, which offers the nearest known name, or lists them if none is near."""
    from difflib import get_close_matches

    choices = {choice.lower(): choice for choice in known}
    nearest = get_close_matches(name.lower(), choices, n=1)
    if nearest:
        return f"Did you mean {choices[nearest[0]]}?"
    return f"Choose from: {listing(choices.values(), most=40)}."
