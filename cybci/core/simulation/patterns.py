"""The scalp sites at which each mental task changes a simulated pilot's μ and β rhythms."""

import zlib

import numpy as np

from cybci.core.tasks import is_rest
from cybci.core.types import Array

SITES = ("C3", "Cz", "C4", "Fz", "FC3", "CP3", "CPz", "CP4", "FC4")
"""The scalp sites under which the simulated head has a source of μ and β rhythms."""
_PATTERNS = {
    # A negative value is desynchronisation. The areas around an active one synchronise, by a little less.
    "hands": {"C3": -1.0, "C4": -0.9, "Cz": 0.7},
    "feet": {"Cz": -1.0, "C3": 0.8, "C4": 0.7},
    "left": {"C4": -1.2, "C3": 0.9},
    "right": {"C3": -1.2, "C4": 0.9},
    "subtraction": {"Fz": -1.3, "CP3": -0.9, "FC4": 0.8},
    "word": {"FC3": -1.4, "CP4": 1.0},
    "song": {"FC4": -1.2, "CP3": 1.0, "Fz": 0.8},
    "navigation": {"CPz": -1.4, "FC3": 1.0},
    "rotation": {"CP4": -1.4, "CPz": 1.0},
}


def pattern(task: str | None, move: float) -> Array:
    """Returns the relative change in μ and β log amplitude that a mental task causes at each of `SITES`, as (n_sites,).

    Rest and None cause no change, and an unknown task gets a fixed random pattern. `move`, from 0 to 1, is the share of
    the pattern that has moved to other sites.
    """
    if task is None or is_rest(task):
        return np.zeros(len(SITES))
    if task in _PATTERNS:
        change = np.array([_PATTERNS[task].get(site, 0.0) for site in SITES])
    else:
        change = np.random.default_rng(zlib.crc32(task.encode())).normal(size=len(SITES))
        change *= 1.7 / np.linalg.norm(change)
    return (1 - move) * change + move * np.roll(change, 4)
