"""The cursor game as a `Game`, with its figures and the share of targets that no control would reach."""

from collections.abc import Sequence
from itertools import cycle, islice
from types import MappingProxyType

from cybci.core.errors import UsageError, listing
from cybci.core.games.cursor.field import (
    TARGETS,
    BuiltInCursor,
    CursorField,
)
from cybci.core.games.cursor.figures import target_columns
from cybci.core.games.cursor.network import CursorClient, CursorServer
from cybci.core.games.cybathlon2024 import Cybathlon2024
from cybci.core.games.game import Client, GameLink, Played, Player, Practice, Server
from cybci.core.recording import Event, EventName, events_named
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.tasks import DIRECTIONS
from cybci.core.texts import Text
from cybci.core.types import Columns

_NO_CONTROL_GAMES = 12
"""The number of simulated cursor games over which the no-control baseline (the score by chance) is averaged."""
_FIRST_NO_CONTROL_SEED = 20_000
_NO_CONTROL_STEP = 4
"""The step between the decoder output frames that are replayed to find the cursor game's score by chance.

The axes' levels change smoothly, so every fourth frame is enough.
"""


def _no_control_share_reached(levels: Sequence[Sequence[float]], n_axes: int) -> float:
    """Returns the share of targets reached by chance: when the pilot's input is replayed in unrelated games.

    This is the no-control baseline. `levels` holds the deflection of the axes in each decoder output frame. They are
    played in a loop, from a different start in each of twelve games.
    """
    reached = 0
    for number in range(_NO_CONTROL_GAMES):
        field = CursorField(_FIRST_NO_CONTROL_SEED + number, n_axes)
        stream = islice(cycle(levels), len(levels) * number // _NO_CONTROL_GAMES, None)
        while field.state.phase != "over":
            field.advance(_NO_CONTROL_STEP / FRAME_RATE, next(islice(stream, _NO_CONTROL_STEP - 1, None)))
        reached += field.state.reached
    return reached / (TARGETS * _NO_CONTROL_GAMES)


class Cursor(Cybathlon2024):
    """The cursor game, which can be played inside cybci, or hosted by `cybci game` and played over UDP."""

    name = "cursor"
    charted = MappingProxyType(
        {
            "targets_reached": "Targets reached",
            "time_to_target_s": "Time to a target (s)",
            "path_efficiency": "Path efficiency",
            "drift_at_rest": "Drift at rest (half-fields a minute)",
        }
    )

    def client(self, player: Player) -> Client:
        return CursorClient()

    def built_in(self, seed: int, inputs: frozenset[str]) -> GameLink:
        """Returns a new cursor game, on two axes if the pilot has all four directions and otherwise on one.

        Raises a UsageError unless the pilot can move both left and right.
        """
        if not {"left", "right"} <= inputs:
            raise UsageError(
                f"The cursor must move left and right, but the pilot's tasks give {listing(sorted(inputs))}.",
                "Map them with --actions, or let one task serve every direction with --switch 3.",
            )
        n_axes = 2 if DIRECTIONS.keys() <= inputs else 1
        return BuiltInCursor(seed, n_axes)

    def server(self, practice: Practice) -> Server:
        return CursorServer(practice)

    def figures(self, played: Played) -> Columns:
        columns = target_columns(played.events)
        if not played.drove:
            return dict.fromkeys(columns)
        if not columns["targets"]:
            return columns
        levels = [frame.axes for frame in played.frames if frame.axes]
        if levels:
            columns["no_control_targets_reached"] = _no_control_share_reached(levels, columns["cursor_axes"])
        return columns

    def outcome(self, figures: Columns) -> str:
        reached = figures.get("targets_reached")
        if reached is None:
            return ""
        clause = f"the pilot reached {reached:.0%} of the targets"
        chance = figures.get("no_control_targets_reached")
        if chance is None:
            return clause
        return f"{clause}; by luck it would be {chance:.0%}"

    def summary(self, events: Sequence[Event]) -> str:
        shown = len(events_named(events, EventName.TARGET))
        reached = sum(event.name == EventName.TARGET_END and event.value == "reached" for event in events)
        if not shown:
            return "No target was shown."
        return f"{reached} of {shown} targets reached."

    def result(self, played: Played, best_s: float | None) -> tuple[str, ...]:
        shown = len(events_named(played.events, EventName.TARGET))
        reached = sum(event.value == "reached" for event in events_named(played.events, EventName.TARGET_END))
        if not shown:
            return ()
        return (Text("done.targets", reached=reached, total=shown),)
