"""Names for array types, and the one way to compile a kernel."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.float32]
Ints = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

Allocate = Callable[[tuple[int, ...], DTypeLike], Array]
"""Makes a zeroed array, like `np.zeros`. Storage passes one that is backed by a file, for large indexes."""

P = ParamSpec("P")
R = TypeVar("R")

# Everything in LLVM's fast-math but the promises of no NaN and no infinity, which alignments rely on.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function to machine code that releases the GIL and is cached on disk."""
    compile_ = numba.njit(nogil=True, cache=True, fastmath=_FAST_MATH, error_model="numpy")
    return cast("Callable[P, R]", compile_(function))
