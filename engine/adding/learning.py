"""A hum whose answer has been confirmed becomes another melody of its song, once a second person's hum agrees."""

import zlib
from collections.abc import Sequence
from typing import Literal

from engine import registry
from engine.compute.workers import Workers
from engine.core.features import Packed
from engine.matchers import scores
from engine.results import Hummed, Song
from engine.storage.store import Store

AGREEING = 5.0  # The likeness, in nats, from which two hums are of one passage.
OVERRULED = 12.0  # A hum that is so many nats more like another song is of that song, whatever is pressed.
MOST_BY_ONE = 2  # Of a song: a verse and a chorus.
MOST_LEARNT = 12
MOST_WAITING = 12  # Past this, the oldest goes.

Lesson = Literal["learnt", "waiting", "passed over"]
"""What became of a confirmed hum: it is searched, it waits for a second person's, or it is not kept."""


async def learn(store: Store, workers: Workers, hummed: Hummed, song: Song, scope: int, person: int) -> Lesson:
    """Keep a hum's notes for one scope. No one person can change what a song is found by."""
    weights = dict(hummed.weights)
    if not hummed.melody or max(weights.values(), default=0) - max(weights.get(song.id, 0), 0) > OVERRULED:
        return "passed over"
    query = """
        SELECT NULL, sung_by, data FROM features INDEXED BY features_by_song
        WHERE song = ?1 AND kind = ?3 AND scope = ?2
        UNION ALL SELECT rowid, person, data FROM waiting_hums WHERE song = ?1 AND scope = ?2"""
    known = await store.database.read(query, song.id, scope, registry.HUMS.name)
    others = [(row, by, data) for row, by, data in known if by != person]
    repeated = any(data == hummed.melody for _, _, data in known)
    if repeated or len(known) - len(others) >= MOST_BY_ONE or sum(row is None for row, _, _ in known) >= MOST_LEARNT:
        return "passed over"
    agreeing = await workers.compute(_agreeing, hummed.melody, [data for _, _, data in others])
    async with store.database.transaction() as connection:
        wait = "INSERT INTO waiting_hums SELECT id, ?, ?, ? FROM songs WHERE id = ? RETURNING rowid"
        rows = [row for (row,) in await connection.execute_fetchall(wait, (scope, person, hummed.melody, song.id))]
        for row in [*rows, *(others[place][0] for place in agreeing)] if agreeing else ():
            taken = "DELETE FROM waiting_hums WHERE rowid = ? RETURNING person, data"
            for by, data in await connection.execute_fetchall(taken, (row,)):
                await connection.execute(
                    "INSERT INTO features (song, scope, kind, version, sung_by, checksum, data)"
                    " VALUES (?, ?, ?, ?, ?, ?, ?)",
                    (song.id, scope, registry.HUMS.name, registry.HUMS.version, by, zlib.crc32(data), data),
                )
        newest = "SELECT rowid FROM waiting_hums WHERE song = ? AND scope = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?"
        await connection.execute(f"DELETE FROM waiting_hums WHERE rowid IN ({newest})", (song.id, scope, MOST_WAITING))
    return "learnt" if agreeing else "waiting"


def _agreeing(melody: bytes, others: Sequence[bytes]) -> list[int]:
    one, *rest = (
        registry.HUMS.opened(Packed(registry.HUMS.name, registry.HUMS.version, data)) for data in (melody, *others)
    )
    return [place for place, other in enumerate(rest) if scores.likeness(one, other) >= AGREEING]
