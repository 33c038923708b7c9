"""Compares the decoder output frames that a run's journal recorded with those from replaying the run's samples."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from cybci.core.recording import Frame

TOLERANCE = 1e-9
"""The largest difference between a recorded number and its replayed value that still counts as equal."""
_CRASH_SLACK_S = 1.0


def frame_differences(
    recorded: Iterable[Frame], replayed: Iterable[Frame], *, cut_at_s: float | None = None, with_axes: bool = True
) -> Iterator[str]:
    """Yields a description of each decoder output frame that differs between a run's journal and its replay.

    `cut_at_s` is the time at which a crash cut the run short. The journal and the signal may then end a moment apart,
    so a frame that only one of them has is ignored within a second of that time.
    """
    fields = [name for name in Frame._fields if with_axes or name != "axes"]
    for old, new in zip_longest(recorded, replayed):
        if old is None or new is None:
            t = (old or new).t
            if cut_at_s is None or abs(t - cut_at_s) > _CRASH_SLACK_S:
                shorter = "journal" if old is None else "signal"
                yield f"at {t:.4f} s, the {shorter} has no frame"
            continue
        for field in fields:
            in_journal, in_replay = getattr(old, field), getattr(new, field)
            if not _same(in_journal, in_replay):
                yield f"at {new.t:.4f} s, {field} is {in_journal} in the journal, but {in_replay} in the replay"
                break


def _same(old: object, new: object) -> bool:
    """Returns whether a recorded and a replayed value are equal, with numbers compared to within `TOLERANCE`."""
    if isinstance(old, float | int) and isinstance(new, float):
        return abs(old - new) <= TOLERANCE
    if isinstance(old, Sequence) and isinstance(new, Sequence) and not isinstance(old, str):
        return len(old) == len(new) and all(map(_same, old, new))
    return old == new
