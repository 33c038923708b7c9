"""How often a decoder is right, frame by frame, before integration."""

from dataclasses import dataclass

import numpy as np

from cybci.core.types import Array, BoolArray, IntArray


@dataclass(frozen=True)
class Confusion:
    """`counts` is (true class, answer). A frame whose largest posteriors tie is shared among them."""

    counts: Array

    @classmethod
    def of(cls, labels: IntArray, posteriors: Array) -> "Confusion":
        return cls(np.eye(posteriors.shape[1])[labels].T @ answers(posteriors))

    @property
    def accuracy(self) -> float | None:
        return float(np.trace(self.counts) / total) if (total := self.counts.sum()) else None

    @property
    def shares(self) -> Array:
        """Each row as shares of its class's frames."""
        return self.counts / np.maximum(self.counts.sum(axis=1, keepdims=True), 1e-12)

    @property
    def _seen(self) -> BoolArray:
        return self.counts.sum(axis=1) > 0

    @property
    def balanced_accuracy(self) -> float | None:
        return float(np.diag(self.shares)[self._seen].mean()) if self._seen.any() else None

    @property
    def f_scores(self) -> list[float | None]:
        """2 · precision · recall / (precision + recall) (Turi 2021, Eq. 1); None for a class never asked for."""
        sizes = self.counts.sum(axis=0) + self.counts.sum(axis=1)
        return [
            float(2 * hits / size) if seen else None
            for hits, size, seen in zip(np.diag(self.counts), sizes, self._seen, strict=True)
        ]

    @property
    def answer_shares(self) -> Array | None:
        """How often each class would be the answer if all were asked for equally; None unless all were asked for."""
        return self.shares.mean(axis=0) if self._seen.all() else None

    @property
    def bias(self) -> float | None:
        """0 when all classes are answered equally often, and 1 when one is the only answer."""
        shares = self.answer_shares
        return None if shares is None else max(0.0, float((shares.max() * len(shares) - 1) / (len(shares) - 1)))


def answers(posteriors: Array) -> Array:
    """(n_frames, n_classes): 1 for the largest posterior."""
    top = posteriors == posteriors.max(axis=1, keepdims=True)
    return top / top.sum(axis=1, keepdims=True)
