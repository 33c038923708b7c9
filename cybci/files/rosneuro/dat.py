"""The reading and writing of ROS-Neuro's binary `.dat` classifier file.

The file is little-endian and unpadded, and each text and each vector is preceded by its length.
"""

import struct
from pathlib import Path

import numpy as np

from cybci.core.decoders.prototypes import CENTRE_RATE, VARIANCE_RATE
from cybci.core.limits import MAX_TEXT_BYTES
from cybci.core.types import Array
from cybci.files.formats.foreign import FormatError
from cybci.files.rosneuro.classifier import Classifier, from_rows, to_rows

_SIGNATURE = ("WHITK", "1.0", "classifier")
_CLASSIFIER_TYPES = ("cnbi-gaussian", "gaussian-cnbi")
_INTEGER_BYTES = 4
_FLOAT_BYTES = 8
_TRAINING_SETTINGS_BYTES = 9
"""The size of the flag that says whether the variances were shared (1 byte) and of two learning rates (4 each)."""


class _Cursor:
    """A reader that takes one value after another from the bytes of a `.dat` file."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0

    def take(self, size: int) -> bytes:
        """Reads the next `size` bytes, or raises `FormatError` if the file ends before them."""
        if size > len(self._data) - self._position:
            raise FormatError(f"it needs {size} bytes at byte {self._position}, past its end")
        self._position += size
        return self._data[self._position - size : self._position]

    def count(self) -> int:
        """Reads one unsigned integer."""
        return int.from_bytes(self.take(_INTEGER_BYTES), "little")

    def text(self) -> str:
        """Reads a length, and then a text of that length."""
        return self.take(self.count()).decode("latin-1")

    def integers(self) -> list[int]:
        """Reads a count, and then that many unsigned integers."""
        return np.frombuffer(self.take(_INTEGER_BYTES * self.count()), "<u4").tolist()

    def matrix(self, shape: tuple[int, int]) -> Array:
        """Reads a matrix of doubles in column-major order, or raises `FormatError` if it does not have this shape."""
        stated = (self.count(), self.count())
        if stated != shape:
            raise FormatError(f"a matrix is {stated[0]} × {stated[1]}, where its counts make {shape[0]} × {shape[1]}")
        return np.frombuffer(self.take(_FLOAT_BYTES * shape[0] * shape[1]), "<f8").reshape(shape, order="F")


def read(path: Path) -> Classifier:
    """Reads a classifier from a `.dat` file."""
    with path.open("rb") as file:
        cursor = _Cursor(file.read(min(path.stat().st_size, MAX_TEXT_BYTES)))
    if tuple(cursor.text() for _ in _SIGNATURE) != _SIGNATURE or cursor.text() not in _CLASSIFIER_TYPES:
        raise FormatError("it does not begin as a WHITK 1.0 Gaussian classifier does")
    cursor.text()  # The subject's name is not copied.
    n_classes = cursor.count()
    codes = cursor.integers()
    n_prototypes = cursor.count()
    n_features = cursor.count()
    cursor.take(_TRAINING_SETTINGS_BYTES)
    inputs, frequencies = cursor.integers(), cursor.integers()
    centres, variances = (from_rows(cursor.matrix((n_classes * n_features, n_prototypes)), n_classes) for _ in range(2))
    return Classifier(
        codes=codes, inputs=inputs, frequencies=list(map(float, frequencies)), centres=centres, variances=variances
    )


def written(classifier: Classifier) -> bytes:
    """Returns the content of a `.dat` file for a classifier."""

    def integers(*values: float) -> bytes:
        return np.array(values, "<u4").tobytes()

    def with_length(values: list[int] | list[float]) -> bytes:
        return integers(len(values), *values)

    n_classes, n_prototypes, n_features = classifier.centres.shape
    shares_variances = (classifier.variances == classifier.variances[0, 0]).all()
    matrices = map(to_rows, (classifier.centres, classifier.variances))
    return b"".join(
        [
            *(integers(len(text)) + text.encode() for text in (*_SIGNATURE, _CLASSIFIER_TYPES[0], "pilot")),
            integers(n_classes) + with_length(classifier.codes) + integers(n_prototypes, n_features),
            (b"t" if shares_variances else b"f") + struct.pack("<ff", CENTRE_RATE, VARIANCE_RATE),
            with_length(classifier.inputs) + with_length(classifier.frequencies),
            *(integers(*matrix.shape) + matrix.astype("<f8").tobytes(order="F") for matrix in matrices),
        ]
    )
