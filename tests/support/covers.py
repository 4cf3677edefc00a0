"""A small library of synthesised songs for the harmony matcher, and searches of it."""

import functools

import numpy as np

from engine.audio.decoding import Sound
from engine.audio.lead.salience import salience_of
from engine.audio.spectrum import spectrum_of
from engine.core.evidence import Budget, Segment
from engine.matchers import harmony
from tests.support.backing_tracks import levelled
from tests.support.music import performance

SEEDS = range(6)  # A song's entry is its seed.
FORM = "verse chorus bridge"


def stored(samples):
    return harmony.harmony_of(spectrum_of(levelled(samples)))


def lead_of(samples):
    return salience_of(Sound(levelled(samples)))


@functools.cache
def lead(seed):
    return lead_of(performance(seed, FORM))


def heard(samples, lead=None):
    return harmony.query_of(spectrum_of(levelled(samples)), lead)


@functools.cache
def songs():
    return {seed: stored(performance(seed, FORM)) for seed in SEEDS}


def segment_of(features, removed=()):
    entries = np.array(list(features))
    return Segment(harmony.build_index(list(features.values())), entries, ~np.isin(entries, removed))


def covers_of(query, features=None, segments=None, budget=None, **options):
    features = songs() if features is None else features
    return harmony.search(
        query,
        [segment_of(features)] if segments is None else segments,
        load=lambda entries: {entry: features[entry] for entry in entries if entry in features},
        budget=budget or Budget(),
        **options,
    )
