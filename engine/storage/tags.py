"""The tags of songs. Every function blocks."""

import sqlite3
from collections.abc import Iterable
from typing import Literal

from engine.formats.names import tidy
from engine.formats.spelling.scripts import as_typed
from engine.results import EVERYWHERE

Origin = Literal["folder", "playlist", "genre", "hand"]
LONGEST_TAG = 60  # Characters.
MOST_TAGS = 50  # Of one song, from one origin.


def tag_key(tag: str) -> str:
    """What tells one tag from another."""
    return as_typed(tidy(tag)[:LONGEST_TAG])


def set_tags(
    connection: sqlite3.Connection, song_id: int, tags: Iterable[str], origin: Origin, scope: int | None = None
) -> None:
    """Replace a song's tags of one origin, as far as they are within the limits. By default, in the song's scope."""
    for (whose,) in connection.execute("SELECT ifnull(?, scope) FROM songs WHERE id = ?", (scope, song_id)).fetchall():
        distinct: dict[str, str] = {}
        for tag in tags:
            if (key := tag_key(tag)) and len(distinct) < MOST_TAGS:
                distinct.setdefault(key, tidy(tag)[:LONGEST_TAG].strip())
        connection.execute("DELETE FROM tags WHERE song = ? AND scope = ? AND origin = ?", (song_id, whose, origin))
        rows = [(song_id, whose, origin, key, tag) for key, tag in distinct.items()]
        connection.executemany("INSERT INTO tags VALUES (?, ?, ?, ?, ?)", rows)


def tags_in(connection: sqlite3.Connection, scope: int, typed: str, limit: int | None) -> list[str]:
    """The tags of the songs that a scope lists, which have some text in them. Those that start with it come first."""
    query = """
        SELECT min(tag) FROM tags WHERE scope IN (?1, ?2) AND instr(folded, ?3)
        AND song NOT IN (SELECT song FROM local_songs WHERE scope = ?2 AND hidden)
        GROUP BY folded ORDER BY instr(folded, ?3) != 1, folded LIMIT ?4"""
    values = (EVERYWHERE, scope, tag_key(typed), -1 if limit is None else limit)
    return [tag for (tag,) in connection.execute(query, values)]
