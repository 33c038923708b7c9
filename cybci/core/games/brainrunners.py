"""BrainRunners, the game of Cybathlon 2016.

The times to cross its track sections, or *pads*, are from Perdikis 2018.
"""

import struct
from collections.abc import Sequence
from types import MappingProxyType

from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.rules import Racer, Section, Trigger
from cybci.core.games.view import IDLE, TRACK_M

ACTIONS = ("spin", "jump", "slide")
_CROSSING_S = {
    **dict.fromkeys(ACTIONS, (2.0, 11.0, 19.0)),
    IDLE: (5.5, 5.5, 19.0),
    "start": (5.0, 5.0, 13.0),
    "end": (3.0, 3.0, 10.0),
}
"""The seconds to cross each kind of pad (track section).

Each entry is (after the right command, with no command, after a wrong command).
"""


class Avatar(Racer):
    """BrainRunners' racer.

    The right command speeds it up until the end of the pad (track section). A wrong command slows it for 4 s, or until
    the next pad or command.
    """

    penalty_s = 4.0

    def _next_motion(self, longest_s: float) -> tuple[float, float]:
        kind, length_m = self.section
        boosted_s, plain_s, slowed_s = _CROSSING_S[kind]
        if self.held is None:
            return length_m / plain_s, longest_s
        if self.held == kind:
            return length_m / boosted_s, longest_s
        return length_m / slowed_s, min(longest_s, self._penalty_left_s)

    def _update_after(self, seconds: float) -> None:
        self._penalty_left_s -= seconds
        if self._penalty_left_s < 1e-9 and not self.boosted:
            self.held = None


class BrainRunners(TrackGame):
    """The BrainRunners game.

    As a player enters a pad (track section), the game sends the code of the command that the pad asks for.
    """

    name = "brainrunners"
    actions = ACTIONS
    codes = MappingProxyType({"spin": 1, "jump": 2, "slide": 3})
    lengths_m = MappingProxyType(dict.fromkeys(_CROSSING_S, TRACK_M / 18))
    report_port = 6666

    def racer(self, track: Sequence[Section]) -> Racer:
        return Avatar(track)

    def section_report(self, player: int, section: str) -> bytes:
        return struct.pack("<i", self.code(player, section))

    def read_report(self, packet: bytes, player: int) -> Trigger | None:
        return self.read_code(packet)
