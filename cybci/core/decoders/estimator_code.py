"""A lab's own estimator as a decoder file holds it, and what it takes to run one.

To the core it is inert data. Only an `EstimatorCode`, which `cybci.estimators` gives under the user's trust, runs it.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from cybci.core.errors import CybciError, listing
from cybci.core.types import Array, IntArray

SOURCE = re.compile(r"(?!\d)\w+(\.(?!\d)\w+)*:(?!\d)\w+")
"""MODULE:NAME."""


@dataclass(frozen=True, kw_only=True)
class StoredEstimator:
    source: str
    """The function that made it."""
    data: bytes = field(repr=False)
    """A skops file."""
    modules: tuple[str, ...]
    """Those that it needs trust in. This is for messages: what is trusted is checked against `data` itself."""
    libraries: dict[str, str]
    """Each one's version."""
    at_once: bool
    """Whether it answers a window the same among others as alone. If not, it gets them one by one, as live."""

    def refusal(self, modules: Sequence[str] = ()) -> CybciError:
        modules = modules or self.modules
        if not modules:
            return CybciError(f"The model {self.source} has not been loaded.", "Give its decoder with --decoder.")
        return CybciError(
            f"The model {self.source} would run code of {listing(modules)}, which is not trusted.",
            f"If you know and trust that code, add: {' '.join(f'--trust {name}' for name in modules)}",
        )


Predict = Callable[[Array], Array]
"""(n, n_channels, n_samples) → (n, n_classes) probabilities; or else it raises a `CybciError` with the cause."""


class EstimatorCode(Protocol):
    def fit(self, windows: Array, labels: IntArray, seed: int) -> StoredEstimator:
        """A new estimator, fitted."""

    def start(self, stored: StoredEstimator) -> Predict:
        """A copy of its own for one run, so that whatever state it keeps starts afresh."""

    def problems(self, stored: StoredEstimator) -> list[str]:
        """What keeps it from a live run on this computer: that it raises, answers otherwise or is too slow."""
