"""One reader for each foreign format. A new one is a file with `read(path, options)`, and a line in a table here."""

from importlib import import_module
from pathlib import Path

from cybci.core.errors import CybciError
from cybci.files.formats.foreign import Foreign, ReadOptions
from cybci.files.text import encoding_of

_BY_CONTENT = {b"0       ": "edf", b"\xffBIOSEMI": "edf", b"GDF ": "gdf", b"XDF:": "xdf"}
_BY_SUFFIX = {
    ".vhdr": "through_mne",
    ".fif": "through_mne",
    ".fif.gz": "through_mne",
    ".set": "through_mne",
    ".csv": "sample_table",
    ".tsv": "sample_table",
    ".txt": "sample_table",
}
_COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def main_file(path: Path) -> Path:
    """The file that stands for a recording that is kept in several."""
    main = path.with_suffix(_COMPANIONS.get(path.suffix.lower(), path.suffix))
    return main if main.is_file() else path


def read_foreign(path: Path, options: ReadOptions) -> Foreign:
    path = main_file(path)
    with path.open("rb") as file:
        head = file.read(64)
    if not head:
        raise CybciError(f"{path} is empty.", "Copy it again from where it was recorded.")
    reader = next((name for mark, name in _BY_CONTENT.items() if head.startswith(mark)), None)
    if head.decode(encoding_of(head), errors="ignore").startswith("%OpenBCI"):
        reader = "openbci"
    reader = reader or next((name for suffix, name in _BY_SUFFIX.items() if path.name.lower().endswith(suffix)), None)
    if reader is None:
        raise CybciError(
            f"{path} is not a recording of a known type: it begins with {head[:8]!r}.",
            "cybci reads EDF, BDF, GDF, BrainVision, FIF, EEGLAB, XDF, OpenBCI text and CSV.",
        )
    foreign: Foreign = import_module(f"cybci.files.formats.{reader}").read(path, options)
    return foreign
