"""The reading and writing of the YAML classifier file of rosneuro_decoder_gaussian."""

from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from cybci.files.formats.foreign import FormatError
from cybci.files.rosneuro.classifier import Classifier, from_rows, to_rows
from cybci.files.text import read_text

_LIMIT_BYTES = 2**22


def _rows(text: Any) -> list[list[float]]:
    """Parses a matrix that is written as text, with a semicolon after each row."""
    if not isinstance(text, str | int | float):
        raise FormatError("freqs, centers and covs should be text, with ; after each row")
    return [[float(number) for number in row.replace(",", " ").split()] for row in str(text).split(";") if row.strip()]


def read(path: Path) -> Classifier:
    """Reads a classifier from a YAML file, whose `params` section may be at the top level or one level down."""
    document = yaml.safe_load(read_text(path, limit=_LIMIT_BYTES))
    sections = []
    if isinstance(document, dict):
        sections = [document, *document.values()]
    param_sections = [
        section["params"]
        for section in sections
        if isinstance(section, dict) and isinstance(section.get("params"), dict)
    ]
    if len(param_sections) != 1:
        raise FormatError(f"it has {len(param_sections)} sections named params, where one is needed")
    params = {str(key).replace("_", "").lower(): value for key, value in param_sections[0].items()}
    n_classes, n_prototypes, n_features = (int(params[key]) for key in ("nclasses", "nprototypes", "nfeatures"))
    pairs = [
        (int(number), hz) for number, row in zip(params["idchans"], _rows(params["freqs"]), strict=True) for hz in row
    ]
    centres, variances = (np.array(_rows(params[key])) for key in ("centers", "covs"))
    if not centres.shape == variances.shape == (n_classes * n_features, n_prototypes):
        raise FormatError(f"centers and covs should each have {n_classes * n_features} rows of {n_prototypes} numbers")
    return Classifier(
        codes=[int(code) for code in params["classlbs"]],
        inputs=[number for number, _ in pairs],
        frequencies=[hz for _, hz in pairs],
        centres=from_rows(centres, n_classes),
        variances=from_rows(variances, n_classes),
    )


def written(classifier: Classifier) -> bytes:
    """Returns the content of a YAML file for a classifier, whose features must be sorted by input."""

    def quoted(rows: Iterable[Iterable[float]]) -> str:
        return '"' + ";\n      ".join(" ".join(map(repr, row)) for row in rows) + '"'

    pairs = zip(classifier.inputs, map(int, classifier.frequencies), strict=True)
    by_input = {number: [hz for _, hz in group] for number, group in groupby(pairs, lambda pair: pair[0])}
    params = {
        "filename": '"pilot"',
        "subject": '"pilot"',
        **dict(zip(("n_classes", "n_prototypes", "n_features"), classifier.centres.shape, strict=True)),
        "class_lbs": classifier.codes,
        "idchans": list(by_input),
        "freqs": quoted(by_input.values()),
        "centers": quoted(to_rows(classifier.centres).tolist()),
        "covs": quoted(to_rows(classifier.variances).tolist()),
    }
    lines = "".join(f"    {key}: {value}\n" for key, value in params.items())
    return f'GaussianCfg:\n  name: "gaussian"\n  params:\n{lines}'.encode()
