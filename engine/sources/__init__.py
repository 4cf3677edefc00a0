"""Watched folders: what was added, changed, moved or lost."""

from engine.sources.scanning import Change
from engine.sources.sources import Info, Sources, Status
from engine.storage.sources import Source
from engine.storage.status import Counts, FailedFile, Holdings, SongFile

__all__ = ["Change", "Counts", "FailedFile", "Holdings", "Info", "SongFile", "Source", "Sources", "Status"]
