"""A small library of synthesised songs for the harmony matcher, and searches of it as the product makes them."""

import functools
import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.padding.harmony import rearranged
from benchmarks.padding.salience import spliced
from engine.audio.decoding import Sound
from engine.audio.melody.salience import Salience, salience_of
from engine.audio.spectrum import spectrum_of
from engine.core.evidence import Budget, Evidence, Segment
from engine.matchers import harmony
from engine.search.verdict import judge
from tests.support.backing_tracks import levelled
from tests.support.music import part, performance

SEEDS = range(6)  # A song's entry is its seed.
FORM = "verse chorus bridge"
NARROW = harmony.Params(shortlist=16, least_shortlist=10, finalists=9)  # For which `large_library` is large.


class Stored(NamedTuple):
    harmony: harmony.Harmony
    salience: Salience

    def in_format_1(self):
        """As a library has it until it is upgraded: the melody lacks its cepstra."""
        return Stored(self.harmony, replace(self.salience, vowels=self.salience.vowels[:0]))


def stored(samples):
    samples = levelled(samples)
    return Stored(harmony.harmony_of(spectrum_of(samples)), salience_of(Sound(samples)))


def heard(samples):
    samples = levelled(samples)
    return harmony.query_of(spectrum_of(samples), salience_of(Sound(samples)))


@functools.cache
def cover(*seeds):
    return heard(np.concatenate([part(performance(seed, FORM, band="piano", key=2), 5, 30) for seed in seeds]))


@functools.cache
def library():
    return {seed: stored(performance(seed, FORM)) for seed in SEEDS}


def songs():
    return {seed: song.harmony for seed, song in library().items()}


@functools.cache
def large_library():
    harmonies, saliences = zip(*library().values(), strict=True)
    padding = map(Stored, rearranged(harmonies, 0), spliced(saliences, 0))
    return dict(enumerate(itertools.islice(padding, 400), 100)) | library()


def segment_of(features, removed=()):
    entries = np.array(list(features))
    return Segment(
        harmony.build_index([song.harmony for song in features.values()]), entries, ~np.isin(entries, removed)
    )


def covers_of(query, features=None, segments=None, budget=None, **options):
    features = library() if features is None else features
    return harmony.search(
        query,
        [segment_of(features)] if segments is None else segments,
        load=lambda entries: {entry: features[entry].harmony for entry in entries if entry in features},
        saliences=lambda entries: {entry: features[entry].salience for entry in entries if entry in features},
        budget=budget or Budget(),
        **options,
    )


def verdict_on(llr, among=6):
    """The product's, for an LLR with no rival in a library of so many songs."""
    return judge({"harmony": {0: Evidence(0, llr, 0, 0, 30)}}, among, lambda *_: False).verdict


def is_match(llr, among=6):
    return verdict_on(llr, among) == "match"


def in_format_1(features):
    return {entry: song.in_format_1() for entry, song in features.items()}
