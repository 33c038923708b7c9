"""The MATLAB classifier, under `analysis` or under `settings`."""

from pathlib import Path
from typing import Any

import numpy as np
from pymatreader import read_mat

from cybci.files.formats.foreign import FormatError
from cybci.files.formats.matlab import plain_matlab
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


def _at(tree: Any, place: str, default: Any = None) -> Any:
    for key in place.split("."):
        tree = tree.get(key, default) if isinstance(tree, dict) else default
    return tree


def read(path: Path) -> Classifier:
    content = read_mat(path, variable_names=list(_LAYOUTS))
    if (top := next((name for name in _LAYOUTS if name in content), None)) is None:
        raise plain_matlab(path)
    tree = content[top]
    parts = {key: _at(tree, place) for key, place in _LAYOUTS[top].items()}
    if missing := [f"{top}.{_LAYOUTS[top][key]}" for key in ("gau", "features", "codes") if parts[key] is None]:
        raise FormatError(f"it lacks {missing[0]}")
    segment_s, overlap = (_at(parts["psd"], key, 0.5) for key in ("win", "ovl"))
    if (segment_s, overlap, _at(tree, "settings.features.win.size", 1)) != (0.5, 0.5, 1):
        raise FormatError("its spectra are not from half-second segments at 50% overlap in a 1 s window, as ours are")
    numbers = np.ravel(parts["features"]["channels"]).astype(int).tolist()
    bands = parts["features"]["bands"]
    by_input = (
        bands if len(bands) >= max(numbers) else dict(zip((number - 1 for number in numbers), bands, strict=True))
    )
    pairs = [(number, float(hz)) for number in numbers for hz in np.ravel(by_input[number - 1])]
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
    """MATLAB multiplies samples × mask, after a common average reference if that was on."""
    if mask is None:
        return None
    matrix = np.asarray(mask, dtype=np.float64).T if _at(tree, "options.prep.laplacian", 1) else np.eye(len(mask))
    return matrix @ (np.eye(len(matrix)) - 1 / len(matrix)) if _at(tree, "options.prep.car", 0) else matrix
