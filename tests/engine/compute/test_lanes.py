import numpy as np
import pytest

from engine.compute.lanes import LANES, striped
from engine.matchers.harmony import shortlist
from engine.matchers.harmony.index import SKETCH_BYTES


def plainly(similar):
    table = np.zeros((len(similar) + 2, LANES + 2), int)
    for at, cosines in enumerate(similar, 2):
        uneven = np.maximum(table[at - 1, :-2], table[at - 2, 1:-1]) - shortlist.UNEVEN
        table[at, 2:] = (np.maximum(table[at - 1, 1:-1], uneven) + cosines).clip(0, 255)
    return table.max()


@pytest.mark.parametrize("highest", [5, 6, 12])
def test_an_alignment_in_lanes_is_the_plain_one_and_stops_at_a_full_byte(highest):
    random = np.random.default_rng(highest)
    profile = random.integers(-6, highest, (12, SKETCH_BYTES, 256, LANES), np.int8)
    sketches, starts = random.integers(0, 256, (150, SKETCH_BYTES), np.uint8), np.array([0, 1, 60, 150])
    keys = random.random((3, 12)) < 0.6
    scores = shortlist._scan(striped(profile), sketches, starts, np.arange(3), keys) * shortlist.UNIT
    similar = profile[:, np.arange(SKETCH_BYTES), sketches].sum(axis=2)
    expected = [plainly(similar[key, starts[song] : starts[song + 1]]) for song, key in np.argwhere(keys)]
    assert scores[keys].round().tolist() == expected
    assert np.isnan(scores[~keys]).all()
    assert (max(expected) == 255) == (highest == 12)
