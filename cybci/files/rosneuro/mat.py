"""The reading of a CNBI classifier from a MATLAB file, in which it lies under `analysis` or under `settings`."""

from pathlib import Path
from typing import Any

import numpy as np
from pymatreader import read_mat

from cybci.files.formats.foreign import FormatError
from cybci.files.formats.matlab import plain_matlab_error
from cybci.files.rosneuro.classifier import Classifier

_LAYOUTS = {
    "analysis": {
        "gau": "tools.net.gau",
        "features": "tools.features",
        "codes": "settings.task.classes_old",
        "laplacian": "settings.prep.laplacian",
        "psd": "settings.features.psd",
        "rate": "settings.eeg.fs",
    },
    "settings": {
        "gau": "bci.smr.gau",
        "features": "bci.smr",
        "codes": "bci.smr.taskset.classes",
        "laplacian": "modules.smr.laplacian",
        "psd": "modules.smr.psd",
        "rate": "acq.sf",
    },
}
"""The dotted path to each part of a classifier, for each top-level variable that may hold one."""


def _look_up(tree: Any, place: str, default: Any = None) -> Any:
    """Returns the value at a dotted path in nested dictionaries, or `default` if there is none."""
    for key in place.split("."):
        tree = tree.get(key, default) if isinstance(tree, dict) else default
    return tree


def read(path: Path) -> Classifier:
    """Reads a CNBI classifier from a MATLAB file.

    Raises `FormatError` unless its spectral features are computed as in cybci: from half-second segments at 50% overlap
    in a 1 s window.
    """
    content = read_mat(path, variable_names=list(_LAYOUTS))
    variable = next((name for name in _LAYOUTS if name in content), None)
    if variable is None:
        raise plain_matlab_error(path)
    tree = content[variable]
    parts = {key: _look_up(tree, place) for key, place in _LAYOUTS[variable].items()}
    missing = [f"{variable}.{_LAYOUTS[variable][key]}" for key in ("gau", "features", "codes") if parts[key] is None]
    if missing:
        raise FormatError(f"it lacks {missing[0]}")
    segment_s, overlap = (_look_up(parts["psd"], key, 0.5) for key in ("win", "ovl"))
    if (segment_s, overlap, _look_up(tree, "settings.features.win.size", 1)) != (0.5, 0.5, 1):
        raise FormatError("its spectra are not from half-second segments at 50% overlap in a 1 s window, as ours are")
    input_numbers = np.ravel(parts["features"]["channels"]).astype(int).tolist()
    bands = parts["features"]["bands"]
    # The file lists the frequencies either for every input, or only for the inputs that have features.
    if len(bands) >= max(input_numbers):
        by_input = bands
    else:
        by_input = dict(zip((number - 1 for number in input_numbers), bands, strict=True))
    pairs = [(number, float(hz)) for number in input_numbers for hz in np.ravel(by_input[number - 1])]
    codes = np.ravel(parts["codes"]).astype(int).tolist()
    centres, variances = (
        np.asarray(parts["gau"][key], dtype=np.float64).reshape(len(codes), -1, len(pairs)) for key in "MC"
    )
    return Classifier(
        codes=codes,
        inputs=[number for number, _ in pairs],
        frequencies=[hz for _, hz in pairs],
        centres=centres,
        variances=variances,
        rate=None if parts["rate"] is None else float(parts["rate"]),
        spatial_filter=_spatial_filter(tree, parts["laplacian"]),
    )


def _spatial_filter(tree: Any, mask: Any) -> np.ndarray | None:
    """Returns the file's spatial filter as a matrix whose row i gives channel i, or None if it has no Laplacian mask.

    The MATLAB code multiplies samples × mask, after a common average reference if that option is on.
    """
    if mask is None:
        return None
    uses_laplacian = _look_up(tree, "options.prep.laplacian", 1)
    matrix = np.asarray(mask, dtype=np.float64).T if uses_laplacian else np.eye(len(mask))
    if _look_up(tree, "options.prep.car", 0):
        return matrix @ (np.eye(len(matrix)) - 1 / len(matrix))
    return matrix
