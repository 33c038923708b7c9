"""The readers of other programs' recordings, one module for each format.

To add a format, write a module with `read(path, options)`, and add it to the tables of formats in this module and in
`recognising.py`.
"""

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
"""The module that reads each format. All other formats are read through MNE."""


def read_foreign(path: Path, options: ReadOptions) -> Foreign:
    """Reads another program's recording with the reader for its format. `path` may be any of the recording's files."""
    path = main_file(path)
    format_name = format_of(path)
    if format_name not in _READERS:
        from cybci.files.formats import through_mne

        return through_mne.read(path, options, format_name)
    return import_module(f"cybci.files.formats.{_READERS[format_name]}").read(path, options)
