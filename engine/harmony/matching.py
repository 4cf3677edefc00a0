"""Clip -> evidence for each song."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Array
from engine.evidence import Budget, Evidence, Load, Segment
from engine.harmony.alignment import best_chain, chain_scores, in_every_key, tiled
from engine.harmony.features import FRAME_S, LEVELS, Harmony, Query, unpack
from engine.harmony.index import Index


def search(
    query: Query,
    segments: Sequence[Segment[Index]],
    *,
    load: Load[Harmony],
    budget: Budget,
    also: Sequence[int] = (),
    exhaustive: bool = False,
) -> list[Evidence]:
    """The songs that a clip may be a cover of, best first."""
    clips, found = in_every_key(query.frames()), []
    for entry, harmony in load([int(e) for one in segments for e in one.entries[one.live]]).items():
        if budget.spent():
            break
        found.append(_evidence(entry, clips, tiled(unpack(harmony))))
    found.sort(key=lambda one: -one.weight)
    return [one for rank, one in enumerate(found) if rank < 50 or one.entry in also]


def likeness(a: Harmony, b: Harmony) -> float:
    """The weight, in nats, that two recordings are copies or versions of one song."""
    return _evidence(0, in_every_key(unpack(a) / np.float32(LEVELS)), tiled(unpack(b))).weight


def _evidence(entry: int, clips: Array, tiles: Array) -> Evidence:
    scores = chain_scores(clips, tiles)
    key = int(scores.argmax())
    runs = best_chain(clips[key], tiles)
    weight = min(60.0, 8 * float(np.log((scores[key] + 1) / (np.sort(scores)[-3] + 1))) - 3)
    start, end = runs[0].clip_frames[0] * FRAME_S, (runs[-1].clip_frames[-1] + 1) * FRAME_S
    return Evidence(entry, weight, runs[0].song_frames[0] * FRAME_S, start, end, (key + 5) % 12 - 5)
