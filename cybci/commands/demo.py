"""`cybci demo`: runs cybci's own commands on a simulated pilot, and shows each as a line that a user could type."""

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

_DAYS_BETWEEN_SESSIONS = 3
_LONG_BREAK_DAYS = 120
_LEAST_SESSIONS_FOR_BREAK = 10
"""The fewest sessions that the demo's simulated history must have to include a break of several months."""
_MOST_LEARNING_PER_SESSION = 0.3
"""The largest share of the gap to full BCI skill that the demo's simulated pilot closes in one session."""
_TOTAL_LEARNING = 1.2
"""The simulated pilot's learning rate per session, summed over all the sessions of the demo.

The sum is fixed, so that the pilot of a longer history improves more slowly.
"""
_MONTAGE = "FC3,FCz,FC4,C3,Cz,C4,CP3,CPz,CP4,Fp1,Fp2"
_RATE_HZ = "128"
_FIRST_DAY_MINUTES = "28"
_LATER_DAY_MINUTES = "15"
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
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0, help="The random seed of the simulation.")] = 1,
) -> None:
    """Run a simulated pilot's first day, from init to a race, showing each step as a line to type.

    It needs no hardware, network or screen.

    \b
    Example:
      cybci demo
      cybci demo history --days 12
    """
    if folder and not _is_new_or_empty(folder):
        raise CybciError(
            f"{folder} is not an empty folder, and simulated runs must not mix with a pilot's.", "Name a new one."
        )
    folder = folder or Path(tempfile.mkdtemp(prefix="cybci-demo-"))
    folder.mkdir(parents=True, exist_ok=True)
    say(f"Everything below is simulated. The files go to {folder}")
    _show_prompt(f"cd {shlex.quote(str(folder))}")
    shell = _DemoShell(context.obj.run)
    with chdir(folder), without_settings():
        shell.step(
            "init", ".", "--source", "sim", "--montage", _MONTAGE, "--classes", "hands,feet", "--game", "braindriver"
        )
        if days:
            _simulate_history(shell, days, seed)
        else:
            _simulate_first_day(shell, seed)
    if days:
        print(folder / "report.html")


def _is_new_or_empty(folder: Path) -> bool:
    return not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))


def _show_prompt(line: str) -> None:
    """Shows a shell line on stderr, as if it had been typed after a prompt."""
    rich_console().print(f"\n$ {line}", style="bold", soft_wrap=True)


@dataclass(frozen=True)
class _DemoShell:
    """Runs cybci commands, and shows each command line before its output."""

    run: Callable[[Sequence[str]], int]
    """A function that runs a command line, without the leading `cybci`, and returns its exit status."""

    def show(self, *words: str) -> None:
        """Shows a command line and runs it, and ends the demo if the command fails."""
        _show_prompt(shlex.join(["cybci", *words]))
        status = self.run(words)
        if status not in (ExitCode.SUCCESS, ExitCode.ATTENTION):
            raise typer.Exit(status)

    def step(self, *words: str) -> list[str]:
        """Shows a command line and runs it, and returns the lines of its output.

        The output is shown on stderr, so that stdout holds only the result of the whole demo.
        """
        with redirect_stdout(io.StringIO()) as output:
            self.show(*words)
        print(output.getvalue(), end="", file=sys.stderr)
        return output.getvalue().splitlines()


def _simulate_first_day(shell: _DemoShell, seed: int) -> None:
    """Runs one simulated session, checks that its last run replays exactly, and prints that run's metrics."""
    paths = _run_session(shell, seed, _FIRST_DAY_MINUTES, "--source", "sim")
    _copy_current_decoder()
    last_run = [path for path in paths if path.endswith(".bdf")][-1]
    shell.step("replay", last_run, "--verify")
    shell.show("metrics", last_run, "--columns", _SHOWN_COLUMNS, "--format", "table")


def _simulate_history(shell: _DemoShell, sessions: int, seed: int) -> None:
    """Runs this many sessions of a simulated pilot who improves, the last of them today, and then writes the report.

    Two thirds of the way through, the pilot's EEG pattern moves on the scalp. With 10 sessions or more, a break of
    several months comes at that point too.
    """
    first_moved_session = max(2, 2 * sessions // 3)
    gaps_days = [_DAYS_BETWEEN_SESSIONS] * sessions
    if sessions >= _LEAST_SESSIONS_FOR_BREAK:
        gaps_days[first_moved_session] += _LONG_BREAK_DAYS
    learning = min(_MOST_LEARNING_PER_SESSION, _TOTAL_LEARNING / sessions)
    day = date.today() - timedelta(days=sum(gaps_days))
    for number, gap_days in enumerate(gaps_days):
        day += timedelta(days=gap_days)
        source = f"sim:skill=0.6,learning={learning:.2g},drift=0.2,day={number}"
        if number >= first_moved_session:
            source += ",move=0.7"
        minutes = _FIRST_DAY_MINUTES if number == 0 else _LATER_DAY_MINUTES
        _run_session(shell, seed, minutes, "--source", f"{source},start={day}T10:00", "--no-report")
        if number == first_moved_session:
            shell.step("note", "The simulated pattern moved today.", "--difficulty", "--date", str(day))
    _copy_current_decoder()
    shell.step("report", ".", "-o", "report.html")


def _run_session(shell: _DemoShell, seed: int, minutes: str, *options: str) -> list[str]:
    """Runs `cybci session` as fast as the computer allows, and returns the paths that it prints."""
    simulation = ("--montage", _MONTAGE, "--rate", _RATE_HZ, "--fast", "--seed", str(seed))
    return shell.step("session", "--minutes", minutes, *options, *simulation)


def _copy_current_decoder() -> None:
    """Copies the current decoder to decoder.json, which is the name that the manual's examples use."""
    current = find_current(Path())
    if current:
        _show_prompt('cp "$(cybci use)" decoder.json')
        shutil.copyfile(current.path, "decoder.json")
