"""Waits for a lost amplifier to come back, and takes up its stream again."""

import time
from collections.abc import Callable

from cybci.core.errors import CybciError
from cybci.live.sources.source import Block, Source, SourceLost

_FIRST_SAMPLE_S = 3.0
"""The longest wait for samples after a reconnection, before the next try."""
_RETRY_S = 0.5
_READ_TIMEOUT_S = 0.1


def reconnect_source(
    source: Source, lost: SourceLost, timeout_s: float, keep_trying: Callable[[], bool]
) -> Block | None:
    """Reconnects a source that failed with the error `lost`, and returns the first block of its new stream.

    `keep_trying` is called throughout the wait, and the result is None if it returns False. Raises `SourceLost` if no
    samples have come within `timeout_s`.
    """
    deadline = time.monotonic() + timeout_s
    last_failure = ""
    while time.monotonic() < deadline:
        if not keep_trying():
            return None
        try:
            source.reconnect()
            silent_until = time.monotonic() + _FIRST_SAMPLE_S
            while time.monotonic() < silent_until and keep_trying():
                if block := source.read(_READ_TIMEOUT_S):
                    return block
        except CybciError as error:
            last_failure = f" The last try ended so: {error.message}"
            time.sleep(_RETRY_S)
    if not timeout_s:
        raise lost
    raise SourceLost(f"{lost.message} It did not come back in {timeout_s:g} s.{last_failure}", lost.hint)
