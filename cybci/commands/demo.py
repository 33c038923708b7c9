import io
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import CybciError, ExitCode
from cybci.options.defaults import without_settings
from cybci.pilot.current import find_current
from cybci.views.console import rich_console, say

_DAYS_APART = 3
_BREAK_DAYS = 120
_MONTAGE = "FC3,FCz,FC4,C3,Cz,C4,CP3,CPz,CP4,Fp1,Fp2"
_RATE = "128"
_FIRST_DAY_MINUTES, _HISTORY_MINUTES = "28", "15"
_SHOWN_COLUMNS = (
    "run,simulated,accuracy,rejection,artifact,race_time_s,no_control_race_time_s,distance_m,"
    "command_accuracy,no_control_command_accuracy,command_precision,idle_accuracy"
)


def command(
    context: typer.Context,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="A new or empty folder. [default: a new temporary one]")
    ] = None,
    days: Annotated[
        int | None,
        typer.Option("--days", metavar="N", min=1, max=1000, help="Simulate N sessions, and end with the report."),
    ] = None,
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0)] = 1,
) -> None:
    """Run a simulated pilot's first day, from init to a race, showing each step as a line to type.

    It needs no hardware, network or screen.

    \b
    Example:
      cybci demo
      cybci demo history --days 12
    """
    if folder and folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise CybciError(
            f"{folder} is not an empty folder, and simulated runs must not mix with a pilot's.", "Name a new one."
        )
    folder = folder or Path(tempfile.mkdtemp(prefix="cybci-demo-"))
    folder.mkdir(parents=True, exist_ok=True)
    say(f"Everything below is simulated. The files go to {folder}")
    _prompt(f"cd {shlex.quote(str(folder))}")
    terminal = _Terminal(context.obj.run)
    with chdir(folder), without_settings():
        terminal.step(
            "init", ".", "--source", "sim", "--montage", _MONTAGE, "--classes", "hands,feet", "--game", "braindriver"
        )
        if days:
            _history(terminal, days, seed)
        else:
            _first_session(terminal, seed)
    if days:
        print(folder / "report.html")


def _prompt(line: str) -> None:
    rich_console().print(f"\n$ {line}", style="bold", soft_wrap=True)


@dataclass(frozen=True)
class _Terminal:
    run: Callable[[Sequence[str]], int]
    """Runs a command line, and gives its exit status."""

    def show(self, *words: str) -> int:
        """Runs one command after its prompt, and ends the demo if it fails."""
        _prompt(shlex.join(["cybci", *words]))
        if (status := self.run(words)) not in (ExitCode.SUCCESS, ExitCode.ATTENTION):
            raise typer.Exit(status)
        return status

    def step(self, *words: str) -> tuple[list[str], int]:
        """The same, with its output on stderr. Returns (those lines, its exit status)."""
        with redirect_stdout(io.StringIO()) as output:
            status = self.show(*words)
        print(output.getvalue(), end="", file=sys.stderr)
        return output.getvalue().splitlines(), status


def _session(terminal: _Terminal, seed: int, minutes: str, *words: str) -> list[str]:
    return terminal.step(
        "session", "--minutes", minutes, *words, "--montage", _MONTAGE, "--rate", _RATE, "--fast", "--seed", str(seed)
    )[0]


def _keep_decoder(terminal: _Terminal) -> None:
    """Under its usual name, for the examples that name one."""
    if current := find_current(Path()):
        _prompt('cp "$(cybci use)" decoder.json')
        shutil.copyfile(current.path, "decoder.json")


def _first_session(terminal: _Terminal, seed: int) -> None:
    paths = _session(terminal, seed, _FIRST_DAY_MINUTES, "--source", "sim")
    _keep_decoder(terminal)
    last_run = [path for path in paths if path.endswith(".bdf")][-1]
    terminal.step("replay", last_run, "--verify")
    terminal.show("metrics", last_run, "--columns", _SHOWN_COLUMNS, "--format", "table")


def _history(terminal: _Terminal, sessions: int, seed: int) -> None:
    """A pilot who learns. Two thirds of the way in, their pattern moves; a long history has a break there too."""
    moved_from = max(2, 2 * sessions // 3)
    gaps = [_DAYS_APART] * sessions
    if sessions >= 10:
        gaps[moved_from] += _BREAK_DAYS
    day = date.today() - timedelta(days=sum(gaps))
    for number, gap in enumerate(gaps):
        day += timedelta(days=gap)
        pilot = f"sim:skill=0.6,learning={min(0.3, 1.2 / sessions):.2g},drift=0.2,day={number}"
        if number >= moved_from:
            pilot += ",move=0.7"
        minutes = _HISTORY_MINUTES if number else _FIRST_DAY_MINUTES
        _session(terminal, seed, minutes, "--source", f"{pilot},start={day}T10:00", "--no-report")
        if number == moved_from:
            terminal.step("note", "The simulated pattern moved today.", "--difficulty", "--date", str(day))
    _keep_decoder(terminal)
    terminal.step("report", ".", "-o", "report.html")
