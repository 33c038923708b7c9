"""This module adds disturbances to real runs, such as changed gains or a faulty electrode."""

from dataclasses import replace

import numpy as np

from cybci.core.labels import periods_of
from cybci.core.recording import ArraySamples, Recording
from cybci.core.types import Array

FAULT_FROM_S = 20
"""The time in a run at which an electrode is made to fail, in seconds."""


def _copy_of_signals(run: Recording) -> Array:
    return run.signals(run.header.channels).copy()


def _with_signals(run: Recording, signals: Array) -> Recording:
    return replace(run, samples=ArraySamples(signals))


def with_gains(run: Recording, seed: int | list[int]) -> Recording:
    """Returns the run with each channel multiplied by a random gain between 0.5 and 2."""
    gains = np.random.default_rng(seed).uniform(0.5, 2, (len(run.header.channels), 1))
    return _with_signals(run, gains * _copy_of_signals(run))


def with_fault(run: Recording, channel: str, noise_uv: float) -> Recording:
    """Returns the run with one channel replaced by white noise from 20 s on.

    `noise_uv` is the standard deviation of the noise. A value of 0 gives a flat channel.
    """
    signals = _copy_of_signals(run)
    (row,) = run.header.rows([channel])
    start = round(FAULT_FROM_S * run.header.rate)
    signals[row, start:] = np.random.default_rng(row).normal(0, noise_uv, signals.shape[1] - start)
    return _with_signals(run, signals)


def with_stretch(run: Recording, task: str, seconds: int, *, midway: bool) -> Recording:
    """Returns the run with an unlabelled stretch of one task inserted, which is spliced from that task's trials.

    The stretch goes before the run's middle trial if `midway` is set, and otherwise at the start of the run.
    """
    signals = _copy_of_signals(run)
    periods = periods_of(run)
    rate = run.header.rate
    insert_at = periods[len(periods) // 2].start if midway else 0
    trials = [signals[:, period.start + round(rate / 2) : period.stop] for period in periods if period.task == task]
    first_sample = signals[:, insert_at : insert_at + 1]
    stretch = _joined([first_sample, *trials * 4])[:, : round(seconds * rate)]
    joined = _joined([part for part in (signals[:, :insert_at], stretch, signals[:, insert_at:]) if part.size])
    events = []
    for event in run.events:
        if round(event.t * rate) >= insert_at:
            events.append(replace(event, t=event.t + seconds))
        else:
            events.append(event)
    return Recording(run.header, ArraySamples(joined), tuple(events))


def five_minutes_of(rest: Recording, *, after: Recording | None = None) -> Recording:
    """Returns a run that repeats the first minute of a rest run five times.

    If `after` is given, the first two minutes of that run come before the rest.
    """
    parts = [_copy_of_signals(rest)[:, : round(60 * rest.header.rate)]] * 5
    if after:
        parts.insert(0, _copy_of_signals(after)[:, : round(120 * after.header.rate)])
    return Recording(rest.header, ArraySamples(_joined(parts)))


def _joined(pieces: list[Array]) -> Array:
    """Joins (n_channels, n) pieces of signal, and offsets each so that it starts at the level where the last one ended.

    A step in a raw signal would ring in the filters.
    """
    joined = [pieces[0]]
    for piece in pieces[1:]:
        joined.append(piece - piece[:, :1] + joined[-1][:, -1:])
    return np.hstack(joined)
