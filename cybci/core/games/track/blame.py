"""Decides whether the time lost in a race was the pilot's doing, or that of the decoder's control settings."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from cybci.core.chance import is_over_a_guess
from cybci.core.games.track.losses import Cause, RaceAccount

READABLE_ACCURACY = 0.65
"""The share of a race's EEG windows that must be classified correctly for the pilot not to be blamed.

From this accuracy on, late commands are put down to the decoder's control settings, such as its thresholds.
"""
_TIME_TO_MEND_S = 3.0
"""The seconds within which a decoder's control settings for racing should let the pilot correct a wrong command."""
_LEAST_FRAMES = 16
"""The number of decoder output frames that a mental task needs in a race for its accuracy to count."""


class Remedy(NamedTuple):
    """Advice on how to mend a decoder's control settings, such as its thresholds, that made a race slow."""

    action: str
    """What the operator should do about a slow race, as a sentence without its full stop."""
    command: str
    """The command line that carries out this advice."""


def accuracy_if_well_decoded(account: RaceAccount, classes: Sequence[str]) -> float | None:
    """Returns the share of a race's EEG windows that were classified correctly, or None if decoding was poor.

    The share is the mean over tasks, without the windows that an artifact gate blocked, and must be at least 65%. There
    must be at least two tasks, and each must be right clearly more often than a guess. Otherwise a decoder that always
    gave one answer could pass.
    """
    right: dict[str, list[bool]] = defaultdict(list)
    for frame in account.timeline.frames:
        if frame.label and frame.label in classes and not frame.artifact:
            right[frame.label].append(classes[int(np.argmax(frame.p))] == frame.label)
    shares = [float(np.mean(answers)) for answers in right.values() if len(answers) >= _LEAST_FRAMES]
    if len(shares) < 2 or not is_over_a_guess(min(shares), len(classes)):
        return None
    accuracy = float(np.mean(shares))
    return accuracy if accuracy >= READABLE_ACCURACY else None


def main_cause(account: RaceAccount, kind: str | None = None) -> Cause:
    """Returns the cause that lost the most time in one kind of track section, or in the whole race if `kind` is None.

    A wrong command should be corrected by the right one within 3 s. So any time that is lost after those 3 s, while the
    right command is still awaited, is put down to lateness and not to the wrong command.
    """
    came_at = account.first_right_commands
    seconds = dict.fromkeys(Cause, 0.0)
    for loss in account.losses:
        if kind not in (None, account.timeline.legs[loss.leg].kind):
            continue
        late_share = 0.0
        if loss.cause == Cause.WRONG and loss.command and loss.start < came_at.get(loss.leg, inf):
            overdue_s = loss.stop - max(loss.start, loss.command.t + _TIME_TO_MEND_S)
            late_share = max(0.0, overdue_s) / (loss.stop - loss.start)
        seconds[Cause.LATE] += late_share * loss.seconds
        seconds[loss.cause] += (1 - late_share) * loss.seconds
    return max(Cause, key=seconds.__getitem__)
