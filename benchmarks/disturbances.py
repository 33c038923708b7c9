"""Real runs, changed as a bad day would change them."""

from dataclasses import replace

import numpy as np

from cybci.core.labels import periods_of
from cybci.core.recording import ArraySamples, Recording
from cybci.core.types import Array

FAULT_FROM_S = 20


def _signals(run: Recording) -> Array:
    return run.signals(run.header.channels).copy()


def _with_signals(run: Recording, signals: Array) -> Recording:
    return replace(run, samples=ArraySamples(signals))


def with_gains(run: Recording, seed: int | list[int]) -> Recording:
    return _with_signals(
        run, np.random.default_rng(seed).uniform(0.5, 2, (len(run.header.channels), 1)) * _signals(run)
    )


def with_fault(run: Recording, channel: str, noise_uv: float) -> Recording:
    """From 20 s on, the channel holds only white noise of this size, which may be 0."""
    signals = _signals(run)
    (row,) = run.header.rows([channel])
    start = round(FAULT_FROM_S * run.header.rate)
    signals[row, start:] = np.random.default_rng(row).normal(0, noise_uv, signals.shape[1] - start)
    return _with_signals(run, signals)


def with_stretch(run: Recording, task: str, seconds: int, *, midway: bool) -> Recording:
    """With unlabelled seconds of one task, spliced from its own trials, at its start or before its middle trial."""
    signals = _signals(run)
    periods = periods_of(run)
    rate = run.header.rate
    at = periods[len(periods) // 2].start if midway else 0
    pieces = [signals[:, period.start + round(rate / 2) : period.stop] for period in periods if period.task == task]
    stretch = _joined([signals[:, at : at + 1], *pieces * 4])[:, : round(seconds * rate)]
    joined = _joined([part for part in (signals[:, :at], stretch, signals[:, at:]) if part.size])
    events = (replace(event, t=event.t + seconds) if round(event.t * rate) >= at else event for event in run.events)
    return Recording(run.header, ArraySamples(joined), tuple(events))


def five_minutes_of(rest: Recording, *, after: Recording | None = None) -> Recording:
    """The first minute of a rest run, five times over; if asked, straight after another run."""
    parts = [_signals(rest)[:, : round(60 * rest.header.rate)]] * 5
    if after:
        parts.insert(0, _signals(after)[:, : round(120 * after.header.rate)])
    return Recording(rest.header, ArraySamples(_joined(parts)))


def _joined(pieces: list[Array]) -> Array:
    """Each piece starts where the last one ended, since a step in a raw signal would ring in the filters."""
    joined = [pieces[0]]
    for piece in pieces[1:]:
        joined.append(piece - piece[:, :1] + joined[-1][:, -1:])
    return np.hstack(joined)
