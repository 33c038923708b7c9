"""The record of a run's lost samples, and what the operator is told about them."""

from collections.abc import Iterable
from typing import NamedTuple

from cybci.core.fields import is_number
from cybci.core.recording import Event, EventName

LINK_ADVICE = (
    "Check the amplifier's link. If it is wireless, put the receiver near the pilot on a USB extension lead, away from "
    "Wi-Fi and other radios, and charge the battery or try another radio channel."
)
BRIEF_LINK_ADVICE = "Move the receiver nearer, and away from Wi-Fi"
_MOST_LOST_SHARE = 0.2
"""The share of lost samples above which a signal check fails, even if every loss was bridged."""


def bridge_event(bridge: range, rate: float) -> Event:
    """Returns the event that records a bridge, given the indices of its samples in the run."""
    return Event(bridge.start / rate, EventName.BRIDGE, "dropout", len(bridge) / rate)


class Losses(NamedTuple):
    """The amount of signal that was lost, in seconds."""

    bridged_s: float = 0.0
    """The signal that was lost in short pieces, and that bridges stand in for."""
    in_gaps_s: float = 0.0
    """The signal that was lost in gaps, as far as their length is known."""

    @classmethod
    def among(cls, events: Iterable[Event]) -> "Losses":
        """Returns the losses that a run's events record."""
        return cls().plus(events)

    def plus(self, events: Iterable[Event]) -> "Losses":
        """Returns these losses together with those that the events record."""
        bridged_s, in_gaps_s = self
        for event in events:
            if event.name == EventName.BRIDGE:
                bridged_s += event.duration or 0.0
            elif event.name == EventName.GAP:
                lost_s = event.details.get("lost_s", 0)
                if is_number(lost_s) and lost_s > 0:
                    in_gaps_s += lost_s
        return Losses(bridged_s, in_gaps_s)

    def share(self, stored_s: float) -> float:
        """Returns the share of the amplifier's samples that were lost, in a signal that is stored as `stored_s` s."""
        lost_s = self.bridged_s + self.in_gaps_s
        if not lost_s:
            return 0.0
        return lost_s / (max(stored_s, self.bridged_s) + self.in_gaps_s)

    def is_too_much(self, stored_s: float) -> bool:
        """Returns whether so much was lost that the link should be mended before the pilot starts."""
        return self.share(stored_s) > _MOST_LOST_SHARE

    def sentence(self, stored_s: float) -> str:
        """Returns a sentence that gives the share lost and says whether it was bridged, or "" if nothing was lost."""
        if not self.share(stored_s):
            return ""
        lost = f"{percent_lost(self.share(stored_s))} of the samples were lost"
        if not self.in_gaps_s:
            return f"{lost}, in short pieces that were bridged."
        if not self.bridged_s:
            return f"{lost}."
        return f"{lost}: {self.bridged_s:.2f} s were bridged, and {self.in_gaps_s:.2f} s were not."


def percent_lost(share: float) -> str:
    """Returns a share of lost samples as a percentage, with enough decimals that a small loss never reads as none."""
    if 0 < share < 0.001:
        return f"{max(share, 0.0001):.2%}"
    return f"{share:.1%}"
