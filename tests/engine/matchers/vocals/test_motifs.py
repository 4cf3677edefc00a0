import functools
from dataclasses import replace

import numpy as np
import pytest

from engine.audio.melody.harmonics import LOWEST_PITCH, STEPS
from engine.audio.melody.salience import HOP_S, Salience
from engine.core import evidence
from engine.core.evidence import Budget, Segment
from engine.core.packing import arrays_of, pack, unpack
from engine.matchers import neighbours, vocals
from engine.matchers.vocals import index, motifs
from engine.matchers.vocals.notes import in_tune, recorded_notes, sung_notes
from engine.matchers.vocals.passages import passages_of
from engine.matchers.vocals.scanning import REST_ROW, chart_of
from tests.support.tunes import sung, tune

SONGS, SCANNED = 200, 20
FILING = neighbours.Filing(fewest=100, block=64)


@pytest.fixture(autouse=True)
def _large(monkeypatch):
    monkeypatch.setattr(neighbours, "SCANNED", SCANNED)
    monkeypatch.setattr(index, "SCANNED_SHARE", 1)


def stored(pitches):
    """A lead that is sure of a pitch in each frame, or of a rest where that is 0."""
    pitch, strength = np.zeros((2, len(pitches), 2), np.uint8)
    pitch[:, 0], strength[:, 0] = (np.maximum(pitches, LOWEST_PITCH) - LOWEST_PITCH) * STEPS, 230 * (pitches > 0)
    return Salience(pitch, strength, np.full(len(pitches), 64, np.uint8))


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


@pytest.fixture
def scanned(monkeypatch):
    """A song's row, for each key that it is scanned in."""
    rows, plain = [], index._points
    monkeypatch.setattr(index, "_points", lambda *call: rows.extend(call[-2].repeat(call[-1].sum(1))) or plain(*call))
    return rows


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
def test_a_hum_is_found_by_a_tenth_of_the_scanning(scanned, seed, key, tempo):
    hum = passage(tune(seed, 96)[30:52], key=key, tempo=tempo)
    assert list(index.shortlist(hum, [library()], 1, Budget())) == [seed]
    assert len(scanned) == 12 * SCANNED


def test_a_removed_song_is_not_scanned_and_passages_share_the_effort(scanned):
    index.shortlist(passage(tune(3, 96)[:22]), [replace(library(), live=np.arange(SONGS) != 3)], 1, Budget(), 0.5)
    assert len(scanned) == 12 * SCANNED / 2
    assert 3 not in scanned


def test_a_hum_of_too_few_notes_to_vote_meets_every_song(scanned):
    index.shortlist(passage(np.array([(0, 1, 60), (1, 1, 64), (2, 1, 67)])), [library()], 1, Budget())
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
    assert np.ptp(motifs.votes_of(built, np.arange(8.0), np.arange(60.0, 76, 2))) == 0


def test_a_stored_chart_keeps_its_semitones_and_rests_and_fills_in_between():
    chart = chart_of(in_tune(recording(5)), index.POOL)
    built, opened = vocals.build_index([recording(5)]), np.ones((REST_ROW + 1, chart.shape[1]), np.uint8)
    index._unpack(built.charts.reshape(index.PAIRS, -1), opened)
    assert (opened[::2] == chart[::2]).all()
    assert np.abs(opened[1::2] - chart[1:REST_ROW:2].astype(int)).mean() < 0.5


@pytest.mark.parametrize(("spent_s", "effort"), [(2, 1), (5, 0.2)])
def test_a_search_that_starts_late_scans_less_and_is_not_out_of_time(scanned, monkeypatch, spent_s, effort):
    monkeypatch.setattr(vocals.matching, "SHORTLIST", 2)
    monkeypatch.setattr(evidence, "working_time", lambda: 0)
    budget = Budget(10)
    monkeypatch.setattr(evidence, "working_time", lambda: spent_s)

    def load(entries):
        return {entry: recording(entry) for entry in entries}

    found = vocals.search(sung(tune(3, 96)[:22]), [library()], load=load, budget=budget)
    assert (found[0].entry, len(scanned), budget.ran_out) == (3, 12 * SCANNED * effort, False)


def test_where_no_motif_agrees_a_song_is_scanned_in_the_key_that_its_notes_suggest(monkeypatch):
    monkeypatch.setattr(index, "votes_of", lambda *_: np.ones((12, SONGS), np.float32))
    (asked,) = index._elected(passage(tune(3, 96)[30:52], key=-4), [library()], 1)
    assert np.flatnonzero(asked[3]).tolist() == [4]
