"""Names for the array types."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]

Design: TypeAlias = Ints
"""The cables that are on, for each unit. A unit is a link, or with ``one_way`` one direction of it."""
