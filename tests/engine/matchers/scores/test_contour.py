import numpy as np
import pytest

from engine.matchers.scores import contour
from tests.support.tunes import segment_of, tune

INDEX = segment_of([tune(seed) for seed in range(60)]).index


def test_levels_are_equally_frequent_where_notes_vary_more_than_singers_err():
    random = np.random.default_rng(0)
    spans_s = random.lognormal(-1, 0.9, 5000)
    notes = np.column_stack((np.cumsum(spans_s), np.full(5000, 9), np.cumsum(random.normal(1, 3, 5000))))
    histogram = contour.histogram_of(contour.bins_of(notes))
    for counts, levels in zip(histogram, contour.dynamic_scale(histogram, 9, 9).levels, strict=True):
        assert np.bincount(levels, weights=counts) / 5000 == pytest.approx([1 / 9] * 9, abs=0.025)


@pytest.mark.parametrize("count", [3, 9, 27])
def test_a_passage_in_another_key_and_tempo_is_at_no_distance(count):
    query = contour.bins_of(tune(41)[9:29] * (1.5, 1.5, 1) + (0, 0, 5))
    distances = contour.distances(query, INDEX.bins, INDEX.starts, contour.dynamic_scale(INDEX.histogram, count, count))
    assert np.flatnonzero(distances == 0).tolist() == [41]


def test_a_melodys_distance_does_not_depend_on_its_neighbours():
    query, scale = contour.bins_of(tune(99)[:15]), contour.dynamic_scale(INDEX.histogram, 27, 9)
    alone = [segment_of([tune(seed)]).index for seed in range(60)]
    expected = [contour.distances(query, index.bins, index.starts, scale)[0] for index in alone]
    assert contour.distances(query, INDEX.bins, INDEX.starts, scale).tolist() == expected


def test_an_outline_joins_repeated_notes():
    notes = np.array([(0, 1, 60), (1, 1, 60.2), (2, 0.5, 62), (3, 1, 60)], np.float32)
    assert contour.outline_of(notes).tolist() == [[0, 2, 60], [2, 0.5, 62], [3, 1, 60]]
