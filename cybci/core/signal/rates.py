"""Compares the sampling rate that a stream or a file claims with the rate that a clock shows."""

from dataclasses import dataclass

_NOTICEABLE_SHARE = 0.02
"""The share by which the two rates may differ unmentioned. An amplifier's crystal is well within it."""
_GRAVE_SHARE = 0.1
"""The share by which a rate must be wrong to move the rhythms out of their bands, and so to fail a check."""


@dataclass(frozen=True, kw_only=True)
class RateComparison:
    """A claimed sampling rate, and the rate that a clock showed over some seconds, both in Hz."""

    claimed: float
    measured: float
    measured_for_s: float
    jitter_s: float = 0.15
    """The seconds by which samples may be stamped or arrive late. The default suits a live stream."""

    @property
    def _difference(self) -> float:
        return abs(self.measured / self.claimed - 1)

    @property
    def disagrees(self) -> bool:
        """Whether the rates differ by more than the error of the clocks explains."""
        return self._difference > _NOTICEABLE_SHARE + self.jitter_s / self.measured_for_s

    @property
    def is_grave(self) -> bool:
        """Whether the rates differ so much that nothing should be recorded at the claimed one."""
        return self.disagrees and self._difference > _GRAVE_SHARE

    def sentence(self, claimant: str) -> str:
        """Returns a sentence that names both rates. `claimant` is the name of the stream or the file."""
        return f"By the clock, samples arrive at {self.measured:.0f} Hz, but {claimant} claims {self.claimed:g} Hz."
