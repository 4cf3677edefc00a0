"""Named arrays as bytes, for features in the catalogue and for index files.

The format is a 4-byte length, a JSON list of (name, dtype, shape), and then each array's data, aligned so that it
can be used where it lies.
"""

import dataclasses
import json
import math
import mmap
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from engine.core.kernels import Array

ALIGNMENT = 64  # A cache line, and the widest vector.
CHUNK = 16 << 20


def arrays_of(value: Any) -> dict[str, Array]:  # noqa: ANN401 (any dataclass of arrays)
    """The fields of a feature or an index."""
    return {field.name: np.asarray(getattr(value, field.name)) for field in dataclasses.fields(value)}


def pack(arrays: Mapping[str, Array]) -> Iterator[bytes | memoryview]:
    """The bytes of the arrays, in pieces of bounded size."""
    header = json.dumps([(name, array.dtype.str, array.shape) for name, array in arrays.items()]).encode()
    yield len(header).to_bytes(4, "little") + header
    position = 4 + len(header)
    for array in arrays.values():
        yield bytes(-position % ALIGNMENT)
        data = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        yield from (data[first : first + CHUNK] for first in range(0, len(data), CHUNK))
        position += -position % ALIGNMENT + len(data)


def unpack(buffer: bytearray | mmap.mmap) -> dict[str, Array]:
    """Views of the packed arrays. The buffer is writable because kernels are compiled for writable arrays."""
    position = 4 + int.from_bytes(buffer[:4], "little")
    arrays = {}
    for name, dtype, shape in json.loads(buffer[4:position]):
        position += -position % ALIGNMENT
        arrays[name] = np.frombuffer(buffer, dtype, math.prod(shape), position).reshape(shape)
        position += arrays[name].nbytes
    return arrays
