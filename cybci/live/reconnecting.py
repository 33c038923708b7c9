"""Waits for an amplifier that has gone, and takes up its stream again."""

import time
from collections.abc import Callable

from cybci.core.errors import CybciError
from cybci.live.sources.source import Block, Source, SourceLost

_FIRST_SAMPLE_S = 3.0
_RETRY_S = 0.5
_READ_S = 0.1


def reconnected(source: Source, lost: SourceLost, patience_s: float, keep_on: Callable[[], bool]) -> Block | None:
    """The first block of the new stream; None if `keep_on`, which is called meanwhile, says no. Or else it raises."""
    deadline = time.monotonic() + patience_s
    latest = ""
    while time.monotonic() < deadline:
        if not keep_on():
            return None
        try:
            source.reconnect()
            silent_until = time.monotonic() + _FIRST_SAMPLE_S
            while time.monotonic() < silent_until and keep_on():
                if block := source.read(_READ_S):
                    return block
        except CybciError as error:
            latest = f" The last try ended so: {error.message}"
            time.sleep(_RETRY_S)
    if not patience_s:
        raise lost
    raise SourceLost(f"{lost.message} It did not come back in {patience_s:g} s.{latest}", lost.hint)
