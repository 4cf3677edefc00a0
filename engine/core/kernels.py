"""Names for array types, and the one way to compile a kernel.

Numba is imported when a kernel is first called. A process that only hands work to others then saves 50 MB.
"""

import functools
import threading
import time
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from engine.core.kernel_cache import KernelCache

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
_OPTIONS = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}


class _CompilerClock:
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
_MAKING = threading.RLock()


class _Deferred:
    """Stands for something of Numba's, to Python and to other kernels, and makes it when either first uses it."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make
        self._made: Any = None

    def __call__(self, *args: object, **kwargs: object) -> object:
        return (self._made or self._real())(*args, **kwargs)

    @property
    def _numba_type_(self) -> object:
        from numba.core.registry import cpu_target

        real = self._real()
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(real)

    def _real(self) -> Any:  # noqa: ANN401
        with _MAKING:
            _watch_compiler()
            self._made = self._made or self._make()
        return self._made


def working_time() -> float:
    """A clock in seconds that does not count compiling, which happens once after an install and is no query's fault."""
    return time.perf_counter() - _COMPILER.total_s


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function to machine code that releases the GIL and is cached on disk."""

    def make() -> object:
        import numba

        compiled = numba.njit(**_OPTIONS)(function)
        compiled._cache = KernelCache(function, _OPTIONS)
        return compiled

    return cast("Callable[P, R]", functools.update_wrapper(_Deferred(make), function))


def instruction(definition: Callable[..., tuple[object, object]]) -> Any:  # noqa: ANN401 (whatever it defines)
    """Numba's `intrinsic`: machine code that only a kernel can call. The definition imports what it needs of Numba."""

    def make() -> object:
        from numba.extending import intrinsic

        return intrinsic(definition)

    return functools.update_wrapper(_Deferred(make), definition)


@functools.cache
def _watch_compiler() -> None:
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        on_start, on_end = _COMPILER.on_start, _COMPILER.on_end

    event.register("numba:compiler_lock", Listener())
