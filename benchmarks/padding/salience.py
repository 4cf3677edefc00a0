"""Synthetic melody salience that fills a library with songs that sound real to the matcher."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.padding.fingerprint import SONG_S
from engine.audio.decoding import decode
from engine.audio.melody.cepstra import POOL
from engine.audio.melody.harmonics import PITCHES, STEPS
from engine.audio.melody.salience import HOP_S
from engine.core.kernels import Array
from engine.matchers.vocals import Salience, salience_of

STRETCH = 1.25  # The most, either way.
SHIFT = 3 * STEPS  # The most either way: a song's pieces stay within one singer's range.
SPLICE_S = (4, 16)  # The shortest and the longest piece.


def padding(paths: Sequence[Path], seed: int) -> Iterator[Salience]:
    """Endless songs with the statistics of some real recordings, but unrelated to them. See `spliced`."""
    return spliced((salience_of(decode(path)) for path in paths), seed)


def spliced(songs: Iterable[Salience], seed: int) -> Iterator[Salience]:
    """Endless songs made of pieces of real ones, each reversed in time, stretched and shifted in pitch."""
    random = np.random.default_rng(seed)
    fields = ((song.pitch, song.strength, song.attack, _by_frame(song)) for song in songs)
    pitch, strength, attack, cepstra = map(np.concatenate, zip(*fields, strict=True))
    steps = np.arange(round(SONG_S / HOP_S))
    shortest, longest = (round(seconds / HOP_S) for seconds in SPLICE_S)
    count = len(steps) // shortest + 1
    while True:
        piece = np.repeat(np.arange(count), random.integers(shortest, longest, count))[: len(steps)]
        starts, rates = random.integers(len(pitch), size=count), STRETCH ** random.uniform(-1, 1, count)
        sources = (starts[piece] - steps * rates[piece]).astype(np.int64) % len(pitch)
        shifted = pitch.take(sources, axis=0) + random.integers(-SHIFT, SHIFT + 1, count)[piece, None]
        shifted, sung = shifted.clip(0, PITCHES - 1).astype(np.uint8), cepstra.take(sources[POOL - 1 :: POOL], axis=0)
        yield Salience(shifted, strength.take(sources, axis=0), attack[sources], sung)


def _by_frame(song: Salience) -> Array:
    return song.vowels.take(np.arange(len(song.pitch)) // POOL, axis=0, mode="clip")
