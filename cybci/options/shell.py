"""Lets one command, such as `session` or `demo`, run others as if they were typed."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple


class Shell(NamedTuple):
    """The functions with which a command can use other commands. It finds them in its context, as `context.obj`."""

    run: Callable[[Sequence[str]], int]
    """A function that runs a command line, without the leading `cybci`, and returns its exit status."""
    command: Callable[[str], Any]
    """A function that returns typer's command of a given name."""
