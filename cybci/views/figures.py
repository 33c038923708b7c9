"""What all matplotlib figures share. Nothing here needs a screen."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

logging.getLogger("matplotlib").setLevel(logging.ERROR)  # Under cron it would mail about its font cache.

import matplotlib  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.transforms import Bbox  # noqa: E402

BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#777777"
PALETTE = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", RED, "#f0e442", "#000000")
"""For tasks and commands. These stay apart under colour blindness."""


@contextmanager
def plain_text() -> Iterator[None]:
    """The house style, in which a user's `$` is a dollar sign and a missing glyph is no reason to complain."""
    style = {
        "text.parse_math": False,
        "font.size": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "svg.hashsalt": "cybci",
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        yield


def new_figure(width: float, height: float) -> Figure:
    return Figure((width, height), layout="constrained")


def whole_of(figure: Figure) -> Bbox:
    """Its own size in inches, or more where a title sticks out, as one over a round scalp map can."""
    figure.draw_without_rendering()
    box = Bbox.union([figure.bbox_inches, figure.get_tightbbox().padded(0.03)])
    figure.set_layout_engine("none")  # It has been laid out, and a second time would move things again.
    return box
