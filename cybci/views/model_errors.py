"""The warning about frames on which a model failed, which live runs, replays and the Python API share."""

from collections import Counter

from cybci.core.errors import counted
from cybci.views.console import warn


def warn_of_model_errors(counts: Counter[str], run: str) -> None:
    """Warns of the frames of a run on which the model failed, if any. `counts` has the frames for each cause."""
    if counts:
        cause, _ = counts.most_common(1)[0]
        warn(f"On {counted(counts.total(), 'frame')} of {run} the model gave no answer, so nothing was sent. {cause}")
