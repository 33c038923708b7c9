"""Whether the late commands of a race were the pilot's doing, or the control settings'."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from cybci.core.chance import is_over_a_guess
from cybci.core.games.track.losses import Account, Cause

READABLE_ACCURACY = 0.65
"""The share of frames that must be right before late commands are put down to the settings."""
_TIME_TO_MEND_S = 3.0
"""A race control sends its next command within about this time."""
_LEAST_FRAMES = 16


class Remedy(NamedTuple):
    """What would mend the settings: a sentence without its full stop, and the line to type."""

    action: str
    command: str


def readable_accuracy(account: Account, classes: Sequence[str]) -> float | None:
    """Returns the share of a race's frames that were right, if the decoder read the pilot well; and otherwise None.

    The share is the mean over tasks, without blocked frames. There must be two tasks, and each must be right clearly
    more often than a guess, or a decoder that always gave one answer could pass.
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


def main_cause(account: Account, kind: str | None = None) -> Cause:
    """Returns the cause that cost most in the sections of one kind, or in the whole race.

    A wrong command is mended by the right one. So where that has not come yet, any long silence after a wrong one
    counts as late.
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
