"""Names for the array types that pass between the stages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

Points = Mapping[str, Floats]
"""Equally long 1-d arrays by parameter or `<state>_initial`; the model supplies what is not named."""

Columns = dict[str, NDArray[Any]]
"""Arrays by variable name."""
