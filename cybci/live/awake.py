"""Keeps the computer awake and its screen lit. A pilot touches no key, so during a run the computer seems idle."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass

from cybci.live.preflight import PreflightCheck

_GRANTED = PreflightCheck("sleep", "ok", "The computer and its screen stay awake, unless the lid is closed.")
_REFUSED = PreflightCheck(
    "sleep", "warning", "This computer cannot be kept awake. Turn off sleep and screen blanking in its power settings."
)


@dataclass
class _WakeLock:
    """The outcome of a request to keep the computer awake, and whether the operator has been told that outcome."""

    check: PreflightCheck
    is_reported: bool = False


_WAKE_LOCK: ContextVar[_WakeLock | None] = ContextVar("the hold against sleep", default=None)


@contextmanager
def kept_awake(*, paced: bool) -> Iterator[None]:
    """Keeps the computer awake for the length of a `with` block.

    It does nothing inside another such block, so one request to stay awake serves all steps of a session. Nor does it
    do anything unless the EEG source is `paced` (runs in real time), since no pilot waits at a faster source.
    """
    if _WAKE_LOCK.get() or not paced:
        yield
        return
    from wakepy import keep

    request = ExitStack()
    mode = request.enter_context(keep.presenting(on_fail="pass"))
    token = _WAKE_LOCK.set(_WakeLock(_GRANTED if mode.active else _REFUSED))
    try:
        yield
    finally:
        _WAKE_LOCK.reset(token)
        with suppress(RuntimeError):  # The desktop has gone, and the request with it.
            request.close()


def sleep_checks(*, again: bool = False) -> list[PreflightCheck]:
    """Returns the pre-flight check that says whether the computer will stay awake, or an empty list.

    The list is empty outside `kept_awake`, and also once the check has been reported, unless it is asked for `again`.
    """
    lock = _WAKE_LOCK.get()
    if lock is None or (lock.is_reported and not again):
        return []
    lock.is_reported = True
    return [lock.check]
