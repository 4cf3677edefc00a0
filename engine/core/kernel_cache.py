"""Keeps compiled kernels on disk, in place of Numba's own cache.

Numba's goes by a kernel's own file, so it misses a change to a constant or a kernel that comes from another. It also
raises when its files are damaged or cannot be written. Here a kernel is filed under a digest of everything that it
refers to, and any trouble with the disk costs only a recompile.
"""

import functools
import hashlib
import os
import pickle
import secrets
import sys
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import platformdirs

STALE_S = 86_400.0  # An older build of a kernel is deleted once it is this old, when a new one is saved.


class KernelCache:
    """The methods that a Numba dispatcher calls on its cache."""

    cache_path = None

    def __init__(self, function: Callable[..., Any], options: Mapping[str, object]) -> None:
        self._function, self._options = function, options
        self._name = f"{function.__module__}.{function.__name__}"

    def load_overload(self, signature: object, context: Any) -> object:  # noqa: ANN401 (Numba's)
        """The kernel as it was compiled for these types, or None."""
        from numba.core.compiler import CompileResult

        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in self._folders():
            with suppress(Exception):
                data = (folder / name).read_bytes()
                if zlib.crc32(data[4:]).to_bytes(4) == data[:4]:  # Damaged machine code would end the process.
                    return CompileResult._rebuild(context, *pickle.loads(data[4:]))
        return None

    def save_overload(self, signature: object, result: Any) -> None:  # noqa: ANN401
        """Write a compiled kernel to the first folder that takes it."""
        from numba.core.serialize import dumps

        if result.library.has_dynamic_globals:  # It holds an address of this process.
            return
        name, data = self._file_name(signature, result.codegen), dumps(result._reduce())
        for folder in self._folders():
            draft = folder / f"{self._name}-{secrets.token_hex(8)}.nbc"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(zlib.crc32(data).to_bytes(4) + data)
                draft.replace(folder / name)
                for other in folder.glob(f"{self._name}-*.nbc"):
                    if self._digest not in other.name and other.stat().st_mtime < time.time() - STALE_S:
                        other.unlink()
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()

    def flush(self) -> None:
        """Nothing is ever out of date under its name."""

    def _folders(self) -> list[Path]:
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            return [Path(chosen)]
        beside = Path(self._function.__code__.co_filename).with_name("__pycache__")
        return [beside, platformdirs.user_cache_path("sabi", appauthor=False) / "kernels"]

    @functools.cached_property
    def _digest(self) -> str:
        return _hashed(*_parts(self._function, self._function.__module__.partition(".")[0], set()))

    def _file_name(self, signature: object, codegen: Any) -> str:  # noqa: ANN401
        import numba

        build = (signature, codegen.magic_tuple(), numba.__version__, np.__version__, sys.version)
        return f"{self._name}-{self._digest}-{_hashed(*build, *_parts(dict(self._options), '', set()))}.nbc"


def _parts(value: object, package: str, seen: set[int]) -> Iterator[object]:
    """What decides the machine code: values, and the code of the package's functions with all that they name."""
    value = getattr(value, "__wrapped__", value)
    if isinstance(value, FunctionType) and value.__module__.partition(".")[0] == package:
        if id(value) not in seen:
            seen.add(id(value))
            names = sorted(_names(value.__code__))
            named = [value.__globals__[name] for name in names if name in value.__globals__]
            modules = [one for one in named if isinstance(one, ModuleType) and one.__name__.startswith(f"{package}.")]
            named += [vars(module)[name] for module in modules for name in names if name in vars(module)]
            enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from _parts([value.__code__, value.__defaults__, named, enclosed], package, seen)
    elif isinstance(value, CodeType):
        yield from _parts([value.co_code, value.co_names, value.co_consts], package, seen)
    elif isinstance(value, np.ndarray):
        yield from (value.dtype, value.shape, value.tobytes())
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, list | tuple | dict):
        yield len(value), getattr(value, "_fields", None)
        for each in value.items() if isinstance(value, dict) else value:
            yield from _parts(each, package, seen)
    else:
        yield getattr(value, "__name__", value), getattr(value, "_fields", None)


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
