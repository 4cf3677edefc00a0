"""A second try at a hum adds its evidence to that of the first."""

import hashlib
from contextlib import suppress
from dataclasses import replace

from engine import registry
from engine.audio.voice.pitch import PitchTrack
from engine.core.evidence import Evidence
from engine.errors import NoTuneError
from engine.matchers.scores import melody_of
from engine.results import Hummed

FOLLOWED = 10  # The songs of an earlier try that are aligned whatever the shortlist says.
WEAKER_TRY = 0.5  # What the weaker of two tries counts for. They often share a passage, so they are not independent.


def followed(earlier: Hummed | None) -> list[int]:
    """The best songs of the tries so far."""
    return [song for song, _ in earlier.weights[:FOLLOWED]] if earlier else []


def add_earlier(best: dict[int, Evidence], track: PitchTrack, earlier: Hummed | None) -> Hummed:
    """Add the earlier tries to each song's evidence, and give what a later try or a confirmation needs."""
    digest, melody = hashlib.sha256(track.pitch.tobytes()).hexdigest(), b""
    if earlier:
        before = dict(earlier.weights)
        share, floor = 0 if digest in earlier.tries else WEAKER_TRY, min([0.0, *before.values()])
        for song, one in best.items():
            weaker, stronger = sorted((one.llr, before.get(song, floor)))
            best[song] = replace(one, llr=stronger + share * weaker)
    with suppress(NoTuneError):
        melody = registry.HUMS.packed(melody_of(track)).data
    llrs = sorted(((song, one.llr) for song, one in best.items()), key=lambda pair: -pair[1])
    return Hummed(melody, tuple(llrs), frozenset({digest, *(earlier.tries if earlier else ())}))
