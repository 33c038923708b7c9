import io
import shlex
import sys
import tempfile
from collections.abc import Sequence
from contextlib import chdir, redirect_stdout
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cybci.core.errors import CybciError, ExitCode
from cybci.options.defaults import without_settings
from cybci.views.console import rich_console, say

_DAYS_APART = 3
_HISTORY_RATE = "256"
_SHOWN_COLUMNS = "run,simulated,accuracy,rejection,artifact,race_time_s,distance_m,command_accuracy,idle_accuracy"


def command(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="A new or empty folder. [default: a new temporary one]")
    ] = None,
    days: Annotated[
        int | None,
        typer.Option("--days", metavar="N", min=1, max=1000, help="Simulate N sessions, and end with the report."),
    ] = None,
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0)] = 1,
) -> None:
    """Run the whole workflow on a simulated pilot, showing each step as the line that an operator would type.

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
    with chdir(folder), without_settings():
        if days:
            _history(days, seed)
        else:
            _first_session(seed)
    if days:
        print(folder / "report.html")


def _prompt(line: str) -> None:
    rich_console().print(f"\n$ {line}", style="bold", soft_wrap=True)


def _run(words: Sequence[str]) -> int:
    from cybci.cli import run

    if (status := run(words)) not in (ExitCode.SUCCESS, ExitCode.ATTENTION):
        raise typer.Exit(status)
    return status


def _step(*words: str) -> tuple[list[str], int]:
    """Runs one command, and shows what it prints. Returns (those lines, its exit status)."""
    _prompt(shlex.join(["cybci", *words]))
    with redirect_stdout(io.StringIO()) as output:
        status = _run(words)
    print(output.getvalue(), end="", file=sys.stderr)
    return output.getvalue().splitlines(), status


def _first_session(seed: int) -> None:
    live = ("--source", "sim", "--fast", "--seed", str(seed))
    session = str(Path(_step("calibrate", *live, "--runs", "3")[0][0]).parent)
    _step("select-features", session, "-o", "features.json")
    _step("train", session, "--features", "features.json", "-o", "decoder.json", "--no-compare")
    _step("online", "--decoder", "decoder.json", *live)
    (race,), _ = _step("race", "--decoder", "decoder.json", *live, "--game", "braindriver")
    _step("replay", race, "--verify")
    words = ("metrics", race, "--columns", _SHOWN_COLUMNS, "--format", "table")
    _prompt(shlex.join(["cybci", *words]))
    _run(words)


def _history(sessions: int, seed: int) -> None:
    """A pilot who learns. Two thirds of the way in, their pattern moves; a long history has a break there too."""
    moved_from = max(2, 2 * sessions // 3)
    pause = 120 * (sessions >= 10)
    day = date.today() - timedelta(days=_DAYS_APART * sessions + pause * (sessions > moved_from))
    decoder, recalibrate = "", True
    for number in range(sessions):
        day += timedelta(days=_DAYS_APART + pause * (number == moved_from))
        pilot = f"sim:skill=0.5,learning={min(0.3, 1.2 / sessions):.2g},drift=0.2,day={number}" + ",move=0.7" * (
            number >= moved_from
        )

        live = partial(_history_options, pilot, day, 1000 * seed + number)
        if recalibrate:
            runs, _ = _step("calibrate", *live(10), "--runs", "2")
            _step("select-features", *runs, *(("--keep", decoder) if decoder else ()), "-o", f"features-{day}.json")
            (decoder,), _ = _step(
                "train", *runs, "--features", f"features-{day}.json", "-o", f"decoder-{day}.json", "--no-compare"
            )
        _step("online", "--decoder", decoder, *live(11), "--trials", "10")
        _step("race", "--decoder", decoder, *live(12))
        if number == moved_from:
            _step("note", "The simulated pattern moved today.", "--difficulty", "--date", str(day))
        recalibrate = _step("recalib-check", ".", "--quiet")[1] == ExitCode.ATTENTION
    _step("report", ".", "-o", "report.html")


def _history_options(pilot: str, day: date, seed: int, hour: int) -> tuple[str, ...]:
    return "--source", f"{pilot},start={day}T{hour}:00", "--rate", _HISTORY_RATE, "--fast", "--seed", str(seed)
