"""A whole matcher, as small as one can be: it knows a recording by how its loudness goes up and down."""

from dataclasses import dataclass

import numpy as np

from engine.audio.decoding import RATE
from engine.core.contract import Matcher, Stage
from engine.core.evidence import Evidence
from engine.core.features import FeatureSpec
from engine.core.query import Query

FRAMES, HOP = 80, RATE // 10


@dataclass(frozen=True)
class Envelope:
    levels: np.ndarray


def envelope_of(sound):
    levels = np.resize(sound.samples, (FRAMES, HOP)).std(axis=1)
    return Envelope((levels - levels.mean()) / levels.std())


def build_index(features, _allocate):
    return Envelope(np.stack([one.levels for one in features]))


def search(query, corpus, _budget, _also):
    levels = envelope_of(query.sound).levels
    return [
        Evidence(int(entry), 40 * float(row @ levels / FRAMES) ** 5, 0.0, 0.0, query.sound.duration_s)
        for segment in corpus.segments(LOUDNESS)
        for entry, row in zip(segment.entries[segment.live], segment.index.levels[segment.live], strict=True)
    ]


LOUDNESS = FeatureSpec("loudness", 1, Envelope, Envelope, build_index, source="sound", extract=envelope_of)
MATCHER = Matcher("loudness", "composition", reads=(LOUDNESS,), stages=(Stage(Query.has_sound, search),))
