"""The parts of an open library folder, together."""

import asyncio
from collections.abc import Sequence
from pathlib import Path

from engine.core.evidence import Spreader
from engine.core.features import AnySpec
from engine.options import Limits
from engine.storage.catalogue import Catalogue
from engine.storage.damage import Damage
from engine.storage.database import Database
from engine.storage.files import Files
from engine.storage.hums import Hums
from engine.storage.indexes import Indexes
from engine.storage.removals import Removals
from engine.storage.transcripts import Transcripts


class Store:
    """The catalogue, the files and the indexes of one folder."""

    def __init__(self, folder: Path, specs: Sequence[AnySpec], limits: Limits, spread: Spreader | None = None) -> None:
        self.files, self.specs = Files(folder), tuple(specs)
        self.database = database = Database(self.files)
        self.catalogue, self.removals, self.damage = Catalogue(database, limits), Removals(database), Damage(database)
        self.hums, self.transcripts = Hums(database), Transcripts(database)
        self.indexes = Indexes(self.files, specs, spread)

    async def open(self) -> None:
        """Open the folder, creating it if need be."""
        await self.database.open()

    async def close(self) -> None:
        """Let go of every file."""
        await asyncio.to_thread(self.indexes.close)
        await self.database.close()
