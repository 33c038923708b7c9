"""The performance figures of a cursor game, computed from its events."""

from collections.abc import Mapping, Sequence
from typing import Any

from cybci.core.averages import mean_or_none
from cybci.core.fields import is_number
from cybci.core.games.cursor.field import LIMIT_S, REST_S
from cybci.core.recording import Event, EventName, events_named
from cybci.core.types import Columns


def target_columns(events: Sequence[Event]) -> Columns:
    """Returns the performance figures of a cursor game, such as the share of targets reached, from its events.

    In the average time to a target, a target that was not reached counts for the whole time limit, since leaving it out
    would flatter the pilot.
    """
    shown = [event.details for event in events_named(events, EventName.TARGET)]
    ended = events_named(events, EventName.TARGET_END)
    times = [_number_in(event.details, "time_s", LIMIT_S) for event in ended if event.value == "reached"]
    if not shown:
        return {"targets": 0}
    return {
        "targets": len(shown),
        "targets_reached": len(times) / len(shown),
        "time_to_target_s": (sum(times) + LIMIT_S * (len(shown) - len(times))) / len(shown),
        "path_efficiency": mean_or_none([_number_in(event.details, "efficiency", 0) for event in ended]),
        "drift_at_rest": sum(_number_in(target, "drift", 0) for target in shown) / len(shown) * 60 / REST_S,
        "cursor_axes": 2 if shown[0].get("axes") == 2 else 1,
    }


def _number_in(details: Mapping[str, Any], key: str, default: float) -> float:
    """Returns the number under `key` in an event's details, or `default` if a damaged journal has none there."""
    return details[key] if is_number(details.get(key)) else default
