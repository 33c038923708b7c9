"""The style and the helpers that all matplotlib figures share. None of them needs a screen."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

logging.getLogger("matplotlib").setLevel(logging.ERROR)  # Cron would mail the notice about its font cache.

import matplotlib  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.transforms import Bbox  # noqa: E402

BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#777777"
PALETTE = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", RED, "#f0e442", "#000000")
"""Okabe and Ito's colours, for tasks and commands. People with colour blindness can tell them apart."""


@contextmanager
def plain_text() -> Iterator[None]:
    """Applies cybci's figure style within a `with` block.

    Text is drawn literally, so a `$` in a user's label does not start a formula. Warnings about missing glyphs and
    about the layout are silenced.
    """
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
    """Returns an empty figure of this size in inches, with constrained layout."""
    return Figure((width, height), layout="constrained")


def bounding_box(figure: Figure) -> Bbox:
    """Returns the box, in inches, that holds the whole figure, and fixes the figure's layout.

    The box is larger than the figure where a title sticks out, as one over a scalp map can.
    """
    figure.draw_without_rendering()
    box = Bbox.union([figure.bbox_inches, figure.get_tightbbox().padded(0.03)])
    figure.set_layout_engine("none")  # A second layout, on saving, would move things out of the box.
    return box
