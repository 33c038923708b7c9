"""The warning about decoder steps on which a model failed. Live runs, replays and the Python API share it."""

from collections import Counter

from cybci.core.errors import counted
from cybci.views.console import warn


def warn_of_model_errors(counts: Counter[str], run: str) -> None:
    """Warns of any decoder steps (frames) in a run on which the model failed. `counts` has their number by cause."""
    if counts:
        cause, _ = counts.most_common(1)[0]
        warn(f"On {counted(counts.total(), 'frame')} of {run} the model gave no answer, so nothing was sent. {cause}")
