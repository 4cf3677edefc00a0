"""A song's self-similarity matrices, and the best repeats of a span. *Affinity* is their mean along a diagonal."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.core.kernels import Array, Floats, Ints, kernel
from engine.structure.features import SECOND, Features, unit_vectors

CEPSTRAL_SHARE = 0.35  # Of the similarity; the notes have the rest.
STRIDE = 2  # Frames overlap, so every other one says as much.
DRIFT_COST = 0.25  # Seconds of perfect affinity paid for slipping by a frame, as a band without a click does.
APART = 0.93  # Two places of one span start at least this share of its length apart.
FAINTEST = 0.05  # A place less alike than this is not worth listing.
KEY_FRAME = 4  # Keys are screened on chroma of this many frames,
KEY_PHRASE = 30  # in phrases of this many of those (12 s),
KEY_PHRASE_HOP = 8  # of which every eighth is looked for.
KEY_CONTRAST = 1.35  # The best phrases match this many times better than most, where a song does change key.
MOST_KEY_CHANGES = 2


@dataclass(frozen=True)
class Similarity:
    """Mean cosines as (key, second, frame): each second from `first_s` on, against the second from each frame."""

    planes: Floats
    key_shifts: list[int]
    """How far up each plane moves the earlier axis. The first is 0."""
    first_s: int = 0


@dataclass(frozen=True)
class Places:
    """Where each of some spans is heard, as (span, place): itself, then the rest from the most alike down."""

    starts: Ints
    affinity: Floats
    """0 for the span itself, and for unused places."""
    planes: Ints
    background: Floats
    """For each span, the affinity that the beat and the key give it almost anywhere."""


def likely_key_shifts(features: Features) -> list[int]:
    """No shift, and both directions of the one or two intervals at which some phrase comes back."""
    count = len(features.notes) // KEY_FRAME
    if count < 2 * KEY_PHRASE:
        return [0]
    chroma = unit_vectors(features.notes[: count * KEY_FRAME].reshape(count, -1, 12).sum(axis=1))
    phrases = sliding_window_view(chroma, KEY_PHRASE, axis=0)
    every, sought = phrases.reshape(len(phrases), -1), phrases[::KEY_PHRASE_HOP]
    contrasts = {}
    for interval in range(1, 7):
        both = np.vstack([np.roll(sought, way * interval, axis=1) for way in (1, -1)]).reshape(2 * len(sought), -1)
        best = (both @ every.T).max(axis=1).reshape(2, -1) / KEY_PHRASE
        contrasts[interval] = np.sort(best)[:, -3:].mean() / (max(np.median(best), 0) + 0.1)
    likeliest = sorted(contrasts, key=lambda interval: -contrasts[interval])[:MOST_KEY_CHANGES]
    return [0, *(way * step for step in likeliest if contrasts[step] > KEY_CONTRAST for way in (1, -1))]


def similarity_of(features: Features, key_shifts: list[int], seconds: range) -> Similarity:
    """Some seconds of a song against the whole of it."""
    notes, cepstra = features.notes, features.cepstra
    ahead = sliding_window_view(np.pad(np.hstack([notes, cepstra]), ((0, SECOND - 1), (0, 0))), SECOND, axis=0)
    targets = ahead[:, :, ::STRIDE].transpose(0, 2, 1).reshape(len(notes), -1)
    frames = slice(seconds.start * SECOND, seconds.stop * SECOND, STRIDE)
    planes = np.empty((len(key_shifts), len(seconds), len(notes)), np.float32)
    for plane, key_shift in zip(planes, key_shifts, strict=True):
        moved = notes[frames] @ np.eye(notes.shape[1], k=key_shift, dtype=np.float32)
        sought = np.hstack([moved * (1 - CEPSTRAL_SHARE), cepstra[frames] * CEPSTRAL_SHARE]) * (STRIDE / SECOND)
        np.matmul(sought.reshape(len(seconds), -1), targets.T, out=plane)
    return Similarity(planes, key_shifts, seconds.start)


def whole_seconds(frames: Array) -> Ints:
    """The nearest second to each frame."""
    return np.asarray((frames + SECOND // 2) // SECOND)


def places_of(similarity: Similarity, starts: Ints, ends: Ints, most: int) -> Places:
    """The places, clear of each other, that sound most like each span. Spans come in order of start and then end."""
    firsts = whole_seconds(starts)
    lasts = np.minimum(whole_seconds(ends), similarity.first_s + similarity.planes.shape[1])
    affinity, background = np.zeros((len(starts), most), np.float32), np.zeros(len(starts), np.float32)
    places = Places(np.zeros_like(affinity, np.int64), affinity, np.zeros_like(affinity, np.int64), background)
    places.starts[:, 0] = firsts * SECOND
    rows = (firsts - similarity.first_s, lasts - similarity.first_s)
    _search(similarity.planes, *rows, places.starts, places.affinity, places.planes, places.background)
    places.starts[:] = (places.starts + (starts - firsts * SECOND)[:, None]).clip(0, similarity.planes.shape[2] - 1)
    return places


@kernel
def _search(
    planes: Floats, firsts: Ints, lasts: Ints, starts: Ints, affinity: Floats, keys: Ints, background: Floats
) -> None:
    """Add up each span's seconds along every lag, going on from the span before where both start together."""
    key_count, _, size = planes.shape
    totals = np.zeros((2, key_count, size + 2), np.float32)
    best = np.zeros(size + 2, np.float32)
    peaks, heights = np.zeros(size, np.int64), np.zeros(size, np.float32)
    done = 0
    for span in range(len(firsts)):
        if span == 0 or firsts[span] != firsts[span - 1]:
            totals.fill(0)
            done = 0
        while firsts[span] + done < lasts[span]:
            for key in range(key_count):
                row = planes[key, firsts[span] + done, done * SECOND :]
                _extend(totals[done % 2, key], row, totals[1 - done % 2, key])
            done += 1
        now = totals[done % 2]
        best.fill(0)
        for key in range(key_count):
            for frame in range(size + 2):
                best[frame] = max(best[frame], now[key, frame] / np.float32(done))
        background[span] = _typical_peak(best[: max(1, size - done * SECOND)])
        count = 0
        for frame in range(size):
            if best[frame + 1] > max(np.float32(FAINTEST), best[frame], best[frame + 2] - np.float32(1e-6)):
                peaks[count], heights[count] = frame, best[frame + 1]
                count += 1
        for place in range(1, starts.shape[1]):
            for peak in range(count):
                if abs(peaks[peak] - starts[span, place - 1]) < APART * done * SECOND:
                    heights[peak] = 0
                elif heights[peak] > affinity[span, place]:
                    starts[span, place], affinity[span, place] = peaks[peak], heights[peak]
            if affinity[span, place] == 0:
                break
            for key in range(key_count):
                if now[key, starts[span, place] + 1] > now[keys[span, place], starts[span, place] + 1]:
                    keys[span, place] = key


@kernel
def _extend(totals: Floats, row: Floats, extended: Floats) -> None:
    """One more second on each lag, from the same lag or its neighbour. Both arrays have a spare cell at each end."""
    for frame in range(len(row)):
        slipped = max(totals[frame], totals[frame + 2]) - np.float32(DRIFT_COST)
        extended[frame + 1] = row[frame] + max(totals[frame + 1], slipped)
    for frame in range(len(row) + 1, len(extended)):
        extended[frame] = -np.inf


@kernel
def _typical_peak(affinity: Floats) -> float:
    """The mean of the best affinity in each stretch of about a bar."""
    total, count = 0.0, 0
    for first in range(0, len(affinity), 2 * SECOND):
        peak = np.float32(0)
        for value in affinity[first : first + 2 * SECOND]:
            peak = max(peak, value)
        total += float(peak)
        count += 1
    return total / count
