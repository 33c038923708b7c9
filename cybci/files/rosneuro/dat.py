"""The binary `.dat` classifier: little-endian, unpadded, with each vector after its count."""

import struct
from pathlib import Path

import numpy as np

from cybci.core.decoders.prototypes import CENTRE_RATE, VARIANCE_RATE
from cybci.core.limits import MAX_TEXT_BYTES
from cybci.core.types import Array
from cybci.files.formats.foreign import FormatError
from cybci.files.rosneuro.classifier import Classifier, from_rows, to_rows

_OPENING = ("WHITK", "1.0", "classifier")
_KINDS = ("cnbi-gaussian", "gaussian-cnbi")


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def take(self, size: int) -> bytes:
        if size > len(self._data) - self._at:
            raise FormatError(f"it needs {size} bytes at byte {self._at}, past its end")
        self._at += size
        return self._data[self._at - size : self._at]

    def count(self) -> int:
        return int.from_bytes(self.take(4), "little")

    def text(self) -> str:
        return self.take(self.count()).decode("latin-1")

    def integers(self) -> list[int]:
        return np.frombuffer(self.take(4 * self.count()), "<u4").tolist()

    def matrix(self, shape: tuple[int, int]) -> Array:
        if (found := (self.count(), self.count())) != shape:
            raise FormatError(f"a matrix is {found[0]} × {found[1]}, where its counts make {shape[0]} × {shape[1]}")
        return np.frombuffer(self.take(8 * shape[0] * shape[1]), "<f8").reshape(shape, order="F")


def read(path: Path) -> Classifier:
    with path.open("rb") as file:
        cursor = _Cursor(file.read(min(path.stat().st_size, MAX_TEXT_BYTES)))
    if tuple(cursor.text() for _ in _OPENING) != _OPENING or cursor.text() not in _KINDS:
        raise FormatError("it does not begin as a WHITK 1.0 Gaussian classifier does")
    cursor.text()  # The subject's name is not copied.
    n_classes = cursor.count()
    codes = cursor.integers()
    n_prototypes = cursor.count()
    n_features = cursor.count()
    cursor.take(9)  # Whether the variances were shared, and the two learning rates.
    inputs, frequencies = cursor.integers(), cursor.integers()
    centres, variances = (from_rows(cursor.matrix((n_classes * n_features, n_prototypes)), n_classes) for _ in range(2))
    return Classifier(
        codes=codes, inputs=inputs, frequencies=list(map(float, frequencies)), centres=centres, variances=variances
    )


def written(classifier: Classifier) -> bytes:
    def integers(*values: float) -> bytes:
        return np.array(values, "<u4").tobytes()

    def counted(values: list[int] | list[float]) -> bytes:
        return integers(len(values), *values)

    n_classes, n_prototypes, n_features = classifier.centres.shape
    shared = (classifier.variances == classifier.variances[0, 0]).all()
    matrices = map(to_rows, (classifier.centres, classifier.variances))
    return b"".join(
        [
            *(integers(len(text)) + text.encode() for text in (*_OPENING, _KINDS[0], "pilot")),
            integers(n_classes) + counted(classifier.codes) + integers(n_prototypes, n_features),
            (b"t" if shared else b"f") + struct.pack("<ff", CENTRE_RATE, VARIANCE_RATE),
            counted(classifier.inputs) + counted(classifier.frequencies),
            *(integers(*matrix.shape) + matrix.astype("<f8").tobytes(order="F") for matrix in matrices),
        ]
    )
