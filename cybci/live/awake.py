"""Keeps the computer awake and its screen lit. A pilot touches no key, so the system takes a run for idleness."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass

from cybci.live.preflight import Check

_GRANTED = Check("sleep", "ok", "The computer and its screen stay awake, unless the lid is closed.")
_REFUSED = Check(
    "sleep", "warning", "This computer cannot be kept awake. Turn off sleep and screen blanking in its power settings."
)


@dataclass
class _Hold:
    check: Check
    is_told: bool = False


_HELD: ContextVar[_Hold | None] = ContextVar("the hold against sleep", default=None)


@contextmanager
def kept_awake(*, paced: bool) -> Iterator[None]:
    """A day's hold serves all its steps. An unpaced source has no pilot, and needs none."""
    if _HELD.get() or not paced:
        yield
        return
    from wakepy import keep

    request = ExitStack()
    mode = request.enter_context(keep.presenting(on_fail="pass"))
    token = _HELD.set(_Hold(_GRANTED if mode.active else _REFUSED))
    try:
        yield
    finally:
        _HELD.reset(token)
        with suppress(RuntimeError):  # The desktop has gone, and the request with it.
            request.close()


def sleep_checks(*, again: bool = False) -> list[Check]:
    """Each hold is told once, and `again` for an operator who asks."""
    hold = _HELD.get()
    if hold is None or (hold.is_told and not again):
        return []
    hold.is_told = True
    return [hold.check]
