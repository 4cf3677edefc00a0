"""An inverted file of motifs, which names the songs of a very large library that are llrs scanning for a hum.

A *motif* is four main notes in a row, or four of five. Its code is their pitch classes, and the times between them to
within a factor of two. A hum looks up the likeliest variants of its own motifs in every key, and a song scores for
those that it has in the same order and spacing.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, softmax

from engine.audio.melody.harmonics import LOWEST_PITCH
from engine.audio.melody.salience import Salience
from engine.core.evidence import KEYS
from engine.core.kernels import Allocate, Array, Floats, Ints, kernel
from engine.matchers.neighbours import Filing, posting_lists
from engine.matchers.vocals.notes import in_tune, recorded_notes
from engine.matchers.vocals.params import PARAMS

SHAPES = np.array([(0, 1, 2, 3), (0, 2, 3, 4), (0, 1, 3, 4), (0, 1, 2, 4)])
SHORTEST_S, SPANS = 0.2, 5  # The time between two notes is coded as the nearest of so many doublings of this.
CODES = 12**4 * SPANS**3
TICK_S, TICK_BITS = 0.5, 14  # A posting is a song's row, then the motif's time in ticks.
IN_LINE = 5  # Ticks by which two hits may disagree on where the hum starts.
LENGTHS = 130, 2600  # The range of a song's motifs over which its votes are normalised.

_ELSEWHERE = PARAMS.elsewhere
_CLASS_PLACES, _SPAN_PLACES = 12 ** np.arange(4) * SPANS**3, SPANS ** np.arange(3)
_ROUNDINGS = np.array([(0, *each) for each in itertools.product((-1, 0, 1), repeat=3)])
_SIDES = np.array(list(itertools.product((0, 1), repeat=3)))


@dataclass(frozen=True, kw_only=True)
class Motifs:
    """The part of an index that holds its motifs. Code `i` has the postings from `bounds[i]` to `bounds[i + 1]`."""

    bounds: Array = field(default_factory=lambda: np.zeros(0, np.uint32))
    postings: Array = field(default_factory=lambda: np.zeros(0, np.uint32))
    counts: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """How many each song has."""


def motifs_of(songs: Sequence[Salience], allocate: Allocate, filing: Filing) -> Motifs:
    """File the motifs of some songs, if they are many."""
    if len(songs) < filing.fewest:
        return Motifs()
    bounds, (postings,), counts = posting_lists(songs, _postings, CODES, allocate, filing.block)
    return Motifs(bounds=bounds.astype(np.uint32), postings=postings, counts=counts)


def motif_votes(motifs: Motifs, starts_s: Array, pitches: Array, probes: int) -> Floats:
    """As (key, song), from some notes of a hum at about the song's tempo. Key `k` raises them by `k` semitones."""
    votes = np.zeros((KEYS, len(motifs.counts)), np.float32)
    notes, skips = _motifs_among(len(pitches))
    classes, by_pitch = _pitch_variants(pitches[notes] - LOWEST_PITCH)
    spans, by_span = _span_variants(starts_s[notes])
    priors = (by_pitch * PARAMS.skipping ** skips[:, None])[:, :, None] * by_span[:, None]
    likeliest = np.argsort(-priors.ravel(), kind="stable")[:probes]
    motif, pitch, span = np.unravel_index(likeliest, priors.shape)
    codes = (classes[motif, pitch] + np.arange(KEYS)[:, None, None]) % 12 @ _CLASS_PLACES + spans[motif, span]
    in_a_song = ((motifs.bounds[codes + 1] - motifs.bounds[codes]).mean(axis=0) + 0.5) / (len(motifs.postings) + 1)
    llrs = np.log1p(PARAMS.survival * priors[motif, pitch, span] / (in_a_song * 2 * IN_LINE))
    anchors = notes[motif, 0]
    order = np.lexsort((llrs, anchors))
    ticks = np.rint(starts_s[anchors[order]] / TICK_S).astype(np.int64)
    for in_key, row in zip(codes[:, order], votes, strict=True):
        _vote(in_key.copy(), llrs[order], anchors[order], ticks, motifs.bounds, motifs.postings, row)
    return np.asarray((votes + 1) * motifs.counts.clip(*LENGTHS) ** -PARAMS.length_power, np.float32)


def _motifs_among(notes: int) -> tuple[Ints, Ints]:
    """The numbers of each motif's notes, and how many it skips."""
    every = (np.arange(notes)[:, None, None] + SHAPES).reshape(-1, 4)
    whole = every[every[:, -1] < notes]
    return whole, whole[:, -1] - whole[:, 0] - 3


def _doublings(starts_s: Array) -> Array:
    doublings: Array = np.log2(np.diff(starts_s) / SHORTEST_S).clip(0, SPANS - 1.001)
    return doublings


def _postings(song: Salience, row: int) -> tuple[Array, Array]:
    """The codes of a song's motifs, and their postings."""
    starts_s, classes = recorded_notes(in_tune(song))
    notes = _motifs_among(len(classes))[0]
    notes = notes[np.diff(classes[notes]).all(axis=1)]
    codes = classes[notes] @ _CLASS_PLACES + np.rint(_doublings(starts_s[notes])).astype(np.int64) @ _SPAN_PLACES
    ticks = (starts_s[notes[:, 0]] / TICK_S).astype(np.int64) % (1 << TICK_BITS)
    return codes.astype(np.uint32), (row << TICK_BITS | ticks).astype(np.uint32)


def _pitch_variants(pitches: Array) -> tuple[Ints, Array]:
    """What whole semitones each motif may have meant, as (motif, variant, note), and the probability of each."""
    steps = np.rint(pitches - pitches[:, :1])[:, None] + _ROUNDINGS
    first = (pitches[:, None] - steps).mean(axis=2)
    priors = softmax(-0.5 * (pitches[:, None] - steps).var(axis=2) * 4 / PARAMS.pitch_error**2, axis=1)
    below = np.floor(first)
    above = expit((first - below - 0.5) / PARAMS.key_error**2)
    variants = np.hstack([steps + below[:, :, None], steps + below[:, :, None] + 1]).astype(np.int64)
    return variants, np.hstack([priors * (1 - above), priors * above])


def _span_variants(starts_s: Array) -> tuple[Ints, Array]:
    """The same for the times between the notes, as their part of a code."""
    doublings = _doublings(starts_s)[:, None]
    above = expit(PARAMS.span_odds * (doublings % 1 - 0.5))
    return (doublings.astype(np.int64) + _SIDES) @ _SPAN_PLACES, np.where(_SIDES, above, 1 - above).prod(axis=2)


@kernel
def _vote(codes: Ints, llrs: Array, anchors: Ints, ticks: Ints, bounds: Array, postings: Array, votes: Floats) -> None:
    """Give each song the votes of its best start. Of the probes that begin on one note, the best counts.

    Each song has a linked list of hits: the one before, the probe, and the tick at which the hum would start.
    """
    count = 0
    for code in codes:
        count += len(postings[bounds[code] : bounds[code + 1]])
    latest, hits = np.full(len(votes), -1, np.int32), np.empty((count, 3), np.int32)
    count = 0
    for probe in range(len(codes)):
        for posting in postings[bounds[codes[probe]] : bounds[codes[probe] + 1]]:
            row, tick = np.int64(posting) >> TICK_BITS, np.int64(posting) & (1 << TICK_BITS) - 1
            hits[count, 0], hits[count, 1], hits[count, 2] = latest[row], probe, tick - ticks[probe]
            latest[row], count = count, count + 1
    for song in range(len(votes)):
        pin, best, anywhere, counted = latest[song], 0.0, 0.0, -1
        while pin >= 0:
            if anchors[hits[pin, 1]] != counted:
                anywhere, counted = anywhere + llrs[hits[pin, 1]], anchors[hits[pin, 1]]
            hit, total, last = latest[song], 0.0, -1
            while hit >= 0:
                if 0 <= hits[hit, 2] - hits[pin, 2] < IN_LINE and anchors[hits[hit, 1]] != last:
                    total, last = total + llrs[hits[hit, 1]], anchors[hits[hit, 1]]
                hit = hits[hit, 0]
            pin, best = hits[pin, 0], max(best, total)
        votes[song] = best + _ELSEWHERE * anywhere
