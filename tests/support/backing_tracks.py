"""A few synthesised songs in a fingerprint index, and the ways in which people spoil clips of them."""

from functools import cache

import numpy as np

from engine.audio.composer import compose
from engine.audio.decoding import LEVEL, RATE, Sound
from engine.audio.spectrum import spectrum_of
from engine.core.evidence import Budget, Segment
from engine.matchers.fingerprint import build_index, fingerprint_of, query_of, search, search_altered

SEEDS = range(6)  # A song's entry is its seed.
FORM = "verse chorus"
SURE = np.log(107_849 * 99)  # The LLR of a `match` (99 to 1), in a library of Takada and Kida's size.
HARMLESS = 2.0


@cache
def song(seed, form=FORM, **how):
    return levelled(compose(seed, form).render(**how))


def levelled(samples):
    return (samples * LEVEL / np.sqrt(np.mean(np.square(samples)))).astype(np.float32)


def fingerprint(samples):
    return fingerprint_of(spectrum_of(levelled(samples)))


def segment(features, entries=None, removed=()):
    entries = np.arange(len(features)) if entries is None else np.array(entries)
    return Segment(build_index(features), entries, ~np.isin(entries, removed))


@cache
def fingerprints():
    return tuple(fingerprint(song(seed)) for seed in SEEDS)


@cache
def library():
    return (segment(fingerprints()),)


def plain(samples, segments=None):
    return search(query_of(Sound(levelled(samples))), library() if segments is None else segments, budget=Budget())


def altered(samples, segments=None):
    query = query_of(Sound(levelled(samples)))
    return search_altered(query, library() if segments is None else segments, budget=Budget())


def heaviest(samples, segments=None):
    query, segments = query_of(Sound(levelled(samples))), library() if segments is None else segments
    found = [each for find in (search, search_altered) for each in find(query, segments, budget=Budget())]
    return max((evidence.llr for evidence in found), default=0)


def resampled(samples, speed):
    return np.interp(np.arange(0, len(samples) - 1, speed), np.arange(len(samples)), samples)


def talk(seconds, seed=0):
    """Syllables on a gliding pitch."""
    random, time = np.random.default_rng(seed), np.arange(round(seconds * RATE)) / RATE
    knots = np.arange(0, seconds + 0.2, 0.2)
    phase = 2 * np.pi * np.cumsum(np.interp(time, knots, random.uniform(100, 170, len(knots)))) / RATE
    voice = sum(np.sin(k * phase) * np.interp(time, knots, random.random(len(knots))) / k for k in range(1, 13))
    return levelled(voice * np.sin(4 * np.pi * time) ** 2 + random.normal(0, 0.01, len(time)))


def drum_loop(seconds, beat_s):
    """One bar of the same kick, snare and hi-hat samples, over and over."""
    random, time = np.random.default_rng(0), np.arange(RATE // 2) / RATE
    kick = np.sin(2 * np.pi * (50 * time - 2 * np.exp(-30 * time))) * np.exp(-12 * time)
    snare = (0.5 * random.normal(size=len(time)) + 0.6 * np.sin(2 * np.pi * 190 * time)) * np.exp(-18 * time)
    hat = 0.2 * random.normal(size=len(time)) * np.exp(-40 * time)
    size = round(seconds * RATE)
    samples = np.zeros(size + len(time))
    for half, first in enumerate(np.arange(0, size, beat_s / 2 * RATE).astype(int)):
        samples[first : first + len(time)] += hat + kick * (half % 8 in (0, 3, 4)) + snare * (half % 4 == 2)
    return levelled(samples[:size])
