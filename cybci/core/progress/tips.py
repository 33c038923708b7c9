"""Chooses a short tip for a pilot when one of their mental tasks is decoded poorly.

The tips repeat what the Cybathlon teams asked of their pilots, and docs/methods/levels.md names the paper of each.
Nothing shows that they speed learning.
"""

from collections.abc import Sequence

from cybci.core.skill import Skill, useful_accuracy
from cybci.core.tasks import MOVEMENTS, is_rest
from cybci.core.texts import Text, capitals, name_of

_TIPS_FOR_MOVEMENTS = ("tip.feel", "tip.repeat")
_TIPS_FOR_ANY_TASK = ("tip.let-go", "tip.comfort", "tip.room")


def weak_task(skill: Skill, classes: Sequence[str]) -> str | None:
    """Returns the task that was decoded worst, if its accuracy is under a useful one, and otherwise None.

    `classes` are the classes of the trials that `skill` judges. No task is weak if the trials are too few to tell, or
    if they are clearly worse than guessing, which points to swapped leads and not to the pilot.
    """
    accuracies = {
        name: share for name, share in zip(classes, skill.class_accuracies, strict=False) if not is_rest(name)
    }
    if skill.standard_error is None or not accuracies:
        return None
    if skill.accuracy + 2 * skill.standard_error < skill.guess:
        return None
    weakest = min(accuracies, key=accuracies.__getitem__)
    return weakest if accuracies[weakest] < useful_accuracy(skill.guess) else None


def tip_for(task: str, turn: int) -> Text:
    """Returns a tip that suits this mental task. Successive values of `turn` go through all such tips."""
    keys: tuple[str, ...] = _TIPS_FOR_ANY_TASK
    if task in MOVEMENTS:
        keys = (*_TIPS_FOR_MOVEMENTS, *keys)
    return Text(keys[turn % len(keys)], task=capitals(name_of(task)))
