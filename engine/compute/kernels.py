"""Names for array types, and the one way to compile a kernel."""

import threading
import time
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import event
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


class _CompilerClock(event.Listener):  # type: ignore[misc]
    """Adds up the time in which any thread compiles or loads a kernel."""

    def __init__(self) -> None:
        self.total_s = self._since = 0.0
        self._depth = 0
        self._lock = threading.Lock()

    def on_start(self, _: object) -> None:
        with self._lock:
            self._since = self._since if self._depth else time.perf_counter()
            self._depth += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            now = time.perf_counter()
            self.total_s, self._since, self._depth = self.total_s + now - self._since, now, self._depth - 1


_COMPILER = _CompilerClock()
event.register("numba:compiler_lock", _COMPILER)


def working_time() -> float:
    """A clock in seconds that does not count compiling, which happens once after an install and is no query's fault."""
    return time.perf_counter() - _COMPILER.total_s


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function to machine code that releases the GIL and is cached on disk."""
    compile_ = numba.njit(nogil=True, cache=True, fastmath=_FAST_MATH, error_model="numpy")
    return cast("Callable[P, R]", compile_(function))
