import functools
from dataclasses import replace

import numpy as np
import pytest

from engine.audio.melody.harmonics import LOWEST_PITCH, STEPS
from engine.audio.melody.salience import HOP_S, Salience
from engine.core import effort
from engine.core.evidence import Budget, Segment
from engine.core.packing import arrays_of, pack, unpack
from engine.matchers import neighbours, vocals
from engine.matchers.vocals import index, motifs
from engine.matchers.vocals.notes import in_tune, recorded_notes, sung_notes
from engine.matchers.vocals.params import Workload
from engine.matchers.vocals.passages import passages_of
from engine.matchers.vocals.scanning import REST_ROW, chart_of
from tests.support.tunes import sung, tune

SONGS, SCANNED = 200, 20
FILING = neighbours.Filing(fewest=100, block=64)
TENTH = Workload(scanned=SCANNED / neighbours.SCANNED, shortlist=2, shortest_list=1)


def stored(pitches):
    """A melody that is sure of a pitch in each frame, or of a rest where that is 0."""
    pitch, strength = np.zeros((2, len(pitches), 2), np.uint8)
    pitch[:, 0], strength[:, 0] = (np.maximum(pitches, LOWEST_PITCH) - LOWEST_PITCH) * STEPS, 230 * (pitches > 0)
    return Salience(pitch, strength, np.full(len(pitches), 64, np.uint8))


@functools.cache
def recording(seed):
    pitches = np.zeros(1500)
    for start_s, length_s, pitch in tune(seed, 96):
        pitches[round(start_s / HOP_S) : round((start_s + length_s) / HOP_S)] = pitch
    return stored(pitches)


@functools.cache
def library():
    """As it comes back from its file."""
    built = vocals.build_index([recording(seed) for seed in range(SONGS)], filing=FILING)
    mapped = vocals.Index(**unpack(bytearray(b"".join(pack(arrays_of(built))))))
    return Segment(mapped, np.arange(SONGS), np.ones(SONGS, np.bool_))


def passage(notes, **how):
    return next(iter(passages_of(sung(notes, **how))))


def watched(segment):
    """The segment, and a list that gets a song's row for each key that it is scanned in."""
    rows = []

    def scan_here(scan, asked, budget):
        rows.extend(np.nonzero(asked)[0])
        return segment.scanned(scan, asked, budget)

    return replace(segment, elsewhere=scan_here), rows


class Late(Budget):
    """With that share left of the time that a full search needs."""

    def __init__(self, share, songs):
        super().__init__()
        self._left = share * effort.AMPLE * min(songs / effort.LARGE_LIBRARY, 1)

    left = property(lambda self: self._left)


def test_ornaments_are_left_out_and_a_repeated_note_is_one():
    pitches = np.repeat([0, 64, 65, 64, 0, 64, 67, 71], [10, 8, 1, 8, 12, 8, 6, 9])
    starts_s, classes = recorded_notes(stored(pitches))
    assert classes.tolist() == [0, 3, 7]  # Above E.
    assert (starts_s / HOP_S).round().tolist() == [10, 47, 53]


def test_a_hum_gives_its_notes_as_they_were_sung():
    notes = np.array([(0.5 * number, 0.5, pitch) for number, pitch in enumerate([60, 62, 62, 67, 65, 60])])
    starts_s, pitches = sung_notes(passage(notes, key=0.3))
    assert pitches == pytest.approx([60.3, 62.3, 67.3, 65.3, 60.3], abs=0.25)
    assert starts_s == pytest.approx([0, 0.5, 1.5, 2, 2.5], abs=0.12)


@pytest.mark.parametrize(("seed", "key", "tempo"), [(3, -4.4, 1), (70, 2, 0.8), (199, 7.3, 1.4)])
def test_a_hum_is_found_by_a_tenth_of_the_scanning(seed, key, tempo):
    hum, (segment, scanned) = passage(tune(seed, 96)[30:52], key=key, tempo=tempo), watched(library())
    assert list(index.shortlist(hum, [segment], 1, Budget(), TENTH)) == [seed]
    assert len(scanned) == 12 * SCANNED


def test_a_removed_song_is_not_scanned_and_passages_share_the_effort():
    segment, scanned = watched(replace(library(), live=np.arange(SONGS) != 3))
    index.shortlist(passage(tune(3, 96)[:22]), [segment], 1, Budget(), TENTH.within(Budget(), SONGS, 2))
    assert len(scanned) == 12 * SCANNED / 2
    assert 3 not in scanned


def test_a_hum_of_too_few_notes_to_vote_meets_every_song():
    segment, scanned = watched(library())
    index.shortlist(passage(np.array([(0, 1, 60), (1, 1, 64), (2, 1, 67)])), [segment], 1, Budget(), TENTH)
    assert len(scanned) == 12 * SONGS


def test_every_motif_is_filed_once_under_its_code():
    filed = library().index
    own = np.flatnonzero(filed.postings >> motifs.TICK_BITS == 70)
    found = zip(filed.bounds.searchsorted(own, "right") - 1, filed.postings[own], strict=True)
    assert sorted(found) == sorted(zip(*motifs._postings(recording(70), 70), strict=True))
    assert filed.counts[70] == len(own) > 100


def test_songs_without_a_note_are_filed_as_none():
    built = vocals.build_index([stored(np.zeros(count)) for count in range(1, 101)], filing=FILING)
    assert (len(built.postings), built.counts.tolist()) == (0, [0] * 100)
    assert np.ptp(motifs.motif_votes(built, np.arange(8.0), np.arange(60.0, 76, 2), TENTH.probes)) == 0


def test_a_stored_chart_keeps_its_semitones_and_rests_and_fills_in_between():
    chart = chart_of(in_tune(recording(5)), index.POOL)
    built, opened = vocals.build_index([recording(5)]), np.ones((REST_ROW + 1, chart.shape[1]), np.uint8)
    index._unpack(built.charts.reshape(index.PAIRS, -1), opened)
    assert (opened[::2] == chart[::2]).all()
    assert np.abs(opened[1::2] - chart[1:REST_ROW:2].astype(int)).mean() < 0.5


@pytest.mark.parametrize(("left", "share"), [(1, 1), (0.5, 0.25), (0.01, 0.2)])
def test_a_search_that_starts_late_scans_less_and_says_so(left, share):
    budget, (segment, scanned) = Late(left, SONGS), watched(library())

    def load(entries):
        return {entry: recording(entry) for entry in entries}

    found = vocals.search(sung(tune(3, 96)[:22]), [segment], load=load, budget=budget, workload=TENTH)
    assert (found[0].entry, len(scanned), budget.ran_out) == (3, 12 * SCANNED * share, share < 1)


def test_a_late_search_that_ends_in_time_keeps_its_calibration():
    track, songs, cut = sung(tune(3, 96)[:22]), {entry: recording(entry) for entry in range(12)}, Budget()
    segment, cut.ran_out = Segment(vocals.build_index([*songs.values()]), np.arange(12), np.ones(12, np.bool_)), True
    whole, late = (vocals.search(track, [segment], load=lambda _: songs, budget=one) for one in (Budget(), cut))
    assert late == whole


@pytest.mark.parametrize(
    ("songs", "passages", "left", "expected"),
    [
        (143, 1, 1, (150, 21_000, 3000, False)),
        (1022, 1, 0.01, (150, 21_000, 3000, False)),
        (100_000, 1, 1, (500, 21_000, 3000, False)),
        (100_000, 2, 1, (250, 10_500, 3000, False)),
        (100_000, 9, 1, (166, 7000, 3000, False)),
        (100_000, 1, 0.01, (150, 4200, 1800, True)),
    ],
)
def test_the_workload_follows_the_library_the_clip_and_the_time(songs, passages, left, expected):
    budget = Late(left, songs)
    work = Workload().within(budget, songs, passages)
    assert (work.shortlist, round(work.scanned * neighbours.SCANNED), work.probes, budget.ran_out) == expected


def test_where_no_motif_agrees_a_song_is_scanned_in_the_key_that_its_notes_suggest():
    filed = library().index
    no_motifs = replace(library(), index=replace(filed, bounds=0 * filed.bounds, counts=0 * filed.counts))
    (asked,) = index._candidates(passage(tune(3, 96)[30:52], key=-4), [no_motifs], TENTH)
    assert np.flatnonzero(asked[3]).tolist() == [4]
