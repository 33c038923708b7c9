"""One reader for each foreign format. A new one has `read(path, options)`, and a line here and in `recognising`."""

from importlib import import_module
from pathlib import Path

from cybci.files.formats.foreign import Foreign, ReadOptions
from cybci.files.formats.recognising import TABLE, format_of, main_file

_READERS = {
    "EDF": "edf",
    "GDF": "gdf",
    "XDF": "xdf",
    "BCI2000": "bci2000",
    "OpenBCI text": "openbci",
    TABLE: "sample_table",
}
"""MNE reads the others."""


def read_foreign(path: Path, options: ReadOptions) -> Foreign:
    path = main_file(path)
    if (name := format_of(path)) not in _READERS:
        from cybci.files.formats import through_mne

        return through_mne.read(path, options, name)
    return import_module(f"cybci.files.formats.{_READERS[name]}").read(path, options)
