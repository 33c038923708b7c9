"""The affine-invariant geometry of covariance matrices.

pyRiemann has the same functions, and the tests hold these to it. Its import alone takes longer than measuring a run.
"""

import numpy as np

from cybci.core.signal.covariances import from_eigen
from cybci.core.types import Array

_NEARLY, _CLOSE_ENOUGH = 1.0, 0.5
"""The length of a last step. Newton's method leaves an error of under a hundredth of it."""
_MOST_STEPS = 50
_COARSE_STEP = 8


def _logs(values: Array) -> Array:
    """Of ascending eigenvalues, among which rounding may have left a zero or a negative one."""
    return np.log(np.maximum(values, 1e-15 * values[..., -1:] + 1e-300))


def _whitener(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return from_eigen(np.exp(-_logs(values) / 2), vectors)


def geodesic_distance(first: Array, second: Array) -> float:
    """sqrt(Σ log² λ), over the eigenvalues λ of first⁻¹ · second (Tortora 2022, Eq. 4)."""
    whitener = _whitener(first)
    return float(np.linalg.norm(_logs(np.linalg.eigvalsh(whitener @ second @ whitener))))


def mean_and_spread(covariances: Array) -> tuple[Array, float]:
    """The Riemannian mean M of (n, size, size) matrices C, and their mean distance to it.

    M minimises Σ δ²(M, C), with the geodesic distance δ (Tortora 2022, Eq. 6).
    Most of the way is covered on every eighth matrix, which is cheap and, for overlapping windows, nearly enough.
    """
    whitener = _descend(_whitener(covariances.mean(axis=0)), covariances[::_COARSE_STEP], _NEARLY)[0]
    whitener, spread = _descend(whitener, covariances, _CLOSE_ENOUGH)
    root = np.linalg.inv(whitener)
    return root @ root.T, spread


def riemannian_means(covariances: Array) -> Array:
    """(n_bands, size, size): each band's Riemannian mean, from (n, n_bands, size, size) matrices."""
    return np.array([mean_and_spread(band)[0] for band in covariances.swapaxes(0, 1)])


def _descend(whitener: Array, covariances: Array, tolerance: float) -> tuple[Array, float]:
    for _ in range(_MOST_STEPS):
        values, vectors = np.linalg.eigh(whitener @ covariances @ whitener.T)
        logs = _logs(values)
        tangents = from_eigen(logs, vectors)
        gradient = tangents.mean(axis=0)
        step = _newton_step(gradient, logs, vectors)
        values, axes = np.linalg.eigh(step)
        whitener = from_eigen(np.exp(-values / 2), axes) @ whitener
        if np.linalg.norm(step) < tolerance:
            break
    # The squared distances after the last step, to second order, which saves a pass over all matrices.
    squares = np.sum(logs**2, axis=1) - 2 * np.tensordot(tangents, step) + np.vdot(gradient, step)
    return whitener, float(np.sqrt(np.maximum(squares, 0)).mean())


def _newton_step(gradient: Array, logs: Array, vectors: Array) -> Array:
    """Solves H · step = gradient by a few conjugate gradients.

    In each matrix's own axes the Hessian multiplies entry (i, j) by h / tanh(h), with h half the difference of the log
    eigenvalues. Narrow-band windows are so ill-conditioned that plain gradient steps would overshoot.
    """
    halves = np.abs(logs[:, :, None] - logs[:, None, :]) / 2 + 1e-9
    weights = halves / np.tanh(halves)
    turned = np.ascontiguousarray(vectors.swapaxes(1, 2))
    step = np.zeros_like(gradient)
    residual = gradient
    direction = gradient
    for _ in range(3):
        if (size := np.vdot(residual, residual)) < 1e-24:
            break
        curved = (vectors @ (weights * (turned @ direction @ vectors)) @ turned).mean(axis=0)
        length = size / np.vdot(direction, curved)
        step, residual = step + length * direction, residual - length * curved
        direction = residual + np.vdot(residual, residual) / size * direction
    return step
