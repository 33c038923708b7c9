"""The errors that a user sees, and the exit statuses that scripts see."""

from collections.abc import Iterable
from enum import IntEnum


class ExitCode(IntEnum):
    SUCCESS = 0
    FAILURE = 1
    USAGE = 2
    ATTENTION = 3
    """Recalibration is advised, or a replay differs from its journal."""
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
    """The command line, or a setting that stands for part of it, is wrong."""

    exit_code = ExitCode.USAGE


class Notice(UserWarning):
    """A reader had to guess or repair something. The command line shows these as warnings."""


def unreadable(path: object, error: OSError) -> CybciError:
    return CybciError(f"{path} cannot be read: {error.strerror}.")


def cause_of(error: BaseException) -> str:
    """What other people's code raised, in one line."""
    text = " ".join(str(error).split())
    return f"{type(error).__name__}: {text[:300]}".removesuffix(": ").rstrip(".") + "."


def listing(names: Iterable[object], *, most: int = 20) -> str:
    """Names for a message: comma-separated, cut short when there are many."""
    items = [str(name) for name in names]
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest if items else "none"


def counted(count: int, noun: str, *, simulated: bool = False) -> str:
    """As in `1 run`, `3 runs` or `3 simulated runs`."""
    phrase = f"{count} simulated {noun}" if simulated else f"{count} {noun}"
    return phrase if count == 1 else f"{phrase}s"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint for a misspelt name: the nearest valid one, or else all of them."""
    from difflib import get_close_matches

    choices = {choice.lower(): choice for choice in known}
    nearest = get_close_matches(name.lower(), choices, n=1)
    return f"Did you mean {choices[nearest[0]]}?" if nearest else f"Choose from: {listing(choices.values(), most=40)}."
