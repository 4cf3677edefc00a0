"""Correcting a song's choruses. Every step checks again that the person may."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from bot.app.rights import Asker
from bot.errors import RightsError
from bot.wording.phrases import clock
from engine import Section, Song, Structure, parse_times, section_rows, with_choruses, with_group_as_chorus

if TYPE_CHECKING:
    from bot.app import App

SAME_CHORUS_S = 4.0  # A typed chorus that starts this near a known one is that one, in its key.


@dataclass(frozen=True)
class Row:
    """A row of the map that could be the chorus."""

    name: str
    sections: tuple[Section, ...]
    key: str
    """What tells it from whatever takes its place after someone else's correction."""


@dataclass(frozen=True)
class Draft:
    """A song's structure as it stands, and the ways to change it."""

    song: Song
    structure: Structure

    @property
    def rows(self) -> list[Row]:
        """With groups of repeats first."""
        named = [row for row in section_rows(self.structure).items() if row[0] not in ("Chorus", "Intro", "Outro")]
        return [
            Row(name, group, f"{place}:{len(group)}:{group[0].start_s:.1f}:{group[-1].end_s:.1f}")
            for place, (name, group) in enumerate(sorted(named, key=lambda row: row[1] not in self.structure.repeats))
        ]

    @property
    def times(self) -> str:
        """The choruses as a manager would type them, to a tenth of a second."""
        return "\n".join(f"{_exact(chorus.start_s)}-{_exact(chorus.end_s)}" for chorus in self.structure.choruses)


class Corrections:
    """Of a scope's own songs, by its managers."""

    def __init__(self, app: App) -> None:
        self._app, self._library = app, app.library

    async def open(self, asker: Asker, song_id: int) -> Draft:
        """Raises `RightsError` unless this person may correct the song."""
        await self._app.rights.require_manager(asker)
        song = await self._library.song(song_id, scope=asker.scope)
        if song.scope != asker.scope:
            raise RightsError(
                "Every server shares this song, so only Sabi's host can correct it, with `sabi label export {song_id}` "
                "and `sabi label import`.",
                song_id=song.id,
            )
        return Draft(song, await self._library.structure(song_id, scope=asker.scope))

    async def choose_row(self, asker: Asker, song_id: int, key: str) -> tuple[Draft, bool]:
        """Make a row the chorus, and say whether that was done. It is not if the rows have changed since."""
        draft = await self.open(asker, song_id)
        structure = draft.structure
        if not (row := next((row.sections for row in draft.rows if row.key == key), None)):
            return draft, False
        if row in structure.repeats:
            return await self._save(draft, with_group_as_chorus(structure, structure.repeats.index(row))), True
        return await self._save(draft, with_choruses(structure, row)), True

    async def type_times(self, asker: Asker, song_id: int, times: str) -> Draft:
        """Take the choruses from a list such as "0:48-1:10, 2:01-2:23"."""
        draft = await self.open(asker, song_id)
        typed = await self._library.read(parse_times, times, draft.structure.duration_s)
        return await self._save(draft, with_choruses(draft.structure, [_in_key(one, draft.structure) for one in typed]))

    async def undo(self, asker: Asker, song_id: int) -> Draft:
        """Go back to what Sabi found."""
        song = (await self.open(asker, song_id)).song
        return Draft(song, await self._library.uncorrect(song.id, scope=song.scope))

    async def _save(self, draft: Draft, structure: Structure) -> Draft:
        return Draft(draft.song, await self._library.correct(draft.song.id, structure, scope=draft.song.scope))


def _in_key(section: Section, structure: Structure) -> Section:
    same = (known for known in structure.choruses if abs(known.start_s - section.start_s) <= SAME_CHORUS_S)
    return replace(section, key_shift=next(same, section).key_shift)


def _exact(time_s: float) -> str:
    whole, tenths = divmod(round(time_s * 10), 10)
    return clock(whole) + (f".{tenths}" if tenths else "")
