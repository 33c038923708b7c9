"""BrainRunners (Cybathlon 2016), from the pad times in Perdikis 2018."""

import struct
from collections.abc import Sequence
from types import MappingProxyType

from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.rules import Racer, Section, Trigger
from cybci.core.games.view import IDLE, TRACK_M

ACTIONS = ("spin", "jump", "slide")
_CROSSING_S = {
    # kind: (after the right command, with no input, after a wrong command)
    **dict.fromkeys(ACTIONS, (2.0, 11.0, 19.0)),
    IDLE: (5.5, 5.5, 19.0),
    "start": (5.0, 5.0, 13.0),
    "end": (3.0, 3.0, 10.0),
}


class Runner(Racer):
    """The right command boosts to the end of the pad; a wrong one slows for 4 s, or until the next pad or command."""

    penalty_s = 4.0

    def _pace(self, longest_s: float) -> tuple[float, float]:
        kind, length_m = self.section
        best, plain, worst = _CROSSING_S[kind]
        if self.held in (None, kind):
            return length_m / (best if self.held else plain), longest_s
        return length_m / worst, min(longest_s, self._penalty_left_s)

    def _passed(self, seconds: float) -> None:
        self._penalty_left_s -= seconds
        if self._penalty_left_s < 1e-9 and not self.boosted:
            self.held = None


class BrainRunners(TrackGame):
    """It announces each pad with the code of that pad's command."""

    name = "brainrunners"
    actions = ACTIONS
    codes = MappingProxyType({"spin": 1, "jump": 2, "slide": 3})
    lengths_m = MappingProxyType(dict.fromkeys(_CROSSING_S, TRACK_M / 18))
    report_port = 6666

    def racer(self, track: Sequence[Section]) -> Racer:
        return Runner(track)

    def section_report(self, player: int, section: str) -> bytes:
        return struct.pack("<i", self.code(player, section))

    def read_report(self, packet: bytes, player: int) -> Trigger | None:
        return self.read_code(packet)
