from datetime import datetime, time
from pathlib import Path
from typing import Annotated, Any

import typer

from cybci.core.analysis.notes import TOP_RATING, Note
from cybci.files.notes import add_note, read_notes
from cybci.options.common import DirOption, FormatOption, parse_moment
from cybci.views.tables import print_rows


def _rating(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar=f"1-{TOP_RATING}", min=1, max=TOP_RATING, help=text)


def command(
    text: Annotated[list[str] | None, typer.Argument(metavar="[TEXT]", help="The remark.")] = None,
    folder: DirOption = Path(),
    difficulty: Annotated[
        bool | None,
        typer.Option(
            "--difficulty/--no-difficulty",
            help="The pilot reports that control was hard, or that it was not.",
            show_default=False,
        ),
    ] = None,
    effort: Annotated[int | None, _rating("--effort", "How hard the pilot found the last run: 1 is easy.")] = None,
    tiredness: Annotated[int | None, _rating("--tiredness", "How tired the pilot is: 1 is fresh.")] = None,
    day: Annotated[
        str | None,
        typer.Option("--date", metavar="DATE", help="The day that it is about, perhaps with a time. [default: now]"),
    ] = None,
    style: FormatOption = None,
) -> None:
    """Write down how a session went, or whether the pilot found it hard. With neither, list the notes.

    `recalib-check` takes the latest self-report from the last session's day on.

    \b
    Example:
      cybci note "Tired; feet felt unresponsive" --difficulty
    """
    if not (text or effort or tiredness) and difficulty is None:
        print_rows(
            [note._asdict() | {"time": note.time.isoformat()} for note in read_notes(folder)],
            style,
            columns=Note._fields,
        )
        return
    moment = parse_moment(day, "--date") if day else datetime.now()
    moment = moment if isinstance(moment, datetime) else datetime.combine(moment, time(23, 59))
    print(add_note(folder, Note(moment.astimezone(), " ".join(text or ()), difficulty, effort, tiredness)))
