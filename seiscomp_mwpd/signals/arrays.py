"""Array types shared by all layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Samples = NDArray[Any]  # counts as recorded: integers or floats
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
