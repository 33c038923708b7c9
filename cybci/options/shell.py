"""What lets one command run others, as if they were typed."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple


class Shell(NamedTuple):
    run: Callable[[Sequence[str]], int]
    """Runs a command line, without the leading `cybci`, and gives its exit status."""
    command: Callable[[str], Any]
    """Typer's command of this name."""
