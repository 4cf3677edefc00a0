"""The parts of an open library folder, together."""

import asyncio
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from engine.core.evidence import Spreader
from engine.core.features import FeatureSpec
from engine.options import Limits
from engine.storage.catalogue import Catalogue
from engine.storage.database import CATALOGUE, Database, storage_errors
from engine.storage.files import Files
from engine.storage.indexes import Indexes


class Store:
    """The catalogue, the files and the indexes of one folder."""

    def __init__(
        self, folder: Path, kinds: Sequence[FeatureSpec[Any, Any]], limits: Limits, spread: Spreader | None = None
    ) -> None:
        self.files, self.specs = Files(folder), tuple(kinds)
        self.database = Database(folder / CATALOGUE)
        self.catalogue = Catalogue(self.database, self.files, limits)
        self.indexes = Indexes(self.files, kinds, spread)

    async def open(self) -> None:
        """Open the folder, creating it if need be."""
        with storage_errors():
            self.files.folder.mkdir(parents=True, exist_ok=True)
            has_audio = any(self.files.digests())
        await self.database.open(has_audio=has_audio)

    async def close(self) -> None:
        """Let go of every file."""
        await asyncio.to_thread(self.indexes.close)
        await self.database.close()
