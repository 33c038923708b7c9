"""The small Laplacian, a spatial filter that subtracts the mean of each channel's nearest neighbours."""

from collections.abc import Sequence

import numpy as np

from cybci.core.signal.montage import GRID, grid_cell
from cybci.core.types import Array


def laplacian(channels: Sequence[str]) -> Array:
    """Returns the (n_channels, n_channels) matrix of the small Laplacian, to be applied as `matrix @ samples`.

    Each channel x becomes x − mean(neighbours of x). Its neighbours are those of `channels` at the next 10-10 position
    to the front, back, left and right. If any channel is off the 16-channel sensorimotor grid, as in a 10-20 cap, a
    neighbour may be two positions away. A channel with no neighbour, or no known position, stays as it is.
    """
    reach = 1 if set(channels) <= set(GRID) else 2
    cells = {cell: index for index, name in enumerate(channels) if (cell := grid_cell(name))}
    matrix = np.eye(len(channels))
    for (row, column), index in cells.items():
        neighbours = []
        for down, across in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            line = ((row + down * steps, column + across * steps) for steps in range(1, reach + 1))
            neighbours += [cells[cell] for cell in line if cell in cells][:1]
        matrix[index, neighbours] = -1 / max(len(neighbours), 1)
    return matrix
