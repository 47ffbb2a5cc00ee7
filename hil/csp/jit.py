"""numba's decorators with our options, keeping the types of what they wrap.

numba's cache notices a change to a kernel's own file only, so kernels call no kernel of another.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on the first call, and keep the machine code for the next process."""
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # Neither the package nor the home folder can hold a cache.
        return cast(Function, numba.njit(error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """A piece of a kernel's inner loop."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
