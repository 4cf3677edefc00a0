from dataclasses import astuple

import numpy as np
import pytest

from engine.matchers.fingerprint import Fingerprint, build_index
from engine.matchers.fingerprint.lookup import frames_in, grow, limit_hits

LENGTH = 8


def repetitive(random, frames):
    """So few different bytes, the extremes among them, that matches grow long."""
    alphabet = np.array([0, 255, *random.integers(256, size=2)], np.uint8)[: random.integers(2, 5)]
    return Fingerprint(random.choice(alphabet, frames * 8).view(np.uint64))


def scan(index, lane, pattern):
    stride = index.layout[0]
    text = (index.words[::stride] >> np.uint64(8 * lane)).astype(np.uint8).tobytes()
    padded = text + bytes(LENGTH)
    return [stride * position for position in range(len(text)) if padded.startswith(bytes(pattern), position)]


@pytest.mark.parametrize("seed", range(25))
def test_growing_a_match_finds_what_a_brute_force_scan_finds(seed):
    random = np.random.default_rng(seed)
    stride, shortest, delta = int(random.integers(1, 3)), int(random.integers(1, 4)), int(random.integers(20))
    indexes = [
        build_index([repetitive(random, random.integers(1, 300)) for _ in range(random.integers(1, 5))], stride=stride)
        for _ in range(random.integers(1, 4))
    ]
    lanes, words = random.integers(8, size=30), indexes[0].words
    taken = words[(random.integers(len(words), size=(30, 1)) + stride * np.arange(LENGTH)) % len(words)]
    patterns = (taken >> (8 * lanes[:, None]).astype(np.uint64)).astype(np.uint8)
    patterns[::5, random.integers(LENGTH)] ^= 1

    ranges = grow(indexes, lanes, patterns, shortest=shortest, delta=delta)

    for each, (lane, pattern) in enumerate(zip(lanes, patterns, strict=True)):
        for length in range(shortest, LENGTH + 1):
            expected = [scan(index, lane, pattern[:length]) for index in indexes]
            if sum(map(len, expected)) <= delta:
                break
        one = slice(each, each + 1)
        assert [sorted(frames_in(index, lanes[one], ranges[n, one])) for n, index in enumerate(indexes)] == expected


def test_heads_are_found_in_an_index_large_enough_for_a_table_of_over_two_bytes():
    words = np.random.default_rng(0).integers(256, size=1_200_000, dtype=np.uint64)
    index, lanes = build_index([Fingerprint(words)], lanes=1, stride=1), np.zeros(1, np.int64)
    pattern = words[None, 777_777 : 777_777 + LENGTH].astype(np.uint8)
    ranges = grow([index], lanes, pattern, shortest=2, delta=1)
    assert list(frames_in(index, lanes, ranges[0])) == [777_777]


def test_rows_keep_their_words_even_when_one_is_empty():
    rows = [np.arange(length, dtype=np.uint64) + 1 for length in (5, 0, 4)]
    index = build_index([Fingerprint(words) for words in rows])
    assert [list(index.words_of(row)) for row in range(3)] == [[1, 2, 3, 4, 5, 0], [0, 0], [1, 2, 3, 4]]


def test_large_arrays_come_from_the_allocator_and_a_song_stays_within_its_disk_budget():
    made = []

    def allocate(shape, dtype):
        made.append(np.zeros(shape, dtype))
        return made[-1]

    feature = Fingerprint(np.random.default_rng(0).integers(2**63, size=2290, dtype=np.uint64))
    index_bytes = sum(array.nbytes for array in astuple(build_index([feature] * 8, allocate)))
    assert index_bytes - sum(array.nbytes for array in made) < 100
    assert index_bytes / 8 + feature.words.nbytes < 85_000


def test_of_too_many_hits_those_of_the_sure_and_rare_patterns_are_kept():
    ranges = np.array([[(0, 2), (5, 25), (30, 32), (40, 41)], [(0, 1), (0, 20), (7, 8), (9, 9)]])
    limit_hits(ranges, np.array([0.5, 0.1, 6.0, 1.0], np.float32), 47)
    assert np.ptp(ranges, axis=2).sum(axis=0).tolist() == [3, 40, 3, 1]
    limit_hits(ranges, np.array([0.5, 0.1, 6.0, 1.0], np.float32), 6)
    assert np.ptp(ranges, axis=2).sum(axis=0).tolist() == [3, 0, 0, 1]
