"""Whether a task comes with muscle. It needs no gate, no decoder, and no more than one channel."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cybci.core.decoders.model import UNLABELLED, FrameSet
from cybci.core.errors import listing
from cybci.core.signal.muscle_power import LOWEST_HZ, muscle_decibels
from cybci.core.tasks import is_rest
from cybci.core.types import Array

LEAST_DB = 4.0
"""A weak clench adds 8 dB or more. Honest people's tasks differ by up to 2 dB, and from their pauses by up to 3."""
_FALSE_ALARMS = 0.01
_LEAST_TRIALS = 3
_PAUSES = ""


def clench_notices(sets: Sequence[FrameSet], classes: Sequence[str], channels: Sequence[str]) -> list[str]:
    """A sentence for each task with clearly more muscle power, on some channel, than another class or the pauses."""
    groups = _trial_decibels(sets, classes, channels)
    notices = []
    for task in (name for name in classes if name in groups and not is_rest(name)):
        level = _FALSE_ALARMS / len(channels) / len(groups)
        rises = {other: _proven_rise(groups[task], groups[other], level) for other in groups if other != task}
        for other, rise in rises.items():
            if rise.max() >= LEAST_DB:
                places = [channels[row] for row in np.argsort(-rise) if rise[row] >= LEAST_DB]
                notices.append(
                    f"In {task} trials, muscle power (over {LOWEST_HZ:g} Hz) is up to {rise.max():.0f} dB higher than "
                    f"in {f'{other} trials' if other else 'the pauses'}, at {listing(places, most=4)}. What a decoder "
                    "reads may be an artifact, such as a clenched jaw, and the race rules allow only the brain. "
                    "Ask the pilot to keep the face and neck loose, and calibrate again."
                )
                break
    return notices


def _trial_decibels(sets: Sequence[FrameSet], classes: Sequence[str], channels: Sequence[str]) -> dict[str, Array]:
    """For each class, and then for the pauses: (n_trials, n_channels), over each run's median."""
    groups: dict[str, list[Array]] = defaultdict(list)
    for frames in sets:
        decibels = muscle_decibels(frames.recording, channels)
        decibels = decibels - np.median(decibels, axis=0)
        members = {name: frames.labels == label for label, name in enumerate(classes)}
        members[_PAUSES] = frames.resting & (frames.labels == UNLABELLED)
        for name, own in members.items():
            own = own & ~frames.ungated().blocked
            groups[name] += [decibels[own & (frames.trials == trial)].mean(axis=0) for trial in set(frames.trials[own])]
    return {name: np.array(trials) for name, trials in groups.items() if len(trials) >= _LEAST_TRIALS}


def _proven_rise(first: Array, second: Array, level: float) -> Array:
    """Each channel's mean of `first` over that of `second`; 0 unless a one-sided t-test gives p under `level`."""
    from scipy.special import stdtrit

    rise = first.mean(axis=0) - second.mean(axis=0)
    error = np.sqrt(first.var(axis=0, ddof=1) / len(first) + second.var(axis=0, ddof=1) / len(second))
    return np.where(rise > stdtrit(len(first) + len(second) - 2, 1 - level) * error, rise, 0)
