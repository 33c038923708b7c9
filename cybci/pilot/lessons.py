"""Tells which mental tasks a pilot has been taught, so that no screen need teach them again."""

from collections.abc import Sequence

from cybci.core.recording import CUED_KINDS
from cybci.core.tasks import tasks_of
from cybci.pilot.runs import RunEntry


def taught_classes(entries: Sequence[RunEntry], classes: Sequence[str]) -> frozenset[str]:
    """Returns the classes that these runs have taught to a pilot who is about to be cued with `classes`.

    Runs with more tasks than those do not count. A task that was only one of many in a screening is thus taught again
    when it becomes the pilot's own.
    """
    return frozenset(
        name
        for entry in entries
        if entry.header.kind in CUED_KINDS and len(tasks_of(entry.header.classes)) <= max(2, len(tasks_of(classes)))
        for name in entry.header.classes
    )
