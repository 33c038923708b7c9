"""Values on the scalp, seen from above with the nose up."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle

from cybci.core.analysis.erds import SCALP_BANDS, ScalpChanges
from cybci.core.signal.montage import scalp_position
from cybci.core.types import Array

_FULL_SCALE = 60


def is_drawable(channels: Collection[str]) -> bool:
    return any(map(scalp_position, channels))


def scalp_grid(figure: Figure | SubFigure, rows: int, columns: int) -> np.ndarray:
    """Axes that show only their titles and labels."""
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.set(xticks=[], yticks=[], frame_on=False, xlim=(-1.15, 1.15), ylim=(-1.15, 1.25), aspect="equal")
    return grid


def draw_scalp(
    axes: Axes, values: Mapping[str, float], low: float, high: float, marked: Collection[str] = ()
) -> AxesImage:
    """Channels with no known place are left out. A scale from 0 is dark to bright; any other is red, white and blue."""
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
    """Weighted by distance, and only near an electrode: the map claims nothing where none sat."""
    axis = np.linspace(-1.1, 1.1, 140)
    squared = np.sum((np.stack(np.meshgrid(axis, axis), axis=-1)[:, :, None] - places) ** 2, axis=-1)
    weights = 1 / (squared + 0.004) ** 2
    return np.where(squared.min(axis=-1) < 0.2**2, weights @ scores / weights.sum(axis=-1), np.nan)


def draw_changes(figure: Figure | SubFigure, columns: Mapping[str, Sequence[ScalpChanges]], width: int = 1) -> None:
    """ERD/ERS: a row for each task and band, and at least `width` columns, all on one colour scale."""
    tasks = list(dict.fromkeys(own.task for column in columns.values() for own in column))
    grid = scalp_grid(figure, len(tasks) * len(SCALP_BANDS), max(width, len(columns)))
    for place, (title, column) in enumerate(columns.items()):
        grid[0, place].set_title(title)
        for own in column:
            for band, name in enumerate(SCALP_BANDS):
                row = tasks.index(own.task) * len(SCALP_BANDS) + band
                grid[row, 0].set_ylabel(f"{own.task}, {name}" if own.task else name)
                values = dict(zip(own.channels, 100 * own.change[:, band], strict=True))
                sure = [name for name, sure in zip(own.channels, own.significant[:, band], strict=True) if sure]
                image = draw_scalp(grid[row, place], values, -_FULL_SCALE, _FULL_SCALE, sure)
    figure.colorbar(image, ax=grid[:, : len(columns)], label="Change in power (%)", extend="both", shrink=0.6)
