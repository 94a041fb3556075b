"""Type aliases that the whole package shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[Any]  # any integer width: ranks are kept narrow to save memory
Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]
Levels: TypeAlias = tuple[int, ...]
Rng: TypeAlias = "np.random.Generator"  # quoted, since NumPy loads its random module lazily
Seed: TypeAlias = Any  # whatever numpy.random.default_rng takes
