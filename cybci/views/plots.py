"""Small plots that are drawn with characters, for the terminal."""

import numpy as np

from cybci.core.types import Array


def text_plot(
    x: Array, y: Array, *, line: Array | None = None, label: str = "", width: int = 64, height: int = 10
) -> str:
    """Returns a scatter plot of `y` against `x` as text, with `label` under the x axis.

    `line` adds a straight dotted line, and holds its two heights at the least and the greatest x. `width` and `height`
    are the size of the plotting area in characters.
    """
    heights = y if line is None else np.concatenate((y, line))
    low, high = float(heights.min()), float(heights.max())
    cells = np.full((height, width), " ")

    def mark(across: Array, values: Array, symbol: str) -> None:
        """Puts a symbol at each point. `across` is its horizontal position, from 0 to 1."""
        rows = np.rint((high - values) / (high - low or 1) * (height - 1)).astype(int)
        cells[rows.clip(0, height - 1), np.rint(across * (width - 1)).astype(int)] = symbol

    if line is not None:
        mark(np.linspace(0, 1, width), np.linspace(line[0], line[1], width), "·")
    mark((x - x.min()) / (np.ptp(x) or 1), y, "•")
    ticks = {0: f"{high:.4g}", height - 1: f"{low:.4g}"}
    rows = [
        f"{ticks.get(index, ''):>9} {'┤' if index in ticks else '│'}{''.join(row).rstrip()}"
        for index, row in enumerate(cells)
    ]
    first, last = f"{x.min():g}", f"{x.max():g}"
    return "\n".join(
        [*rows, " " * 10 + "└" + "─" * width, " " * 11 + first + label.center(width - len(first) - len(last)) + last]
    )
