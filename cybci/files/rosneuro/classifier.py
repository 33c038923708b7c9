"""A Gaussian classifier as ROS-Neuro and the CNBI toolkit describe it."""

from dataclasses import dataclass

from cybci.core.types import Array


@dataclass(frozen=True, kw_only=True)
class Classifier:
    codes: list[int]
    """The classes' event codes."""
    inputs: list[int]
    """For each feature, its channel, counted from 1."""
    frequencies: list[float]
    centres: Array
    """(n_classes, n_prototypes, n_features), as are the variances."""
    variances: Array
    rate: float | None = None
    spatial_filter: Array | None = None
    """Row i gives channel i."""


def from_rows(matrix: Array, n_classes: int) -> Array:
    """From the files' (K·D) × P, whose row k·D + d is class k and feature d."""
    return matrix.reshape(n_classes, -1, matrix.shape[1]).transpose(0, 2, 1)


def to_rows(values: Array) -> Array:
    return values.transpose(0, 2, 1).reshape(-1, values.shape[1])
