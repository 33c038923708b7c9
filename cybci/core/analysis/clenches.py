"""Finds the mental tasks during which a pilot clenches a muscle, such as the jaw.

The test needs no artifact gate or decoder, and works even on a single channel.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cybci.core.decoders.model import UNLABELLED, FrameSet
from cybci.core.errors import listing
from cybci.core.signal.muscle_power import LOWEST_HZ, muscle_decibels
from cybci.core.tasks import is_rest
from cybci.core.types import Array

LEAST_DB = 4.0
"""The least rise in muscle power, in dB, that counts as a clench.

A weak clench adds 8 dB or more. Without a clench, a person's muscle power differs by up to 2 dB between tasks, and by
up to 3 dB between a task and the pauses between trials.
"""
_FALSE_ALARMS = 0.01
"""The significance level of the test that muscle power rises in a task.

It gets a Bonferroni correction for the number of channels, and for the number of classes plus the pauses.
"""
_LEAST_TRIALS = 3
_PAUSES = ""
"""The key under which the pauses between trials are grouped, beside the names of the classes."""


def clench_notices(sets: Sequence[FrameSet], classes: Sequence[str], channels: Sequence[str]) -> list[str]:
    """Returns a warning for each task with clearly more muscle power on a channel than another class or the pauses."""
    groups = _trial_decibels(sets, classes, channels)
    notices = []
    for task in (name for name in classes if name in groups and not is_rest(name)):
        alpha = _FALSE_ALARMS / len(channels) / len(groups)
        rises = {other: _significant_rise(groups[task], groups[other], alpha) for other in groups if other != task}
        for other, rise in rises.items():
            if rise.max() >= LEAST_DB:
                places = [channels[row] for row in np.argsort(-rise) if rise[row] >= LEAST_DB]
                comparison = "the pauses" if other == _PAUSES else f"{other} trials"
                notices.append(
                    f"In {task} trials, muscle power (over {LOWEST_HZ:g} Hz) is up to {rise.max():.0f} dB higher than "
                    f"in {comparison}, at {listing(places, most=4)}. What a decoder "
                    "reads may be an artifact, such as a clenched jaw, and the race rules allow only the brain. "
                    "Ask the pilot to keep the face and neck loose, and calibrate again."
                )
                break
    return notices


def _trial_decibels(sets: Sequence[FrameSet], classes: Sequence[str], channels: Sequence[str]) -> dict[str, Array]:
    """Returns the muscle power in dB over its run's median, as (n_trials, n_channels), for each class and the pauses.

    A class with fewer than three trials is left out, and so are the pauses if there are fewer than three.
    """
    groups: dict[str, list[Array]] = defaultdict(list)
    for frames in sets:
        decibels = muscle_decibels(frames.recording, channels)
        decibels = decibels - np.median(decibels, axis=0)
        members = {name: frames.labels == label for label, name in enumerate(classes)}
        members[_PAUSES] = frames.resting & (frames.labels == UNLABELLED)
        for name, in_group in members.items():
            valid = in_group & ~frames.ungated().blocked
            groups[name] += [
                decibels[valid & (frames.trials == trial)].mean(axis=0) for trial in set(frames.trials[valid])
            ]
    return {name: np.array(trials) for name, trials in groups.items() if len(trials) >= _LEAST_TRIALS}


def _significant_rise(first: Array, second: Array, alpha: float) -> Array:
    """Returns each channel's mean of `first` less that of `second`, or 0 unless a one-sided t-test gives p < `alpha`.

    Both arrays are (n_trials, n_channels).
    """
    from scipy.special import stdtrit

    rise = first.mean(axis=0) - second.mean(axis=0)
    error = np.sqrt(first.var(axis=0, ddof=1) / len(first) + second.var(axis=0, ddof=1) / len(second))
    return np.where(rise > stdtrit(len(first) + len(second) - 2, 1 - alpha) * error, rise, 0)
