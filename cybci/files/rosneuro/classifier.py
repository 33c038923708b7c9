"""A Gaussian classifier as ROS-Neuro and the CNBI toolkit describe it."""

from dataclasses import dataclass

from cybci.core.types import Array


@dataclass(frozen=True, kw_only=True)
class Classifier:
    """The parameters of a Gaussian classifier, in the terms of ROS-Neuro's files."""

    codes: list[int]
    """The event code of each class."""
    inputs: list[int]
    """The channel of each feature, as an input number counted from 1."""
    frequencies: list[float]
    """The frequency of each feature, in Hz."""
    centres: Array
    """The centres of the Gaussian prototypes, as (n_classes, n_prototypes, n_features)."""
    variances: Array
    """The variances of the Gaussian prototypes, as (n_classes, n_prototypes, n_features)."""
    rate: float | None = None
    """The sampling rate in Hz, or None if the file does not state it."""
    spatial_filter: Array | None = None
    """The (n_inputs, n_inputs) matrix whose row i gives filtered channel i, or None if the file has none."""


def from_rows(matrix: Array, n_classes: int) -> Array:
    """Converts a matrix as ROS-Neuro's files store it to an array of (n_classes, n_prototypes, n_features).

    The matrix is (n_classes · n_features, n_prototypes). Its row k · n_features + d holds feature d of class k.
    """
    return matrix.reshape(n_classes, -1, matrix.shape[1]).transpose(0, 2, 1)


def to_rows(values: Array) -> Array:
    """Converts an array of (n_classes, n_prototypes, n_features) to a matrix as ROS-Neuro's files store it.

    The matrix is (n_classes · n_features, n_prototypes).
    """
    return values.transpose(0, 2, 1).reshape(-1, values.shape[1])
