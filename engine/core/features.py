"""What a library stores about a song for a matcher to search, and how that is made."""

import dataclasses
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Literal

from engine.core.evidence import FeatureT, IndexT
from engine.core.kernels import Allocate, Array
from engine.core.packing import arrays_of, pack, unpack
from engine.errors import LibraryError


@dataclass(frozen=True)
class Packed:
    """A feature as the catalogue holds it."""

    kind: str
    version: int
    data: bytes


@dataclass(frozen=True)
class FeatureSpec(Generic[FeatureT, IndexT]):
    """A feature and its index, both dataclasses of arrays. Their field names are their stored keys."""

    name: str
    """Lower-case letters only, since it is part of the names of index files."""
    version: int
    feature: type[FeatureT]
    index: type[IndexT]
    build_index: Callable[[Sequence[FeatureT], Allocate], IndexT]
    older: Mapping[int, Callable[[dict[str, Array]], FeatureT]] = field(default_factory=dict, compare=False)
    """For an earlier version with other fields: today's feature from its arrays. It serves until the next analysis."""
    source: Literal["sound", "spectrum", "score", "text", "taught"] = "score"
    """A recording's `Sound` or its `Spectrum`; written or sung notes; lyrics; or the hums that a server confirms."""
    extract: Callable[[Any], FeatureT] | None = None
    """From a sound or a spectrum. Only such a feature can be computed again, or for songs that were added before it."""
    deferred: bool = False
    """Too dear for `add`, so upkeep computes it."""

    @property
    def layout(self) -> str:
        """What an index file must have been built as. One with another layout is stale."""
        index: Any = self.index
        return f"{self.version}:" + ",".join(each.name for each in dataclasses.fields(index))

    def packed(self, feature: FeatureT) -> Packed:
        """A feature, ready to store."""
        return Packed(self.name, self.version, b"".join(pack(arrays_of(feature))))

    def unpacked(self, data: bytes, checksum: int, version: int) -> FeatureT:
        """A stored feature. Kernels do not check bounds, so a damaged one must never reach them."""
        if zlib.crc32(data) != checksum:
            raise LibraryError("A song's stored features are damaged. Run `sabi check --repair`.", code="damaged")
        return self.opened(Packed(self.name, version, data))

    def opened(self, packed: Packed) -> FeatureT:
        """The inverse of `packed`."""
        arrays = unpack(bytearray(packed.data))
        return self.older[packed.version](arrays) if packed.version in self.older else self.feature(**arrays)


AnySpec = FeatureSpec[Any, Any]
