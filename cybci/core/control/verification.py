"""Compares a journal's frames with those that its samples give."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from cybci.core.recording import Frame

TOLERANCE = 1e-9
_CRASH_SLACK_S = 1.0


def differences(
    recorded: Iterable[Frame], replayed: Iterable[Frame], *, cut_at_s: float | None = None, with_axes: bool = True
) -> Iterator[str]:
    """A phrase for each frame that differs. After a crash, either file may end a moment before the other."""
    fields = [name for name in Frame._fields if with_axes or name != "axes"]
    for old, new in zip_longest(recorded, replayed):
        if old is None or new is None:
            if cut_at_s is None or abs((old or new).t - cut_at_s) > _CRASH_SLACK_S:
                yield f"at {(old or new).t:.4f} s, the {'journal' if old is None else 'signal'} has no frame"
        elif field := next((name for name in fields if not _same(getattr(old, name), getattr(new, name))), None):
            yield (
                f"at {new.t:.4f} s, {field} is {getattr(old, field)} in the journal, "
                f"but {getattr(new, field)} in the replay"
            )


def _same(old: object, new: object) -> bool:
    if isinstance(old, float | int) and isinstance(new, float):
        return abs(old - new) <= TOLERANCE
    if isinstance(old, Sequence) and isinstance(new, Sequence) and not isinstance(old, str):
        return len(old) == len(new) and all(map(_same, old, new))
    return old == new
