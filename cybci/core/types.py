"""Type aliases for arrays and JSON. An array of signals is always (n_channels, n_samples), in µV."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
Json = dict[str, Any]
Columns = dict[str, Any]
"""One row of a table of results, as a value for each column's name."""
