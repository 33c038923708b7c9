"""Decides whether the time lost in a race was the pilot's doing, or that of the control settings."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from cybci.core.chance import is_over_a_guess
from cybci.core.games.track.losses import Cause, RaceAccount

READABLE_ACCURACY = 0.65
"""The share of frames that must be right before late commands are put down to the settings."""
_TIME_TO_MEND_S = 3.0
"""The seconds within which a race control should send the command that corrects a wrong one."""
_LEAST_FRAMES = 16
"""The number of frames that a task needs in a race for its accuracy to count."""


class Remedy(NamedTuple):
    """Advice on how to mend control settings that made a race slow."""

    action: str
    """What to do, as a sentence without its full stop."""
    command: str
    """The command line that does it."""


def accuracy_if_well_decoded(account: RaceAccount, classes: Sequence[str]) -> float | None:
    """Returns the share of a race's frames that were right if the decoder read the pilot well, and otherwise None.

    The share is the mean over tasks, without blocked frames, and must be at least 65%. There must be two tasks, and
    each must be right clearly more often than a guess. Otherwise a decoder that always gave one answer could pass.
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
    """Returns the cause that lost the most time in the sections of one kind, or in the whole race if `kind` is None.

    The right command corrects a wrong one. So until the right one has come, the time lost over 3 s after a wrong
    command counts as late, and not as wrong.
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
