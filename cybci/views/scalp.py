"""Scalp maps: values at the electrodes, drawn on a head that is seen from above with the nose up."""

from collections.abc import Collection, Mapping, Sequence
from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle

from cybci.core.analysis.erds import SCALP_BANDS, ScalpChanges
from cybci.core.signal.montage import scalp_position
from cybci.core.types import Array

_FULL_SCALE_PERCENT = 60
"""The change in power at either end of the ERD/ERS colour scale."""
_REACH = 0.2
"""The distance from an electrode up to which a scalp map is coloured, where the head's radius is about 1."""


def is_drawable(channels: Collection[str]) -> bool:
    """Returns whether any of these channels has a known position on the scalp."""
    return any(map(scalp_position, channels))


def scalp_grid(figure: Figure | SubFigure, rows: int, columns: int) -> np.ndarray:
    """Returns a (rows, columns) array of axes for scalp maps. They have no frame or ticks."""
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.set(xticks=[], yticks=[], frame_on=False, xlim=(-1.15, 1.15), ylim=(-1.15, 1.25), aspect="equal")
    return grid


def draw_scalp(
    axes: Axes, values: Mapping[str, float], low: float, high: float, marked: Collection[str] = ()
) -> AxesImage:
    """Draws a map of each channel's value, and returns its image, from which a colour bar can be made.

    The colour scale runs from `low` to `high`: from dark to bright if `low` is 0, and otherwise from red through white
    to blue. The `marked` channels get a large dot. Channels with no known position are left out.
    """
    placed = {name: place for name in values if (place := scalp_position(name))}
    places = np.array(list(placed.values()))
    image = axes.imshow(
        _interpolated(places, np.array([values[name] for name in placed])),
        extent=(-1.1, 1.1, -1.1, 1.1),
        origin="lower",
        vmin=low,
        vmax=high,
        cmap="RdBu" if low else "viridis",
        interpolation="bilinear",
    )
    axes.add_patch(Circle((0, 0), 1.05, fill=False, linewidth=1))
    axes.plot([-0.13, 0, 0.13], [1.04, 1.2, 1.04], color="black", linewidth=1)
    sizes = [12 if name in marked else 1.5 for name in placed]
    axes.scatter(places[:, 0], places[:, 1], sizes, "black" if low else "white", linewidths=0)
    return image


def _interpolated(places: Array, scores: Array) -> Array:
    """Returns a square image of the scores, by inverse distance weighting with weights 1 / (d² + 0.004)².

    `places` is (n_channels, 2) and `scores` is (n_channels,). Pixels far from every electrode are NaN, so the map
    claims nothing where nothing was measured.
    """
    axis = np.linspace(-1.1, 1.1, 140)
    squared = np.sum((np.stack(np.meshgrid(axis, axis), axis=-1)[:, :, None] - places) ** 2, axis=-1)
    weights = 1 / (squared + 0.004) ** 2
    return np.where(squared.min(axis=-1) < _REACH**2, weights @ scores / weights.sum(axis=-1), np.nan)


def draw_changes(figure: Figure | SubFigure, columns: Mapping[str, Sequence[ScalpChanges]], width: int = 1) -> None:
    """Draws ERD/ERS scalp maps on one colour scale, with a row for each task and band.

    `columns` holds each column's changes in band power, by the column's title. The grid has at least `width` columns,
    so that a few maps do not stretch across the figure. Significant electrodes get a large dot.
    """
    tasks = list(dict.fromkeys(changes.task for column in columns.values() for changes in column))
    grid = scalp_grid(figure, len(tasks) * len(SCALP_BANDS), max(width, len(columns)))
    for place, (title, column) in enumerate(columns.items()):
        grid[0, place].set_title(title)
        for changes in column:
            for band, name in enumerate(SCALP_BANDS):
                row = tasks.index(changes.task) * len(SCALP_BANDS) + band
                grid[row, 0].set_ylabel(f"{changes.task}, {name}" if changes.task else name)
                values = dict(zip(changes.channels, 100 * changes.change[:, band], strict=True))
                significant = list(compress(changes.channels, changes.significant[:, band]))
                image = draw_scalp(grid[row, place], values, -_FULL_SCALE_PERCENT, _FULL_SCALE_PERCENT, significant)
    figure.colorbar(image, ax=grid[:, : len(columns)], label="Change in power (%)", extend="both", shrink=0.6)
