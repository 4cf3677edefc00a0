"""A hum whose answer has been confirmed becomes another melody of its song, once a second person's hum agrees."""

from collections.abc import Sequence
from typing import Literal

from engine import registry
from engine.compute.workers import Workers
from engine.core.features import Packed
from engine.matchers import scores
from engine.results import Hummed, Song
from engine.storage.hums import Hum
from engine.storage.store import Store

AGREEING = 5.0  # The log-likelihood ratio from which two hums are of one passage.
OVERRULED = 12.0  # A hum whose llr is so much higher for another song is of that song, whatever is pressed.
MOST_BY_ONE = 2  # Of a song: a verse and a chorus.
MOST_LEARNT = 12

Lesson = Literal["learnt", "waiting", "passed over"]
"""What became of a confirmed hum: it is searched, it waits for a second person's, or it is not kept."""


async def learn(store: Store, workers: Workers, hummed: Hummed, song: Song, scope: int, person: int) -> Lesson:
    """Keep a hum's notes for one scope. No one person can change what a song is found by."""
    weights = dict(hummed.weights)
    if not hummed.melody or max(weights.values(), default=0) - max(weights.get(song.id, 0), 0) > OVERRULED:
        return "passed over"
    known = await store.hums.of(song.id, scope)
    others = [hum for hum in known if hum.person != person]
    repeated = any(hum.data == hummed.melody for hum in known)
    if repeated or len(known) - len(others) >= MOST_BY_ONE or sum(hum.row is None for hum in known) >= MOST_LEARNT:
        return "passed over"
    agreeing = await workers.compute(_agreeing, hummed.melody, [hum.data for hum in others])
    await store.hums.add(song.id, scope, Hum(None, person, hummed.melody), [others[place] for place in agreeing])
    return "learnt" if agreeing else "waiting"


def _agreeing(melody: bytes, others: Sequence[bytes]) -> list[int]:
    one, *rest = (
        registry.HUMS.opened(Packed(registry.HUMS.name, registry.HUMS.version, data)) for data in (melody, *others)
    )
    return [place for place, other in enumerate(rest) if scores.likeness(one, other) >= AGREEING]
