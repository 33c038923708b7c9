"""The file `screening.json`, which keeps a screening's result in the folder of the session that had its last run."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from cybci.core.analysis.screening_result import PairScore, ScreeningResult
from cybci.core.errors import CybciError, unreadable
from cybci.core.fields import Fields
from cybci.files.jsonio import read_json, write_json
from cybci.files.layout import session_folder, session_folders

FORMAT, VERSION = "cybci-screening", 1
FILE_NAME = "screening.json"


class StoredScreening(NamedTuple):
    """A screening whose result was kept in a pilot's folder, whether or not the file can still be read."""

    session: date
    result: ScreeningResult | None
    """The result, or None if its file is damaged."""
    problem: str = ""
    """A warning that says what is wrong with the file, or "" if nothing is."""


def screening_path(pilot: Path, session: date) -> Path:
    """Returns the path of the result of a screening whose last run was in this session."""
    return session_folder(pilot, session) / FILE_NAME


def write_screening(path: Path, result: ScreeningResult, *, force: bool) -> None:
    """Writes a screening's result, whole or not at all."""
    pairs = [{"tasks": list(pair.tasks), "accuracy": pair.accuracy, "chance": pair.chance} for pair in result.pairs]
    content = {
        "format": FORMAT,
        "version": VERSION,
        "session": result.session.isoformat(),
        "runs": result.runs,
        "trials": result.trials,
        "simulated": result.simulated,
        "tasks_before": list(result.tasks_before),
        "tasks_after": list(result.tasks_after),
        "pairs": pairs,
    }
    write_json(path, content, force=force)


def read_screening(path: Path) -> ScreeningResult:
    """Returns the screening's result in this file, or raises `CybciError` if the file is damaged."""
    try:
        record = read_json(path)
    except OSError as error:
        raise unreadable(path, error) from None
    record.check_format(FORMAT, VERSION)
    try:
        session = date.fromisoformat(record.text("session"))
    except ValueError:
        record.fail("session", "a date")
    pairs = tuple(_parse_pair(pair) for pair in record.children("pairs"))
    if not pairs:
        record.fail("pairs", "a list of at least one pair")
    return ScreeningResult(
        session=session,
        runs=record.integer("runs"),
        trials=record.integer("trials"),
        simulated=record.flag("simulated"),
        pairs=pairs,
        tasks_before=record.names("tasks_before", least=1),
        tasks_after=record.names("tasks_after", least=1),
    )


def _parse_pair(record: Fields) -> PairScore:
    tasks = record.names("tasks", least=2, most=2)
    return PairScore(tasks, record.number("accuracy", low=0, high=1), record.number("chance", low=0, high=1))


def latest_screening(pilot: Path, *, simulated: bool, until: date = date.max) -> StoredScreening | None:
    """Returns the pilot's latest simulated, or else real, screening up to the day `until`, or None if there is none."""
    for folder in reversed(session_folders(pilot)):
        try:
            session = date.fromisoformat(folder.name)
        except ValueError:
            continue
        if session > until or not (folder / FILE_NAME).exists():
            continue
        try:
            result = read_screening(folder / FILE_NAME)
        except CybciError as error:
            remedy = "To write it again, give its runs to: cybci screen --save --force"
            return StoredScreening(session, None, f"{error.message} That screening's result is left out. {remedy}")
        if result.simulated == simulated:
            return StoredScreening(session, result)
    return None
