"""The array types that signatures use."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

# `X | MaybeNone`, as in typeshed: it may be None, but a caller who knows better need not prove it.
MaybeNone: TypeAlias = Any
