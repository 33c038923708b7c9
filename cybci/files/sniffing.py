"""Tells what sort of file a path is."""

from enum import Enum, auto
from pathlib import Path

from cybci.core.errors import CybciError
from cybci.files.formats.event_files import is_events_file
from cybci.files.formats.recognising import format_by_content
from cybci.files.game_log import looks_like_log
from cybci.files.runs import contents_of, journal_of
from cybci.files.text import encoding_of

CLASSIFIER_SUFFIXES = (".dat", ".yaml", ".yml", ".mat")


class FileKind(Enum):
    RUN = auto()
    RECORDING = auto()
    EVENTS = auto()
    GAME_LOG = auto()
    CLASSIFIER = auto()
    JSON = auto()


def kind_of_file(path: Path) -> FileKind:
    if not path.exists():
        raise CybciError(f"{path} does not exist.", "Check its name.")
    if journal_of(path):
        return FileKind.RUN
    if path.is_dir():
        return FileKind.RECORDING
    if is_events_file(path):
        return FileKind.EVENTS
    with path.open("rb") as file:
        head = file.read(2**14)
    if path.suffix.lower() in CLASSIFIER_SUFFIXES:
        is_recording = b"WHITK" not in head[:16] if path.suffix.lower() == ".dat" else format_by_content(path)
        return FileKind.RECORDING if is_recording else FileKind.CLASSIFIER
    text = head.decode(encoding_of(head), errors="ignore")
    if text.lstrip().startswith("{") or path.suffix.lower() == ".json":
        return FileKind.JSON
    if path.suffix.lower() in (".txt", ".log", "") and looks_like_log(text):
        return FileKind.GAME_LOG
    return FileKind.RECORDING


def recordings_in(folder: Path) -> list[Path]:
    """The foreign recordings under a folder. Text files are not guessed at: they must be named."""
    if found := contents_of(folder)[1]:
        return found
    raise CybciError(f"{folder} holds no recordings to import.", "Name text files, logs and classifiers one by one.")
