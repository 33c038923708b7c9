"""The checks that tell an EEGLAB recording from other MATLAB files, and the message that describes those."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cybci.core.errors import CybciError, counted, listing
from cybci.core.types import Array
from cybci.files.formats.foreign import translating_library_errors
from cybci.files.formats.matlab_layouts import layout_of
from cybci.files.memory import check_memory

_STRUCTURE = "a structure"
_EEGLAB_FIELDS = {"data", "srate", "nbchan"}
_COPIES_IN_MEMORY = 4
_DEEPEST_LISTED = 2


def _variables(path: Path) -> dict[str, str]:
    """Returns the name of each variable in a MATLAB file, with a description such as "a plain array of 3 × 100"."""
    with translating_library_errors(path, "a MATLAB file"):
        import h5py
        from scipy.io import whosmat

        if h5py.is_hdf5(path):
            with h5py.File(path) as file:
                shapes = {name: getattr(file[name], "shape", ())[::-1] for name in file if not name.startswith("#")}
        else:
            shapes = {name: () if matlab_class == "struct" else shape for name, shape, matlab_class in whosmat(path)}
    return {
        name: f"a plain array of {' × '.join(map(str, shape))}" if shape else _STRUCTURE
        for name, shape in shapes.items()
    }


def is_eeglab(path: Path) -> bool:
    """Returns whether a MATLAB file has a structure named EEG, or has EEGLAB's main fields as variables."""
    variables = _variables(path)
    return variables.get("EEG") == _STRUCTURE or variables.keys() >= _EEGLAB_FIELDS


def check_eeglab_fields(path: Path) -> None:
    """Raises `CybciError` if a file's structure named EEG is a lab's own, which lacks EEGLAB's fields.

    This reads the whole file, so call it only after MNE has failed to read it.
    """
    from pymatreader import read_mat

    fields = read_mat(path, variable_names=["EEG"]).get("EEG")
    if isinstance(fields, dict) and not (fields.keys() >= _EEGLAB_FIELDS or "EEG" in fields):
        raise plain_matlab_error(path)


def plain_matlab_error(path: Path) -> CybciError:
    """Returns the error for a MATLAB file that is neither an EEGLAB recording nor a classifier.

    It lists what the file holds, names the data set if its layout is a known one, and says how to convert it.
    """
    content = _content(path)
    descriptions = {name: _describe(value) for name, value in content.items()} or _variables(path)
    variables = listing(f"{name} ({description})" for name, description in descriptions.items())
    known = layout_of(content)
    if known:
        layout, names = known
        return CybciError(
            f"{path} is a MATLAB file in the layout of {layout.name}, which cybci does not open directly. Its "
            f"variables are: {variables}.",
            f"To convert it without MATLAB, save the lines below as convert.py, and run it with {sys.executable}. "
            "Then give the FIF files that it writes to cybci import, with --events and --task-seconds. "
            f"{layout.remark}\n\n{layout.script(path, names)}",
        )
    hint = "If it is a recording in a lab's own layout, save it as CSV with a row for each sample."
    matrices = dict(_matrices(content, ""))
    if matrices:
        place = max(matrices, key=lambda place: matrices[place].size)
        n_rows, n_columns = matrices[place].shape
        samples = f"read_mat({str(path)!a}){place}{'.T' if n_rows < n_columns else ''}"
        hint += (
            f" For its largest table, save the lines below as convert.py, and run it with {sys.executable}. "
            "Then give samples.csv to cybci import, with --rate, --montage and --events-file.\n\n"
            f'import numpy\nfrom pymatreader import read_mat\nnumpy.savetxt("samples.csv", {samples}, "%.9g", ",")'
        )
    else:
        hint += " Python reads it without MATLAB, with pymatreader.read_mat, which is installed with cybci."
    return CybciError(
        f"{path} is a plain MATLAB file: no EEGLAB recording, which would state its rate and its channels, and no "
        f"classifier, which would have a variable named analysis or settings. Its variables are: {variables}.",
        hint,
    )


def _content(path: Path) -> dict[str, object]:
    """Returns a MATLAB file's variables, or {} if they are too large for the memory or cannot all be read."""
    from pymatreader import read_mat

    try:
        check_memory(path, _COPIES_IN_MEMORY * path.stat().st_size)
        with translating_library_errors(path, "a MATLAB file"):
            return {name: value for name, value in read_mat(path).items() if not name.startswith(("__", "#"))}
    except (CybciError, MemoryError):
        return {}


def _describe(value: object, depth: int = 0) -> str:
    """Returns what a variable holds, such as "a structure of x (100 × 3), fs (250)". `depth` counts those around it."""
    if isinstance(value, dict):
        if depth >= _DEEPEST_LISTED:
            return _STRUCTURE
        fields = (f"{name} ({_describe(field, depth + 1)})" for name, field in value.items())
        return f"{_STRUCTURE} of {listing(fields, most=20)}"
    if isinstance(value, list):
        cells = counted(len(value), "cell")
        if value and isinstance(value[-1], dict | np.ndarray):
            return f"{cells}, the last {_describe(value[-1], depth)}"
        return cells
    if isinstance(value, np.ndarray):
        shape = " × ".join(map(str, value.shape))
        return shape if depth else f"a plain array of {shape}"
    return f"{value:g}" if isinstance(value, int | float) else "text"


def _matrices(value: object, place: str) -> Iterator[tuple[str, Array]]:
    """Yields each table of numbers within nested structures, after the Python indices that lead to it from `place`."""
    if isinstance(value, dict):
        for name, field in value.items():
            yield from _matrices(field, f"{place}[{name!a}]")
    elif isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "fiu":
        yield place, value
