"""Names for the array types used in signatures."""

from typing import Any

from numpy.typing import NDArray

# NumPy's stubs cannot follow dtypes through arithmetic, so these names document rather than check.
Real = NDArray[Any]
Complex = NDArray[Any]
Indices = NDArray[Any]
Flags = NDArray[Any]
