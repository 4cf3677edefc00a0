"""Synthetic harmony features that fill a library up."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from engine.audio.decoding import decode
from engine.audio.spectrum import spectrum_of
from engine.matchers.harmony import Harmony, harmony_of
from engine.matchers.harmony.features import FRAME_S, pack, transposed, unpack

FRAMES = round(229 / FRAME_S)  # The mean length of Takada and Kida's (2014) songs.
SPLICE_FRAMES = (round(4 / FRAME_S), round(20 / FRAME_S))  # The shortest and the longest piece.
WIDEST_STRETCH = 1.3


def padding(paths: Sequence[Path], seed: int) -> Iterator[Harmony]:
    """Endless songs with the statistics of some real recordings, but unrelated to them. See `rearranged`."""
    return rearranged((harmony_of(spectrum_of(decode(path).samples)) for path in paths), seed)


def rearranged(songs: Iterable[Harmony], seed: int) -> Iterator[Harmony]:
    """Endless songs, each a real one played backwards, in another key and tempo, cut up and put in another order.

    All the pieces of one come from one recording, so that it keeps to a key and a stock of chords as real songs do.
    The first comes only after all the real ones have been analysed.
    """
    random = np.random.default_rng(seed)
    sources = [(unpack(song)[::-1], song.key_profile) for song in songs]
    shares = np.array([len(source) for source, _ in sources], float)
    shares /= shares.sum()
    while True:
        source, key_profile = sources[random.choice(len(sources), p=shares)]
        lengths = random.integers(*SPLICE_FRAMES, FRAMES // SPLICE_FRAMES[0] + 1)
        starts = np.repeat(random.uniform(0, len(source), len(lengths)), lengths)[:FRAMES]
        frames = (starts + np.arange(FRAMES) * WIDEST_STRETCH ** random.uniform(-1, 1)).astype(int) % len(source)
        key = int(random.integers(12))
        yield Harmony(pack(transposed(source[frames], key)), transposed(key_profile, key))
